//! Repairs the damage that a verification finds.

use std::error::Error;
use std::fs;
use std::path::Path;

use super::discovery::is_cache;
use super::room::with_room;
use super::seed::SeedWriter;
use super::verify::{read_driver_tables, survey};
use super::{Archive, Verification, verify};
use crate::store::database::{Access, Database};
use crate::store::integrity::check_integrity;
use crate::store::retry::patiently;
use crate::store::{Fault, Tables, binaries, layout, moves, recipes, runs, salvage, space, spill};
use crate::{Key, Notice, StoreError, StoreErrorKind};

/// The result of [`heal`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Healed {
    /// What was done to each file.
    pub repairs: Vec<Notice>,
    /// The damage in each file that stays as it is, because another process has it open or this is
    /// a dry run.
    pub unrepaired: Vec<StoreError>,
}

/// Repairs a cache directory as a game would, for a tool that is about to write to it.
///
/// Unlike [`repair`], it goes on past files that are in use, and past binaries and run logs from a
/// newer release. It deletes binaries if the disk is too full to salvage recipes. It does nothing
/// to a seed, or where there is no cache yet.
pub fn heal(directory: impl AsRef<Path>) -> Result<Healed, StoreError> {
    let (directory, mut healed) = (directory.as_ref(), Healed::default());
    if is_cache(directory) {
        heal_files(directory, &survey(directory)?.found, &mut healed).map_err(|error| {
            let done = Vec::from_iter(healed.repairs.iter().map(ToString::to_string));
            with_remarks(error, &done)
        })?;
    }
    Ok(healed)
}

pub(super) fn heal_files(
    directory: &Path,
    found: &Verification,
    healed: &mut Healed,
) -> Result<(), StoreError> {
    for damage in found.first_problem_of_each_file() {
        let freed = |_, full: &StoreError| {
            healed.repairs.push(Notice::Discarded {
                cause: full.clone(),
            })
        };
        let is_binaries = layout::driver_of(damage.path()).is_some();
        let repair = || {
            // It may have gone to make room.
            let is_gone = is_binaries && !damage.path().exists();
            (!is_gone)
                .then(|| repair_file(directory, &damage))
                .transpose()
        };
        match with_room(directory, freed, repair) {
            Ok(notice) => healed.repairs.extend(notice),
            // A batch that waits meets the damage of a recipes file that is in use.
            Err(error)
                if matches!(error.kind(), StoreErrorKind::Busy | StoreErrorKind::Damaged) =>
            {
                healed.unrepaired.push(damage);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// The same error, saying more.
pub(super) fn with_remarks(error: StoreError, remarks: &[String]) -> StoreError {
    match error.source().filter(|_| !remarks.is_empty()) {
        Some(source) => {
            let reason = format!("{source}; {}", remarks.join("; "));
            Fault::new(error.kind(), reason).at(error.path())
        }
        None => error,
    }
}

/// Repairs what [`verify`] finds, and says what it did to each file.
///
/// Intact recipes are salvaged and their damaged file is set aside. Damaged binaries and run logs
/// are dropped. Replacing a file fails with [`StoreErrorKind::Busy`] while a game has it open.
pub fn repair(path: impl AsRef<Path>) -> Result<Vec<Notice>, StoreError> {
    let path = path.as_ref();
    let problems = verify(path)?.first_problem_of_each_file();
    problems
        .iter()
        .map(|cause| repair_file(path, cause))
        .collect()
}

fn repair_file(path: &Path, cause: &StoreError) -> Result<Notice, StoreError> {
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
}

fn repair_seed(cause: &StoreError) -> Result<Notice, StoreError> {
    let path = cause.path();
    let mut seed = SeedWriter::new(path)?;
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
    let recipes = patiently(|| into.write(|to| spill::copy_batch(batch, to)))?;
    let set_aside = salvage::name_aside(batch);
    moves::rename(batch, &set_aside).map_err(|error| Fault::from(error).at(batch))?;
    Ok(Notice::Salvaged {
        cause: cause.clone(),
        recipes,
        set_aside,
    })
}

/// Drops the bad binaries if the file around them is sound, and else the file.
fn repair_binaries(file: &Database, driver: Key, cause: &StoreError) -> Result<Notice, StoreError> {
    let forget_damaged = |connection: &Tables| {
        check_integrity(connection)?;
        read_driver_tables(connection)?;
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
