//! Writes a seed: whole or not at all, and with the same bytes for the same recipes.

mod output;
mod sequence;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use self::sequence::{Debuts, Edits, Sightings};
use super::discovery::is_cache_file;
use super::{Archive, Draft, Recipe, page_cache};
use crate::recipe::Sequence;
use crate::store::connection::Opening;
use crate::store::recipes::{self, Labels, SCHEMA, devices};
use crate::store::{Fault, Tables, salvage};
use crate::{Format, Key, Part, StoreError, StoreErrorKind, limits};

/// A new recipes file beside the output.
struct Scratch {
    /// First, so that it closes before the file is deleted.
    tables: Tables,
    file: Draft,
}

impl Scratch {
    fn beside(output: &Path, format: Format) -> Result<Self, Fault> {
        let file = Draft::beside(output)?;
        let connection = SCHEMA.connect(file.path(), Opening::Existing)?;
        connection.execute_batch("PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF")?;
        page_cache::enlarge(&connection)?;
        let tables = SCHEMA.create(connection, false, format)?;
        tables.execute_batch("BEGIN")?;
        Ok(Self { tables, file })
    }

    /// Joins in a recipe whose stored parts are there. Says whether it is new.
    fn join(&self, mut recipe: Recipe, dropped: &mut DroppedTags) -> Result<bool, Fault> {
        self.file.check_interrupted()?;
        if !recipe.tags().is_empty()
            && let Some(stored) = recipes::get(&self.tables, recipe.key)?
        {
            let all = BTreeSet::from_iter(stored.tags().iter().chain(recipe.tags()));
            for tag in all.into_iter().skip(limits::TAGS) {
                dropped.tags.insert(tag.clone());
                dropped.recipes.insert(recipe.key);
            }
        }
        // These are facts of the file that it came from, and are worked out anew at the end.
        recipe.notes.by_key.clear();
        recipe.notes.sequence = Sequence {
            sighting: recipe.notes.sequence.sighting,
            ..Sequence::default()
        };
        recipes::put(&self.tables, &recipe, Labels::Joined)
    }
}

/// The tags that recipes had no room for, and those recipes.
#[derive(Default)]
pub(super) struct DroppedTags {
    pub tags: BTreeSet<String>,
    pub recipes: BTreeSet<Key>,
}

/// A recipe as it goes into a seed.
pub(super) struct Edited {
    pub recipe: Recipe,
    /// Those of its parts that the input may lack.
    pub parts: Vec<Part>,
}

impl From<Recipe> for Edited {
    fn from(recipe: Recipe) -> Self {
        let parts = Vec::new();
        Self { recipe, parts }
    }
}

/// Collects recipes on disk, so that memory does not grow with their size.
pub(super) struct SeedWriter {
    output: PathBuf,
    joined: Scratch,
    /// Of the inputs so far.
    newest_format: Option<Format>,
    /// Where otherwise it is the newest of the inputs.
    pub format: Option<Format>,
    edits: Edits,
    pub without_shaders: bool,
    pub dropped: DroppedTags,
}

impl SeedWriter {
    pub fn new(output: &Path) -> Result<Self, StoreError> {
        let joined = match output.is_dir() || is_cache_file(output) {
            true => Err(Fault::new(
                StoreErrorKind::Unavailable,
                "a seed is a file of its own, not a directory or a file of a cache",
            )),
            false => Scratch::beside(output, Format::NEWEST),
        };
        let joined = joined.map_err(|fault| fault.at(output))?;
        Ok(Self {
            output: output.to_owned(),
            joined,
            newest_format: None,
            format: None,
            edits: Edits::default(),
            without_shaders: false,
            dropped: DroppedTags::default(),
        })
    }

    /// Joins in the recipes of `input`, as `edit` returns them. Says whether it has any.
    pub fn add(
        &mut self,
        input: &Archive,
        mut edit: impl FnMut(&Tables, Recipe) -> Result<Option<Edited>, Fault>,
    ) -> Result<bool, StoreError> {
        let (to, mut has_recipes) = (&self.joined.tables, false);
        // Kept apart, so that a full disk is not blamed on the input.
        let mut output_fault = None;
        let mut written = |result: Result<bool, Fault>| {
            result.map_err(|fault| {
                output_fault = Some(fault.at(&self.output));
                Fault::new(StoreErrorKind::Unavailable, "the output failed")
            })
        };
        let read = input.recipes.read(|from| {
            self.newest_format = self.newest_format.max(Some(from.format()));
            written(devices::join(to, &devices::all(from)?).map(|()| true))?;
            let sightings = Sightings::of(from, input.directory.is_some())?;
            recipes::for_each(from, |recipe| {
                has_recipes = true;
                let recipe = sightings.note(recipe?);
                let (old_key, sighting) = (recipe.key, recipe.notes.sequence.sighting);
                let Some(Edited { recipe, parts }) = edit(from, recipe)? else {
                    self.edits.note_removal(old_key, sighting);
                    return Ok(());
                };
                self.edits.note_key(old_key, recipe.key);
                for key in recipe.stored_parts() {
                    if !written(recipes::contains_part(to, key))? {
                        let given = parts.iter().find(|part| part.key() == key).cloned();
                        let part = given.map_or_else(|| recipes::part(from, key), Ok)?;
                        written(recipes::put_part(to, &part).map(|()| true))?;
                    }
                }
                written(self.joined.join(recipe, &mut self.dropped)).map(drop)
            })
        });
        output_fault.map_or(read, Err).map(|()| has_recipes)
    }

    /// Joins in what is intact in a damaged recipes file, and returns how many recipes were new.
    pub fn add_intact(&mut self, damaged: &Path) -> Result<u64, StoreError> {
        let format = salvage::format_of(damaged).map_err(|fault| fault.at(damaged))?;
        self.newest_format = self.newest_format.max(Some(format));
        let (joined, mut debuts) = (&self.joined, Debuts::default());
        let mut copy = || {
            let copied = salvage::copy_intact_rows_with(damaged, &joined.tables, |recipe| {
                if is_cache_file(damaged) {
                    debuts.add(recipe);
                }
                joined.join(recipe.clone(), &mut self.dropped)
            })?;
            let sightings = std::mem::take(&mut debuts).into_sightings();
            for key in sightings.keys() {
                if let Some(recipe) = recipes::get(&joined.tables, key)? {
                    joined.join(sightings.note(recipe), &mut self.dropped)?;
                }
            }
            Ok(copied)
        };
        copy().map_err(|fault: Fault| fault.at(damaged))
    }

    /// Puts the seed in place. The inputs must be closed, as the output may be one of them.
    pub fn finish(self) -> Result<(), StoreError> {
        let output = self.output.clone();
        (self.into_draft()?.finish()).map_err(|error| Fault::from(error).at(&output))
    }

    /// The whole seed, not in place yet.
    pub fn into_draft(self) -> Result<Draft, StoreError> {
        let format = self.format.or(self.newest_format).unwrap_or(Format::NEWEST);
        let write = || {
            if self.without_shaders && format == Format::V1 {
                let reason =
                    "only format 2 holds shaders by key, so pass --format 2 (`Merge::format`)";
                return Err(Fault::new(StoreErrorKind::Unavailable, reason));
            }
            let mut seed = Scratch::beside(&self.output, format)?;
            seed.tables.compresses = true;
            output::write(&self, seed)
        };
        write().map_err(|fault| fault.at(&self.output))
    }
}
