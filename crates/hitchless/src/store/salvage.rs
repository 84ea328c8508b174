//! Rebuilds a damaged recipes file from its intact rows, and sets the old one aside.

use std::fs;
use std::path::{Path, PathBuf};

use super::connection::{Opening, beside, is_on_network};
use super::moves::{remove_if_present, rename};
use super::recipes::{self, Entry, Labels, SCHEMA, devices, records};
use super::space::delete;
use super::{Fault, StoreError, Tables, pages};
use crate::recipe::Recipe;
use crate::{Format, Key, Notice};

/// A finished copy that has not taken the place of the damaged file yet.
const SALVAGED: &str = ".salvaged";

/// The [`Repair`](super::database::Repair) of a recipes file.
pub(crate) fn salvage(path: &Path, cause: &StoreError) -> Result<Notice, Fault> {
    let unfinished = beside(path, ".salvaging");
    delete(&unfinished)?;
    if !path.exists() {
        // So that the file which the notice names is there, beside its log.
        fs::File::create_new(path)?;
    }
    // A copy that a full disk cut short would keep the room that it took.
    let recipes = write_copy(path, &unfinished).inspect_err(|_| drop(delete(&unfinished)))?;
    rename(&unfinished, beside(path, SALVAGED))?;
    Ok(Notice::Salvaged {
        cause: cause.clone(),
        recipes,
        set_aside: finish(path)?,
    })
}

fn write_copy(damaged: &Path, copy: &Path) -> Result<u64, Fault> {
    // With no log, as a checkpoint that fails while the file closes is not reported.
    let tables = SCHEMA.create(
        SCHEMA.connect(copy, Opening::Create)?,
        false,
        format_of(damaged)?,
    )?;
    let transaction = tables.unchecked_transaction()?;
    let recipes = copy_intact_rows(damaged, &tables)?;
    transaction.commit()?;
    if !is_on_network(&tables) {
        tables.pragma_update(None, "journal_mode", "WAL")?;
    }
    tables.close()?;
    Ok(recipes)
}

/// The oldest format that holds what is left of a file, so that a repair upgrades nothing.
pub(crate) fn format_of(damaged: &Path) -> Result<Format, Fault> {
    let mut format = Format::V1;
    pages::for_each_row(damaged, SCHEMA.row_bytes, |columns| {
        let is_newer = match *columns {
            [name, value] => records::is_intact(name, value) || recipes::is_pack(value),
            [key, api, _position, body, notes] => {
                recipe_in(key, api, body, notes).is_some_and(|recipe| {
                    recipe.needs_format_2() || recipe.notes != recipe.notes.for_format_1()
                })
            }
            _ => false,
        };
        if is_newer {
            format = Format::V2;
        }
        Ok::<_, Fault>(())
    })?;
    Ok(format)
}

fn recipe_in(key: &[u8], api: &[u8], body: &[u8], notes: &[u8]) -> Option<Recipe> {
    recipes::checked_recipe(Some(Key::from_slice(key)?), api, body, notes).ok()
}

/// Copies every recipe that is intact and has all its parts, and returns how many there are. The
/// history is left behind, so they are all current.
pub(crate) fn copy_intact_rows(damaged: &Path, into: &Tables) -> Result<u64, Fault> {
    copy_intact_rows_with(damaged, into, |recipe| {
        recipes::put(into, recipe, Labels::Joined)
    })
}

/// The same, where `put` stores each recipe and says whether it is new.
pub(crate) fn copy_intact_rows_with(
    damaged: &Path,
    into: &Tables,
    mut put: impl FnMut(&Recipe) -> Result<bool, Fault>,
) -> Result<u64, Fault> {
    let put_part = |key, kind: &[u8], data: &[u8]| {
        recipes::checked_part(key, kind, data).map_or(Ok(()), |part| recipes::put_part(into, &part))
    };
    pages::for_each_row(damaged, SCHEMA.row_bytes, |columns| match *columns {
        [key, kind, data] if key.len() == 16 => put_part(Key::from_slice(key), kind, data),
        [name, value] if name == records::DEVICES.as_bytes() => devices::join(
            into,
            &records::checked::<Vec<_>>(name, value).unwrap_or_default(),
        ),
        [_id, pack] => recipes::entries_of(pack, |entry| match entry {
            Entry::Part { kind, data } => put_part(None, kind, data),
            Entry::Recipe { .. } => Ok(()),
        }),
        _ => Ok(()),
    })?;
    let mut count = 0;
    let mut put_if_whole = |recipe: Option<Recipe>| {
        let Some(recipe) = recipe else {
            return Ok(());
        };
        for part in recipe.stored_parts() {
            if !recipes::contains_part(into, part)? {
                return Ok(());
            }
        }
        count += u64::from(put(&recipe)?);
        Ok::<_, Fault>(())
    };
    pages::for_each_row(damaged, SCHEMA.row_bytes, |columns| match *columns {
        [key, api, _position, body, notes] => put_if_whole(recipe_in(key, api, body, notes)),
        [_id, pack] => recipes::entries_of(pack, |entry| match entry {
            Entry::Recipe { api, body, notes } => {
                put_if_whole(recipes::checked_recipe(None, api, body, notes).ok())
            }
            Entry::Part { .. } => Ok(()),
        }),
        _ => Ok(()),
    })?;
    Ok(count)
}

/// A free name for a damaged file.
pub(crate) fn name_aside(path: &Path) -> PathBuf {
    let name = |number| beside(path, &format!(".damaged-{number}"));
    name((1..).find(|&n| !name(n).exists()).unwrap_or(u64::MAX))
}

/// Whether this is a name from [`name_aside`], or that of one of its side files.
pub(crate) fn is_set_aside(path: &Path) -> bool {
    let extension = path.extension().and_then(|extension| extension.to_str());
    (extension.and_then(|extension| extension.strip_prefix("damaged-")))
        .is_some_and(|number| number.starts_with(|first: char| first.is_ascii_digit()))
}

/// Whether a process died between finishing a copy and putting it in place.
pub(crate) fn was_interrupted(path: &Path) -> bool {
    beside(path, SALVAGED).exists()
}

/// Swaps the finished copy in. Safe to repeat from any point. Returns where the old file went.
pub(crate) fn finish(path: &Path) -> Result<PathBuf, Fault> {
    let set_aside = name_aside(path);
    if was_interrupted(path) {
        remove_if_present(&beside(path, "-shm"))?;
        for suffix in ["-wal", "-journal", ""] {
            if beside(path, suffix).exists() {
                rename(beside(path, suffix), beside(&set_aside, suffix))?;
            }
        }
        rename(beside(path, SALVAGED), path)?;
    }
    Ok(set_aside)
}
