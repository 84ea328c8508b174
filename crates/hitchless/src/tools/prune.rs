//! Removes recipes and binaries that are no longer worth their space.

use std::cmp::Reverse;
use std::path::Path;
use std::time::Duration;

use rusqlite::Connection;

use super::prune_checks::{check_files, check_limit};
use super::seed::SeedWriter;
use super::{Archive, DriverSummary, Recipe, page_cache};
use crate::key::{KeyMap, KeySet};
use crate::recipe::wall_clock;
use crate::store::database::{Access, Database};
use crate::store::retry::patiently;
use crate::store::space::bytes_on_disk;
use crate::store::{Fault, binaries, layout, recipes, space, spill};
use crate::{Key, StoreError};

/// What a row and its index entries take beyond the values.
const ROW_OVERHEAD_BYTES: u64 = 96;

/// Which recipes and binaries to remove from a cache or a seed. Whatever matches any rule goes, along
/// with the shaders and binaries that nothing else needs, and the files shrink.
#[derive(Debug, Clone, Default)]
#[must_use = "call `run`"]
pub struct Prune {
    older_than: Option<Duration>,
    min_runs: u64,
    tags: Vec<String>,
    shaders: Option<KeySet>,
    max_bytes: Option<u64>,
    old_drivers: bool,
    dry_run: bool,
}

/// The result of [`Prune::run`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Pruned {
    /// The recipes that were removed, in first-use order.
    pub removed: Vec<Recipe>,
    /// How many recipes are left.
    pub kept: u64,
    /// The drivers whose binaries were all removed.
    pub removed_drivers: Vec<DriverSummary>,
    /// How many binaries were removed, including those of `removed_drivers`.
    pub removed_binaries: u64,
    /// The size on disk before.
    pub bytes_before: u64,
    /// The size on disk after. An estimate in a dry run.
    pub bytes_after: u64,
}

/// The recipes to remove, and what stays.
#[derive(Default)]
struct Choice {
    recipes: Vec<Recipe>,
    orphans: Vec<Key>,
    kept: u64,
    /// An estimate of the file's size afterwards.
    bytes: u64,
}

impl Prune {
    /// Removes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Removes recipes that were last used longer ago than this. One that was never used counts from
    /// when it was last recorded.
    pub fn older_than(mut self, age: Duration) -> Self {
        self.older_than = Some(age);
        self
    }

    /// Removes recipes that fewer runs than this have used.
    pub fn min_runs(mut self, runs: u64) -> Self {
        self.min_runs = runs;
        self
    }

    /// Removes recipes that have this tag.
    pub fn tag(mut self, tag: impl Into<String>) -> Self {
        self.tags.push(tag.into());
        self
    }

    /// Removes recipes that use any shader but these, which are those of the current build.
    pub fn only_shaders(mut self, shaders: impl IntoIterator<Item = Key>) -> Self {
        self.shaders.get_or_insert_default().extend(shaders);
        self
    }

