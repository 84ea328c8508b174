//! A small Debian 13 system in the user's cache, for machines whose own Wine is too old.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::apt::{self, as_root};
use super::apt_sources;
use crate::{Result, folders, process};

/// Wine and the Vulkan driver that it draws with.
pub const PACKAGES: [&str; 4] = ["wine", "wine64", "libvulkan1", "mesa-vulkan-drivers"];

/// Tells tests of the root, whose Mesa is newer than the machine's.
pub const VARIABLE: &str = "HITCHLESS_NEWER_MESA";

/// Written last, so that an interrupted installation is never trusted.
const COMPLETE: &str = "installation-complete";

/// The settings with which the machine's apt reaches its mirror.
const MIRROR_SETTINGS: [&str; 4] = [
    "Acquire::http::Proxy",
    "Acquire::https::Proxy",
    "Acquire::Check-Valid-Until",
    "Acquire::Check-Date",
];

pub fn folder() -> Result<PathBuf> {
    Ok(folders::cache()?.join("trixie"))
}

pub fn is_installed() -> Result<bool> {
    Ok(folder()?.join(COMPLETE).exists())
}

pub fn install() -> Result {
    if is_installed()? {
        return Ok(());
    }
    let root = folder()?;
    let mirror = apt_sources::mirror()?;
    process::run_on_stderr(as_root("rm").args(["-rf", "--one-file-system"]).arg(&root))?;
    // In a mount namespace, so that an interrupted debootstrap leaves nothing mounted.
    process::run_on_stderr(
        as_root("unshare")
            .args(["--mount", "debootstrap", "--variant=minbase", "trixie"])
            .arg(&root)
            .arg(mirror),
    )?;

    let settings =
        process::stdout_of(Command::new("apt-config").args(["dump", "--format=%f=%v%n"]))
            .unwrap_or_default();
    let apt_get = || {
        let mut command = as_root("bwrap");
        command
            .arg("--bind")
            .arg(&root)
            .args(["/", "--dev", "/dev", "--proc", "/proc", "--chdir", "/"])
            .args(["--ro-bind-try", "/etc/hosts", "/etc/hosts"])
            .args(["--unsetenv", "TMPDIR", "apt-get"])
            .args(["-o", "DPkg::Options::=--force-unsafe-io"]);
        for setting in settings.lines() {
            if MIRROR_SETTINGS.iter().any(|name| setting.starts_with(name)) {
                command.args(["-o", setting]);
            }
        }
        command
    };
    process::run_on_stderr(apt_get().args(["update", "--quiet"]))?;
    process::run_on_stderr(apt_get().args(apt::INSTALL).args(PACKAGES))?;
    process::run_on_stderr(apt_get().arg("clean"))?;

    // Users must be able to delete their own cache.
    process::run_on_stderr(
        as_root("chown")
            .args(["--recursive", "--no-dereference", "--reference"])
            .args([&folders::cache()?, &root]),
    )?;
    Ok(fs::write(root.join(COMPLETE), "")?)
}
