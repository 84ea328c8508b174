//! Prunes the binaries of a cache directory.

use std::path::Path;

use super::{Prune, Pruned};
use crate::key::KeySet;
use crate::store::database::{Access, Database};
use crate::store::retry::patiently;
use crate::store::space::{self, bytes_on_disk, is_disk_full};
use crate::store::{Fault, Tables, binaries, layout, recipes};
use crate::tools::room::{delete_binaries, drivers_of};
use crate::tools::{Archive, Recipe, page_cache};
use crate::{Key, StoreError, StoreErrorKind};

impl Prune {
    /// Returns an estimate of the bytes that stay.
    pub(super) fn prune_binaries(
        &self,
        directory: &Path,
        mut room: Option<u64>,
        pruned: &mut Pruned,
    ) -> Result<u64, StoreError> {
        let (mut drivers, current) = drivers_of(directory)?;
        drivers.sort_by_key(|driver| current.contains(&driver.identity));
        let gone: Vec<_> = pruned.removed.iter().map(Recipe::key).collect();
        let mut kept = KeySet::default();
        if self.dormant {
            // Damage has been dealt with, or is listed as not repaired.
            kept.extend(
                Archive::locate(directory)?
                    .recipes
                    .read(recipes::keys)
                    .unwrap_or_default(),
            );
        }
        let mut total = 0;
        for driver in drivers.into_iter().rev() {
            let path = layout::binaries(directory, driver.identity);
            if !path.exists() {
                // It has gone to make room.
                continue;
            }
            let is_old = self.old_drivers && !current.contains(&driver.identity);
            let room_here = if is_old { Some(0) } else { room };
            let losses = |tables: &Tables| {
                let gone = [&gone[..], &self.dormant_binaries(tables, &kept)?].concat();
                binaries::losses(tables, &gone, room_here)
            };
            let (lost, mut bytes) = match open(&path, Access::ReadOnly)?.read(losses) {
                // A dry run leaves the file that a repair would delete.
                Err(error) if self.dry_run && error.kind() == StoreErrorKind::Damaged => {
                    pruned.count_driver(driver);
                    continue;
                }
                // It is in use, and is listed as not repaired.
                Err(error) if error.kind() == StoreErrorKind::Damaged => continue,
                losses => losses?,
            };
            let goes = is_old || room_here.is_some_and(|room| bytes > room);
            if goes && (self.dry_run || delete_binaries(directory, &driver).is_ok()) {
                pruned.count_driver(driver);
                continue;
            }
            if goes {
                // While a game has the file open, it can only be emptied.
                pruned.removed_drivers.push(driver);
            }
            if self.dry_run {
                pruned.removed_binaries += lost.len() as u64;
            } else {
                // A killed game's log may be all that is over the limit.
                let is_over = room.is_some_and(|room| bytes_on_disk(&path) > room);
                if is_over
                    || !lost.is_empty()
                    || open(&path, Access::ReadOnly)?.read(|c| space::free_pages(c))? > 0
                {
                    trim(directory, &path, &lost, pruned)?;
                }
                bytes = bytes_on_disk(&path);
            }
            total += bytes;
            room = room.map(|room| room.saturating_sub(bytes));
        }
        Ok(total)
    }

    /// The binaries that a game has marked, unless their recipes have been requested since.
    fn dormant_binaries(&self, tables: &Tables, kept: &KeySet) -> Result<Vec<Key>, Fault> {
        let mut marked = if self.dormant {
            binaries::dormant(tables)?
        } else {
            Vec::new()
        };
        marked.retain(|key| !kept.contains(key));
        Ok(marked)
    }
}

fn open(path: &Path, access: Access) -> Result<Database, StoreError> {
    Database::open(path, &binaries::SCHEMA, access)
}

/// Forgets `lost` and gives the space back. To make room for that, the whole file may have to go.
fn trim(
    directory: &Path,
    path: &Path,
    lost: &[Key],
    pruned: &mut Pruned,
) -> Result<(), StoreError> {
    let forget = |connection: &Tables| {
        page_cache::enlarge(connection)?;
        (lost.iter()).try_for_each(|&key| binaries::forget(connection, key))
    };
    let writer = || open(path, Access::ReadWrite);
    let forgotten = pruned.with_room(directory, || {
        if lost.is_empty() || !path.exists() {
            return Ok(0);
        }
        patiently(|| writer()?.write(forget)).map(|()| lost.len() as u64)
    })?;
    pruned.removed_binaries += forgotten;
    let shrunk = pruned.with_room(directory, || {
        if !path.exists() {
            return Ok(());
        }
        match patiently(|| writer()?.with_writer(|connection| space::shrink(connection))) {
            Err(error) if is_disk_full(&error) => {
                patiently(|| writer()?.with_writer(|c| space::shrink_in_steps(c)))
            }
            shrunk => shrunk,
        }
    });
    match shrunk {
        Err(error) if is_disk_full(&error) => pruned.shrunk = false,
        shrunk => shrunk?,
    }
    Ok(())
}
