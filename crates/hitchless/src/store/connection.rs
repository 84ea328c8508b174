//! Opens SQLite files defensively, and tells a Hitchless file from any other.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::{Fault, StoreErrorKind};

/// The version of every file that this release writes.
pub(crate) const FORMAT_VERSION: i32 = 1;
/// Fixed, so that salvage does not depend on the header.
pub(super) const PAGE_BYTES: usize = 4096;
const BUSY_TIMEOUT: Duration = Duration::from_secs(1);

/// One kind of file.
pub(crate) struct Schema {
    pub application_id: [u8; 4],
    /// Compared with those of the file, so they are part of the format to the letter.
    pub statements: &'static [&'static str],
    /// Whether freed pages can be given back without rewriting the file.
    pub shrinks: bool,
    /// The most bytes in one row.
    pub row_bytes: usize,
}

/// How a connection treats its file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Opening {
    Create,
    Existing,
    /// With no locks and no side files, for a file that nothing changes.
    Immutable,
}

/// The name of a file beside `path`, such as its `-wal`.
pub(crate) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn uri(path: &Path) -> String {
    let mut uri = "file:".to_owned();
    for &byte in path.as_os_str().as_encoded_bytes() {
        // Writing to a `String` cannot fail.
        let _ = write!(uri, "%{byte:02x}");
    }
    uri
}

impl Schema {
    /// Connects without reading the file.
    pub fn connect(&self, path: &Path, opening: Opening) -> Result<Connection, Fault> {
        let (flags, query) = match opening {
            Opening::Create => (
                OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
                "",
            ),
            // A read-only connection could not clear the side files away when it closes.
            Opening::Existing => (OpenFlags::SQLITE_OPEN_READ_WRITE, ""),
            Opening::Immutable => (OpenFlags::SQLITE_OPEN_READ_ONLY, "?immutable=1"),
        };
        let flags = flags | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(uri(path) + query, flags).map_err(|_| {
            // SQLite's own message quotes the URI and gives no cause.
            std::fs::File::open(path.parent().unwrap_or(path))
                .and_then(|_| std::fs::metadata(path))
                .map_or_else(Fault::from, |_| {
                    Fault::new(StoreErrorKind::Unavailable, "SQLite cannot open it")
                })
        })?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        connection.set_prepared_statement_cache_capacity(32);
        for (setting, value) in [
            (DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true),
            (DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false),
            (DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false),
            (DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false),
        ] {
            connection.set_db_config(setting, value)?;
        }
        let row_bytes = i32::try_from(self.row_bytes).unwrap_or(i32::MAX);
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, row_bytes)?;
        connection.set_limit(Limit::SQLITE_LIMIT_SQL_LENGTH, 10_000)?;
        connection.execute_batch("PRAGMA cell_size_check = ON")?;
        Ok(connection)
    }

    /// Whether the file has these tables, or is still blank. Anything else is an error.
    pub fn is_present(&self, connection: &Connection) -> Result<bool, Fault> {
        // One snapshot, as another process may be creating the tables.
        let _snapshot = connection
            .is_autocommit()
            .then(|| connection.unchecked_transaction())
            .transpose()?;
        let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        let (application_id, version) = (pragma("application_id")?, pragma("user_version")?);
        let ours = application_id == i32::from_be_bytes(self.application_id);
        if ours && version > FORMAT_VERSION {
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            let versions = format!("it has format {version}, and this one reads {FORMAT_VERSION}");
            return Err(Fault::new(StoreErrorKind::Newer, versions));
        }
        let statements = connection
            .prepare(
                "SELECT sql FROM sqlite_schema
                 WHERE sql NOT NULL AND name NOT GLOB 'sqlite_stat?' LIMIT 100",
            )?
            .query_map([], |row| row.get(0))?
            .collect::<Result<Vec<String>, _>>()?;
        if (application_id, version) == (0, 0) && statements.is_empty() {
            return Ok(false);
        }
        let same_tables = statements.len() == self.statements.len()
            && (self.statements.iter()).all(|&expected| statements.iter().any(|s| s == expected));
        if ours && version == FORMAT_VERSION && same_tables {
            Ok(true)
        } else {
            Err(Fault::damaged("its header or tables are not as expected"))
        }
    }

    /// Creates the tables in a blank file. `live` files can be shared between processes; others are
    /// a single file.
    pub fn create(&self, connection: &mut Connection, live: bool) -> Result<(), Fault> {
        if self.is_present(connection)? {
            return Ok(());
        }
        connection.pragma_update(None, "page_size", PAGE_BYTES as i64)?;
        if self.shrinks {
            connection.pragma_update(None, "auto_vacuum", "INCREMENTAL")?;
        }
        if live {
            connection.pragma_update(None, "journal_mode", "WAL")?;
        }
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if !self.is_present(&transaction)? {
            for statement in self.statements {
                transaction.execute_batch(statement)?;
            }
            let application_id = i32::from_be_bytes(self.application_id);
            transaction.pragma_update(None, "application_id", application_id)?;
            transaction.pragma_update(None, "user_version", FORMAT_VERSION)?;
        }
        Ok(transaction.commit()?)
    }
}

/// Runs SQLite's own check of the file's structure and indexes.
pub(crate) fn check_integrity(connection: &Connection) -> Result<(), Fault> {
    let verdict: String = connection.query_row("PRAGMA integrity_check(1)", [], |r| r.get(0))?;
    match verdict.as_str() {
        "ok" => Ok(()),
        _ => Err(Fault::damaged(verdict)),
    }
}
