//! Tells from a few counts that no binary has gone missing, without reading any.
//!
//! Some pipelines never get a binary: they fail, the driver gives none, or the disk budget is
//! spent. So the counts are compared with those after the workers last finished.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use hitchless::backend::Driver;
use hitchless::tools::Archive;
use serde::{Deserialize, Serialize};

use crate::device::Api;

#[derive(Default, Serialize, Deserialize)]
pub struct Stamp {
    binaries: u64,
    /// The cache's current recipes, less the binaries. Those of seeds make it negative.
    shortfall: i128,
    seeds: Vec<Seed>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Seed {
    bytes: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn now(cache: &Path, seeds: &[&Path], api: Api, driver: &Driver) -> Self {
        let summary = Archive::open(cache)
            .and_then(|it| it.summary())
            .unwrap_or_default();
        let recipes = summary.apis.get(&api.to_string()).copied().unwrap_or(0);
        let file = summary
            .drivers
            .iter()
            .find(|it| it.identity == driver.identity());
        let binaries = file.map_or(0, |file| file.binaries);
        let seeds = seeds.iter().flat_map(fs::metadata).map(|seed| Seed {
            bytes: seed.len(),
            modified: seed.modified().ok(),
        });
        Self {
            binaries,
            shortfall: i128::from(recipes.saturating_sub(summary.dormant)) - i128::from(binaries),
            seeds: seeds.collect(),
        }
    }

    pub fn shows_new_work(&self, cache: &Path, driver: &Driver) -> bool {
        let saved = fs::read(file(cache, driver)).unwrap_or_default();
        let saved: Self = serde_json::from_slice(&saved).unwrap_or_default();
        self.shortfall > saved.shortfall.max(0)
            || self.binaries < saved.binaries
            || self.seeds.iter().any(|seed| !saved.seeds.contains(seed))
    }

    /// If this fails, the next run looks at the binaries again.
    pub fn save(&self, cache: &Path, driver: &Driver) {
        if let Ok(json) = serde_json::to_vec(self) {
            _ = fs::write(file(cache, driver), json);
        }
    }
}

fn file(cache: &Path, driver: &Driver) -> PathBuf {
    cache.join(format!("run-{:.16}.json", driver.identity()))
}
