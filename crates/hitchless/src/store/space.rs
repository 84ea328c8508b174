//! The space that a database takes on disk, and ways to give it back.

use std::path::Path;
use std::{fs, io};

use rusqlite::Connection;

use super::connection::{PAGE_BYTES, beside};
use super::{Fault, StoreError};
use crate::Notice;

pub(crate) fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => Ok(()),
    }
}

/// Deletes a closed database with its side files. The lock file stays, as others may wait on it.
pub(crate) fn delete(path: &Path) -> Result<(), Fault> {
    for suffix in ["", "-wal", "-shm", "-journal"] {
        remove_if_present(&beside(path, suffix))?;
    }
    Ok(())
}

/// The repair of a file whose contents are disposable.
pub(crate) fn discard(path: &Path, cause: &StoreError) -> Result<Notice, Fault> {
    delete(path)?;
    let cause = cause.clone();
    Ok(Notice::Discarded { cause })
}

/// The size of a database with its log.
pub(crate) fn bytes_on_disk(path: &Path) -> u64 {
    let size = |suffix| fs::metadata(beside(path, suffix)).map_or(0, |file| file.len());
    size("") + size("-wal")
}

/// The size that a file has once its free pages are given back.
pub(crate) fn used_bytes(connection: &Connection) -> Result<u64, Fault> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, u32>(0));
    let pages = pragma("page_count")?.saturating_sub(pragma("freelist_count")?);
    Ok(u64::from(pages) * PAGE_BYTES as u64)
}

/// Rewrites a file without its free space. Call it outside a transaction.
pub(crate) fn shrink(connection: &Connection) -> Result<(), Fault> {
    run_to_the_end(connection, "VACUUM")
}

/// Runs a statement that frees space, and then gives the log back too.
pub(crate) fn run_to_the_end(connection: &Connection, sql: &str) -> Result<(), Fault> {
    for sql in [sql, "PRAGMA wal_checkpoint(TRUNCATE)"] {
        let mut statement = connection.prepare(sql)?;
        let mut rows = statement.query([])?;
        while rows.next()?.is_some() {}
    }
    Ok(())
}
