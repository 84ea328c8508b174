//! The commands. Each module has its `Arguments`, and a `run` that returns an `Outcome`.

mod adapters;
mod build;
mod completions;
mod demo;
mod diff;
mod export;
mod import;
mod inspect;
mod merge;
mod prune;
mod rebase;
mod report;
mod run;
mod selftest;
mod verify;
mod warm;
mod watch;

use std::process::ExitCode;

use clap::Subcommand;

use crate::output::Format;

#[derive(Subcommand)]
pub enum Command {
    Run(run::Arguments),
    Demo(demo::Arguments),
    Adapters(adapters::Arguments),
    Selftest(selftest::Arguments),
    Build(build::Arguments),
    Watch(watch::Arguments),
    Warm(warm::Arguments),
    Inspect(inspect::Arguments),
    Merge(merge::Arguments),
    Rebase(rebase::Arguments),
    Prune(prune::Arguments),
    Diff(diff::Arguments),
    Verify(verify::Arguments),
    Report(report::Arguments),
    Export(export::Arguments),
    Import(import::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    pub fn run(self, format: Format) -> ExitCode {
        match self {
            // Stdout is the program's, so not even an error is printed as JSON.
            Self::Run(arguments) => match run::run(arguments) {
                Ok(ending) => ending.reproduce(),
                Err(error) => Format::Text.fail(&error),
            },
            Self::Demo(arguments) => format.finish(demo::run(arguments)),
            Self::Adapters(arguments) => format.finish(adapters::run(arguments)),
            Self::Selftest(arguments) => format.finish(selftest::run(arguments)),
            Self::Build(arguments) => format.finish(build::run(arguments)),
            Self::Watch(arguments) => match watch::run(arguments, format) {
                Ok(()) => ExitCode::SUCCESS,
                Err(error) => format.fail(&error),
            },
            Self::Warm(arguments) => format.finish(warm::run(arguments)),
            Self::Inspect(arguments) => format.finish(inspect::run(arguments)),
            Self::Merge(arguments) => format.finish(merge::run(arguments)),
            Self::Rebase(arguments) => format.finish(rebase::run(arguments)),
            Self::Prune(arguments) => format.finish(prune::run(arguments)),
            Self::Diff(arguments) => format.finish(diff::run(arguments)),
            Self::Verify(arguments) => format.finish(verify::run(arguments)),
            Self::Report(arguments) => format.finish(report::run(arguments)),
            Self::Export(arguments) => format.finish(export::run(arguments)),
            Self::Import(arguments) => format.finish(import::run(arguments)),
            Self::Completions(arguments) => format.finish(completions::run(arguments)),
        }
    }
}
