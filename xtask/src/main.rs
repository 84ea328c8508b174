//! The project's automation, run as `cargo xtask COMMAND`.

mod bench;
mod c_package;
mod cargo;
mod checks;
mod cli;
mod compat;
mod dist;
mod features;
mod folders;
mod installs;
mod newer_mesa;
mod process;
#[cfg(unix)]
mod programs;
mod setup;
mod steps;
mod vulkan_tables;
mod wine;
mod workspace;
mod xvfb;

use std::env;
use std::ffi::OsString;
use std::process::{Command, ExitCode};

use cargo::Platform;
use setup::{Part, Setup};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "\
Usage: cargo xtask [--no-install] [--debug] COMMAND

  demo [ARGS]                  Build the CLI and run `hitchless demo ARGS`
  wine -- ARGS                 Build the CLI for Windows and run `hitchless ARGS`
  test [linux|windows]         Run the tests of both platforms, or of one
  lint                         Run rustfmt, clippy for both platforms, and cargo check, for MSVC too
  bench [--json] [ROW...]      Measure Hitchless against its baselines
  dist [--wgpu]                Make a folder and an archive for each platform in target/dist
  programs [NAME...]           Run other people's programs under the distribution, and check them
  installs                     Package the crates, and install and use them as a new user would
  compat                       Check the Rust and C APIs against each release
  features                     Build each Cargo feature alone, and the API documentation
  windows SUBCOMMAND [ARGS]    Run a cargo subcommand for Windows, with Wine as the runner
  windows-run PROGRAM [ARGS]   Run any Windows program
  newer-mesa SUBCOMMAND [ARGS] Run a cargo subcommand, with its programs on Mesa 25 and drm-shim
  vulkan-tables VK.XML         Write the Vulkan backend's tables from this registry
  env                          Print the variables that tests get, for `eval`
  setup                        Install everything that the tests and lints need

  --no-install   List what is missing and stop, instead of installing it
  --debug        Build the CLI with the dev profile (demo, wine and installs)
";

/// A command line, split into xtask's own options and what it passes on.
#[derive(Debug, Default, PartialEq)]
struct Invocation {
    command: String,
    no_install: bool,
    debug: bool,
    args: Vec<OsString>,
}

impl Invocation {
    /// Options count as xtask's until `--` or the first argument after the command that is not one.
    fn parse(args: impl IntoIterator<Item = OsString>) -> Self {
        let mut parsed = Self::default();
        let mut args = args.into_iter();
        for arg in args.by_ref() {
            match arg.to_str() {
                Some("--no-install") => parsed.no_install = true,
                Some("--debug") => parsed.debug = true,
                Some(command) if parsed.command.is_empty() => parsed.command = command.into(),
                Some("--") => break,
                _ => {
                    parsed.args.push(arg);
                    break;
                }
            }
        }
        parsed.args.extend(args);
        parsed
    }
}

fn main() -> ExitCode {
    dispatch(&Invocation::parse(env::args_os().skip(1))).unwrap_or_else(|error| {
        eprintln!("xtask: {error}");
        ExitCode::FAILURE
    })
}

fn dispatch(invocation: &Invocation) -> Result<ExitCode> {
    let setup = Setup {
        install: !invocation.no_install,
    };
    let debug = invocation.debug;
    match (invocation.command.as_str(), invocation.args.as_slice()) {
        ("demo", args) => {
            let args = [&["demo".into()], args].concat();
            return cli::run(setup, Platform::Host, debug, &args);
        }
        ("wine", args) => return cli::run(setup, Platform::Windows, debug, args),
        ("windows", [subcommand, args @ ..]) => {
            return cargo::for_windows(setup, &subcommand.to_string_lossy(), args);
        }
        ("windows-run", [program, args @ ..]) if cfg!(windows) => {
            return process::hand_over(Command::new(program).args(args));
        }
        ("windows-run", [program, args @ ..]) => {
            setup.ensure(&[Part::Wine])?;
            return wine::run(program, args);
        }
        ("newer-mesa", [subcommand, args @ ..]) => {
            setup.ensure(&[Part::Wine])?;
            return process::hand_over(
                newer_mesa::cargo(&subcommand.to_string_lossy())?.args(args),
            );
        }
        (newer_mesa::RUN_COMMAND, [program, args @ ..]) => {
            return process::hand_over(newer_mesa::program(program)?.args(args));
        }
        ("test", []) => checks::test(setup, Platform::ALL)?,
        ("test", [only]) if only == "linux" && !cfg!(windows) => {
            checks::test(setup, &[Platform::Host])?;
        }
        ("test", [only]) if only == "windows" => checks::test(setup, &[Platform::Windows])?,
        ("bench", args) => return bench::run(setup, args),
        ("dist", []) => drop(dist::run(setup, false)?),
        ("dist", [option]) if option == "--wgpu" => drop(dist::run(setup, true)?),
        #[cfg(unix)]
        ("programs", args) => programs::run(setup, args)?,
        ("installs", []) => installs::run(setup, debug)?,
        ("compat", []) => compat::run(setup)?,
        ("features", []) => features::run(setup)?,
        ("vulkan-tables", [xml]) => vulkan_tables::run(xml.as_ref())?,
        ("lint", []) => checks::lint(setup)?,
        ("env", []) => {
            setup.ensure(&[Part::Dxc])?;
            print_variable(
                setup::dxc::VARIABLE,
                &setup::dxc::folder()?.to_string_lossy(),
            );
            if setup::wine_root::is_installed()? {
                let root = setup::wine_root::folder()?;
                print_variable(setup::wine_root::VARIABLE, &root.to_string_lossy());
            }
        }
        ("setup", []) if invocation.no_install => setup::list_missing(Part::ALL)?,
        ("setup", []) => {
            setup.ensure(Part::ALL)?;
            eprintln!("xtask: everything is installed");
        }
        (wine::KEEPER_COMMAND, [folder]) => wine::keep_session(folder.as_ref())?,
        ("help" | "--help" | "-h", _) => print!("{USAGE}"),
        _ => {
            eprint!("{USAGE}");
            return Ok(ExitCode::from(2));
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn print_variable(name: &str, value: &str) {
    if cfg!(windows) {
        println!("$env:{name} = '{}'", value.replace('\'', "''"));
    } else {
        println!("export {name}='{}'", value.replace('\'', r"'\''"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Invocation {
        Invocation::parse(line.split(' ').map(OsString::from))
    }

    #[test]
    fn own_options_stand_on_either_side_of_the_command() {
        let parsed = parse("--no-install demo --debug --pipelines 3");
        assert_eq!(parsed.command, "demo");
        assert!(parsed.no_install && parsed.debug);
        assert_eq!(parsed.args, ["--pipelines", "3"]);
    }

    #[test]
    fn everything_after_the_separator_is_passed_on() {
        let parsed = parse("wine -- --debug x");
        assert!(!parsed.debug);
        assert_eq!(parsed.args, ["--debug", "x"]);
    }

    #[test]
    fn a_separator_among_cargos_arguments_is_kept() {
        assert_eq!(
            parse("windows test -- --debug").args,
            ["test", "--", "--debug"]
        );
    }
}
