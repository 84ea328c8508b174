//! `cargo xtask dist`: a folder and an archive for each platform, which work from anywhere.

mod licences;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::cargo::{self, Platform};
use crate::setup::{Part, Setup};
use crate::{Result, c_package, folders, process, workspace};

const LAYER_FOLDER: &str = "lib/hitchless/layer";
const MANIFEST: &str = "VkLayer_hitchless.json";

/// A release build of all that a platform's distribution holds.
struct Build {
    platform: Platform,
    /// Cargo's arguments that choose the packages and their features.
    selection: Vec<&'static str>,
}

/// Makes each platform's folder and archive, and returns the archives, Linux's first.
pub fn run(setup: Setup, with_wgpu: bool) -> Result<Vec<PathBuf>> {
    setup.ensure(&[Part::CCompiler, Part::WindowsToolchain, Part::CMake])?;
    let dist = cargo::target_folder()?.join("dist");
    let lock = folders::lock_file(&dist.with_extension("lock"))?;
    lock.lock()?;

    let windows = Build::make(Platform::Windows, with_wgpu)?;
    let mut archives = Vec::new();
    if !cfg!(windows) {
        let linux = Build::make(Platform::Host, with_wgpu)?;
        archives.push(assemble(&dist, &linux, &windows)?);
    }
    archives.push(assemble(&dist, &windows, &windows)?);
    Ok(archives)
}

impl Build {
    /// One cargo command, so that the packages share their dependencies' builds.
    fn make(platform: Platform, with_wgpu: bool) -> Result<Self> {
        let mut selection = vec!["--package=hitchless-cli", "--package=hitchless-layer"];
        if platform == Platform::Windows {
            selection.extend(["--package=hitchless-proxy", "--package=hitchless-capi"]);
        }
        selection.push("--no-default-features");
        selection.push("--features=hitchless-cli/bundled-sqlite");
        if with_wgpu {
            selection.push("--features=hitchless-cli/wgpu");
        }
        let mut cargo = platform.cargo("build")?;
        cargo.arg("--release").args(&selection);
        process::run(cargo.current_dir(folders::workspace()))?;
        Ok(Self {
            platform,
            selection,
        })
    }

    fn folder(&self) -> Result<PathBuf> {
        Ok(self.platform.output_folder()?.join("release"))
    }

    fn copy(&self, name: &str, to: &Path) -> Result {
        folders::copy(&self.folder()?.join(name), to)
    }
}

/// Linux's distribution takes files from `windows` too, for programs under Wine.
fn assemble(dist: &Path, own: &Build, windows: &Build) -> Result<PathBuf> {
    let system = own.platform.name().to_lowercase();
    let name = format!("hitchless-{}-{system}-x86_64", version()?);
    let folder = dist.join(&name);
    folders::make_empty(&folder)?;

    let layer = folder.join(LAYER_FOLDER);
    let proxy = folder.join("lib/hitchless/proxy/d3d12.dll");
    windows.copy("hitchless_proxy.dll", &proxy)?;
    if own.platform == Platform::Windows {
        own.copy("hitchless.exe", &folder.join("bin/hitchless.exe"))?;
        own.copy("hitchless_layer.dll", &layer.join("hitchless_layer.dll"))?;
        let cmake = own.folder()?.join("cmake");
        folders::make_empty(&cmake)?;
        folders::copy_all(&c_package::install(&own.folder()?, &cmake)?, &folder)?;
    } else {
        own.copy("hitchless", &folder.join("bin/hitchless"))?;
        own.copy(
            "libhitchless_layer.so",
            &layer.join("libhitchless_layer.so"),
        )?;
        let under_wine = folder.join("lib/hitchless/wine/hitchless.exe");
        windows.copy("hitchless.exe", &under_wine)?;
    }
    let manifest = format!("crates/hitchless-layer/manifests/{system}.json");
    folders::copy(&folders::workspace().join(manifest), &layer.join(MANIFEST))?;

    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        folders::copy(&folders::workspace().join(licence), &folder.join(licence))?;
    }
    let others = licences::of_dependencies(&[own, windows])?;
    fs::write(folder.join("THIRD-PARTY-LICENSES.txt"), others)?;
    let readme = folders::workspace().join(format!("xtask/dist/{system}.txt"));
    folders::copy(&readme, &folder.join("README.txt"))?;

    check_manifest(&layer)?;
    if Platform::Windows.is_cross() {
        check_imports(&folder)?;
    }
    let archive = pack(dist, &name, own.platform)?;
    let destination = dist.join(system);
    folders::make_empty(&destination)?;
    fs::remove_dir(&destination)?;
    fs::rename(folder, &destination)?;
    let [folder, file] = [&destination, &archive].map(|path| path.display());
    eprintln!("xtask: made {folder} and {file}");
    Ok(archive)
}

fn version() -> Result<String> {
    let mut packages = workspace::packages()?.into_iter();
    let cli = packages.find(|package| package.name == "hitchless-cli");
    Ok(cli.ok_or("the workspace has no CLI")?.version)
}

/// The loader looks beside the manifest only for a relative path that has a separator.
fn check_manifest(layer: &Path) -> Result {
    let manifest: Value = serde_json::from_slice(&fs::read(layer.join(MANIFEST))?)?;
    let library = &manifest["layer"]["library_path"];
    let path = library.as_str().unwrap_or_default().replace('\\', "/");
    if path.starts_with("./") && layer.join(path).is_file() {
        Ok(())
    } else {
        Err(format!("{MANIFEST} names {library}, which is not a library beside it").into())
    }
}

fn check_imports(folder: &Path) -> Result {
    for file in folders::files_in(folder)? {
        if file
            .extension()
            .is_some_and(|it| it == "exe" || it == "dll")
        {
            let mut objdump = Command::new("x86_64-w64-mingw32-objdump");
            let headers = process::output_of(objdump.arg("-p").arg(&file))?;
            if let Some(dll) = mingw_import(&headers) {
                return Err(format!("{} needs {dll}, which Windows lacks", file.display()).into());
            }
        }
    }
    Ok(())
}

/// The names of all MinGW's runtime DLLs start with `lib`.
fn mingw_import(headers: &str) -> Option<&str> {
    let lines = headers.lines();
    let mut imports = lines.filter_map(|line| line.trim().strip_prefix("DLL Name: "));
    imports.find(|dll| dll.starts_with("lib"))
}

/// Archives the folder `name` of `dist`, beside it.
fn pack(dist: &Path, name: &str, platform: Platform) -> Result<PathBuf> {
    let (archive, mut command);
    if platform == Platform::Windows {
        (archive, command) = (format!("{name}.zip"), Command::new("cmake"));
        command.args(["-E", "tar", "cf", &archive, "--format=zip"]);
    } else {
        (archive, command) = (format!("{name}.tar.gz"), Command::new("tar"));
        command.args(["-czf", &archive, "--sort=name"]);
        command.args(["--owner=0", "--group=0", "--numeric-owner"]);
    }
    process::run(command.arg(name).current_dir(dist))?;
    Ok(dist.join(archive))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_runtime_dll_of_mingw_is_found_among_the_imports() {
        let plain = "\tDLL Name: KERNEL32.dll\n\t1234 5 library_call\n";
        assert_eq!(mingw_import(plain), None);
        let threaded = format!("{plain}\tDLL Name: libwinpthread-1.dll\n");
        assert_eq!(mingw_import(&threaded), Some("libwinpthread-1.dll"));
    }
}
