//! Checks every checksum and reference, and repairs what fails.

use std::fs;
use std::path::Path;

use rusqlite::Connection;

use super::seed::SeedWriter;
use super::{Archive, page_cache};
use crate::key::KeySet;
use crate::store::database::{Access, Database};
use crate::store::integrity::check_integrity;
use crate::store::retry::patiently;
use crate::store::{Fault, binaries, layout, recipes, runs, salvage, space, spill};
use crate::{Key, Notice, StoreError, StoreErrorKind};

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
    let archive = Archive::locate(path.as_ref())?;
    let mut found = Verification::default();
    let (mut recipes, mut parts, mut binaries) = (0, 0, 0);
    found.examine(&archive.recipes, |connection, problem| {
        check_recipes(connection, (&mut recipes, &mut parts), problem)
    })?;
    for (driver, file) in archive.drivers(Access::ReadOnly)? {
        found.examine(&file, |connection, problem| {
            let damaged = binaries::damaged(connection, driver)?;
            binaries += binaries::count(connection)?.saturating_sub(damaged.len() as u64);
            let fails = |key| Fault::damaged(format!("the binary of {key} fails its checksum"));
            damaged.into_iter().map(fails).for_each(problem);
            Ok(())
        })?;
    }
    if let Some(directory) = &archive.directory {
        // A cache creates its recipes file before any binary.
        if binaries > 0 && matches!(archive.recipes.is_blank(), Ok(true)) {
            let loss = Fault::damaged("it is empty or missing, though the cache has binaries");
            found.problems.push(loss.at(archive.recipes.path()));
        }
        found.problems.extend(problems_of_waiting(directory)?);
        let file = Database::open(&layout::runs(directory), &runs::SCHEMA, Access::ReadOnly)?;
        found.examine(&file, |connection, _| runs::all(connection).map(drop))?;
    }
    Ok(Verification {
        recipes,
        parts,
        binaries,
        ..found
    })
}

/// The damage in the batches that wait beside the recipes file.
pub(super) fn problems_of_waiting(directory: &Path) -> Result<Vec<StoreError>, StoreError> {
    let mut problems = Vec::new();
    for batch in spill::waiting(directory) {
        match verify(&batch) {
            // A running game has taken it in.
            _ if !batch.exists() => {}
            found => problems.extend(found?.problems),
        }
    }
    Ok(problems)
}

impl Verification {
    fn examine(
        &mut self,
        file: &Database,
        mut check: impl FnMut(&Connection, &mut dyn FnMut(Fault)) -> Result<(), Fault>,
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
    connection: &Connection,
    (sound_recipes, sound_parts): (&mut u64, &mut u64),
    problem: &mut dyn FnMut(Fault),
) -> Result<(), Fault> {
    let mut parts = KeySet::default();
    let mut query = connection.prepare("SELECT key, kind, data FROM parts")?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        match recipes::part_in(row) {
            Ok(part) => *sound_parts += u64::from(parts.insert(part.key())),
            Err(fault) => problem(fault),
        }
    }
    recipes::for_each(connection, |recipe| {
        let whole = recipe.and_then(|recipe| {
            let lacking = recipe.parts().iter().find(|part| !parts.contains(part));
            lacking.map_or(Ok(()), |part| {
                let key = recipe.key();
                Err(Fault::damaged(format!(
                    "recipe {key} lacks its shader or layout {part}"
                )))
            })
        });
        whole.map_or_else(&mut *problem, |()| *sound_recipes += 1);
        Ok(())
    })
}

/// Repairs what [`verify`] finds, and says what it did to each file.
///
/// Intact recipes are salvaged and their damaged file is set aside. Damaged binaries and run logs
/// are dropped. Replacing a file fails with [`StoreErrorKind::Busy`] while a game has it open.
pub fn repair(path: impl AsRef<Path>) -> Result<Vec<Notice>, StoreError> {
    let path = path.as_ref();
    let mut problems = verify(path)?.problems;
    problems.dedup_by(|later, first| later.path() == first.path());
    let repair_file = |cause: &StoreError| {
        let file = cause.path();
        let open = |schema| Database::open(file, schema, Access::ReadWrite);
        if file == path {
            repair_seed(cause)
        } else if file == layout::recipes(path) {
            open(&recipes::SCHEMA)?.alone(|file| salvage::salvage(file, cause))
        } else if file.parent() == Some(&layout::spill_folder(path)) {
            repair_waiting(path, cause)
        } else if let Some(driver) = layout::driver_of(file) {
            repair_binaries(&open(&binaries::SCHEMA)?, driver, cause)
        } else {
            open(&runs::SCHEMA)?.alone(|file| space::discard(file, cause))
        }
    };
    problems.iter().map(repair_file).collect()
}

fn repair_seed(cause: &StoreError) -> Result<Notice, StoreError> {
    let path = cause.path();
    let seed = SeedWriter::new(path)?;
    if seed.add_intact(path)? == 0 {
        let reason = "nothing in it can be salvaged, so it is left as it is";
        return Err(Fault::damaged(reason).at(path));
    }
    let set_aside = salvage::name_aside(path);
    fs::copy(path, &set_aside).map_err(|error| Fault::from(error).at(&set_aside))?;
    seed.finish()?;
    Ok(Notice::Salvaged {
        cause: cause.clone(),
        recipes: Archive::open(path)?.summary()?.recipes,
        set_aside,
    })
}

fn repair_waiting(directory: &Path, cause: &StoreError) -> Result<Notice, StoreError> {
    let (batch, into) = (cause.path(), layout::recipes(directory));
    let into = Database::open(&into, &recipes::SCHEMA, Access::ReadWrite)?;
    let recipes = patiently(|| into.write(|to| salvage::copy_intact_rows(batch, to)))?;
    let set_aside = salvage::name_aside(batch);
    fs::rename(batch, &set_aside).map_err(|error| Fault::from(error).at(batch))?;
    Ok(Notice::Salvaged {
        cause: cause.clone(),
        recipes,
        set_aside,
    })
}

/// Drops the bad binaries if the file around them is sound, and else the file.
fn repair_binaries(file: &Database, driver: Key, cause: &StoreError) -> Result<Notice, StoreError> {
    let forget_damaged = |connection: &Connection| {
        check_integrity(connection)?;
        binaries::suspects(connection)?;
        let damaged = binaries::damaged(connection, driver)?;
        (damaged.into_iter()).try_for_each(|key| binaries::forget(connection, key))
    };
    match patiently(|| file.write(forget_damaged)) {
        Err(error) if error.kind() == StoreErrorKind::Damaged => {
            file.alone(|file| space::discard(file, cause))
        }
        forgotten => forgotten.map(|()| Notice::Discarded {
            cause: cause.clone(),
        }),
    }
}
