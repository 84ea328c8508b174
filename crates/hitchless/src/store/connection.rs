//! Opens SQLite files defensively, and tells a Hitchless file from any other.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, MAIN_DB, OpenFlags, Transaction, TransactionBehavior};

use super::address::Address;
use super::{Fault, StoreErrorKind, Tables, network};
use crate::Format;

/// Fixed, so that salvage does not depend on the header.
pub(super) const PAGE_BYTES: usize = 4096;
const BUSY_TIMEOUT: Duration = Duration::from_secs(1);

/// One kind of file.
pub(crate) struct Schema {
    pub application_id: [u8; 4],
    /// What each format of this kind of file adds to the one before. They are compared with those
    /// of the file, so they are part of the format to the letter.
    pub statements: &'static [&'static [&'static str]],
    /// Brings tables that have just been added into line with those that were there.
    pub fill: fn(&Tables) -> Result<(), Fault>,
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
    /// The same, for a file whose log still holds commits.
    Stranded,
}

/// The name of a file beside `path`, such as its `-wal`.
pub(crate) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Schema {
    /// The formats that this kind of file has, oldest first.
    fn formats(&self) -> &'static [Format] {
        &Format::ALL[..self.statements.len()]
    }

    /// The version of this kind of file in a cache of `format`.
    fn version_in(&self, format: Format) -> Format {
        format.min(Format::ALL[self.statements.len() - 1])
    }

    fn statements_of(&self, format: Format) -> impl Iterator<Item = &'static str> {
        let added = &self.statements[..format.number() as usize];
        added.iter().copied().flatten().copied()
    }

    /// Whether a later release can have written this. Releases skip the numbers that are one bit
    /// away from an earlier one, so that a flipped bit does not lock the user out for good.
    fn is_later(&self, version: i32) -> bool {
        let is_far_above = |known: &Format| {
            let known = known.number().cast_signed();
            version > known && (version ^ known).count_ones() > 1
        };
        version <= 255 && self.formats().iter().all(is_far_above)
    }

    /// Connects without reading the file.
    pub fn connect(&self, path: &Path, opening: Opening) -> Result<Connection, Fault> {
        #[cfg(windows)]
        super::wine::allocate_before_mapping();
        let address = Address::of(path)?;
        let (flags, address) = match opening {
            Opening::Create => (
                OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
                address,
            ),
            // A read-only connection could not clear the side files away when it closes.
            Opening::Existing => (OpenFlags::SQLITE_OPEN_READ_WRITE, address),
            Opening::Immutable => (OpenFlags::SQLITE_OPEN_READ_ONLY, address),
            Opening::Stranded => (OpenFlags::SQLITE_OPEN_READ_ONLY, address.without_locks()),
        };
        let flags = flags | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let uri = address.uri(opening == Opening::Immutable);
        let connection = Connection::open_with_flags(uri, flags).map_err(|_| {
            // SQLite's own message quotes the URI and gives no cause.
            fs::metadata(path).map_or_else(Fault::from, |_| {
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
        if opening == Opening::Stranded {
            // In this mode the index of the log is in memory, and not in a side file.
            connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        }
        Ok(connection)
    }

    /// The format of a file with these tables, or `None` if it is still blank. Anything else is an
    /// error.
    pub fn format_of(&self, connection: &Connection) -> Result<Option<Format>, Fault> {
        let opened_for_writing = !connection.is_readonly(MAIN_DB)?;
        // One snapshot, as another process may be creating the tables.
        let _snapshot = connection
            .is_autocommit()
            .then(|| connection.unchecked_transaction())
            .transpose()?;
        let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        let (application_id, version) = (pragma("application_id")?, pragma("user_version")?);
        let ours = application_id == i32::from_be_bytes(self.application_id);
        if ours && self.is_later(version) {
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            let newest = self.version_in(Format::NEWEST);
            let versions = format!("it has format {version}, and this one reads up to {newest}");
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
            return Ok(None);
        }
        let is_this_one = |format: &&Format| {
            format.number().cast_signed() == version
                && self.statements_of(**format).count() == statements.len()
                && (self.statements_of(**format)).all(|own| statements.iter().any(|s| s == own))
        };
        let Some(&format) = self.formats().iter().find(is_this_one).filter(|_| ours) else {
            return Err(Fault::damaged("its header or tables are not as expected"));
        };
        if opened_for_writing && !self.is_safe_to_write(connection)? {
            return Err(Fault::damaged("its header does not match its contents"));
        }
        Ok(Some(format))
    }

    /// SQLite believes the header. A wrong bit there makes it refuse every write, or write over
    /// pages that are in use. Call this inside a transaction.
    fn is_safe_to_write(&self, connection: &Connection) -> Result<bool, Fault> {
        let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, u32>(0));
        let stated_bytes = u64::from(pragma("page_count")?) * PAGE_BYTES as u64;
        let bytes = |path: &Path| fs::metadata(path).map_or(0, |file| file.len());
        // While there is a log, the file can be longer than what it holds.
        let is_longer = |path| bytes(path) > stated_bytes && bytes(&beside(path, "-wal")) == 0;
        Ok(!connection.is_readonly(MAIN_DB)?
            && (pragma("auto_vacuum")? != 0) == self.shrinks
            && !connection.path().map(Path::new).is_some_and(is_longer))
    }

    /// Creates the tables if the file is blank. `live` files can be shared between processes;
    /// others are a single file.
    pub fn create(
        &self,
        connection: Connection,
        live: bool,
        format: Format,
    ) -> Result<Tables, Fault> {
        if let Some(format) = self.format_of(&connection)? {
            return Ok(Tables::new(connection, format));
        }
        connection.pragma_update(None, "page_size", PAGE_BYTES as i64)?;
        if self.shrinks {
            connection.pragma_update(None, "auto_vacuum", "INCREMENTAL")?;
        }
        if live && !is_on_network(&connection) {
            connection.pragma_update(None, "journal_mode", "WAL")?;
        }
        self.add_tables(connection, format, |found| found.is_none())
    }

    /// Takes a file that nobody else has open to `format`, in one transaction.
    pub fn upgrade(&self, path: &Path, format: Format) -> Result<(), Fault> {
        let connection = self.connect(path, Opening::Existing)?;
        let is_older = |found: Option<_>| found.is_some_and(|old| old < self.version_in(format));
        self.add_tables(connection, format, is_older)?.close()
    }

    /// Adds what `format` has and the file lacks, if that `is_due` once the file is locked.
    fn add_tables(
        &self,
        connection: Connection,
        format: Format,
        is_due: impl Fn(Option<Format>) -> bool,
    ) -> Result<Tables, Fault> {
        let format = self.version_in(format);
        let tables = Tables::new(connection, format);
        let transaction = Transaction::new_unchecked(&tables, TransactionBehavior::Immediate)?;
        let found = self.format_of(&tables)?;
        if !is_due(found) {
            drop(transaction);
            return Ok(tables.with_format(found.unwrap_or(format)));
        }
        let present = found.map_or(0, |found| self.statements_of(found).count());
        for statement in self.statements_of(format).skip(present) {
            tables.execute_batch(statement)?;
        }
        (self.fill)(&tables)?;
        tables.pragma_update(
            None,
            "application_id",
            i32::from_be_bytes(self.application_id),
        )?;
        tables.pragma_update(None, "user_version", format.number())?;
        transaction.commit()?;
        Ok(tables)
    }
}

pub(super) fn is_on_network(connection: &Connection) -> bool {
    let folder = connection.path().and_then(|path| Path::new(path).parent());
    folder.is_some_and(network::is_remote)
}