    /// Removes binaries, those of old drivers and then the least recently used, until all fits in
    /// `bytes`. If the recipes alone do not fit, the least used of them go too. A limit that even
    /// an empty cache or seed exceeds is an error.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.max_bytes = Some(bytes);
        self
    }

    /// Removes the binaries of every driver but the one last used with each graphics API, and
    /// any damaged file of binaries.
    pub fn old_drivers(mut self, old_drivers: bool) -> Self {
        self.old_drivers = old_drivers;
        self
    }

    /// Only reports what would go. Recipes that wait beside the recipes file are not looked at.
    pub fn dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }

    /// Prunes the cache directory or the seed at `path`. Games may be using a directory meanwhile.
    pub fn run(&self, path: impl AsRef<Path>) -> Result<Pruned, StoreError> {
        let path = path.as_ref();
        let archive = Archive::open(path)?;
        let (file, is_seed) = (
            archive.recipes.path().to_owned(),
            archive.directory.is_none(),
        );
        let mut pruned = Pruned {
            bytes_before: archive.bytes(),
            ..Pruned::default()
        };
        let logs = archive.bytes_of_runs();
        let limit = self.max_bytes.map(|bytes| bytes.saturating_sub(logs));
        (self.max_bytes).map_or(Ok(()), |bytes| check_limit(&archive, bytes))?;
        pruned.removed_drivers = check_files(&archive, self.old_drivers)?;
        drop(archive);
        if !self.dry_run && !is_seed {
            for damaged in &pruned.removed_drivers {
                let file = layout::binaries(path, damaged.identity);
                Database::open(&file, &binaries::SCHEMA, Access::ReadWrite)?
                    .alone(space::delete)?;
            }
            let file = Database::open(&file, &recipes::SCHEMA, Access::ReadWrite)?;
            patiently(|| spill::take_in(path, &file))?;
        }
        let recipe_bytes = loop {
            let choice = match (self.dry_run, is_seed) {
                (true, _) => (Archive::open(path)?.recipes).read(|c| self.choose(c, limit))?,
                (false, true) => self.prune_seed(path, limit)?,
                (false, false) => self.prune_live(&file, limit)?,
            };
            let (was_last, bytes) = match self.dry_run {
                true => (true, choice.bytes),
                false => (choice.recipes.is_empty(), bytes_on_disk(&file)),
            };
            pruned.removed.extend(choice.recipes);
            pruned.kept = choice.kept;
            // Sizes are estimates, so a round may fall short.
            if was_last || limit.is_none_or(|limit| bytes <= limit) {
                break bytes;
            }
        };
        pruned.removed.sort_unstable_by_key(Recipe::order);
        let archive = Archive::open(path)?;
        let room = limit.map(|limit| limit.saturating_sub(recipe_bytes));
        let binary_bytes = self.prune_binaries(&archive, room, &mut pruned)?;
        pruned.bytes_after = match self.dry_run {
            true => recipe_bytes + binary_bytes + logs,
            false => archive.bytes(),
        };
        Ok(pruned)
    }

    fn prune_seed(&self, path: &Path, limit: Option<u64>) -> Result<Choice, StoreError> {
        let archive = Archive::open(path)?;
        let choice = archive.recipes.read(|c| self.choose(c, limit))?;
        let seed = SeedWriter::new(path)?;
        seed.add(&archive, &choice.recipes.iter().map(Recipe::key).collect())?;
        drop(archive);
        seed.finish().map(|()| choice)
    }

    fn prune_live(&self, path: &Path, limit: Option<u64>) -> Result<Choice, StoreError> {
        let file = Database::open(path, &recipes::SCHEMA, Access::ReadWrite)?;
        // Chosen inside the transaction, so that no new recipe can come to need an orphan.
        let remove = |connection: &Connection| {
            let choice = self.choose(connection, limit)?;
            let keys = choice.recipes.iter().map(Recipe::key);
            recipes::remove(connection, keys, &choice.orphans).map(|()| choice)
        };
        let choice = patiently(|| file.write(remove))?;
        patiently(|| file.with_writer(|connection| space::shrink(connection)))?;
        Ok(choice)
    }

    fn matches(&self, recipe: &Recipe, foreign_shaders: &KeySet, now: u64) -> bool {
        let notes = &recipe.notes;
        let last = if notes.last_used > 0 {
            notes.last_used
        } else {
            notes.last_recorded
        };
        let age = Duration::from_secs(now.saturating_sub(last));
        self.older_than.is_some_and(|limit| age >= limit)
            || recipe.runs() < self.min_runs
            || notes.tags.iter().any(|tag| self.tags.contains(tag))
            || notes
                .parts
                .iter()
                .any(|part| foreign_shaders.contains(part))
    }

    fn choose(&self, connection: &Connection, limit: Option<u64>) -> Result<Choice, Fault> {
        page_cache::enlarge(connection)?;
        let mut foreign_shaders = KeySet::default();
        if let Some(current) = &self.shaders {
            foreign_shaders.extend(recipes::shaders(connection)?);
            foreign_shaders.retain(|shader| !current.contains(shader));
        }
        // The size of each part, and how many kept recipes use it.
        let mut parts: KeyMap<(u64, u64)> = (recipes::part_sizes(connection)?.into_iter())
            .map(|(key, bytes)| (key, (bytes + ROW_OVERHEAD_BYTES, 0)))
            .collect();
        let size = |recipe: &Recipe| recipe.stored_bytes() + ROW_OVERHEAD_BYTES;
        let mut all_bytes: u64 = parts.values().map(|&(bytes, _)| bytes).sum();
        let (mut choice, mut kept, now) = (Choice::default(), Vec::new(), wall_clock().as_secs());
        recipes::for_each(connection, |recipe| {
            let recipe = recipe?;
            all_bytes += size(&recipe);
            if self.matches(&recipe, &foreign_shaders, now) {
                choice.recipes.push(recipe);
                return Ok(());
            }
            choice.bytes += size(&recipe);
            for part in recipe.parts() {
                let (bytes, users) = parts.entry(*part).or_default();
                choice.bytes += if *users == 0 { *bytes } else { 0 };
                *users += 1;
            }
            kept.push((
                Reverse((recipe.runs(), recipe.notes.last_used)),
                recipe.order(),
            ));
            Ok(())
        })?;
        let scale = space::used_bytes(connection)? as f64 / all_bytes.max(1) as f64;
        let on_disk = |bytes: u64| (bytes as f64 * scale).round() as u64;
        if let Some(limit) = limit {
            kept.sort_unstable();
            while on_disk(choice.bytes) > limit
                && let Some((_, (_, key))) = kept.pop()
                && let Some(recipe) = recipes::get(connection, key)?
            {
                choice.bytes -= size(&recipe);
                for part in recipe.parts() {
                    let (bytes, users) = parts.entry(*part).or_default();
                    *users -= 1;
                    choice.bytes -= if *users == 0 { *bytes } else { 0 };
                }
                choice.recipes.push(recipe);
            }
        }
        parts.retain(|_, &mut (_, users)| users == 0);
        choice.orphans.extend(parts.into_keys());
        (choice.kept, choice.bytes) = (kept.len() as u64, on_disk(choice.bytes));
        Ok(choice)
    }

    /// Returns an estimate of the bytes that stay.
    fn prune_binaries(
        &self,
        archive: &Archive,
        mut room: Option<u64>,
        pruned: &mut Pruned,
    ) -> Result<u64, StoreError> {
        let access = if self.dry_run {
            Access::ReadOnly
        } else {
            Access::ReadWrite
        };
        let mut drivers = Vec::new();
        for (identity, file) in archive.drivers(access)? {
            // A dry run leaves the damaged ones in place.
            if (pruned.removed_drivers.iter()).all(|damaged| damaged.identity != identity) {
                drivers.push((DriverSummary::of(identity, &file)?, file));
            }
        }
        let current = current_drivers(archive, &drivers);
        drivers.sort_by_key(|(driver, _)| current.contains(&driver.identity));
        let gone: Vec<_> = pruned.removed.iter().map(Recipe::key).collect();
        let mut total = 0;
        for (driver, file) in drivers.into_iter().rev() {
            let is_old = self.old_drivers && !current.contains(&driver.identity);
            let room_here = if is_old { Some(0) } else { room };
            let losses = |connection: &Connection| binaries::losses(connection, &gone, room_here);
            let (lost, mut bytes) = file.read(losses)?;
            pruned.removed_binaries += lost.len() as u64;
            if is_old || room_here.is_some_and(|room| bytes > room) {
                pruned.removed_drivers.push(driver);
                // While a game has the file open, it can only be emptied.
                if self.dry_run || file.alone(space::delete).is_ok() {
                    continue;
                }
            }
            if !self.dry_run {
                let forget = |connection: &Connection| {
                    page_cache::enlarge(connection)?;
                    (lost.iter()).try_for_each(|&key| binaries::forget(connection, key))
                };
                patiently(|| file.write(forget))?;
                patiently(|| file.with_writer(|connection| space::shrink(connection)))?;
                bytes = bytes_on_disk(file.path());
            }
            total += bytes;
            room = room.map(|room| room.saturating_sub(bytes));
        }
        Ok(total)
    }
}

/// The driver of the newest run with each API, or else the one written last.
fn current_drivers(archive: &Archive, drivers: &[(DriverSummary, Database)]) -> KeySet {
    let newest_first = || drivers.iter().rev().map(|(driver, _)| driver);
    let mut by_api = std::collections::BTreeMap::new();
    for run in archive.runs().unwrap_or_default() {
        if let Some(driver) = newest_first().find(|driver| driver.name == run.driver) {
            by_api.insert(run.api, driver.identity);
        }
    }
    let last_written = newest_first().next().filter(|_| by_api.is_empty());
    (by_api
        .into_values()
        .chain(last_written.map(|driver| driver.identity)))
    .collect()
}
