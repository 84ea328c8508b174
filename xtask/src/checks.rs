//! `cargo xtask test` and `cargo xtask lint`.

use std::fs;
use std::process::Command;
use std::time::Instant;

use crate::cargo::Platform;
use crate::setup::{Part, Setup};
use crate::{Result, c_package, folders, process, wine};

/// Runs the workspace's tests on each of `platforms`.
pub fn test(setup: Setup, platforms: &[Platform]) -> Result {
    setup.ensure(Part::ALL)?;
    let mut steps = Steps::default();
    for &platform in platforms {
        let (name, mut packages) = match platform {
            Platform::Host => ("Linux", vec!["--workspace".to_owned()]),
            Platform::Windows => ("Windows", windows_packages()?),
        };
        packages.push("--features=hitchless-d3d12/sodb".to_owned());
        let cargo_test = || -> Result<Command> {
            let mut command = platform.cargo("test")?;
            command.arg("--no-fail-fast").args(&packages);
            Ok(command)
        };
        steps.run(&format!("{name} tests"), &mut cargo_test()?);
        if platform == Platform::Windows {
            steps.call("C API through CMake", || c_package::test(&packages));
        }

        let has_libraries = cfg!(windows) || wine::replacement_dlls()?.is_some();
        if platform == Platform::Windows && has_libraries {
            steps.run(
                "Windows tests that need real pipeline libraries",
                cargo_test()?.args(["--tests", "--", "--ignored", "real_library"]),
            );
        }
    }
    steps.finish()
}

/// Checks formatting and lints on every platform.
pub fn lint(setup: Setup) -> Result {
    setup.ensure(&[Part::CCompiler, Part::WindowsToolchain])?;
    let mut steps = Steps::default();
    steps.run(
        "rustfmt",
        Platform::Host.cargo("fmt")?.args(["--all", "--check"]),
    );
    for platform in Platform::ALL {
        let name = match platform {
            Platform::Host => "clippy for Linux",
            Platform::Windows => "clippy for Windows",
        };
        let args = ["--workspace", "--all-targets", "--", "-D", "warnings"];
        steps.run(name, platform.cargo("clippy")?.args(args));
    }
    // Without the tests' dependencies, whose features could hide one that a library forgot.
    steps.run(
        "cargo check",
        Platform::Host.cargo("check")?.arg("--workspace"),
    );
    steps.finish()
}

/// Selects the workspace without xtask and wgpu, for one cargo command so that all is built once.
fn windows_packages() -> Result<Vec<String>> {
    let mut args = Vec::from(
        [
            "--workspace",
            "--exclude=xtask",
            "--exclude=hitchless-wgpu",
            "--exclude=hitchless-fixtures",
            "--no-default-features",
            "--features=hitchless-cli/bundled-sqlite",
        ]
        .map(String::from),
    );
    // Cargo cannot turn off the CLI's defaults alone, so the other crates get theirs back.
    for entry in fs::read_dir(folders::workspace().join("crates"))? {
        let entry = entry?;
        let name = entry.file_name();
        let manifest = fs::read_to_string(entry.path().join("Cargo.toml")).unwrap_or_default();
        let has_defaults = manifest.lines().any(|line| line.starts_with("default ="));
        if has_defaults && name != "hitchless-cli" && name != "hitchless-wgpu" {
            args.push(format!("--features={}/default", name.display()));
        }
    }
    Ok(args)
}

/// Steps that all run even when one fails, so that one run shows every problem.
#[derive(Default)]
struct Steps {
    summary: Vec<String>,
    failed: Vec<String>,
}

impl Steps {
    fn run(&mut self, name: &str, command: &mut Command) {
        self.call(name, || {
            process::run(command.current_dir(folders::workspace()))
        });
    }

    fn call(&mut self, name: &str, step: impl FnOnce() -> Result) {
        eprintln!("xtask: {name}");
        let start = Instant::now();
        let outcome = match step() {
            Ok(()) => "ok",
            Err(error) => {
                eprintln!("xtask: {error}");
                self.failed.push(name.to_owned());
                "FAILED"
            }
        };
        let seconds = start.elapsed().as_secs();
        self.summary
            .push(format!("{name}: {outcome} ({seconds} s)"));
    }

    fn finish(self) -> Result {
        for line in &self.summary {
            eprintln!("xtask: {line}");
        }
        if self.failed.is_empty() {
            Ok(())
        } else {
            Err(format!("failed: {}", self.failed.join(", ")).into())
        }
    }
}
