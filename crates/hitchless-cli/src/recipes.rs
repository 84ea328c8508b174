//! What the commands that read recipes share: their inputs, and how a recipe is named and listed.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use anyhow::Result;
use hitchless::tools::{Analysis, Apis, Archive, Nearest, Recipe, Summary};
use hitchless::{Key, Late, RunLog, StoreErrorKind};
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::output::Align::{Left, Right};
use crate::output::{Text, WrongUsage, message};
use crate::units;

/// How many rows of a long list are printed unless all are asked for.
const FIRST_ROWS: usize = 20;

/// The graphics APIs that this program can decode. None needs a device for that.
pub fn apis() -> Apis {
    let apis = Apis::new()
        .with::<hitchless_d3d12::PipelineState>()
        .with::<hitchless_vulkan::PipelineState>();
    #[cfg(feature = "wgpu")]
    let apis = apis.with::<hitchless_wgpu::PipelineState>();
    apis
}

/// A cache and the seeds that the game opened it with.
#[derive(clap::Args)]
pub struct Sources {
    /// A cache directory or a seed
    pub cache: PathBuf,

    /// A seed that the game ran with, whose recipes then count as known (repeatable)
    #[arg(long = "seed", value_name = "SEED")]
    seeds: Vec<PathBuf>,
}

/// Open [`Sources`].
pub struct Archives {
    pub cache: Archive,
    seeds: Vec<Archive>,
}

impl Sources {
    pub fn open(&self) -> Result<Archives> {
        Ok(Archives {
            cache: Archive::open(&self.cache)?,
            seeds: (self.seeds.iter().map(Archive::open)).collect::<Result<_, _>>()?,
        })
    }
}

impl Archives {
    /// The cache, then the seeds.
    pub fn all(&self) -> impl Iterator<Item = &Archive> {
        [&self.cache].into_iter().chain(&self.seeds)
    }

    /// The last one that has this recipe.
    pub fn holder(&self, recipe: &Recipe) -> Result<&Archive> {
        for seed in self.seeds.iter().rev() {
            if seed.recipe(recipe.key())?.is_some() {
                return Ok(seed);
            }
        }
        Ok(&self.cache)
    }

    /// The recipes of all, with their usage joined, in first-use order.
    pub fn recipes(&self) -> Result<Vec<Recipe>> {
        Ok(match self.seeds.is_empty() {
            true => self.cache.recipes()?,
            false => Analysis::new(self.all(), &Apis::new())?.recipes().to_vec(),
        })
    }
}

pub fn analyse<'a>(archives: impl IntoIterator<Item = &'a Archive>) -> Result<Analysis> {
    let analysis = Analysis::new(archives, &apis())?;
    if let count @ 1.. = analysis.undecoded() {
        message(format_args!(
            "warning: this program cannot decode {count} of the recipes, or lacks their shaders, so it \
             does not compare them"
        ));
    }
    Ok(analysis)
}

/// The summary, with a warning for each file of binaries that it leaves out.
pub fn readable_summary(archive: &Archive) -> Result<Summary> {
    let summary = archive.summary()?;
    for (file, &kind) in &summary.unreadable {
        warn_of_unreadable(file, kind);
    }
    Ok(summary)
}

/// The run logs, or a warning and none.
pub fn readable_runs(archive: &Archive) -> Vec<RunLog> {
    (archive.runs())
        .inspect_err(|error| warn_of_unreadable(error.path(), error.kind()))
        .unwrap_or_default()
}

fn warn_of_unreadable(file: &Path, kind: StoreErrorKind) {
    let hint = match kind {
        StoreErrorKind::Damaged => " (`hitchless verify --repair` drops it)",
        _ => "",
    };
    message(format_args!(
        "warning: going on without {}, which {kind}{hint}",
        file.display()
    ));
}

pub fn refuse_to_overwrite(input: &Archive, output: &Path) -> Result<(), WrongUsage> {
    match input.has_file(output) {
        true => Err(WrongUsage(format!(
            "{} is part of the input; choose another name for the output",
            output.display()
        ))),
        false => Ok(()),
    }
}

pub fn first_uses(run: &RunLog) -> u64 {
    let counts = &run.statistics;
    (counts.hits.saturating_add(counts.too_late)).saturating_add(counts.misses)
}

/// A log of format 1 counts the draws that went without, and names no pipeline.
pub fn measured_late(run: &RunLog) -> bool {
    let counts = &run.statistics;
    counts.late_pipelines > 0 || [counts.fallback_draws, counts.skipped_draws] == [0; 2]
}

