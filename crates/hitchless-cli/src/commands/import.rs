//! `hitchless import`: adds the pipelines of a State Object Database to a cache.

use std::path::PathBuf;

use anyhow::Result;
use hitchless::WarmUpItem;
use hitchless::tools::{heal, import};
use hitchless_d3d12::sodb;
use serde::Serialize;

use super::export::Skipped;
use super::verify::Healing;
use crate::cache_format::CacheFormat;
use crate::output::{Outcome, Text, WrongUsage, counted};

/// Add the pipelines of a State Object Database to a cache, as recipes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hitchless import game.sodb --cache cache")]
pub struct Arguments {
    /// The database to read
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

pub fn run(
    Arguments {
        file,
        cache,
        format,
    }: Arguments,
) -> Result<Imported> {
    if cache.is_file() {
        let cache = cache.display();
        let advice = "import into a directory, then merge that into a seed";
        return Err(WrongUsage(format!("{cache} is a file: {advice}")).into());
    }
    let read = sodb::import(file)?;
    let pipelines = read.pipelines.len() as u64;
    let items = (read.pipelines.into_iter())
        .map(|(label, description)| WarmUpItem::new(description).label(label));
    let mut healing = Healing::default();
    healing.add(&heal(&cache)?);
    format
        .apply(&cache)
        .inspect_err(|_| healing.report_on_stderr())?;
    Ok(Imported {
        new: import(&cache, items).inspect_err(|_| healing.report_on_stderr())?,
        cache: cache.display().to_string(),
        pipelines,
        skipped: read.skipped.into_iter().map(Skipped::from).collect(),
        healing,
    })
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
