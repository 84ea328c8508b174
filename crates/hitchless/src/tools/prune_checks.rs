//! What a prune reads before it changes anything, so that it does not fail halfway.

use rusqlite::Connection;

use super::verify::problems_of_waiting;
use super::{Archive, DriverSummary, page_cache};
use crate::store::database::Access;
use crate::store::integrity::check_integrity;
use crate::store::space::{bytes_on_disk, used_bytes};
use crate::store::{Fault, binaries, recipes};
use crate::{StoreError, StoreErrorKind};

/// Refuses a limit that removing everything would not meet.
pub(super) fn check_limit(archive: &Archive, limit: u64) -> Result<(), StoreError> {
    let check = || {
        let mut empty = Connection::open_in_memory()?;
        recipes::SCHEMA.create(&mut empty, false)?;
        let least = used_bytes(&empty)? + archive.bytes_of_runs();
        if limit >= least {
            return Ok(());
        }
        let reason = format!("a limit of {limit} bytes is below the {least} that it takes empty");
        Err(Fault::new(StoreErrorKind::Unavailable, reason))
    };
    check().map_err(|fault| {
        fault.at(archive
            .directory
            .as_deref()
            .unwrap_or(archive.recipes.path()))
    })
}

/// Reads all that a prune of a directory may change. Damage is an error, unless it is in binaries
/// and `may_drop`: then their drivers are returned, each named by its identity.
pub(super) fn check_files(
    archive: &Archive,
    may_drop: bool,
) -> Result<Vec<DriverSummary>, StoreError> {
    let Some(directory) = &archive.directory else {
        return Ok(Vec::new());
    };
    let check_structure = |connection: &Connection| {
        page_cache::enlarge(connection)?;
        check_integrity(connection)
    };
    archive.recipes.read(|connection| {
        check_structure(connection)?;
        recipes::for_each(connection, |recipe| recipe.map(drop))
    })?;
    if let Some(problem) = problems_of_waiting(directory)?.into_iter().next() {
        return Err(problem);
    }
    let mut damaged = Vec::new();
    for (identity, file) in archive.drivers(Access::ReadOnly)? {
        let checked = DriverSummary::of(identity, &file).and_then(|_| {
            file.read(|connection| {
                check_structure(connection)?;
                binaries::losses(connection, &[], None).map(drop)
            })
        });
        match checked {
            Err(error) if may_drop && error.kind() == StoreErrorKind::Damaged => {
                damaged.push(DriverSummary {
                    name: identity.to_string(),
                    identity,
                    bytes: bytes_on_disk(file.path()),
                    ..DriverSummary::default()
                });
            }
            checked => checked?,
        }
    }
    Ok(damaged)
}
