//! Finds the user's copy of DXC.

use std::env::consts::{ARCH, DLL_PREFIX, DLL_SUFFIX, EXE_SUFFIX};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

const VARIABLE: &str = "HITCHLESS_DXC";
const HOW_TO_GET_IT: &str = "Install the Vulkan SDK or the Windows SDK, or unpack a release from \
    https://github.com/microsoft/DirectXShaderCompiler/releases and set HITCHLESS_DXC to its folder";

pub(super) fn library_name(stem: &str) -> String {
    format!("{DLL_PREFIX}{stem}{DLL_SUFFIX}")
}

/// The path of the compiler's library, given a way to read environment variables.
pub(super) fn find(variable: impl Fn(&str) -> Option<OsString>) -> Result<PathBuf, String> {
    let folder = |name| {
        variable(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    if let Some(named) = folder(VARIABLE) {
        return within(&named).map_err(|cause| format!("{VARIABLE} is wrong: {cause}"));
    }
    let path = variable("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&path).filter(|folder| folder.is_absolute());
    let on_path = on_path.map(|folder| {
        let program = folder.join(format!("dxc{EXE_SUFFIX}"));
        if program.is_file() { program } else { folder }
    });
    // The Windows SDK's copy comes last because it cannot write SPIR-V.
    let windows_sdks = folder("ProgramFiles(x86)").map(|programs| windows_sdks(&programs));
    on_path
        .chain(folder("VULKAN_SDK"))
        .chain(windows_sdks.into_iter().flatten())
        .find_map(|place| within(&place).ok())
        .ok_or_else(|| format!("this shader needs DXC, which was not found. {HOW_TO_GET_IT}"))
}

/// The library that `place` stands for: itself, or one that belongs to that program or folder.
pub(super) fn within(place: &Path) -> Result<PathBuf, String> {
    let name = library_name("dxcompiler");
    let mut folder = crate::files::absolute(place);
    if folder.is_file() {
        if folder
            .file_name()
            .is_some_and(|file| file.to_string_lossy().starts_with(&name))
        {
            return Ok(folder);
        }
        if folder.is_symlink() {
            folder = fs::canonicalize(&folder).unwrap_or(folder);
        }
        folder.pop();
    }
    let for_this_processor = format!("bin/{}", processor());
    ["", "lib", "bin", &for_this_processor, "../lib", "../lib64"]
        .iter()
        .map(|below| crate::files::join(&folder, below).join(&name))
        .find(|library| library.is_file())
        .ok_or_else(|| {
            format!(
                "there is no {name} in {}. {HOW_TO_GET_IT}",
                folder.display()
            )
        })
}

/// Newest first.
fn windows_sdks(programs: &Path) -> Vec<PathBuf> {
    let versions = fs::read_dir(crate::files::join(programs, "Windows Kits/10/bin"));
    let versions = versions.into_iter().flatten().flatten();
    let mut folders: Vec<_> = versions
        .map(|entry| entry.path().join(processor()))
        .collect();
    folders.sort_unstable_by(|a, b| b.cmp(a));
    folders
}

fn processor() -> &'static str {
    match ARCH {
        "x86_64" => "x64",
        "aarch64" => "arm64",
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_place_is_searched_in_turn() {
        let root = tempfile::tempdir().unwrap();
        let sdk = |version| format!("programs/Windows Kits/10/bin/{version}/{}", processor());
        let install = |folder: &str, file: &str| {
            let folder = crate::files::join(root.path(), folder);
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join(file), "").unwrap();
            folder.join(file)
        };
        let name = library_name("dxcompiler");
        install(&sdk("10.0.19041.0"), &name);
        install("tools/bin", &format!("dxc{EXE_SUFFIX}"));
        let places = [
            (VARIABLE, "own", install("own", &name)),
            ("PATH", "tools/bin", install("tools/lib", &name)),
            ("VULKAN_SDK", "vulkan", install("vulkan/bin", &name)),
            (
                "ProgramFiles(x86)",
                "programs",
                install(&sdk("10.0.22621.0"), &name),
            ),
        ];
        for first in 0..places.len() {
            let found = find(|name| {
                let place = places[first..].iter().find(|place| place.0 == name)?;
                Some(crate::files::join(root.path(), place.1).into())
            });
            assert_eq!(found.as_ref(), Ok(&places[first].2));
        }
        assert!(
            find(|_| None)
                .unwrap_err()
                .contains("releases and set HITCHLESS_DXC")
        );
    }
}
