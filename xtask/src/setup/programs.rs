//! What `cargo xtask programs` runs: Debian 13's programs, a newer Mesa, and Qt for Windows.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{apt_sources, wine_root};
use crate::{Result, folders, process};

const PACKAGES: [&str; 11] = [
    // GTK needs some session bus, and would otherwise bring in systemd.
    "dbus-x11",
    "dolphin-emu",
    "dxvk-wine64",
    "glmark2-x11",
    "gtk-4-examples",
    "libgl1",
    "libgl1-mesa-dri",
    "libglx-mesa0",
    "vkd3d-demos",
    "vkmark",
    "vulkan-tools",
];

/// In the root. Written last, and lists the packages.
const COMPLETE: &str = "programs-complete";

/// A drm-shim fits only its own Mesa, and this Mesa needs one library that the root lacks.
const BACKPORTS: [&str; 3] = ["mesa-vulkan-drivers", "mesa-drm-shim", "libdisplay-info2"];

const QT_VERSION: &str = "6.8.3";
const QT_SHA256: &str = "3c0fae5550aff69f2166f46476c36e0ef56ce73d84829eac4559770b0c034b07";

/// The Mesa of Debian 13's backports, unpacked. It runs in the root.
pub fn updated_mesa() -> Result<PathBuf> {
    Ok(folders::cache()?.join("mesa-backports"))
}

/// Qt's DLLs, with its `plugins` and `qml` folders.
pub fn qt() -> Result<PathBuf> {
    Ok(folders::cache()?.join(format!("qt-{QT_VERSION}")))
}

pub fn is_installed() -> Result<bool> {
    Ok(has_every_package()? && updated_mesa()?.is_dir() && qt()?.is_dir())
}

/// The root must be there.
pub fn install() -> Result {
    if !has_every_package()? {
        wine_root::add(&PACKAGES)?;
        fs::write(wine_root::folder()?.join(COMPLETE), PACKAGES.join(" "))?;
    }
    if !updated_mesa()?.is_dir() {
        unpack_backports(&updated_mesa()?)?;
    }
    if !qt()?.is_dir() {
        unpack_qt(&qt()?)?;
    }
    Ok(())
}

fn has_every_package() -> Result<bool> {
    let list = fs::read_to_string(wine_root::folder()?.join(COMPLETE));
    Ok(list.is_ok_and(|it| it == PACKAGES.join(" ")))
}

/// With package lists of its own, so that the root never learns of the backports.
fn unpack_backports(destination: &Path) -> Result {
    const INSIDE: &str = "/tmp/backports";
    let staging = wine_root::folder()?.join(INSIDE.trim_start_matches('/'));
    fs::create_dir_all(staging.join("lists/partial"))?;
    let mirror = apt_sources::mirror()?;
    let sources = format!("deb {mirror} trixie main\ndeb {mirror} trixie-backports main\n");
    fs::write(staging.join("sources.list"), sources)?;

    let apt_get = |args: &[&str]| {
        let mut command = wine_root::apt_get(INSIDE)?;
        command.arg(format!("-oDir::Etc::SourceList={INSIDE}/sources.list"));
        command.arg(format!("-oDir::State::Lists={INSIDE}/lists"));
        command.args(["-oDir::Cache::pkgcache=", "-oDir::Cache::srcpkgcache="]);
        process::run_on_stderr(command.arg("--quiet").args(args))
    };
    let download = ["download", "--target-release", "trixie-backports"];
    let downloaded = apt_get(&["update"]).and_then(|()| apt_get(&[download, BACKPORTS].concat()));
    wine_root::give_to_user(&staging)?;
    downloaded?;

    let unpacked = staging.join("unpacked");
    for package in folders::files_in(&staging)? {
        if package.extension().is_some_and(|it| it == "deb") {
            process::run_on_stderr(Command::new("dpkg").arg("-x").args([&package, &unpacked]))?;
        }
    }
    fs::rename(unpacked, destination)?;
    Ok(fs::remove_dir_all(staging)?)
}

/// From the Qt Company's own wheel. Nothing in it is run here.
fn unpack_qt(destination: &Path) -> Result {
    let staging = folders::cache()?.join("qt-partial");
    folders::make_empty(&staging)?;
    let requirement = format!("PySide6-Essentials=={QT_VERSION} --hash=sha256:{QT_SHA256}");
    fs::write(staging.join("requirements.txt"), requirement)?;
    let mut pip = Command::new("/usr/bin/python3");
    pip.args(["-m", "pip", "install", "--requirement=requirements.txt"])
        .args(["--target=wheel", "--no-deps", "--no-compile", "--quiet"])
        .args(["--platform=win_amd64", "--python-version=3.11"])
        .args(["--only-binary=:all:", "--root-user-action=ignore"]);
    process::run_on_stderr(pip.current_dir(&staging))?;
    fs::rename(staging.join("wheel/PySide6"), destination)?;
    Ok(fs::remove_dir_all(staging)?)
}
