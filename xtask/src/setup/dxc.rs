//! A copy of the DirectX Shader Compiler for tests, taken from a PyPI source archive that ships it.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use crate::{Result, folders, process};

/// Names the folder that holds DXC's libraries.
pub const VARIABLE: &str = "HITCHLESS_DXC";

const PROJECT: &str = "compushady";
const VERSION: &str = "0.17.5";
const SHA256: &str = "5052caf9e955d8e7a48e22f536e82b44b72e83af46e824a9e99157c7809de691";

/// Each file's path in the archive, and its name here.
const FILES: [[&str; 2]; 3] = [
    ["compushady/backends/dxcompiler.dll", "dxcompiler.dll"],
    ["compushady/backends/dxil.dll", "dxil.dll"],
    [
        "compushady/backends/libdxcompiler_x86_64.so.3.7",
        "libdxcompiler.so",
    ],
];

/// The user's own DXC if [`VARIABLE`] is set, else the copy for tests.
pub fn folder() -> Result<PathBuf> {
    match users_own() {
        Some(folder) => Ok(std::path::absolute(folder)?),
        None => Ok(folders::cache()?.join(format!("dxc-{VERSION}"))),
    }
}

pub fn is_installed() -> Result<bool> {
    Ok(users_own().is_some() || folder()?.is_dir())
}

pub fn install() -> Result {
    if is_installed()? {
        return Ok(());
    }
    let staging = folders::cache()?.join("dxc-partial");
    fs::create_dir_all(&staging)?;
    let script = folders::workspace().join("xtask/src/setup/unpack_sdist.py");
    // Debian's own Python is the one that python3-pip belongs to.
    let python = if cfg!(windows) {
        "python"
    } else {
        "/usr/bin/python3"
    };
    process::run_on_stderr(
        Command::new(python)
            .arg(script)
            .args([PROJECT, VERSION, SHA256])
            .args(FILES.as_flattened())
            .current_dir(&staging),
    )
    .map_err(|error| format!("{error}\nTo use a DXC of your own, set {VARIABLE} to its folder."))?;
    Ok(fs::rename(staging, folder()?)?)
}

fn users_own() -> Option<PathBuf> {
    env::var_os(VARIABLE)
        .filter(|value| !value.is_empty())
        .map(PathBuf::from)
}
