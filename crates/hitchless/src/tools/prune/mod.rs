//! Removes recipes and binaries that are no longer worth their space.

mod binaries;
mod choice;
mod directory;
mod seed;

use std::path::Path;
use std::time::Duration;

use rusqlite::Connection;

use self::choice::Choice;
use super::{Archive, DriverSummary, Healed, Recipe};
use crate::key::KeySet;
use crate::store::space::{is_disk_full, used_bytes};
use crate::store::{Fault, recipes};
use crate::{Format, Key, StoreError, StoreErrorKind};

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
    dormant: bool,
    old_drivers: bool,
    allow_empty: bool,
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
    /// The damage that was found in a cache directory, and what was done about it.
    pub healed: Healed,
    /// How many recipes had times in the future, which were brought back to now.
    pub redated: u64,
    /// How many shaders and layouts stay though no recipe needs them, as another process may. The
    /// next prune that has the directory to itself removes them. Always 0 in a dry run.
    pub unused_parts: u64,
    /// Whether some of `removed_drivers` went only to make room for the prune itself.
    pub disk_was_full: bool,
    /// False if the disk had no room to rewrite a file without its free space.
    pub shrunk: bool,
}

impl Prune {
    /// Removes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Removes recipes that were last used longer ago than this. One that was never used counts from
    /// when it was last recorded. Times more than a day in the future are brought back to now, so
    /// that a wrong clock keeps no recipe for good.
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

    /// Removes the [dormant](Archive::dormant) recipes of a cache, and the binaries that only its
    /// earlier seeds needed.
    pub fn dormant(mut self, dormant: bool) -> Self {
        self.dormant = dormant;
        self
    }

    /// Removes the binaries of every driver but the one last used with each graphics API.
    pub fn old_drivers(mut self, old_drivers: bool) -> Self {
        self.old_drivers = old_drivers;
        self
    }

    /// Lets the rules remove every recipe of a seed, which is otherwise an error. A cache directory
    /// needs no such leave, as it fills again, and nor does a dry run.
    pub fn allow_empty(mut self, allow_empty: bool) -> Self {
        self.allow_empty = allow_empty;
        self
    }

    /// Only reports what would go. Recipes that wait beside the recipes file are not looked at.
    pub fn dry_run(mut self, dry_run: bool) -> Self {
        self.dry_run = dry_run;
        self
    }

    /// Prunes the cache directory or the seed at `path`. Games may be using a directory meanwhile.
    ///
    /// A directory is [healed](super::heal) first. If its disk is too full for the work, whole files
    /// of binaries make room, old drivers' first. A damaged seed is an error, and is left as it is.
    pub fn run(&self, path: impl AsRef<Path>) -> Result<Pruned, StoreError> {
        let path = path.as_ref();
        let archive = Archive::locate(path)?;
        let is_seed = archive.directory.is_none();
        let mut pruned = Pruned {
            bytes_before: archive.bytes(),
            shrunk: true,
            ..Pruned::default()
        };
        self.check_limit(&archive).map_err(|fault| fault.at(path))?;
        drop(archive);
        let done = if is_seed {
            self.prune_seed(path, &mut pruned)
        } else {
            self.prune_directory(path, &mut pruned)
        };
        done.map_err(|error| pruned.explain(error))?;
        pruned.removed.sort_unstable_by_key(Recipe::order);
        Ok(pruned)
    }

    /// Refuses a limit that removing everything would not meet.
    fn check_limit(&self, archive: &Archive) -> Result<(), Fault> {
        let Some(limit) = self.max_bytes else {
            return Ok(());
        };
        // Damage is for the prune itself to report.
        let format = archive.format().unwrap_or(Format::NEWEST);
        let empty = recipes::SCHEMA.create(Connection::open_in_memory()?, false, format)?;
        let least = used_bytes(&empty)? + archive.bytes_of_runs();
        if limit >= least {
            return Ok(());
        }
        let reason = format!("a limit of {limit} bytes is below the {least} that it takes empty");
        Err(Fault::new(StoreErrorKind::Unavailable, reason))
    }
}

impl Pruned {
    fn count(&mut self, choice: Choice) {
        self.removed.extend(choice.recipes);
        self.redated += choice.redated.len() as u64;
        self.kept = choice.kept;
    }

    fn count_driver(&mut self, driver: DriverSummary) {
        self.removed_binaries += driver.binaries;
        self.removed_drivers.push(driver);
    }

    /// Adds the remedy for a full disk to an error, and what was lost before it.
    fn explain(&self, error: StoreError) -> StoreError {
        let mut remarks = Vec::new();
        if is_disk_full(&error) {
            let remedy = "the disk is full and there are no binaries to delete that are not in \
                          use, so make some room and prune again";
            remarks.push(remedy.to_owned());
        }
        remarks.extend(self.healed.repairs.iter().map(ToString::to_string));
        if self.disk_was_full {
            remarks.push(format!("removed {} binaries", self.removed_binaries));
        }
        super::repair::with_remarks(error, &remarks)
    }
}
