//! A cache directory or a seed, open for reading.

use std::fs;
use std::path::{Path, PathBuf};

use super::discovery::is_cache;
use super::{ReadError, Recipe};
use crate::backend::State;
use crate::store::connection::beside;
use crate::store::database::{Access, Database};
use crate::store::{Fault, RecentParts, binaries, layout, recipes, runs};
use crate::{Description, Key, Part, RunLog, StoreError, StoreErrorKind};

/// A cache directory or a seed file. Reading changes neither, and a game may be using them.
///
/// Everything that it returns has passed its checksum. Damage is an error.
pub struct Archive {
    pub(super) directory: Option<PathBuf>,
    pub(super) recipes: Database,
    recent_parts: RecentParts,
}

impl Archive {
    /// Opens the cache directory or the seed at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, StoreError> {
        let archive = Self::locate(path.as_ref())?;
        archive.recipes.read(|_| Ok(()))?;
        Ok(archive)
    }

    /// Finds the files without reading them, so that damaged ones can be examined.
    pub(super) fn locate(path: &Path) -> Result<Self, StoreError> {
        let found = fs::metadata(path).map_err(|error| Fault::from(error).at(path))?;
        let directory = found.is_dir().then(|| path.to_owned());
        let file = (directory.as_deref()).map_or_else(|| path.to_owned(), layout::recipes);
        let is_live = beside(&file, ".lock").exists() || beside(&file, "-wal").exists();
        if !is_live && !file.is_file() && !directory.as_deref().is_some_and(is_cache) {
            let reason = "it is neither a seed nor a directory with a recipes.db";
            return Err(Fault::new(StoreErrorKind::Unavailable, reason).at(path));
        }
        let access = match is_live || directory.is_some() {
            true => Access::ReadOnly,
            false => Access::Sealed,
        };
        Ok(Self {
            directory,
            recipes: Database::open(&file, &recipes::SCHEMA, access)?,
            recent_parts: RecentParts::default(),
        })
    }

    /// Visits every recipe, in no set order, holding one in memory at a time.
    pub fn for_each_recipe(&self, mut visit: impl FnMut(Recipe)) -> Result<(), StoreError> {
        (self.recipes).read(|connection| recipes::for_each(connection, |r| r.map(&mut visit)))
    }

    /// Every recipe, in first-use order.
    pub fn recipes(&self) -> Result<Vec<Recipe>, StoreError> {
        let mut all = Vec::new();
        self.for_each_recipe(|recipe| all.push(recipe))?;
        all.sort_unstable_by_key(Recipe::order);
        Ok(all)
    }

    /// The recipe with this key.
    pub fn recipe(&self, key: Key) -> Result<Option<Recipe>, StoreError> {
        self.recipes
            .read(|connection| recipes::get(connection, key))
    }

    /// The shaders and layouts of a recipe from this archive.
    pub fn parts(&self, recipe: &Recipe) -> Result<Vec<Part>, StoreError> {
        (self.recipes).read(|connection| self.recent_parts.read(connection, recipe.parts()))
    }

    /// The description of a recipe from this archive, whose API must be that of `S`.
    pub fn description<S: State>(&self, recipe: &Recipe) -> Result<Description<S>, ReadError> {
        Ok(recipe.description(&self.parts(recipe)?)?)
    }

    /// The keys of all its shaders.
    pub fn shaders(&self) -> Result<Vec<Key>, StoreError> {
        self.recipes.read(recipes::shaders)
    }

    /// The logs of up to 16 recent runs, oldest first. A seed has none.
    pub fn runs(&self) -> Result<Vec<RunLog>, StoreError> {
        let Some(directory) = &self.directory else {
            return Ok(Vec::new());
        };
        Database::open(&layout::runs(directory), &runs::SCHEMA, Access::ReadOnly)?.read(runs::all)
    }

    /// Each driver's file of binaries, the least recently written first.
    pub(super) fn drivers(&self, access: Access) -> Result<Vec<(Key, Database)>, StoreError> {
        let Some(directory) = &self.directory else {
            return Ok(Vec::new());
        };
        let open = |driver| {
            let path = layout::binaries(directory, driver);
            Ok((driver, Database::open(&path, &binaries::SCHEMA, access)?))
        };
        layout::drivers(directory).into_iter().map(open).collect()
    }
}

impl std::fmt::Debug for Archive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Archive")
            .field(&self.recipes.path())
            .finish()
    }
}
