//! The `hitchless` program: reads the command line, runs one command and prints its outcome.

mod cache_format;
mod child;
mod commands;
mod creation;
mod demo;
mod device;
mod html;
mod output;
mod recipes;
mod run;
mod selftest;
mod units;

use std::env;
use std::process::ExitCode;

use clap::Parser;

use crate::child::Role;
use crate::commands::Command;
use crate::output::Format;

/// Ends pipeline-compilation stutter: builds, warms, merges and explains GPU pipeline caches.
#[derive(Parser)]
#[command(
    name = "hitchless",
    bin_name = "hitchless",
    version,
    after_help = "Examples:\n  hitchless run -- ./game\n  hitchless demo\n\nExit codes: 0 fine, 1 something failed, 2 wrong usage."
)]
struct CommandLine {
    /// Print the result, or the error, as one JSON object on stdout
    #[arg(long, global = true, display_order = 100)]
    json: bool,

    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    if let Some(role) = Role::of_this_process() {
        return role.perform();
    }
    match CommandLine::try_parse() {
        Ok(line) => line.command.run(Format::new(line.json)),
        Err(error) => {
            let mut options = env::args_os().take_while(|word| word != "--");
            Format::new(options.any(|word| word == "--json")).usage(&error)
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_command_has_examples_that_parse() {
        let program = CommandLine::command();
        for command in program.get_subcommands().filter(|c| !c.is_hide_set()) {
            let help = command.get_after_help().map(ToString::to_string);
            let start = format!("hitchless {}", command.get_name());
            let lines = help.iter().flat_map(|help| help.lines()).map(str::trim);
            let examples = Vec::from_iter(lines.filter(|line| line.starts_with(&start)));
            assert!(!examples.is_empty(), "`{start} --help` has no example");
            for example in examples {
                let words = example.split_whitespace();
                let words = words.take_while(|word| !matches!(*word, ">" | ">>" | "|" | "#"));
                if let Err(error) = CommandLine::try_parse_from(words) {
                    panic!("{example}: {error}");
                }
            }
        }
    }
}
