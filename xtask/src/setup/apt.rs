//! Querying and installing Debian packages.

use std::collections::BTreeSet;
use std::process::Command;

use crate::{Result, process};

/// `apt-get` arguments that install without questions, extras or removals.
pub const INSTALL: [&str; 5] = [
    "install",
    "--yes",
    "--quiet",
    "--no-install-recommends",
    "--no-remove",
];

/// Those of `packages` that are not installed. Without dpkg, the user provides the tools.
pub fn missing(mut packages: BTreeSet<&'static str>) -> BTreeSet<&'static str> {
    let mut query = Command::new("dpkg-query");
    query
        .args(["--show", "--showformat=${Package} ${db:Status-Status}\n"])
        .args(&packages);
    match process::stdout_of(&mut query) {
        Some(listing) => packages.retain(|package| !is_installed(&listing, package)),
        None => packages.clear(),
    }
    packages
}

/// Installs `packages` on this machine.
pub fn install(packages: &BTreeSet<&str>) -> Result {
    if packages.is_empty() {
        return Ok(());
    }
    // One broken third-party source fails the update, yet leaves Debian's own lists usable.
    if let Err(error) = process::run_on_stderr(as_root("apt-get").args(["update", "--quiet"])) {
        eprintln!("xtask: {error}; trying the package lists as they are");
    }
    let mut install = as_root("apt-get");
    install
        .args(["-o", "DPkg::Lock::Timeout=600"])
        .args(INSTALL)
        .args(packages);
    process::run_on_stderr(&mut install).map_err(|error| {
        if packages.contains("rustc-web") {
            let hint = "After `rustup target add x86_64-pc-windows-gnu`, rustc-web is not needed.";
            format!("{error}\n{hint}").into()
        } else {
            error
        }
    })
}

/// A command that runs `program` as root, through sudo if need be.
pub fn as_root(program: &str) -> Command {
    let is_root = process::stdout_of(Command::new("id").arg("-u")).as_deref() == Some("0");
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    if !is_root {
        command.arg("env");
    }
    command.args([
        "DEBIAN_FRONTEND=noninteractive",
        "LC_ALL=C",
        "PATH=/usr/sbin:/usr/bin:/sbin:/bin",
        program,
    ]);
    command
}

fn is_installed(listing: &str, package: &str) -> bool {
    listing
        .lines()
        .any(|line| line.split_once(' ') == Some((package, "installed")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_fully_installed_package_counts() {
        let listing = "wine64 installed\ncmake half-installed\nxvfb config-files";
        assert!(is_installed(listing, "wine64"));
        for package in ["wine", "cmake", "xvfb"] {
            assert!(!is_installed(listing, package), "{package}");
        }
    }
}
