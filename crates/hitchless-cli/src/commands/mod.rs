//! The commands. Each module has its `Arguments`, and a `run` that returns an `Outcome`.

mod completions;

use std::process::ExitCode;

use clap::Subcommand;

use crate::output::Format;

#[derive(Subcommand)]
pub enum Command {
    Completions(completions::Arguments),
}

impl Command {
    pub fn run(self, format: Format) -> ExitCode {
        match self {
            Self::Completions(arguments) => format.finish(completions::run(arguments)),
        }
    }
}
