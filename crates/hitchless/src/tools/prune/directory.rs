//! Prunes a cache directory in place, while games may be using it and its disk may be full.

use std::path::Path;

use rusqlite::Connection;

use super::choice::Choice;
use super::{Prune, Pruned};
use crate::key::KeySet;
use crate::store::connection::Opening;
use crate::store::database::{Access, Database};
use crate::store::recipes::{self, Labels, SCHEMA};
use crate::store::retry::patiently;
use crate::store::space::{self, bytes_on_disk, is_disk_full};
use crate::store::{Fault, Tables, layout, salvage, spill};
use crate::tools::repair::heal_files;
use crate::tools::room::{drivers_of, with_room};
use crate::tools::verify::{Survey, survey};
use crate::tools::{Archive, page_cache};
use crate::{Format, Notice, StoreError, StoreErrorKind};

impl Prune {
    pub(super) fn prune_directory(
        &self,
        directory: &Path,
        pruned: &mut Pruned,
    ) -> Result<(), StoreError> {
        self.heal(directory, pruned)?;
        let logs = Archive::locate(directory)?.bytes_of_runs();
        let limit = self.max_bytes.map(|bytes| bytes.saturating_sub(logs));
        let recipe_bytes = if self.dry_run {
            self.plan_recipes(directory, limit, pruned)?
        } else {
            self.prune_recipes(directory, limit, pruned)?
        };
        let room = limit.map(|limit| limit.saturating_sub(recipe_bytes));
        let binary_bytes = self.prune_binaries(directory, room, pruned)?;
        pruned.bytes_after = if self.dry_run {
            recipe_bytes + binary_bytes + logs
        } else {
            Archive::locate(directory)?.bytes()
        };
        Ok(())
    }

    /// Reads all that the prune may change, so that it does not fail halfway.
    fn heal(&self, directory: &Path, pruned: &mut Pruned) -> Result<(), StoreError> {
        let Survey { found, unread } = survey(directory)?;
        if let Some(error) = (unread.into_iter()).find(|e| e.path() != layout::runs(directory)) {
            return Err(error);
        }
        if self.dry_run {
            pruned.healed.unrepaired = found.first_problem_of_each_file();
            return Ok(());
        }
        let (drivers, _) = drivers_of(directory)?;
        let healed = heal_files(directory, &found, &mut pruned.healed);
        for driver in drivers {
            if !layout::binaries(directory, driver.identity).exists() {
                pruned.count_driver(driver);
            }
        }
        healed?;
        let made_room =
            |repair: &Notice| matches!(repair, Notice::Discarded { cause } if is_disk_full(cause));
        pruned.disk_was_full = pruned.healed.repairs.iter().any(made_room);
        match damage_to_recipes(directory, pruned) {
            Some(damage) => {
                let reason =
                    format!("it cannot be repaired while another process has it open: {damage}");
                Err(Fault::new(StoreErrorKind::Busy, reason).at(directory))
            }
            None => Ok(()),
        }
    }

    /// Returns an estimate of the bytes that would stay.
    fn plan_recipes(
        &self,
        directory: &Path,
        limit: Option<u64>,
        pruned: &mut Pruned,
    ) -> Result<u64, StoreError> {
        let path = layout::recipes(directory);
        let plan_on_salvage = || {
            // A file with no name, which SQLite deletes however the process ends.
            let copy = SCHEMA.create(Connection::open("")?, false, salvage::format_of(&path)?)?;
            let _never_committed = copy.unchecked_transaction()?;
            if path.exists() {
                salvage::copy_intact_rows(&path, &copy)?;
            }
            self.choose(&copy, limit)
        };
        let choice = match damage_to_recipes(directory, pruned) {
            Some(_) => plan_on_salvage().map_err(|fault| fault.at(&path))?,
            None => open(directory, Access::ReadOnly)?.read(|c| self.choose(c, limit))?,
        };
        let bytes = choice.bytes;
        pruned.count(choice);
        Ok(bytes)
    }

