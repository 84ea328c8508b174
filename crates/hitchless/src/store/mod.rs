//! A cache's files. The store knows bytes and keys; it starts no threads and creates no pipelines.

pub(crate) mod binaries;
pub(crate) mod connection;
pub(crate) mod database;
mod driver_store;
mod error;
mod journal;
pub(crate) mod layout;
mod order;
mod pages;
mod presence;
mod recent_parts;
pub(crate) mod recipes;
pub(crate) mod runs;
pub(crate) mod salvage;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};

use rusqlite::Connection;

use self::database::{Access, Database, Notify};
pub(crate) use self::driver_store::DriverStore;
pub(crate) use self::error::Fault;
pub use self::error::{StoreError, StoreErrorKind};
pub(crate) use self::recent_parts::RecentParts;
use crate::backend::Driver;
use crate::recipe::Recipe;
use crate::{Key, Notice, Part, RunLog};

/// A cache directory, if there is one, on top of any seeds.
pub(crate) struct Store {
    /// The user's recipes first, if they can be read.
    layers: Vec<Layer>,
    /// Whether the first layer takes new recipes.
    writable: bool,
    driver: Option<DriverStore>,
    runs: Option<Database>,
    recent_parts: RecentParts,
    integrity_checked: Once,
    notify: Notify,
}

struct Layer {
    database: Database,
    failure_reported: Once,
}

/// Passes on only the error that rules a file out for the whole run.
fn unless_newer<T: Default>(result: Result<T, StoreError>) -> Result<T, StoreError> {
    match result {
        Err(error) if error.kind() != StoreErrorKind::Newer => Ok(T::default()),
        result => result,
    }
}

impl Store {
    /// Opens what it can. Also returns why nothing will be saved to `directory`, if that is so.
    pub fn open(
        directory: Option<&Path>,
        seeds: &[PathBuf],
        driver: &Driver,
        run: u32,
        notify: Notify,
    ) -> (Self, Option<StoreError>) {
        let mut store = Self {
            layers: Vec::new(),
            writable: false,
            driver: None,
            runs: None,
            recent_parts: RecentParts::default(),
            integrity_checked: Once::new(),
            notify,
        };
        let failure = directory.and_then(|directory| {
            let failure =
                (store.open_directory(directory, Access::ReadWrite, driver, run)).err()?;
            if failure.kind() != StoreErrorKind::Newer {
                // The first failure is the one to report.
                let _ = store.open_directory(directory, Access::ReadOnly, driver, run);
            }
            Some(failure)
        });
        for seed in seeds {
            // Absolute, as connections open later and the application may change directory.
            let seed = std::path::absolute(seed).unwrap_or_else(|_| seed.clone());
            let opened = Database::open(&seed, &recipes::SCHEMA, Access::Sealed)
                .and_then(|seed| seed.read(|_| Ok(())).map(|()| seed));
            match opened {
                Ok(database) => store.push_layer(database),
                Err(cause) => (store.notify)(Notice::Unreadable { cause }),
            }
        }
        (store, failure)
    }

    fn open_directory(
        &mut self,
        directory: &Path,
        access: Access,
        driver: &Driver,
        run: u32,
    ) -> Result<(), StoreError> {
        let writable = access == Access::ReadWrite;
        if writable {
            fs::create_dir_all(directory).map_err(|error| Fault::from(error).at(directory))?;
        }
        let path = layout::recipes(directory);
        let recipes = Database::open(&path, &recipes::SCHEMA, access)?
            .repairing_itself(salvage::salvage, &self.notify);
        if writable && salvage::was_interrupted(&path) {
            recipes.alone(salvage::finish)?;
        }
        unless_newer(recipes.read(|_| Ok(())))?;
        self.push_layer(recipes);
        self.writable = writable;
        match DriverStore::open(directory, driver, access, run, &self.notify) {
            Ok(driver) => self.driver = Some(driver),
            Err(cause) => (self.notify)(Notice::Unreadable { cause }),
        }
        if writable {
            let runs = Database::open(&layout::runs(directory), &runs::SCHEMA, access);
            self.runs =
                (runs.ok()).map(|runs| runs.repairing_itself(database::discard, &self.notify));
        }
        Ok(())
    }

    fn push_layer(&mut self, database: Database) {
        self.layers.push(Layer {
            database,
            failure_reported: Once::new(),
        });
    }

    pub fn is_writable(&self) -> bool {
        self.writable
    }

    pub fn driver(&self) -> Option<&DriverStore> {
        self.driver.as_ref()
    }

    fn read_layer<T: Default>(
        &self,
        layer: &Layer,
        query: impl FnMut(&Connection) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        layer.database.read(query).inspect_err(|cause| {
            let (cause, notify) = (cause.clone(), Arc::clone(&self.notify));
            (layer.failure_reported).call_once(|| notify(Notice::Unreadable { cause }));
        })
    }

    fn read_every_layer(&self, mut query: impl FnMut(&Connection) -> Result<(), Fault>) {
        for layer in &self.layers {
            // Reported already, and what was read up to the failure still counts.
            let _ = self.read_layer(layer, &mut query);
        }
    }

    pub fn has_recipe(&self, key: Key) -> bool {
        self.layers.iter().any(|layer| {
            let found = self.read_layer(layer, |connection| recipes::contains(connection, key));
            found.unwrap_or(false)
        })
    }

    /// A recipe with its parts, all verified, from the first layer that has it whole.
    pub fn recipe(&self, key: Key) -> Result<Option<(Recipe, Vec<Part>)>, StoreError> {
        let mut outcome = Ok(None);
        for layer in &self.layers {
            match self.read_layer(layer, |connection| self.recipe_in(connection, key)) {
                Ok(None) => {}
                Ok(found) => return Ok(found),
                Err(error) => outcome = Err(error),
            }
        }
        outcome
    }

    /// Like [`recipe`](Self::recipe), for a key that was listed a moment ago. Its absence is a
    /// prune by another process, or a damaged index, which is repaired.
    pub fn listed_recipe(&self, key: Key) -> Result<Option<(Recipe, Vec<Part>)>, StoreError> {
        match self.recipe(key) {
            Ok(None) => {
                (self.integrity_checked)
                    .call_once(|| self.read_every_layer(connection::check_integrity));
                self.recipe(key)
            }
            found => found,
        }
    }

    fn recipe_in(
        &self,
        connection: &Connection,
        key: Key,
    ) -> Result<Option<(Recipe, Vec<Part>)>, Fault> {
        let Some(recipe) = recipes::get(connection, key)? else {
            return Ok(None);
        };
        let parts = self.recent_parts.read(connection, recipe.parts())?;
        Ok(Some((recipe, parts)))
    }

    pub fn save_recipes(&self, batch: &[(Recipe, Vec<Part>)]) -> Result<(), StoreError> {
        let Some(user) = self.layers.first().filter(|_| self.writable) else {
            return Ok(());
        };
        user.database.write(|connection| {
            for (recipe, parts) in batch {
                recipes::record(connection, recipe, parts)?;
            }
            Ok(())
        })
    }

    pub fn save_run(&self, run: u32, log: &RunLog) -> Result<(), StoreError> {
        (self.runs.iter()).try_for_each(|runs| runs.write(|to| runs::put(to, run, log)))
    }
}
