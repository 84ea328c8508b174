//! Checks every checksum and reference, and repairs what fails.

use std::path::Path;

use rusqlite::Connection;

use super::{Archive, page_cache};
use crate::key::KeySet;
use crate::store::database::{Access, Database};
use crate::store::integrity::check_integrity;
use crate::store::recipes::{records, stamps, tags};
use crate::store::{Fault, Tables, binaries, layout, recipes, runs, spill};
use crate::{StoreError, StoreErrorKind};

/// How many problems are listed for one file.
const PROBLEMS_PER_FILE: usize = 100;

/// The result of [`verify`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Verification {
    /// Sound recipes.
    pub recipes: u64,
    /// Sound shaders and layouts.
    pub parts: u64,
    /// Pipelines with a sound binary, over all drivers.
    pub binaries: u64,
    /// What is damaged: nothing, or up to 100 problems for each file.
    pub problems: Vec<StoreError>,
}

/// Reads all of the cache directory or seed at `path`, and changes nothing. Damage is a result; an
/// error means that a file could not be examined.
pub fn verify(path: impl AsRef<Path>) -> Result<Verification, StoreError> {
    let Survey { found, unread } = survey(path.as_ref())?;
    unread.into_iter().next().map_or(Ok(found), Err)
}

/// What [`verify`] finds in the files that it can examine.
pub(super) struct Survey {
    pub found: Verification,
    /// Why each of the others could not be. The recipes file is never among them.
    pub unread: Vec<StoreError>,
}

pub(super) fn survey(path: &Path) -> Result<Survey, StoreError> {
    let archive = Archive::locate(path)?;
    let (mut found, mut unread) = (Verification::default(), Vec::new());
    let (mut recipes, mut parts, mut binaries) = (0, 0, 0);
    found.examine(&archive.recipes, |connection, problem| {
        check_recipes(connection, (&mut recipes, &mut parts), problem)
    })?;
    for (driver, file) in archive.drivers(Access::ReadOnly)? {
        let examined = found.examine(&file, |connection, problem| {
            read_driver_tables(connection)?;
            let damaged = binaries::damaged(connection, driver)?;
            binaries += binaries::count(connection)?.saturating_sub(damaged.len() as u64);
            let fails = |key| Fault::damaged(format!("the binary of {key} fails its checksum"));
            damaged.into_iter().map(fails).for_each(problem);
            Ok(())
        });
        unread.extend(examined.err());
    }
    if let Some(directory) = &archive.directory {
        // A cache creates its recipes file before any binary.
        if binaries > 0 && matches!(archive.recipes.is_blank(), Ok(true)) {
            let loss = Fault::damaged("it is empty or missing, though the cache has binaries");
            found.problems.push(loss.at(archive.recipes.path()));
        }
        for batch in spill::waiting(directory) {
            match verify(&batch) {
                // A running game has taken it in.
                _ if !batch.exists() => {}
                Ok(batch) => found.problems.extend(batch.problems),
                Err(error) => unread.push(error),
            }
        }
        let file = Database::open(&layout::runs(directory), &runs::SCHEMA, Access::ReadOnly)?;
        let examined = found.examine(&file, |connection, _| runs::all(connection).map(drop));
        unread.extend(examined.err());
    }
    let found = Verification {
        recipes,
        parts,
        binaries,
        ..found
    };
    Ok(Survey { found, unread })
}

/// Reads the values in a file of binaries that have no checksum, where damage shows as a wrong type.
pub(super) fn read_driver_tables(connection: &Connection) -> Result<(), Fault> {
    binaries::suspects(connection)?;
    binaries::setting(connection, binaries::DRIVER_NAME)?;
    binaries::losses(connection, &[], None).map(drop)
}

impl Verification {
    pub(super) fn first_problem_of_each_file(&self) -> Vec<StoreError> {
        let mut problems = self.problems.clone();
        problems.dedup_by(|later, first| later.path() == first.path());
        problems
    }

    fn examine(
        &mut self,
        file: &Database,
        mut check: impl FnMut(&Tables, &mut dyn FnMut(Fault)) -> Result<(), Fault>,
    ) -> Result<(), StoreError> {
        let limit = self.problems.len() + PROBLEMS_PER_FILE;
        let mut problem = |fault: Fault| {
            if self.problems.len() < limit {
                self.problems.push(fault.at(file.path()));
            }
        };
        let checked = file.read(|connection| {
            page_cache::enlarge(connection)?;
            check(connection, &mut problem)?;
            check_integrity(connection)
        });
        match checked {
            Err(error) if error.kind() == StoreErrorKind::Damaged => self.problems.push(error),
            checked => checked?,
        }
        Ok(())
    }
}

fn check_recipes(
    tables: &Tables,
    (sound_recipes, sound_parts): (&mut u64, &mut u64),
    problem: &mut dyn FnMut(Fault),
) -> Result<(), Fault> {
    let mut parts = KeySet::default();
    recipes::for_each_part(tables, |part| match part {
        Ok(part) => *sound_parts += u64::from(parts.insert(part.key())),
        Err(fault) => problem(fault),
    })?;
    // The index of tags can be judged only by all of the recipes.
    let mut tagged = Some(Vec::new());
    recipes::for_each(tables, |recipe| {
        match (&recipe, &mut tagged) {
            (Ok(recipe), Some(tagged)) => tagged.extend(tags::rows_of(recipe)),
            _ => tagged = None,
        }
        let whole = recipe.and_then(|recipe| {
            let lacking = recipe.stored_parts().find(|part| !parts.contains(part));
            lacking.map_or(Ok(()), |part| {
                let key = recipe.key();
                Err(Fault::damaged(format!(
                    "recipe {key} lacks its shader or layout {part}"
                )))
            })
        });
        whole.map_or_else(&mut *problem, |()| *sound_recipes += 1);
        Ok(())
    })?;
    records::check_all(tables)?;
    stamps::all(tables)?;
    tagged.map_or(Ok(()), |tagged| tags::check(tables, tagged))
}
