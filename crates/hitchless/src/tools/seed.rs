//! Writes a seed: whole or not at all, and with the same bytes for the same recipes.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

use rusqlite::Connection;

use super::discovery::is_cache_file;
use super::{Archive, page_cache};
use crate::key::KeySet;
use crate::store::connection::{Opening, beside};
use crate::store::recipes::{self, Labels, SCHEMA};
use crate::store::{Fault, salvage, space};
use crate::{StoreError, StoreErrorKind};

/// A new recipes file beside the output, deleted unless it is renamed.
struct Scratch {
    /// First, so that it closes before the file is deleted.
    connection: Connection,
    file: Temporary,
}

struct Temporary(PathBuf);

impl Drop for Temporary {
    fn drop(&mut self) {
        // There is nobody to tell, and the name says what the file is.
        let _ = space::delete(&self.0);
    }
}

impl Scratch {
    fn beside(output: &Path) -> Result<Self, Fault> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let (process, count) = (std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let file = Temporary(beside(output, &format!(".{process}-{count}.tmp")));
        fs::File::create(&file.0)?;
        let mut connection = SCHEMA.connect(&file.0, Opening::Create)?;
        connection.execute_batch("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")?;
        page_cache::enlarge(&connection)?;
        SCHEMA.create(&mut connection, false)?;
        connection.execute_batch("BEGIN")?;
        Ok(Self { connection, file })
    }
}

/// Collects recipes on disk, so that memory does not grow with their number.
pub(super) struct SeedWriter {
    output: PathBuf,
    joined: Scratch,
}

impl SeedWriter {
    pub fn new(output: &Path) -> Result<Self, StoreError> {
        let joined = match output.is_dir() || is_cache_file(output) {
            true => Err(Fault::new(
                StoreErrorKind::Unavailable,
                "a seed is a file of its own, not a directory or a file of a cache",
            )),
            false => Scratch::beside(output),
        };
        Ok(Self {
            output: output.to_owned(),
            joined: joined.map_err(|fault| fault.at(output))?,
        })
    }

    /// Joins in the recipes of `input`, apart from those in `except`. Says whether it has any.
    pub fn add(&self, input: &Archive, except: &KeySet) -> Result<bool, StoreError> {
        let (to, mut has_recipes) = (&self.joined.connection, false);
        // Kept apart, so that a full disk is not blamed on the input.
        let mut output_fault = None;
        let mut written = |result: Result<bool, Fault>| {
            result.map_err(|fault| {
                output_fault = Some(fault.at(&self.output));
                Fault::new(StoreErrorKind::Unavailable, "the output failed")
            })
        };
        let read = input.recipes.read(|from| {
            recipes::for_each(from, |recipe| {
                let recipe = recipe?;
                has_recipes = true;
                if except.contains(&recipe.key) {
                    return Ok(());
                }
                for &key in recipe.parts() {
                    if !written(recipes::contains_part(to, key))? {
                        let part = recipes::part(from, key)?;
                        written(recipes::put_part(to, &part).map(|()| true))?;
                    }
                }
                written(recipes::put(to, &recipe, Labels::Joined)).map(drop)
            })
        });
        output_fault.map_or(read, Err).map(|()| has_recipes)
    }

    /// Joins in what is intact in a damaged recipes file, and returns how many recipes were new.
    pub fn add_intact(&self, damaged: &Path) -> Result<u64, StoreError> {
        let copied = salvage::copy_intact_rows(damaged, &self.joined.connection);
        copied.map_err(|fault| fault.at(damaged))
    }

    /// Puts the seed in place. The inputs must be closed, as the output may be one of them.
    pub fn finish(self) -> Result<(), StoreError> {
        self.write_sorted().map_err(|fault| fault.at(&self.output))
    }

    fn write_sorted(&self) -> Result<(), Fault> {
        let Scratch { connection, file } = Scratch::beside(&self.output)?;
        // In the order of a warm-up, which then reads the file from front to back.
        let mut query = (self.joined.connection)
            .prepare("SELECT key, api, body, notes FROM recipes ORDER BY api, position, key")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let recipe = recipes::recipe_in(row)?;
            for &key in recipe.parts() {
                if !recipes::contains_part(&connection, key)? {
                    recipes::put_part(&connection, &recipes::part(&self.joined.connection, key)?)?;
                }
            }
            recipes::put(&connection, &recipe, Labels::Joined)?;
        }
        connection.execute_batch("COMMIT")?;
        connection.close().map_err(|(_, error)| error)?;
        fs::File::options().write(true).open(&file.0)?.sync_all()?;
        Ok(fs::rename(&file.0, &self.output)?)
    }
}
