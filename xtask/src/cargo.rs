//! Cargo commands for the host and for Windows.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use crate::setup::{Part, Setup, dxc, wine_root};
use crate::{Result, folders, process, wine};

pub const WINDOWS_TARGET: &str = "x86_64-pc-windows-gnu";
const MSVC_TARGET: &str = "x86_64-pc-windows-msvc";
const DEBIANS_RUSTDOC: &str = "/usr/bin/rustdoc";

/// What to build for. On Windows the two are the same.
#[derive(Clone, Copy, PartialEq)]
pub enum Platform {
    Host,
    Windows,
}

impl Platform {
    /// Each distinct platform that this machine can test.
    pub const ALL: &[Self] = if cfg!(windows) {
        &[Self::Windows]
    } else {
        &[Self::Host, Self::Windows]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Host => "Linux",
            Self::Windows => "Windows",
        }
    }

    /// Whether programs are cross-compiled and run under Wine.
    pub fn is_cross(self) -> bool {
        self == Self::Windows && !cfg!(windows)
    }

    /// Where cargo puts `debug`, `release` and `doc` for this platform.
    pub fn output_folder(self) -> Result<PathBuf> {
        let mut target = target_folder()?;
        if self.is_cross() {
            target.push("windows");
        }
        Ok(self.output_folder_in(&target))
    }

    /// The same, for a command whose `CARGO_TARGET_DIR` is `target`.
    pub fn output_folder_in(self, target: &Path) -> PathBuf {
        if self.is_cross() {
            target.join(WINDOWS_TARGET)
        } else {
            target.to_owned()
        }
    }

    /// What the rustdoc behind `cargo doc` for this platform calls itself.
    pub fn rustdoc_version(self) -> Result<String> {
        let rustdoc = if self.is_cross() && !has_windows_target() {
            DEBIANS_RUSTDOC.into()
        } else {
            env::var_os("RUSTDOC").unwrap_or("rustdoc".into())
        };
        let version = process::output_of(Command::new(rustdoc).arg("--version"))?;
        Ok(version.trim().to_owned())
    }

    /// `cargo SUBCOMMAND` for this platform, with the variables that tests get.
    pub fn cargo(self, subcommand: &str) -> Result<Command> {
        let mut command = if self.is_cross() {
            cross(subcommand, WINDOWS_TARGET)?
        } else {
            let mut command = Command::new(cargo_program());
            command.arg(subcommand);
            command
        };
        if dxc::is_installed()? {
            command.env(dxc::VARIABLE, dxc::folder()?);
        }
        if self == Self::Host && wine_root::is_installed()? {
            command.env(wine_root::VARIABLE, wine_root::folder()?);
        }
        // Tests run in their crate's folder, where a relative path would mean something else.
        if let Some(dlls) = wine::replacement_dlls()? {
            command.env(wine::D3D12_DLLS, dlls);
        }
        Ok(command)
    }
}

/// `cargo xtask windows`: installs what `subcommand` needs, then runs it.
pub fn for_windows(setup: Setup, subcommand: &str, args: &[OsString]) -> Result<ExitCode> {
    let mut parts = vec![Part::CCompiler, Part::WindowsToolchain];
    if matches!(subcommand, "test" | "t" | "run" | "r" | "bench") {
        parts.extend([Part::Wine, Part::Dxc]);
    }
    setup.ensure(&parts)?;
    process::hand_over(Platform::Windows.cargo(subcommand)?.args(args))
}

/// Whether the user's own compiler has a standard library for Windows.
pub fn has_windows_target() -> bool {
    has_target(WINDOWS_TARGET)
}

fn has_target(target: &str) -> bool {
    let rustc = env::var_os("RUSTC").unwrap_or("rustc".into());
    let query = ["--print", "target-libdir", "--target", target];
    process::stdout_of(Command::new(rustc).args(query))
        .is_some_and(|folder| Path::new(&folder).is_dir())
}

fn cargo_program() -> OsString {
    env::var_os("CARGO").unwrap_or("cargo".into())
}

/// `cargo check` for MSVC's target, on a machine with no C compiler for it. That rules out SQLite's
/// bundled source.
pub fn check_for_msvc() -> Result<Command> {
    let mut command = cross("check", MSVC_TARGET)?;
    // Takes the place of the build script that would compile Zstandard.
    command.arg(format!(
        "--config=target.{MSVC_TARGET}.zstd.rustc-link-lib=[]"
    ));
    command.arg("--no-default-features");
    Ok(command)
}

fn cross(subcommand: &str, target: &str) -> Result<Command> {
    let use_debians_compiler = !has_target(target);
    // `cargo clippy` would find rustup's clippy first, which cannot read the other compiler's output.
    let mut command = if use_debians_compiler && subcommand == "clippy" {
        Command::new("/usr/bin/cargo-clippy")
    } else {
        Command::new(cargo_program())
    };
    command.args([subcommand, "--target", target]);
    if use_debians_compiler {
        command
            .arg("-Zbuild-std")
            .env("RUSTC", "/usr/bin/rustc")
            .env("RUSTDOC", DEBIANS_RUSTDOC)
            .env("RUSTC_BOOTSTRAP", "1");
    }

    // An array, because the runner's environment variable cannot hold a path with spaces.
    let xtask = toml_string(&env::current_exe()?.to_string_lossy());
    command.arg("--config").arg(format!(
        "target.{target}.runner = [{xtask}, \"windows-run\"]"
    ));

    // A folder of its own, so that a Windows build never waits for a Linux one.
    command.env("CARGO_TARGET_DIR", target_folder()?.join("windows"));
    Ok(command)
}

pub fn target_folder() -> Result<PathBuf> {
    let target = env::var_os("CARGO_TARGET_DIR")
        .map_or_else(|| folders::workspace().join("target"), PathBuf::from);
    Ok(std::path::absolute(target)?)
}

pub fn toml_string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_with_quotes_stays_one_toml_string() {
        assert_eq!(toml_string(r#"/a "b"\c"#), r#""/a \"b\"\\c""#);
    }
}
