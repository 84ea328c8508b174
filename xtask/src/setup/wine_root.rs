//! A small Debian 13 system in the user's cache, for machines whose own Wine and Mesa are too old.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use super::apt::{self, as_root};
use super::apt_sources;
use crate::{Result, folders, process};

/// Wine, the Vulkan driver that it draws with, and what tests of newer Vulkan need beside that.
pub const PACKAGES: [&str; 6] = [
    "wine",
    "wine64",
    "libvulkan1",
    "mesa-vulkan-drivers",
    "mesa-drm-shim",
    "vulkan-validationlayers",
];

/// What the machine needs to make the root.
pub const INSTALLERS: [&str; 3] = ["bubblewrap", "debootstrap", "debian-archive-keyring"];

/// Tells tests of the root, whose Mesa is newer than the machine's.
pub const VARIABLE: &str = "HITCHLESS_NEWER_MESA";

/// Written last, so that an interrupted installation is never trusted. It lists the packages.
const COMPLETE: &str = "installation-complete";

/// The folders that come from the root. All others are the host's, so paths mean the same inside.
const SYSTEM_FOLDERS: [&str; 6] = ["bin", "etc", "lib", "lib64", "sbin", "usr"];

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

pub fn has_every_package() -> Result<bool> {
    Ok(fs::read_to_string(folder()?.join(COMPLETE)).is_ok_and(|it| it == PACKAGES.join(" ")))
}

/// A command that runs its arguments in the root.
pub fn enter() -> Result<Command> {
    enter_at(&env::current_dir()?)
}

/// The same, with another working directory.
pub fn enter_at(directory: &Path) -> Result<Command> {
    let root = folder()?;
    let mut bwrap = Command::new("bwrap");
    for name in SYSTEM_FOLDERS {
        bwrap
            .arg("--ro-bind-try")
            .arg(root.join(name))
            .arg(format!("/{name}"));
    }
    for entry in fs::read_dir("/")? {
        let folder = entry?.path();
        if folder.is_dir() && !SYSTEM_FOLDERS.iter().any(|name| folder.ends_with(name)) {
            bwrap.arg("--dev-bind-try").args([&folder, &folder]);
        }
    }
    // Checkouts live in the first two, and Wine looks the user's name up in the last.
    for path in ["/usr/local", "/usr/src", "/etc/passwd"] {
        bwrap.args(["--bind-try", path, path]);
    }
    bwrap.arg("--chdir").arg(directory);
    bwrap.env("PATH", "/usr/bin");
    Ok(bwrap)
}

pub fn install() -> Result {
    if has_every_package()? {
        return Ok(());
    }
    let root = folder()?;
    if !is_installed()? {
        let mirror = apt_sources::mirror()?;
        process::run_on_stderr(as_root("rm").args(["-rf", "--one-file-system"]).arg(&root))?;
        // In a mount namespace, so that an interrupted debootstrap leaves nothing mounted.
        process::run_on_stderr(
            as_root("unshare")
                .args(["--mount", "debootstrap", "--variant=minbase", "trixie"])
                .arg(&root)
                .arg(mirror),
        )?;
    }
    add(&PACKAGES)?;
    Ok(fs::write(root.join(COMPLETE), PACKAGES.join(" "))?)
}

/// Installs more packages in the root.
pub fn add(packages: &[&str]) -> Result {
    process::run_on_stderr(apt_get("/")?.args(["update", "--quiet"]))?;
    process::run_on_stderr(apt_get("/")?.args(apt::INSTALL).args(packages))?;
    process::run_on_stderr(apt_get("/")?.arg("clean"))?;
    give_to_user(&folder()?)
}

/// The root's own `apt-get`, started in its folder `directory`.
pub fn apt_get(directory: &str) -> Result<Command> {
    let mut command = as_root("bwrap");
    command
        .arg("--bind")
        .arg(folder()?)
        .args(["/", "--dev", "/dev", "--proc", "/proc"])
        .args(["--chdir", directory])
        .args(["--ro-bind-try", "/etc/hosts", "/etc/hosts"])
        .args(["--unsetenv", "TMPDIR", "apt-get"])
        .args(["-o", "DPkg::Options::=--force-unsafe-io"]);
    let settings =
        process::stdout_of(Command::new("apt-config").args(["dump", "--format=%f=%v%n"]))
            .unwrap_or_default();
    for setting in settings.lines() {
        if MIRROR_SETTINGS.iter().any(|name| setting.starts_with(name)) {
            command.args(["-o", setting]);
        }
    }
    Ok(command)
}

/// Users must be able to delete their own cache.
pub fn give_to_user(path: &Path) -> Result {
    process::run_on_stderr(
        as_root("chown")
            .args(["--recursive", "--no-dereference", "--reference"])
            .args([&folders::cache()?, path]),
    )
}
