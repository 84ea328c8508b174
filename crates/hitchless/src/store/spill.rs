//! Recipes that could not go into the recipes file wait beside it, each batch in a small seed.
//!
//! Joining a recipe twice changes nothing, so any process may take any of them in, with no lock.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::connection::{Opening, beside};
use super::database::Database;
use super::moves::{remove_if_present, rename};
use super::recipes::{Labels, stamps};
use super::{Fault, StoreError, Tables, layout, recipes, salvage};
use crate::recipe::Recipe;
use crate::{Format, Part};

const FINISHED: &str = "seed";
/// An unfinished file of this age was left by a process that died.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

/// Writes `batch`, whole or not at all, under a `name` that nobody else uses.
pub(super) fn write(
    directory: &Path,
    name: &str,
    batch: &[(Recipe, Vec<Part>)],
    format: Format,
) -> Result<(), Fault> {
    let folder = layout::spill_folder(directory);
    fs::create_dir_all(&folder)?;
    let path = folder.join(name).with_extension(FINISHED);
    let unfinished = beside(&path, ".tmp");
    let written = fill(&unfinished, batch, format).and_then(|()| Ok(rename(&unfinished, &path)?));
    written.inspect_err(|_| drop(remove_if_present(&unfinished)))
}

fn fill(path: &Path, batch: &[(Recipe, Vec<Part>)], format: Format) -> Result<(), Fault> {
    let connection = recipes::SCHEMA.connect(path, Opening::Create)?;
    connection.execute_batch("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")?;
    let tables = recipes::SCHEMA.create(connection, false, format)?;
    let transaction = tables.unchecked_transaction()?;
    for (recipe, parts) in batch {
        recipes::record(&tables, recipe, parts)?;
    }
    transaction.commit()?;
    tables.close()
}

fn files(directory: &Path) -> impl Iterator<Item = PathBuf> {
    let files = fs::read_dir(layout::spill_folder(directory));
    (files.into_iter().flatten().flatten()).map(|file| file.path())
}

/// The batches that wait in a cache directory.
pub(crate) fn waiting(directory: &Path) -> Vec<PathBuf> {
    let is_batch = |path: &PathBuf| path.extension() == Some(FINISHED.as_ref()) && path.is_file();
    files(directory).filter(is_batch).collect()
}

/// Reads a batch as if it were damaged, so that whatever is intact counts. Returns how many of its
/// recipes are new.
pub(crate) fn copy_batch(batch: &Path, into: &Tables) -> Result<u64, Fault> {
    salvage::copy_intact_rows_with(batch, into, |recipe| {
        // It has been requested, so it is no longer dormant.
        stamps::remove(into, recipe.key)?;
        recipes::put(into, recipe, Labels::Joined)
    })
}

/// Moves all that waits into the recipes file.
pub(crate) fn take_in(directory: &Path, into: &Database) -> Result<(), StoreError> {
    for path in waiting(directory) {
        match into.write(|tables| copy_batch(&path, tables)) {
            // One that cannot be deleted is taken in once more.
            Ok(_) => drop(remove_if_present(&path)),
            // Another process was quicker.
            Err(_) if !path.exists() => {}
            Err(error) => return Err(error),
        }
    }
    for path in files(directory).filter(|path| path.extension() == Some("tmp".as_ref())) {
        let modified = fs::metadata(&path).and_then(|file| file.modified());
        if modified.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > ABANDONED_AFTER)) {
            let _ = remove_if_present(&path);
        }
    }
    Ok(())
}
