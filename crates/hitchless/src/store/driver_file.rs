//! Finds the file that holds a driver's binaries.
//!
//! A file is named for an identity, and its checksums depend on that name. So one that was written
//! under a driver's former identity keeps its name, and gains a setting that says whose it is.

use std::path::Path;

use super::binaries::{self, Change, DRIVER_NAME};
use super::database::{Access, Database};
use super::layout;
use crate::backend::Driver;
use crate::{Format, Key, Notice};

/// The setting that holds the identity of the driver, if the file is named for another.
const OWNER: &str = "owner";
/// The setting that holds the driver's details.
const DETAILS: &str = "details";

/// The identity that the file of `driver` is named for, or will be.
pub(super) fn find(directory: &Path, driver: &Driver, format: Format) -> Key {
    let exists = |&name: &Key| layout::binaries(directory, name).exists();
    let owner_of = |name| setting(directory, name, OWNER)?.parse::<Key>().ok();
    let identity = driver.identity();
    // A former identity may be too coarse to tell this driver from the one that has the file.
    let is_free = |&name: &Key| owner_of(name).is_none_or(|owner| owner == identity);
    let former = driver.former_identity().filter(is_free);
    let owned = || {
        let mut names = layout::drivers(directory).into_iter();
        names.rfind(|&name| owner_of(name) == Some(identity))
    };
    // The former comes first: if both exist, the other was written for some other program.
    (former.filter(exists))
        .or_else(|| Some(identity).filter(exists))
        .or_else(owned)
        // The game that reads a directory in format 1 may know no other name.
        .or(former.filter(|_| format == Format::V1))
        .unwrap_or(identity)
}

/// What the file named for `name` says about its driver.
pub(super) fn settings(driver: &Driver, name: Key) -> Vec<Change> {
    let mut settings = vec![Change::Setting(DRIVER_NAME, driver.name().to_owned())];
    if !driver.details().is_empty() {
        settings.push(Change::Setting(DETAILS, driver.details().to_owned()));
    }
    if name != driver.identity() {
        settings.push(Change::Setting(OWNER, driver.identity().to_string()));
    }
    settings
}

/// Compares `driver`, which has no file yet, with the one that was used last.
pub(super) fn new_driver_notice(directory: &Path, driver: &Driver) -> Option<Notice> {
    let last = layout::drivers(directory).pop()?;
    let previous = setting(directory, last, DRIVER_NAME)?;
    let details = setting(directory, last, DETAILS).unwrap_or_default();
    Some(Notice::NewDriver {
        current: driver.name().to_owned(),
        previous,
        changes: driver.changes_since(last, &details),
    })
}

fn setting(directory: &Path, file: Key, name: &str) -> Option<String> {
    let path = Some(layout::binaries(directory, file)).filter(|path| path.exists())?;
    let database = Database::open(&path, &binaries::SCHEMA, Access::ReadOnly).ok()?;
    let value = database.try_read(|connection| binaries::setting(connection, name));
    value.ok()?
}
