//! Chooses the format of a cache directory.

use std::fs;
use std::path::Path;

use crate::store::database::{Access, Database};
use crate::store::retry::patiently;
use crate::store::{Fault, layout, recipes};
use crate::{Format, StoreError, StoreErrorKind};

/// Creates the cache at `directory` in `format`, or upgrades it, whole or not at all. No other tool
/// changes a format, as the game beside it may be older.
///
/// Fails if the cache has a newer format, or needs an upgrade while another process has it open.
pub fn set_format(directory: impl AsRef<Path>, format: Format) -> Result<(), StoreError> {
    let directory = directory.as_ref();
    fs::create_dir_all(directory).map_err(|error| Fault::from(error).at(directory))?;
    let path = layout::recipes(directory);
    let file = Database::open(&path, &recipes::SCHEMA, Access::ReadWrite)?.creating(format);
    let found = patiently(|| file.with_writer(|tables| Ok(tables.format())))?;
    if found > format {
        let reason = format!("it has format {found}, and a cache cannot go back to {format}");
        return Err(Fault::new(StoreErrorKind::Unavailable, reason).at(&path));
    }
    file.upgrade(format)
}
