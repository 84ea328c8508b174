//! One SQLite file: its readers, its writer, and its replacement when it turns out damaged.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io};

use parking_lot::{Mutex, RwLock};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, MAIN_DB, Transaction, TransactionBehavior};

use super::connection::{Opening, Schema, beside, is_on_network};
use super::disk::FileId;
use super::presence::Presence;
use super::recipes::RecentPacks;
use super::retry::patiently;
use super::{Fault, StoreError, StoreErrorKind, Tables};
use crate::{Format, Notice};

/// The time between attempts at a repair, which another process may be preventing.
const REPAIR_INTERVAL: Duration = Duration::from_secs(2);

pub(crate) type Notify = Arc<dyn Fn(Notice) + Send + Sync>;

/// Replaces a damaged file that nobody has open, and says what it did.
pub(crate) type Repair = fn(&Path, &StoreError) -> Result<Notice, Fault>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// Created on the first write.
    ReadWrite,
    /// Left as it is, though another process may be writing to it.
    ReadOnly,
    /// A seed: nothing writes to it.
    Sealed,
}

/// Who is reading.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reader {
    Background,
    /// A thread of the application, which neither repairs the file nor waits for that or for the
    /// file's creation.
    Caller,
}

pub(crate) struct Database {
    path: PathBuf,
    schema: &'static Schema,
    access: Access,
    /// What it gets if it has to be created.
    new_format: Format,
    packs: Arc<RecentPacks>,
    is_closed: AtomicBool,
    /// Held for writing while the file is replaced.
    repairs: RwLock<Repairs>,
    readers: Mutex<Vec<Tables>>,
    writer: Mutex<Option<Tables>>,
    /// The file that the connections have open.
    identity: Mutex<Option<FileId>>,
    is_being_created: AtomicBool,
    self_repair: Option<(Repair, Notify)>,
    /// After the connections, so that they close first.
    presence: Option<Presence>,
}

#[derive(Default)]
struct Repairs {
    done: u32,
    last_failure: Option<Instant>,
}

impl Database {
    /// Does not read the file yet.
    pub fn open(path: &Path, schema: &'static Schema, access: Access) -> Result<Self, StoreError> {
        let presence = match access {
            Access::ReadWrite => Some(Presence::join(path, true).map_err(|f| f.at(path))?),
            Access::ReadOnly => Presence::join(path, false).ok(),
            Access::Sealed => None,
        };
        Ok(Self {
            path: path.to_owned(),
            schema,
            access,
            new_format: Format::NEWEST,
            packs: Arc::default(),
            is_closed: AtomicBool::new(false),
            repairs: RwLock::default(),
            readers: Mutex::default(),
            writer: Mutex::default(),
            identity: Mutex::default(),
            is_being_created: AtomicBool::new(false),
            self_repair: None,
            presence,
        })
    }

    /// From now on, a read or write that meets damage repairs the file and runs once more.
    pub fn repairing_itself(mut self, repair: Repair, notify: &Notify) -> Self {
        self.self_repair = Some((repair, Arc::clone(notify)));
        self
    }

    /// Chooses the format that it gets if it has to be created.
    pub fn creating(mut self, format: Format) -> Self {
        self.new_format = format;
        self
    }

    /// `None` if the file is missing, or has no tables yet.
    pub fn format(&self) -> Result<Option<Format>, StoreError> {
        self.read(|tables| Ok(Some(tables.format())))
    }

    /// Takes an older file to `format`, whole or not at all. Fails while it is open elsewhere.
    pub fn upgrade(&self, format: Format) -> Result<(), StoreError> {
        match self.try_read(|tables| Ok(tables.format() < format))? {
            true => self.alone(|path| self.schema.upgrade(path, format)),
            false => Ok(()),
        }
    }

    /// Whether no other process has the file open at this moment.
    pub fn is_alone(&self) -> bool {
        // Keeps a repair from using the lock meanwhile.
        let _no_repair = self.repairs.read_recursive();
        (self.presence.as_ref()).is_some_and(|presence| presence.alone(|| Ok(())).is_ok())
    }

    /// Waits for the reads in progress, and lets go of the file. Later reads find nothing.
    pub fn close(&self) {
        let _exclusive = self.repairs.write();
        self.is_closed.store(true, Ordering::Relaxed);
        self.readers.lock().clear();
        self.packs.clear();
    }

