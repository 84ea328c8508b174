//! `hitchless prune`: removes recipes and binaries from a cache or a seed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hitchless::tools::{Archive, Draft, Prune, Recipe, find_archives, find_shaders, heal};
use hitchless::{Key, StoreError, StoreErrorKind};
use hitchless_shaders::NamedShaders;
use serde::Serialize;

use super::build::compiler;
use super::verify::Healing;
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

    /// Let the rules remove every recipe of a seed
    #[arg(long)]
    allow_empty: bool,

    /// Where the compiled shaders of a manifest given to --not-in are kept [default: nowhere]
    #[arg(long, value_name = "DIR", requires = "not_in")]
    shader_cache: Option<PathBuf>,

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

    /// A cache's dormant recipes, and the binaries that only its earlier seeds needed
    #[arg(long)]
    dormant: bool,

    /// Recipes with a shader that this build lacks: a folder of bytecode, a manifest, a bundle, a
    /// cache or a seed (repeatable)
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
    redated: u64,
    unused_parts: u64,
    disk_was_full: bool,
    shrunk: bool,
    #[serde(flatten)]
    healing: Healing,
    #[serde(skip)]
    may_empty: bool,
    #[serde(skip)]
    limit: usize,
}

pub fn run(arguments: Arguments) -> Result<Pruned> {
    Draft::discard_on_ctrl_c();
    let mut healing = Healing::default();
    let pruned = prune(&arguments, &mut healing).inspect_err(|_| healing.report_on_stderr())?;
    healing.add(&pruned.healed);
    Ok(Pruned {
        dry_run: arguments.dry_run,
        removed: pruned.removed.iter().map(Row::from).collect(),
        kept: pruned.kept,
        removed_binaries: pruned.removed_binaries,
        removed_drivers: pruned.removed_drivers.into_iter().map(|d| d.name).collect(),
        bytes_before: pruned.bytes_before,
        bytes_after: pruned.bytes_after,
        redated: pruned.redated,
        unused_parts: pruned.unused_parts,
        disk_was_full: pruned.disk_was_full,
        shrunk: pruned.shrunk,
        healing,
        may_empty: arguments.allow_empty || arguments.cache.is_dir(),
        limit: arguments.length.limit(),
    })
}

fn prune(arguments: &Arguments, healing: &mut Healing) -> Result<hitchless::tools::Pruned> {
    let rules = &arguments.rules;
    let mut prune = Prune::new()
        .dry_run(arguments.dry_run)
        .allow_empty(arguments.allow_empty)
        .dormant(rules.dormant)
        .old_drivers(rules.old_drivers)
        .min_runs(rules.min_runs.unwrap_or(0));
    prune = rules.older_than.into_iter().fold(prune, Prune::older_than);
    prune = rules.max_size.into_iter().fold(prune, Prune::max_bytes);
    prune = rules.tags.iter().fold(prune, Prune::tag);
    if !rules.not_in.is_empty() {
        prune = prune.only_shaders(shaders_to_keep(arguments, healing)?);
    }
    match prune.run(&arguments.cache) {
        Err(error) if error.kind() == StoreErrorKind::Damaged => {
            Err(error).context("run `hitchless verify --repair` first")
        }
        pruned => Ok(pruned?),
    }
}

