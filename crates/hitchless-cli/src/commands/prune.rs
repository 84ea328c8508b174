//! `hitchless prune`: removes recipes and binaries from a cache or a seed.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hitchless::tools::{Archive, Prune, find_shaders};
use hitchless::{Key, StoreErrorKind};
use serde::Serialize;

use crate::output::{Outcome, Text, counted};
use crate::recipes::{Length, Row};
use crate::units;

/// Remove recipes and binaries that match any rule, and give the space back
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless prune pipelines.seed --older-than 90d --tag debug --dry-run
  hitchless prune pipelines.seed --not-in build/shaders
  hitchless prune cache --old-drivers --max-size 2GiB")]
pub struct Arguments {
    /// A cache directory or a seed
    cache: PathBuf,

    /// Say what would go, and change nothing
    #[arg(long, short = 'n')]
    dry_run: bool,

    #[command(flatten)]
    length: Length,

    #[command(flatten, next_help_heading = "Rules")]
    rules: Rules,
}

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
struct Rules {
    /// Recipes last used longer ago than this, such as 30d, 2w or 6months
    #[arg(long, value_name = "AGE", value_parser = units::parse_age)]
    older_than: Option<Duration>,

    /// Recipes that fewer runs than this have used
    #[arg(long, value_name = "RUNS")]
    min_runs: Option<u64>,

    /// Recipes with this tag (repeatable)
    #[arg(long = "tag", value_name = "TAG")]
    tags: Vec<String>,

    /// Recipes with a shader that this build lacks: a cache, a seed or a folder of bytecode
    /// (repeatable)
    #[arg(long, value_name = "BUILD")]
    not_in: Vec<PathBuf>,

    /// Binaries, then the least used recipes, until all fits in this, such as 500MB or 2GiB
    #[arg(long, value_name = "SIZE", value_parser = units::parse_size)]
    max_size: Option<u64>,

    /// The binaries of all drivers but the one last used with each graphics API
    #[arg(long)]
    old_drivers: bool,
}

#[derive(Serialize)]
pub struct Pruned {
    dry_run: bool,
    removed: Vec<Row>,
    kept: u64,
    removed_binaries: u64,
    removed_drivers: Vec<String>,
    bytes_before: u64,
    bytes_after: u64,
    #[serde(skip)]
    limit: usize,
}

pub fn run(arguments: Arguments) -> Result<Pruned> {
    let rules = arguments.rules;
    let mut prune = Prune::new()
        .dry_run(arguments.dry_run)
        .old_drivers(rules.old_drivers)
        .min_runs(rules.min_runs.unwrap_or(0));
    prune = rules.older_than.into_iter().fold(prune, Prune::older_than);
    prune = rules.max_size.into_iter().fold(prune, Prune::max_bytes);
    prune = rules.tags.into_iter().fold(prune, Prune::tag);
    if !rules.not_in.is_empty() {
        prune = prune.only_shaders(shaders_to_keep(&arguments.cache, &rules.not_in)?);
    }
    let pruned = match prune.run(&arguments.cache) {
        Err(error) if error.kind() == StoreErrorKind::Damaged => {
            return Err(error).context("run `hitchless verify --repair` first");
        }
        pruned => pruned?,
    };
    Ok(Pruned {
        dry_run: arguments.dry_run,
        removed: pruned.removed.iter().map(Row::from).collect(),
        kept: pruned.kept,
        removed_binaries: pruned.removed_binaries,
        removed_drivers: pruned.removed_drivers.into_iter().map(|d| d.name).collect(),
        bytes_before: pruned.bytes_before,
        bytes_after: pruned.bytes_after,
        limit: arguments.length.limit(),
    })
}

/// A build that failed, or a folder of sources, must not cost every recipe.
fn shaders_to_keep(cache: &Path, builds: &[PathBuf]) -> Result<Vec<Key>> {
    let mut shaders = Vec::new();
    for build in builds {
        let (found, build) = (find_shaders(build, cache)?, build.display());
        ensure!(
            !found.is_empty(),
            "the build {build} has no shaders apart from those of {}, so nothing was pruned",
            cache.display()
        );
        shaders.extend(found);
    }
    shaders.sort_unstable();
    let recorded = Archive::open(cache)?.shaders()?;
    ensure!(
        recorded.is_empty()
            || recorded
                .iter()
                .any(|key| shaders.binary_search(key).is_ok()),
        "the build has none of the shaders in {}, so nothing was pruned: --not-in takes the \
         bytecode that the game loads, or a cache or seed made from it",
        cache.display()
    );
    Ok(shaders)
}

impl Outcome for Pruned {
    fn describe(&self, text: &mut Text) {
        let (removed, kept, about) = match self.dry_run {
            true => ("Would remove", "keep", "about "),
            false => ("Removed", "kept", ""),
        };
        Row::table(text, &self.removed, self.limit);
        for driver in &self.removed_drivers {
            text.line(format_args!("{removed} the binaries of {driver}."));
        }
        let binaries = match self.removed_binaries {
            0 => String::new(),
            1 => " with 1 binary".to_owned(),
            count => format!(" with {count} binaries"),
        };
        text.line(format_args!(
            "{removed} {}{binaries} and {kept} {}: from {} to {about}{}.",
            counted(self.removed.len() as u64, "recipe"),
            self.kept,
            units::size(self.bytes_before),
            units::size(self.bytes_after)
        ));
    }
}