/// Those that the most frames went without come first.
pub fn late_worst_first(run: &RunLog) -> Vec<&Late> {
    let mut late = Vec::from_iter(&run.late);
    late.sort_by_key(|late| Reverse(late.frames()));
    late
}

/// The index of the newest run that did more than warm up, or else of the newest.
pub fn last_played(runs: &[RunLog]) -> Option<usize> {
    (runs.iter().rposition(|run| first_uses(run) > 0)).or(runs.len().checked_sub(1))
}

/// Enough of a key for `inspect --show`.
pub fn short(key: Key) -> String {
    format!("{key:.12}")
}

/// The label, or else the start of the key.
pub fn name(key: Key, label: &str) -> String {
    match label {
        "" => short(key),
        label => label.to_owned(),
    }
}

/// Why a pipeline was new.
pub fn why(nearest: Option<&Nearest>) -> String {
    nearest.map_or_else(
        || "nothing known to compare it with".to_owned(),
        Nearest::to_string,
    )
}

/// For `serialize_with`.
pub fn hexadecimal<S: Serializer>(key: &Key, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(key)
}

/// For `serialize_with`.
pub fn nearest_as_json<S: Serializer>(
    nearest: &Option<Nearest>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let json = nearest.as_ref().map(|nearest| {
        let differences = (nearest.differences.iter())
            .map(|field| json!({ "path": field.path, "known": field.known, "new": field.new }));
        json!({
            "key": nearest.key.to_string(),
            "label": nearest.label,
            "differences": Vec::from_iter(differences),
        })
    });
    json.serialize(serializer)
}

/// A recipe without its description.
#[derive(Serialize)]
pub struct Row {
    #[serde(serialize_with = "hexadecimal")]
    pub key: Key,
    pub label: String,
    pub api: String,
    pub tags: Vec<String>,
    pub runs: u64,
    pub first_use: Option<u32>,
    pub last_used: Option<String>,
}

impl From<&Recipe> for Row {
    fn from(recipe: &Recipe) -> Self {
        let last_used = recipe.last_used();
        Self {
            key: recipe.key(),
            label: recipe.label().to_owned(),
            api: recipe.api().to_owned(),
            tags: recipe.tags().to_vec(),
            runs: recipe.runs(),
            first_use: recipe.first_use(),
            last_used: (last_used.and_then(|time| time.duration_since(UNIX_EPOCH).ok()))
                .map(units::timestamp),
        }
    }
}

impl Row {
    pub fn last_use(&self) -> String {
        (self.last_used.as_deref()).map_or_else(|| "never".to_owned(), units::to_the_minute)
    }

    /// Prints the first `limit` of `rows`, if there are any.
    pub fn table(text: &mut Text, rows: &[Self], limit: usize) {
        let columns = [
            ("key", Left),
            ("api", Left),
            ("runs", Right),
            ("last used (UTC)", Left),
            ("label", Left),
            ("tags", Left),
        ];
        let cells = |row: &Self| {
            [
                short(row.key),
                row.api.clone(),
                row.runs.to_string(),
                row.last_use(),
                row.label.clone(),
                row.tags.join(", "),
            ]
        };
        if !rows.is_empty() {
            text.table(columns, rows.iter().take(limit).map(cells));
        }
        and_more(text, rows.len(), limit);
    }
}

/// A pipeline that warm-up skips on one driver.
#[derive(Serialize)]
pub struct Quarantined {
    #[serde(serialize_with = "hexadecimal")]
    pub key: Key,
    pub label: String,
    pub driver: String,
    pub reason: String,
}

pub fn quarantined(summary: &Summary, analysis: &Analysis) -> Vec<Quarantined> {
    let all = summary.drivers.iter().flat_map(|driver| {
        driver.quarantined.iter().map(|(&key, reason)| Quarantined {
            key,
            label: analysis.recipe(key).map_or("", Recipe::label).to_owned(),
            driver: driver.name.clone(),
            reason: reason.clone(),
        })
    });
    all.collect()
}

/// Ends a list that was cut to `limit`.
pub fn and_more(text: &mut Text, count: usize, limit: usize) {
    if count > limit {
        text.line(format_args!(
            "... and {} more (--all lists them)",
            count - limit
        ));
    }
}

/// The option that lifts [`FIRST_ROWS`].
#[derive(clap::Args)]
pub struct Length {
    /// Print long lists in full, as --json always does
    #[arg(long)]
    all: bool,
}

impl Length {
    pub fn limit(&self) -> usize {
        if self.all { usize::MAX } else { FIRST_ROWS }
    }
}
