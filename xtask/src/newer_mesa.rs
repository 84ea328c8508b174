//! Running Linux programs on Debian 13's Mesa, with its drm-shim and its validation layer.

use std::env;
use std::ffi::OsStr;
use std::process::Command;

use crate::Result;
use crate::cargo::{self, Platform};
use crate::setup::{self, wine_root};

pub const RUN_COMMAND: &str = "newer-mesa-run";

/// These describe the host's libraries and drivers.
const HOST_ONLY: [&str; 4] = [
    "LD_PRELOAD",
    "VK_DRIVER_FILES",
    "VK_ICD_FILENAMES",
    "VK_LAYER_PATH",
];

pub fn is_available() -> Result<bool> {
    Ok(wine_root::is_installed()? || setup::is_debian_13_or_newer())
}

/// A cargo command whose tests and programs run there.
pub fn cargo(subcommand: &str) -> Result<Command> {
    let mut command = Platform::Host.cargo(subcommand)?;
    let xtask = cargo::toml_string(&env::current_exe()?.to_string_lossy());
    let runner = format!("target.'cfg(unix)'.runner = [{xtask}, \"{RUN_COMMAND}\"]");
    command.arg("--config").arg(runner);
    Ok(command)
}

/// In the Debian 13 root, unless this machine needs none.
pub fn program(program: &OsStr) -> Result<Command> {
    if !wine_root::is_installed()? {
        return Ok(Command::new(program));
    }
    let mut command = wine_root::enter()?;
    for name in HOST_ONLY {
        command.env_remove(name);
    }
    command.arg(program);
    Ok(command)
}