    /// Returns the bytes that stay.
    fn prune_recipes(
        &self,
        directory: &Path,
        limit: Option<u64>,
        pruned: &mut Pruned,
    ) -> Result<u64, StoreError> {
        let bytes = || bytes_on_disk(&layout::recipes(directory));
        let writer = || open(directory, Access::ReadWrite);
        pruned.with_room(directory, || {
            patiently(|| spill::take_in(directory, &writer()?))
        })?;
        loop {
            let choice = pruned.with_room(directory, || self.remove_recipes(directory, limit))?;
            let (has_removed, unused_parts) = (!choice.recipes.is_empty(), choice.unused_parts);
            pruned.count(choice);
            pruned.unused_parts = unused_parts;
            if unused_parts > 0 && pruned.with_room(directory, || remove_unused_parts(directory))? {
                pruned.unused_parts = 0;
            }
            let is_over = || limit.is_some_and(|limit| bytes() > limit);
            let can_shrink = has_removed
                || is_over()
                || pruned.unused_parts < unused_parts
                || open(directory, Access::ReadOnly)?.read(|c| space::free_pages(c))? > 0;
            let shrink = || patiently(|| writer()?.with_writer(|c| space::shrink(c)));
            if can_shrink {
                match pruned.with_room(directory, shrink) {
                    // New recipes will take the place of those that went.
                    Err(error) if is_disk_full(&error) => pruned.shrunk = false,
                    shrunk => shrunk?,
                }
            }
            // Sizes are estimates, so a round may fall short. One that has given no space back
            // says nothing about that.
            let is_exact = pruned.shrunk && pruned.unused_parts == 0;
            if !(has_removed && is_exact && is_over()) {
                return Ok(bytes());
            }
        }
    }

    fn remove_recipes(&self, directory: &Path, limit: Option<u64>) -> Result<Choice, StoreError> {
        // Chosen inside the transaction, so that a recipe that a game has just used stays.
        let remove = |connection: &Tables| {
            let choice = self.choose(connection, limit)?;
            let changed = choice.recipes.iter().chain(choice.redated.values());
            recipes::remove(connection, changed, &[])?;
            for recipe in choice.redated.values() {
                recipes::put(connection, recipe, Labels::Joined)?;
            }
            Ok(choice)
        };
        match patiently(|| open(directory, Access::ReadWrite)?.write(remove)) {
            // A writer needs room even if it writes nothing, which is worth no binaries.
            Err(error) if is_disk_full(&error) => {
                let choice = open(directory, Access::ReadOnly)?.read(|c| self.choose(c, limit))?;
                let is_empty = choice.recipes.is_empty() && choice.redated.is_empty();
                is_empty.then_some(choice).ok_or(error)
            }
            removed => removed,
        }
    }
}

impl Pruned {
    /// [`with_room`], counting the binaries that it gives up.
    pub(super) fn with_room<T>(
        &mut self,
        directory: &Path,
        step: impl FnMut() -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        let freed = |driver, _: &StoreError| {
            self.disk_was_full = true;
            self.count_driver(driver);
        };
        with_room(directory, freed, step)
    }
}

fn open(directory: &Path, access: Access) -> Result<Database, StoreError> {
    Database::open(&layout::recipes(directory), &SCHEMA, access)
}

fn damage_to_recipes<'a>(directory: &Path, pruned: &'a Pruned) -> Option<&'a StoreError> {
    (pruned.healed.unrepaired.iter()).find(|damage| damage.path() == layout::recipes(directory))
}

/// Says whether it could. A running game keeps no bytecode that it has saved, and reads it back
/// from this file, so parts go only while nobody else has the file open.
fn remove_unused_parts(directory: &Path) -> Result<bool, StoreError> {
    let mut was_alone = false;
    // Games wait to open the cache meanwhile, so the long work of shrinking is not done here.
    let removed = open(directory, Access::ReadWrite)?.alone(|path| {
        was_alone = true;
        let tables = SCHEMA.create(
            SCHEMA.connect(path, Opening::Existing)?,
            true,
            Format::NEWEST,
        )?;
        page_cache::enlarge(&tables)?;
        let transaction = tables.unchecked_transaction()?;
        // Looked up again, as a game may have come and gone since the recipes were chosen.
        let mut used = KeySet::default();
        recipes::for_each(&tables, |recipe| {
            recipe.map(|recipe| used.extend(recipe.parts()))
        })?;
        let parts = recipes::part_sizes(&tables)?
            .into_iter()
            .map(|(key, _)| key);
        let unused = Vec::from_iter(parts.filter(|key| !used.contains(key)));
        recipes::remove(&tables, [], &unused)?;
        Ok(transaction.commit()?)
    });
    if was_alone {
        removed?;
    }
    Ok(was_alone)
}