    pub fn forget_recent_packs(&self) {
        self.packs.clear();
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Runs `query` on one snapshot. A file that does not exist yet gives the default. Waits for a
    /// process that keeps readers out, as a writer does in a network folder.
    pub fn read<T: Default>(
        &self,
        mut query: impl FnMut(&Tables) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        patiently(|| self.try_read(&mut query))
    }

    /// Like [`read`](Self::read), for a game, which waits a second at most.
    pub fn try_read<T: Default>(
        &self,
        mut query: impl FnMut(&Tables) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        self.guarded(|| self.read_once(&mut query))
    }

    /// Like [`try_read`](Self::try_read), with the patience that `reader` has.
    pub fn read_as<T: Default>(
        &self,
        reader: Reader,
        mut query: impl FnMut(&Tables) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        if reader == Reader::Background {
            return self.try_read(query);
        }
        match self.repairs.try_read_recursive() {
            Some(_no_repair) if !self.is_being_created.load(Ordering::Relaxed) => self
                .read_once(&mut query)
                .map_err(|fault| fault.at(&self.path)),
            _ => Ok(T::default()),
        }
    }

    /// Waits for a repair that another thread is making, but makes none.
    pub fn read_without_repairing<T: Default>(
        &self,
        mut query: impl FnMut(&Tables) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        let _no_repair = self.repairs.read_recursive();
        self.read_once(&mut query)
            .map_err(|fault| fault.at(&self.path))
    }

    fn read_once<T: Default>(
        &self,
        query: &mut impl FnMut(&Tables) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut idle = self.readers.lock().pop();
        // A new connection would open whatever has the name now.
        if idle.is_none()
            && self.check_in_place().is_err()
            && let Some(writer) = &*self.writer.lock()
        {
            return query(writer);
        }
        if idle.is_none() {
            idle = self.new_reader()?;
        }
        let Some(connection) = idle else {
            return Ok(T::default());
        };
        connection.prepare_cached("BEGIN")?.execute([])?;
        let value = query(&connection)?;
        connection.prepare_cached("COMMIT")?.execute([])?;
        // One that had to do without locks would not see what is written from now on.
        if self.access != Access::ReadWrite || !connection.is_readonly(MAIN_DB)? {
            self.readers.lock().push(connection);
        }
        Ok(value)
    }

    /// Fails if the file has been deleted, moved or replaced since it was opened. Writes to it
    /// would still succeed, and be gone with this process.
    pub fn check_in_place(&self) -> Result<(), Fault> {
        let opened = *self.identity.lock();
        if opened.is_some() && opened != FileId::of(&self.path) {
            let reason = "it was deleted or replaced while the cache was open";
            return Err(Fault::new(StoreErrorKind::Unavailable, reason));
        }
        Ok(())
    }

    fn connect(&self, opening: Opening) -> Result<Connection, Fault> {
        let connection = self.schema.connect(&self.path, opening)?;
        if self.access == Access::ReadWrite && self.identity.lock().is_none() {
            let opened = FileId::of(&self.path);
            *self.identity.lock() = opened;
        }
        Ok(connection)
    }

    /// Whether the file is missing, or has no tables yet.
    pub fn is_blank(&self) -> Result<bool, StoreError> {
        Ok(self.format()?.is_none())
    }

    /// Runs `change` in one transaction, which is on the disk when this returns.
    pub fn write<T>(
        &self,
        mut change: impl FnMut(&Tables) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        self.with_writer(|tables| {
            let transaction = Transaction::new_unchecked(tables, TransactionBehavior::Immediate)?;
            let value = change(tables)?;
            transaction.commit()?;
            Ok(value)
        })
    }

    /// Runs `action` outside any transaction, as `VACUUM` and checkpoints need.
    pub fn with_writer<T>(
        &self,
        mut action: impl FnMut(&Tables) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        self.guarded(|| {
            self.check_in_place()?;
            let mut writer = self.writer.lock();
            let connection = match &mut *writer {
                Some(connection) => connection,
                None => writer.insert(self.new_writer()?),
            };
            action(connection)
        })
    }

    /// Runs `action` on the closed file, if no other process has it open.
    pub fn alone<T>(
        &self,
        action: impl FnOnce(&Path) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        let _exclusive = self.repairs.write();
        self.close_then(action)
    }

    fn close_then<T>(
        &self,
        action: impl FnOnce(&Path) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        self.check_in_place()
            .map_err(|fault| fault.at(&self.path))?;
        self.readers.lock().clear();
        self.writer.lock().take();
        self.identity.lock().take();
        self.packs.clear();
        match &self.presence {
            Some(presence) if self.access == Access::ReadWrite => {
                presence.alone(|| action(&self.path))
            }
            _ => Err(read_only()),
        }
        .map_err(|fault| fault.at(&self.path))
    }

    fn guarded<T>(&self, mut attempt: impl FnMut() -> Result<T, Fault>) -> Result<T, StoreError> {
        let mut run = || {
            let repairs = self.repairs.read_recursive();
            attempt().map_err(|fault| (fault.at(&self.path), repairs.done))
        };
        match run() {
            Err((error, seen)) if self.repair_after(&error, seen) => run(),
            result => result,
        }
        .map_err(|(error, _)| error)
    }

    /// Whether the file has been repaired since `seen` repairs were done.
    fn repair_after(&self, error: &StoreError, seen: u32) -> bool {
        let (StoreErrorKind::Damaged, Some((repair, notify))) = (error.kind(), &self.self_repair)
        else {
            return false;
        };
        let mut repairs = self.repairs.write();
        if repairs.done > seen {
            return true;
        }
        let too_soon = |failed: Instant| failed.elapsed() < REPAIR_INTERVAL;
        // A disk that damages every new file should not be filled with copies.
        if repairs.last_failure.is_some_and(too_soon) || repairs.done >= 3 {
            return false;
        }
        match self.close_then(|path| repair(path, error)) {
            Ok(notice) => {
                repairs.done += 1;
                drop(repairs);
                notify(notice);
                true
            }
            Err(failure) => {
                tracing::debug!(%error, %failure, "the repair has to wait");
                repairs.last_failure = Some(Instant::now());
                false
            }
        }
    }

    fn new_reader(&self) -> Result<Option<Tables>, Fault> {
        if self.is_closed.load(Ordering::Relaxed) {
            return Ok(None);
        }
        if self.access == Access::Sealed {
            let blank = || Fault::damaged("it is empty");
            return Ok(Some(self.reader(Opening::Immutable)?.ok_or_else(blank)?));
        }
        self.refuse_orphaned_log()?;
        if !self.path.exists() {
            return Ok(None);
        }
        match self.reader(Opening::Existing) {
            // A read-only folder or a full disk has no room for the side files.
            Err(fault) if fault.kind == StoreErrorKind::Unavailable => {
                let stranded = self.access == Access::ReadOnly && self.has_log();
                let with_log = stranded.then(|| self.reader(Opening::Stranded).ok());
                (with_log.flatten()).map_or_else(|| self.reader(Opening::Immutable), Ok)
            }
            result => result,
        }
    }

    pub fn has_log(&self) -> bool {
        fs::metadata(beside(&self.path, "-wal")).is_ok_and(|log| log.len() > 0)
    }

    /// SQLite deletes the log of a file that is empty, which to it includes one of a single byte.
    fn refuse_orphaned_log(&self) -> Result<(), Fault> {
        let is_empty = || match fs::metadata(&self.path) {
            Ok(file) => file.len() <= 1,
            Err(error) => error.kind() == io::ErrorKind::NotFound,
        };
        // In this order, as a process that creates the file writes its first page before any log.
        match self.has_log() && is_empty() {
            true => Err(Fault::damaged("it is empty or missing, but has a log")),
            false => Ok(()),
        }
    }

    fn reader(&self, opening: Opening) -> Result<Option<Tables>, Fault> {
        let has_log = self.has_log();
        let connection = self.connect(opening)?;
        if has_log && self.access == Access::ReadOnly {
            connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        }
        let format = self.schema.format_of(&connection)?;
        Ok(format.map(|format| Tables::new(connection, format).sharing(&self.packs)))
    }

    fn new_writer(&self) -> Result<Tables, Fault> {
        if self.access != Access::ReadWrite {
            return Err(read_only());
        }
        self.refuse_orphaned_log()?;
        let connection = self.connect(Opening::Create)?;
        // First, as a later format must be recognised before anything else reads the file.
        let tables = match self.schema.format_of(&connection)? {
            Some(format) => {
                if is_on_network(&connection) {
                    // It may have been copied from a local disk. Leaving the log needs the file alone.
                    self.readers.lock().clear();
                    connection.pragma_update(None, "journal_mode", "DELETE")?;
                }
                Tables::new(connection, format)
            }
            None => {
                // A sync would keep readers out for as long as the disk takes, to guard empty tables.
                connection.execute_batch("PRAGMA synchronous = OFF")?;
                self.is_being_created.store(true, Ordering::Relaxed);
                let created = self.schema.create(connection, true, self.new_format);
                self.is_being_created.store(false, Ordering::Relaxed);
                created?
            }
        };
        // The log survives a killed process without a sync per commit, and a power cut can only
        // cost its last commits.
        tables.execute_batch("PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 4194304")?;
        Ok(tables.sharing(&self.packs))
    }
}

fn read_only() -> Fault {
    Fault::new(StoreErrorKind::Unavailable, "it is open for reading only")
}
