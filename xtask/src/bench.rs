//! `cargo xtask bench`.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use crate::cargo::Platform;
use crate::setup::{Part, Setup};
use crate::{Result, folders, process};

/// The one row that needs Direct3D 12.
const WINDOWS_ROW: &str = "find_native";

/// Measures the rows that `args` names, or all of them.
pub fn run(setup: Setup, args: &[OsString]) -> Result<ExitCode> {
    setup.ensure(&[Part::CCompiler, Part::Vulkan])?;
    let mut host = benchmark(Platform::Host)?;
    let mut rows = args.iter().filter(|arg| *arg != "--json").peekable();
    let wants_windows = rows.peek().is_none() || rows.any(|row| row == WINDOWS_ROW);
    if wants_windows && Platform::Windows.is_cross() {
        setup.ensure(&[Part::WindowsToolchain, Part::Wine])?;
        let mut windows = benchmark(Platform::Windows)?;
        let measured = process::output_of(windows.args(["--json", WINDOWS_ROW]))?;
        host.args(["--include", &measured]);
    }
    process::hand_over(host.args(args))
}

fn benchmark(platform: Platform) -> Result<Command> {
    let mut cargo = platform.cargo("run")?;
    cargo.current_dir(folders::workspace());
    cargo.args(["--release", "--package", "hitchless-bench"]);
    cargo.args(["--example", "bench", "--"]);
    Ok(cargo)
}