/// A build that failed, or a folder of sources, must not cost every recipe.
fn shaders_to_keep(arguments: &Arguments, healing: &mut Healing) -> Result<Vec<Key>> {
    let cache = &arguments.cache;
    let recorded = match Recorded::read(cache) {
        Err(error) if error.kind() == StoreErrorKind::Damaged && cache.is_dir() => {
            if arguments.dry_run {
                Recorded::intact_in(cache)?
            } else {
                healing.add(&heal(cache)?);
                Recorded::read(cache)?
            }
        }
        recorded => recorded?,
    };
    let apis = Vec::from_iter(recorded.parts.keys().map(String::as_str));
    let compiler = compiler(None, arguments.shader_cache.as_deref());
    let (mut shaders, mut has_bundles, mut unbuilt_source) = (Vec::new(), false, None);
    for build in &arguments.rules.not_in {
        let mut found = find_shaders(build, cache)?;
        for path in find_archives(build).unwrap_or_default() {
            // Anything but a cache or a seed is read below.
            if let Ok(archive) = Archive::open(path)
                && !archive.has_file(cache.join("recipes.db"))
                && !archive.has_file(cache)
            {
                found.extend(canonical_wgsl(&archive)?.into_values());
            }
        }
        let named = NamedShaders::open(build, &compiler)?;
        let built = named.by_key(&apis)?;
        found.extend(built.keys());
        unbuilt_source = unbuilt_source.or(built.unbuilt_source().cloned());
        has_bundles |= named.has_bundles();
        ensure!(
            !found.is_empty(),
            "the build {} has no shaders apart from those of {}, so nothing was pruned",
            build.display(),
            cache.display()
        );
        shaders.extend(found);
    }
    shaders.sort_unstable();
    let spellings = recorded.canonical_wgsl.iter();
    let still_built = spellings.filter(|(_, canonical)| shaders.binary_search(canonical).is_ok());
    shaders.extend(Vec::from_iter(still_built.map(|(&stored, _)| stored)));
    shaders.sort_unstable();
    let is_built = |key: &Key| shaders.binary_search(key).is_ok();
    if let Some(error) = unbuilt_source
        && let Some(parts) = recorded.parts.get("wgpu")
        && (recorded.shaders.iter()).any(|key| parts.contains(key) && !is_built(key))
    {
        return Err(error.into());
    }
    ensure!(
        recorded.shaders.is_empty() || recorded.shaders.iter().any(is_built),
        "the build has none of the shaders in {}, so nothing was pruned: --not-in takes the \
         bytecode that the game loads, its manifest or bundle, or a cache or seed made from it",
        cache.display()
    );
    for (api, parts) in &recorded.parts {
        ensure!(
            !has_bundles || parts.iter().any(is_built),
            "the build has none of the {api} shaders in {}, so nothing was pruned: a bundle is for \
             one API, so give --not-in for each",
            cache.display()
        );
    }
    Ok(shaders)
}

/// The key that each WGSL shader has today, where it was stored in another spelling.
fn canonical_wgsl(_archive: &Archive) -> Result<BTreeMap<Key, Key>, StoreError> {
    #[cfg(feature = "wgpu")]
    return _archive.canonical_shaders::<hitchless_wgpu::PipelineState>();
    #[cfg(not(feature = "wgpu"))]
    Ok(BTreeMap::new())
}

/// What the cache or seed that is being pruned uses.
#[derive(Default)]
struct Recorded {
    /// By API.
    parts: BTreeMap<String, BTreeSet<Key>>,
    shaders: Vec<Key>,
    canonical_wgsl: BTreeMap<Key, Key>,
}

impl Recorded {
    fn read(cache: &Path) -> Result<Self, StoreError> {
        let (archive, mut recorded) = (Archive::open(cache)?, Self::default());
        archive.for_each_recipe(|recipe| recorded.add(&recipe))?;
        recorded.shaders = archive.shaders()?;
        recorded.canonical_wgsl = canonical_wgsl(&archive)?;
        Ok(recorded)
    }

    /// Of a damaged cache, which is not changed. Which parts are shaders is not known.
    fn intact_in(cache: &Path) -> Result<Self, StoreError> {
        let all = Prune::new().min_runs(u64::MAX).dry_run(true).run(cache)?;
        let mut recorded = Self::default();
        all.removed.iter().for_each(|recipe| recorded.add(recipe));
        Ok(recorded)
    }

    fn add(&mut self, recipe: &Recipe) {
        let parts = self.parts.entry(recipe.api().to_owned()).or_default();
        parts.extend(recipe.parts());
    }
}

impl Outcome for Pruned {
    fn describe(&self, text: &mut Text) {
        let (removed, kept, about) = match self.dry_run {
            true => ("Would remove", "keep", "about "),
            false => ("Removed", "kept", ""),
        };
        self.healing.describe(text, self.dry_run);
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
        self.describe_exceptions(text);
    }
}

impl Pruned {
    fn describe_exceptions(&self, text: &mut Text) {
        if self.kept == 0 && !self.removed.is_empty() {
            text.line(match (self.dry_run, self.may_empty) {
                (false, _) => "No recipe is left.",
                (true, true) => "No recipe would be left.",
                (true, false) => "No recipe would be left, which for a seed needs --allow-empty.",
            });
        }
        if self.redated > 0 {
            text.line(format_args!(
                "{} the times of {} back to now, as they were in the future.",
                if self.dry_run {
                    "Would bring"
                } else {
                    "Brought"
                },
                counted(self.redated, "recipe")
            ));
        }
        if self.unused_parts > 0 {
            let parts = match self.unused_parts {
                1 => "1 shader or layout".to_owned(),
                count => format!("{count} shaders and layouts"),
            };
            text.line(format_args!(
                "Kept {parts} that no recipe needs, as a game may be using the cache. Prune \
                 again once it has exited."
            ));
        }
        if self.disk_was_full {
            text.line(
                "The disk was full, so binaries went to make room. A warm-up makes them again.",
            );
        }
        if !self.shrunk {
            text.line("The disk is too full to shrink the files. Make some room and prune again.");
        }
    }
}
