//! All that a cache directory holds for the driver in use.

use std::fs;
use std::path::{Path, PathBuf};

use rusqlite::Connection;

use super::binaries::{self, Binary, Change, Contents, LibraryId, UNEXPLAINED_SETTING};
use super::database::{Access, Database, Notify, Reader};
use super::retry::retry_while_busy;
use super::suspects::Suspects;
use super::{Fault, READ_PATIENCE, StoreError, Tables, driver_file, layout, space};
use crate::backend::Driver;
use crate::{Format, Key, Notice};

pub(crate) struct DriverStore {
    directory: PathBuf,
    /// What the file is named for.
    identity: Key,
    /// Written with every change.
    driver_settings: Vec<Change>,
    database: Database,
    pub suspects: Suspects,
}

impl DriverStore {
    pub fn open(
        directory: &Path,
        driver: &Driver,
        format: Format,
        access: Access,
        run: u32,
        notify: &Notify,
    ) -> Result<Self, StoreError> {
        let folder = layout::binaries_folder(directory);
        let identity = driver_file::find(directory, driver, format);
        let writable = access == Access::ReadWrite;
        if writable {
            fs::create_dir_all(&folder).map_err(|error| Fault::from(error).at(&folder))?;
        }
        let path = layout::binaries(directory, identity);
        if !path.exists()
            && let Some(notice) = driver_file::new_driver_notice(directory, driver)
        {
            notify(notice);
        }
        let database = Database::open(&path, &binaries::SCHEMA, access)?
            .repairing_itself(space::discard, notify);
        // Without this list, a warm-up would run into the same crash again.
        let suspects = retry_while_busy(READ_PATIENCE, || {
            database.try_read(|tables| binaries::suspects(tables))
        });
        let mut store = Self {
            directory: directory.to_owned(),
            identity,
            driver_settings: driver_file::settings(driver, identity),
            suspects: Suspects::new(folder, identity, run, super::unless_newer(suspects)?),
            database,
        };
        if writable {
            store.count_crashes_from_last_run(notify);
        }
        Ok(store)
    }

    fn count_crashes_from_last_run(&mut self, notify: &Notify) {
        let unexplained = self.setting(UNEXPLAINED_SETTING);
        let deaths = self.suspects.count_deaths(unexplained.as_deref());
        // Written at once, since the same crash may come before the first background save.
        let is_saved = deaths.changes.is_empty() || self.write(&deaths.changes, |_| Ok(())).is_ok();
        for journal in deaths.journals {
            let suspects = journal.keys.clone();
            if is_saved {
                journal.remove();
            }
            if !suspects.is_empty() {
                notify(Notice::UncleanExit { suspects });
            }
        }
    }

    pub(super) fn database(&self) -> &Database {
        &self.database
    }

    pub(super) fn identity(&self) -> Key {
        self.identity
    }

    /// The files of the other drivers, the least recently written first.
    pub(super) fn other_files(&self) -> Vec<PathBuf> {
        let drivers = layout::drivers(&self.directory).into_iter();
        drivers
            .filter(|&driver| driver != self.identity())
            .map(|driver| layout::binaries(&self.directory, driver))
            .collect()
    }

    pub fn bytes_on_disk(&self) -> u64 {
        space::bytes_on_disk(self.database.path())
    }

    /// A binary is never needed, so one that cannot be read is one that is not there.
    fn read<T: Default>(&self, query: impl FnMut(&Tables) -> Result<T, Fault>) -> T {
        self.database.try_read(query).unwrap_or_else(|error| {
            tracing::debug!(%error, "going on without a binary");
            T::default()
        })
    }

    pub fn binary(&self, key: Key, reader: Reader) -> Result<Option<Binary>, StoreError> {
        if self.suspects.contains(key) {
            return Ok(None);
        }
        let get = |connection: &Tables| binaries::get(connection, self.identity(), key);
        self.database.read_as(reader, get)
    }

    pub fn library(&self, id: LibraryId, reader: Reader) -> Result<Option<Contents>, StoreError> {
        let get = |connection: &Tables| binaries::library(connection, self.identity(), id);
        self.database.read_as(reader, get)
    }

    /// The library that holds each of `keys`, with its size. Empty if that cannot be read.
    pub fn libraries_of(&self, keys: &[Key]) -> Vec<Option<(LibraryId, usize)>> {
        self.read(|from| {
            keys.iter()
                .map(|&key| binaries::library_of(from, key))
                .collect()
        })
    }

    pub fn loose_libraries(&self, small: u32) -> Vec<Vec<Key>> {
        self.read(|connection| binaries::loose_libraries(connection, small))
    }

    pub fn setting(&self, name: &str) -> Option<String> {
        self.read(|connection| binaries::setting(connection, name))
    }

    /// Applies `changes` and then runs `more`, in one transaction.
    pub(super) fn write<T>(
        &self,
        changes: &[Change],
        mut more: impl FnMut(&Connection) -> Result<T, Fault>,
    ) -> Result<T, StoreError> {
        self.database.write(|connection| {
            for change in changes.iter().chain(&self.driver_settings) {
                binaries::apply(connection, change)?;
            }
            more(connection)
        })
    }
}
