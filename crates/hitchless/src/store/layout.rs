//! Where each file of a cache directory is.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::connection::beside;
use crate::Key;

pub(crate) fn recipes(directory: &Path) -> PathBuf {
    directory.join("recipes.db")
}

pub(crate) fn runs(directory: &Path) -> PathBuf {
    directory.join("runs.db")
}

pub(crate) fn spill_folder(directory: &Path) -> PathBuf {
    directory.join("waiting")
}

pub(crate) fn binaries_folder(directory: &Path) -> PathBuf {
    directory.join("binaries")
}

pub(crate) fn binaries(directory: &Path, driver: Key) -> PathBuf {
    binaries_folder(directory).join(format!("{driver}.db"))
}

/// The driver whose binaries a file with this name holds.
pub(crate) fn driver_of(path: &Path) -> Option<Key> {
    path.file_name()?
        .to_str()?
        .strip_suffix(".db")?
        .parse()
        .ok()
}

/// The drivers that have a file of binaries, the least recently written first.
pub(crate) fn drivers(directory: &Path) -> Vec<Key> {
    let files = fs::read_dir(binaries_folder(directory));
    let mut drivers: Vec<Key> = (files.into_iter().flatten().flatten())
        .filter_map(|file| driver_of(&file.path()))
        .collect();
    drivers.sort_by_cached_key(|&driver| (last_written(&binaries(directory, driver)), driver));
    drivers
}

/// When a database or its log last changed.
pub(crate) fn last_written(path: &Path) -> Option<SystemTime> {
    let modified = |suffix| {
        let file = fs::metadata(beside(path, suffix)).ok()?;
        file.modified().ok().filter(|_| file.len() > 0)
    };
    modified("").max(modified("-wal"))
}
