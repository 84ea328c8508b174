//! `hitchless import`: adds the pipelines of a State Object Database or a Fossilize archive to a
//! cache.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hitchless::backend::{DeviceRecord, State};
use hitchless::tools::{heal, import_with_devices};
use hitchless::{Description, WarmUpItem};
use hitchless_d3d12::sodb;
use hitchless_vulkan::foz;
use serde::Serialize;

use super::export::Skipped;
use super::verify::Healing;
use crate::cache_format::CacheFormat;
use crate::output::{Outcome, Text, WrongUsage, counted};

/// Add the pipelines of a State Object Database or a Fossilize archive to a cache, as recipes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless import game.sodb --cache cache
  hitchless import game.foz --cache cache")]
pub struct Arguments {
    /// The .sodb or .foz file to read
    file: PathBuf,

    /// The cache directory, which is created if need be
    #[arg(long, value_name = "DIR")]
    cache: PathBuf,

    #[command(flatten)]
    format: CacheFormat,
}

#[derive(Serialize)]
pub struct Imported {
    cache: String,
    pipelines: u64,
    new: u64,
    skipped: Vec<Skipped>,
    #[serde(flatten)]
    healing: Healing,
}

pub fn run(arguments: Arguments) -> Result<Imported> {
    let Arguments { file, cache, .. } = &arguments;
    if cache.is_file() {
        let cache = cache.display();
        let advice = "import into a directory, then merge that into a seed";
        return Err(WrongUsage(format!("{cache} is a file: {advice}")).into());
    }
    if !is_foz(file) {
        let read = sodb::import(file)?;
        let skipped = read.skipped.into_iter().map(Skipped::from).collect();
        return arguments.record(read.pipelines, &[], skipped);
    }
    let cannot_read = || format!("cannot read {}", file.display());
    let read = foz::import(&fs::read(file).with_context(cannot_read)?).with_context(cannot_read)?;
    let skipped = read.skipped.into_iter().map(Skipped::from).collect();
    arguments.record(read.pipelines, &read.devices, skipped)
}

/// By its start. Only a file that is neither kind goes by its name, for the sake of the error.
fn is_foz(file: &Path) -> bool {
    // A pipe can be read only once, and SQLite reads none.
    if fs::metadata(file).is_ok_and(|it| !it.is_file() && !it.is_dir()) {
        return true;
    }
    let mut start = Vec::new();
    // Whichever reader is chosen meets the same error, and reports it.
    let _ = File::open(file).and_then(|it| it.take(16).read_to_end(&mut start));
    let is_named = file
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("foz"));
    start.starts_with(foz::MAGIC) || (is_named && !start.starts_with(b"SQLite"))
}

impl Arguments {
    fn record<S: State>(
        &self,
        pipelines: Vec<(String, Description<S>)>,
        devices: &[DeviceRecord],
        skipped: Vec<Skipped>,
    ) -> Result<Imported> {
        let (cache, count) = (&self.cache, pipelines.len() as u64);
        let items = pipelines.into_iter();
        let items = items.map(|(label, description)| WarmUpItem::new(description).label(label));
        let mut healing = Healing::default();
        healing.add(&heal(cache)?);
        let report = || healing.report_on_stderr();
        self.format.apply(cache).inspect_err(|_| report())?;
        Ok(Imported {
            new: import_with_devices(cache, items, devices).inspect_err(|_| report())?,
            cache: cache.display().to_string(),
            pipelines: count,
            skipped,
            healing,
        })
    }
}

impl Outcome for Imported {
    fn describe(&self, text: &mut Text) {
        self.healing.describe(text, false);
        self.skipped.iter().for_each(|entry| entry.describe(text));
        text.line(format_args!(
            "Imported {} into {} ({} new), and skipped {}.",
            counted(self.pipelines, "pipeline"),
            self.cache,
            self.new,
            self.skipped.len()
        ));
    }
}
