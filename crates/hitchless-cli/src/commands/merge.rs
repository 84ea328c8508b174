//! `hitchless merge`: joins recordings into a seed.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hitchless::tools::{self, Draft, Merge, find_archives};
use hitchless::{Format, StoreErrorKind, limits};
use serde::Serialize;

use crate::output::{Outcome, Progress, Text, counted};
use crate::units;

/// Join recordings into one seed to ship
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless merge -o pipelines.seed recordings
  hitchless merge -o pipelines.seed pipelines.seed monday tuesday
  hitchless merge -o pipelines.seed recordings --without-shaders")]
pub struct Arguments {
    /// Cache directories, seeds, or folders to search for both
    #[arg(required = true, value_name = "CACHE")]
    inputs: Vec<PathBuf>,

    /// The seed to write. Name it as an input too, to add to it
    #[arg(short, long, value_name = "SEED")]
    output: PathBuf,

    /// Take what is intact from a damaged input, where otherwise the merge fails
    #[arg(long)]
    salvage: bool,

    /// Name shaders by key alone, for a game that supplies their bytecode
    #[arg(long)]
    without_shaders: bool,

    /// The format to write: 1 or 2 [default: the newest among the inputs]
    #[arg(long, value_name = "NUMBER")]
    format: Option<Format>,
}

#[derive(Serialize)]
pub struct Merged {
    seed: String,
    inputs: u64,
    recipes: u64,
    shaders: u64,
    bytes: u64,
    format: u32,
    lacks_shaders: bool,
    /// Whether only its inputs chose an older format.
    #[serde(skip)]
    could_be_newer: bool,
    salvaged: Vec<String>,
    /// The inputs that have no recipes.
    empty: Vec<String>,
    /// The keys of the recipes that lost tags.
    too_many_tags: Vec<String>,
    dropped_tags: Vec<String>,
    /// The inputs with times in the future.
    future_dated: Vec<String>,
    /// The inputs with dormant recipes.
    with_dormant: Vec<String>,
}

pub fn run(arguments: Arguments) -> Result<Merged> {
    Draft::discard_on_ctrl_c();
    let inputs = find_inputs(&arguments.inputs)?;
    let progress = Progress::new("merging", inputs.len() as u64);
    let merge = Merge::new(&inputs)
        .apis(crate::recipes::apis())
        .salvage(arguments.salvage)
        .without_shaders(arguments.without_shaders);
    let merge = arguments.format.into_iter().fold(merge, Merge::format);
    let merged = match merge.write_with_progress(&arguments.output, |done| progress.set(done)) {
        Err(error) if error.kind() == StoreErrorKind::Damaged && !arguments.salvage => {
            return Err(error).context("nothing was written (--salvage takes what is intact)");
        }
        merged => merged?,
    };
    let (seed, format) = (&arguments.output, arguments.format);
    Ok(Merged::new(merged, inputs.len(), seed, format))
}

/// The caches and seeds at and below `paths`.
pub fn find_inputs(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut inputs = Vec::new();
    for path in paths {
        inputs.extend(find_archives(path)?);
    }
    Ok(inputs)
}

impl Merged {
    pub fn new(merged: tools::Merged, inputs: usize, seed: &Path, asked: Option<Format>) -> Self {
        let names = |paths: &[PathBuf]| paths.iter().map(|p| p.display().to_string()).collect();
        Self {
            seed: seed.display().to_string(),
            inputs: inputs as u64,
            recipes: merged.seed.recipes,
            shaders: merged.seed.shaders,
            bytes: merged.seed.bytes,
            format: merged.seed.format.number(),
            lacks_shaders: merged.lacks_shaders,
            could_be_newer: asked.is_none() && merged.seed.format < Format::NEWEST,
            salvaged: merged.salvaged.iter().map(ToString::to_string).collect(),
            empty: names(&merged.empty),
            too_many_tags: merged
                .too_many_tags
                .iter()
                .map(ToString::to_string)
                .collect(),
            dropped_tags: merged.dropped_tags,
            future_dated: names(&merged.future_dated),
            with_dormant: names(&merged.with_dormant),
        }
    }

    /// Its path and what it holds.
    pub fn seed(&self) -> String {
        format!(
            "{}: {}, {}, {}",
            self.seed,
            counted(self.recipes, "recipe"),
            counted(self.shaders, "shader"),
            units::size(self.bytes)
        )
    }

    pub fn describe_exceptions(&self, text: &mut Text) {
        for damage in &self.salvaged {
            text.line(format_args!("Took what is intact, as {damage}"));
        }
        for input in &self.empty {
            text.line(format_args!("{input} has no recipes."));
        }
        for input in &self.future_dated {
            text.line(format_args!(
                "{input} has times in the future. `prune --older-than` brings them back to now."
            ));
        }
        for input in &self.with_dormant {
            text.line(format_args!(
                "{input} has dormant recipes, which are now in the seed. `prune --dormant` removes \
                 them before a merge."
            ));
        }
        if self.lacks_shaders {
            text.line(
                "The seed names shaders by key alone, so the game must supply their bytecode.",
            );
        }
        if self.could_be_newer {
            text.line(format_args!(
                "Wrote format {}, as the inputs have. If the game reads it, --format {} is smaller \
                 and keeps the order of play.",
                self.format,
                Format::NEWEST
            ));
        }
        if let Some(example) = self.dropped_tags.first() {
            text.line(format_args!(
                "Dropped {}, such as {example:?}, from {}: a recipe holds {}. --json lists them.",
                counted(self.dropped_tags.len() as u64, "tag"),
                counted(self.too_many_tags.len() as u64, "recipe"),
                limits::TAGS
            ));
        }
    }
}

impl Outcome for Merged {
    fn describe(&self, text: &mut Text) {
        self.describe_exceptions(text);
        let inputs = counted(self.inputs, "input");
        text.line(format_args!("Merged {inputs} into {}.", self.seed()));
    }
}
