//! `hitchless verify`: checks a cache or a seed for damage, and repairs it on request.

use std::path::PathBuf;

use anyhow::Result;
use hitchless::tools::{repair, verify};
use serde::Serialize;

use crate::output::{Outcome, Text, counted};

/// Check every checksum and reference, and exit with 1 if damage remains
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless verify pipelines.seed
  hitchless verify cache --repair")]
pub struct Arguments {
    /// A cache directory or a seed
    cache: PathBuf,

    /// Salvage intact recipes, keeping their old file, and drop damaged binaries and run logs
    #[arg(long)]
    repair: bool,
}

#[derive(Serialize)]
pub struct Verified {
    /// Whether it is free of damage now.
    sound: bool,
    recipes: u64,
    parts: u64,
    binaries: u64,
    /// What was found before any repair.
    problems: Vec<String>,
    repairs: Vec<String>,
}

pub fn run(arguments: Arguments) -> Result<Verified> {
    let mut found = verify(&arguments.cache)?;
    let problems = Vec::from_iter(found.problems.iter().map(ToString::to_string));
    let mut repairs = Vec::new();
    if arguments.repair && !problems.is_empty() {
        repairs.extend(repair(&arguments.cache)?.iter().map(ToString::to_string));
        found = verify(&arguments.cache)?;
    }
    Ok(Verified {
        sound: found.problems.is_empty(),
        recipes: found.recipes,
        parts: found.parts,
        binaries: found.binaries,
        problems,
        repairs,
    })
}

impl Outcome for Verified {
    fn describe(&self, text: &mut Text) {
        self.problems.iter().for_each(|problem| text.line(problem));
        for repair in &self.repairs {
            text.line(format_args!("Repair: {repair}"));
        }
        let intact = format!(
            "checked {} (shaders and layouts: {}, binaries: {})",
            counted(self.recipes, "recipe"),
            self.parts,
            self.binaries
        );
        text.line(match (self.sound, self.repairs.is_empty()) {
            (true, true) => format!("No damage: {intact}."),
            (true, false) => format!("Repaired: {intact}."),
            (false, true) => "Damaged. --repair keeps what is intact.".to_owned(),
            (false, false) => "Still damaged after the repair.".to_owned(),
        });
    }

    fn succeeded(&self) -> bool {
        self.sound
    }
}
