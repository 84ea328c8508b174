//! `hitchless completions`: a completion script for one shell.

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use serde::Serialize;

use crate::CommandLine;
use crate::output::{Outcome, Text};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless completions bash > ~/.local/share/bash-completion/completions/hitchless
  hitchless completions powershell >> $PROFILE")]
pub struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

#[derive(Serialize)]
pub struct Completions {
    shell: String,
    script: String,
}

pub fn run(Arguments { shell }: Arguments) -> Result<Completions> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "hitchless", &mut script);
    Ok(Completions {
        shell: shell.to_string(),
        script: String::from_utf8(script)?,
    })
}

impl Outcome for Completions {
    fn describe(&self, text: &mut Text) {
        text.lines(&self.script);
    }
}
