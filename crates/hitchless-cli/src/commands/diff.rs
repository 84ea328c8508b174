//! `hitchless diff`: the pipelines that one cache has and another lacks, and why they are new.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use hitchless::tools::{Archive, Nearest, diff_with};
use serde::Serialize;

use crate::output::{Outcome, Text, counted};
use crate::recipes::{Length, Row, analyse, and_more, nearest_as_json, short, why};

/// List the pipelines added and removed between two caches or seeds
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless diff old.seed new.seed
  hitchless diff pipelines.seed playtest --fail-on-new")]
pub struct Arguments {
    /// The cache or seed to compare with
    old: PathBuf,

    /// The cache or seed that may have new pipelines
    new: PathBuf,

    /// Exit with 1 if NEW has pipelines that OLD lacks, or has none at all
    #[arg(long)]
    fail_on_new: bool,

    #[command(flatten)]
    length: Length,
}

#[derive(Serialize)]
pub struct Differences {
    added: Vec<Added>,
    removed: Vec<Row>,
    common: u64,
    #[serde(skip)]
    arguments: Arguments,
}

#[derive(Serialize)]
struct Added {
    #[serde(flatten)]
    recipe: Row,
    #[serde(serialize_with = "nearest_as_json")]
    nearest: Option<Nearest>,
}

pub fn run(arguments: Arguments) -> Result<Differences> {
    let (old, new) = (
        Archive::open(&arguments.old)?,
        Archive::open(&arguments.new)?,
    );
    let found = diff_with(&old, &new, &crate::recipes::apis())?;
    ensure!(
        !arguments.fail_on_new || found.common > 0 || !found.added.is_empty(),
        "{} has no recipes, so it proves nothing: did the play-test run?",
        arguments.new.display()
    );
    let nearest = match found.added.is_empty() {
        true => Vec::new(),
        false => analyse([&old, &new])?.explain_added(&found.added),
    };
    let added = found.added.iter().map(Row::from).zip(nearest);
    Ok(Differences {
        added: added
            .map(|(recipe, nearest)| Added { recipe, nearest })
            .collect(),
        removed: found.removed.iter().map(Row::from).collect(),
        common: found.common,
        arguments,
    })
}

impl Outcome for Differences {
    fn describe(&self, text: &mut Text) {
        let Arguments { old, new, .. } = &self.arguments;
        let limit = self.arguments.length.limit();
        let named = |row: &Row| format!("{}  {}", short(row.key), row.label);
        // A play-test covers part of a game, so a check lists all that it added and no more.
        let is_check = self.arguments.fail_on_new;
        let added_limit = if is_check { usize::MAX } else { limit };
        for Added { recipe, nearest } in self.added.iter().take(added_limit) {
            text.line(format_args!(
                "+ {}: {}",
                named(recipe),
                why(nearest.as_ref())
            ));
        }
        and_more(text, self.added.len(), added_limit);
        if !is_check || limit == usize::MAX {
            for recipe in self.removed.iter().take(limit) {
                text.line(format_args!("- {}", named(recipe)));
            }
            and_more(text, self.removed.len(), limit);
        }
        let (added, removed, common) = (self.added.len(), self.removed.len(), self.common);
        text.line(format_args!(
            "{added} added, {removed} removed, {common} in both."
        ));
        if !self.succeeded() {
            let (added, old, new) = (
                counted(added as u64, "pipeline"),
                old.display(),
                new.display(),
            );
            text.line(format_args!("{new} has {added} that {old} lacks."));
        }
    }

    fn succeeded(&self) -> bool {
        !self.arguments.fail_on_new || self.added.is_empty()
    }
}
