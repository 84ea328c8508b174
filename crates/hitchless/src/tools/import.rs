//! Adds recipes to a cache directory without creating their pipelines.

use std::fs;
use std::path::Path;

use super::{Recipe, page_cache};
use crate::backend::{DeviceRecord, State};
use crate::recipe::{Notes, keep_smallest, wall_clock};
use crate::store::database::{Access, Database};
use crate::store::retry::patiently;
use crate::store::{Fault, Tables, layout, recipes};
use crate::{RequestError, StoreError, WarmUpItem, limits};

/// Nothing was imported.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// A label or the tags of an item are past the limits.
    #[error(transparent)]
    Item(#[from] RequestError),
    /// The cache cannot be written.
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// Records `items` in the cache at `directory`, all or none, and returns how many were new. They do
/// not count as used. The directory is created if need be. Damage that it meets is an error, so
/// call [`heal`](super::heal) first.
pub fn import<S: State>(
    directory: impl AsRef<Path>,
    items: impl IntoIterator<Item = impl Into<WarmUpItem<S>>>,
) -> Result<u64, ImportError> {
    import_with_devices(directory, items, &[])
}

/// [`import`], for items that were recorded on `devices`, the likeliest first. A cache in format 1
/// has no place for those.
pub fn import_with_devices<S: State>(
    directory: impl AsRef<Path>,
    items: impl IntoIterator<Item = impl Into<WarmUpItem<S>>>,
    devices: &[DeviceRecord],
) -> Result<u64, ImportError> {
    let directory = directory.as_ref();
    let items: Vec<WarmUpItem<S>> = items.into_iter().map(Into::into).collect();
    items.iter().try_for_each(|item| item.naming.check())?;
    fs::create_dir_all(directory).map_err(|error| Fault::from(error).at(directory))?;
    let file = Database::open(
        &layout::recipes(directory),
        &recipes::SCHEMA,
        Access::ReadWrite,
    )?;
    let now = wall_clock().as_secs();
    let write = |connection: &Tables| {
        page_cache::enlarge(connection)?;
        let mut new = 0;
        for (recorded_order, item) in (0..).zip(&items) {
            let mut notes = Notes {
                label: item.naming.label.clone(),
                recorded_order,
                last_recorded: now,
                ..Notes::default()
            };
            keep_smallest(&mut notes.tags, &item.naming.tags, limits::TAGS);
            let (recipe, parts) = Recipe::new(&item.description, notes);
            new += u64::from(recipes::record(connection, &recipe, &parts)?);
        }
        for device in devices.iter().rev() {
            recipes::devices::note_use(connection, S::API, device)?;
        }
        Ok(new)
    };
    Ok(patiently(|| file.write(write))?)
}
