//! The files that recipes are read from: the user's own, on top of any seeds.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Once};

use super::database::{Access, Database};
use super::history::SeedIdentity;
use super::recipes::records::{self, Contents};
use super::{Fault, Store, StoreError, StoreErrorKind, Tables, layout, recipes};
use crate::Key;

/// Keys are hashes, so the smallest are a fair sample of a file.
const SAMPLE_KEYS: u32 = 256;

pub(super) struct Layer {
    pub database: Database,
    pub failure_reported: Once,
    /// `None` for the user's own.
    pub seed: Option<SeedIdentity>,
}

impl Layer {
    pub fn new(database: Database, seed: Option<SeedIdentity>) -> Arc<Self> {
        Arc::new(Self {
            database,
            failure_reported: Once::new(),
            seed,
        })
    }

    /// A seed, or the recipes file of another cache.
    pub fn open_seed(path: &Path) -> Result<Arc<Self>, StoreError> {
        let path = &absolute(path);
        let database = match path.is_dir() {
            true => Database::open(&layout::recipes(path), &recipes::SCHEMA, Access::ReadOnly)?,
            false => Database::open(path, &recipes::SCHEMA, Access::Sealed)?,
        };
        if database.is_blank()? {
            let reason = "it is neither a seed nor a directory with recipes";
            return Err(Fault::new(StoreErrorKind::Unavailable, reason).at(path));
        }
        // Damage here is reported by whatever reads the recipes, and must not hide those that are
        // intact.
        let contents = database.read(contents_key).ok();
        let path = path_key(path);
        Ok(Self::new(database, Some(SeedIdentity { path, contents })))
    }
}

/// Connections open later, and the application may change directory.
fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

pub(super) fn path_key(path: &Path) -> Key {
    let path: PathBuf = absolute(path).components().collect();
    Key::of("path", path.as_os_str().as_encoded_bytes())
}

/// Takes no longer for a large file. Format 1 has only a sample, which can miss a patch of a few
/// recipes. Those stay current until the next.
fn contents_key(tables: &Tables) -> Result<Key, Fault> {
    if let Some(Contents { key, .. }) = records::get(tables, records::CONTENTS)? {
        return Ok(key);
    }
    let last_row: Option<i64> =
        tables.query_row("SELECT max(rowid) FROM recipes", [], |row| row.get(0))?;
    let sample = recipes::smallest_keys(tables, SAMPLE_KEYS)?
        .into_iter()
        .flat_map(Key::to_bytes);
    let bytes = Vec::from_iter(sample.chain(last_row.unwrap_or(0).to_le_bytes()));
    Ok(Key::of("sample", &bytes))
}

impl Store {
    /// The user's own first, if they can be read.
    pub(super) fn layers(&self) -> Arc<[Arc<Layer>]> {
        Arc::clone(&self.layers.lock())
    }

    pub(super) fn seeds(&self) -> Vec<Arc<Layer>> {
        let mut layers = self.layers().to_vec();
        layers.retain(|layer| layer.seed.is_some());
        layers
    }

    pub fn has_seeds(&self) -> bool {
        self.layers().iter().any(|layer| layer.seed.is_some())
    }

    /// Takes the place of a seed that has the same path.
    pub fn add_seed(&self, path: &Path) -> Result<(), StoreError> {
        let layer = Layer::open_seed(path)?;
        self.note_added_seed(&layer);
        self.exchange_seed(path, Some(layer));
        Ok(())
    }

    /// Says whether it was there. The file is closed when this returns.
    pub fn remove_seed(&self, path: &Path) -> bool {
        self.exchange_seed(path, None)
    }

    fn exchange_seed(&self, path: &Path, new: Option<Arc<Layer>>) -> bool {
        let path = path_key(path);
        let mut layers = self.layers.lock();
        let is_old = |layer: &Arc<Layer>| layer.seed.is_some_and(|seed| seed.path == path);
        let (old, kept): (Vec<_>, Vec<_>) = layers.iter().cloned().partition(is_old);
        self.has_removed_seed
            .fetch_or(!old.is_empty(), Ordering::Relaxed);
        *layers = kept.into_iter().chain(new).collect();
        drop(layers);
        old.iter().for_each(|layer| layer.database.close());
        !old.is_empty()
    }
}
