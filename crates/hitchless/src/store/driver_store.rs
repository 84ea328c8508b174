//! All that a cache directory holds for the driver in use.

use std::fs;
use std::path::{Path, PathBuf};

use parking_lot::RwLock;

use super::binaries::{self, Binary, Change, Contents, LibraryId, QUARANTINE_STRIKES, Suspect};
use super::database::{Access, Database, Notify};
use super::journal::{InFlight, Journal};
use super::retry::retry_while_busy;
use super::space::bytes_on_disk;
use super::{Fault, READ_PATIENCE, StoreError, layout, space};
use crate::backend::Driver;
use crate::key::KeyMap;
use crate::recipe::wall_clock;
use crate::{Key, Notice};

pub(crate) struct DriverStore {
    directory: PathBuf,
    driver: Driver,
    database: Database,
    journal: Option<Journal>,
    suspects: RwLock<KeyMap<Suspect>>,
}

impl DriverStore {
    pub fn open(
        directory: &Path,
        driver: &Driver,
        access: Access,
        run: u32,
        notify: &Notify,
    ) -> Result<Self, StoreError> {
        let (folder, identity) = (layout::binaries_folder(directory), driver.identity());
        let writable = access == Access::ReadWrite;
        if writable {
            fs::create_dir_all(&folder).map_err(|error| Fault::from(error).at(&folder))?;
        }
        let path = layout::binaries(directory, identity);
        if let Some(previous) = (!path.exists()).then(|| last_driver(directory)).flatten() {
            let current = driver.name().to_owned();
            notify(Notice::NewDriver { current, previous });
        }
        let database = Database::open(&path, &binaries::SCHEMA, access)?
            .repairing_itself(space::discard, notify);
        // Without this list, a warm-up would run into the same crash again.
        let suspects = retry_while_busy(READ_PATIENCE, || database.try_read(binaries::suspects));
        let mut store = Self {
            directory: directory.to_owned(),
            driver: driver.clone(),
            suspects: RwLock::new(super::unless_newer(suspects)?),
            database,
            journal: None,
        };
        if writable {
            store.accuse_the_abandoned(&folder, notify);
            store.journal = Journal::create(&folder, identity, run).ok();
        }
        Ok(store)
    }

    fn accuse_the_abandoned(&self, folder: &Path, notify: &Notify) {
        for journal in Journal::abandoned(folder, self.driver.identity()) {
            let reason = "the process ended while the driver was creating it";
            let changes: Vec<_> = (journal.keys.iter())
                .map(|&key| self.accuse(key, 1, reason))
                .collect();
            if changes.is_empty() {
                journal.remove();
                continue;
            }
            let suspects = journal.keys.clone();
            // Written at once, since the same crash may come before the first background save.
            if self.apply(&changes).is_ok() {
                journal.remove();
            }
            notify(Notice::UncleanExit { suspects });
        }
    }

    fn accuse(&self, key: Key, strikes: u32, reason: &str) -> Change {
        let mut suspects = self.suspects.write();
        let earlier = suspects.get(&key).map_or(0, |suspect| suspect.strikes);
        let suspect = Suspect {
            strikes: earlier.saturating_add(strikes),
            since: wall_clock().as_secs() as i64,
            reason: reason.to_owned(),
        };
        suspects.insert(key, suspect.clone());
        Change::Suspect(key, suspect)
    }

    /// Makes warm-up skip a pipeline. The caller saves the change.
    pub fn quarantine(&self, key: Key, reason: &str) -> Change {
        self.accuse(key, QUARANTINE_STRIKES, reason)
    }

    /// Clears a pipeline that has been created after all. The caller saves the change.
    pub fn acquit(&self, key: Key) -> Option<Change> {
        self.is_suspect(key)
            .then(|| self.suspects.write().remove(&key))
            .map(|_| Change::Acquit(key))
    }

    fn is_suspect(&self, key: Key) -> bool {
        self.suspects.read().contains_key(&key)
    }

    /// Why warm-up should skip this pipeline, if it should.
    pub fn quarantine_reason(&self, key: Key) -> Option<String> {
        let suspects = self.suspects.read();
        let suspect = suspects.get(&key)?;
        suspect.is_quarantined().then(|| suspect.reason.clone())
    }

    pub fn in_flight(&self, key: Key) -> Option<InFlight<'_>> {
        Some(self.journal.as_ref()?.enter(key))
    }

    /// A binary is never needed, so one that cannot be read is one that is not there.
    fn read<T: Default>(&self, query: impl FnMut(&rusqlite::Connection) -> Result<T, Fault>) -> T {
        self.database.try_read(query).unwrap_or_else(|error| {
            tracing::debug!(%error, "going on without a binary");
            T::default()
        })
    }

    pub fn binary(&self, key: Key) -> Option<Binary> {
        if self.is_suspect(key) {
            return None;
        }
        self.read(|connection| binaries::get(connection, self.driver.identity(), key))
    }

    pub fn library(&self, id: LibraryId) -> Option<Contents> {
        self.read(|connection| binaries::library(connection, self.driver.identity(), id))
    }

    pub fn loose_libraries(&self, small: u32) -> Vec<Vec<Key>> {
        self.read(|connection| binaries::loose_libraries(connection, small))
    }

    pub fn setting(&self, name: &str) -> Option<String> {
        self.read(|connection| binaries::setting(connection, name))
    }

    pub fn apply(&self, changes: &[Change]) -> Result<(), StoreError> {
        let name = Change::Setting(binaries::DRIVER_NAME, self.driver.name().to_owned());
        self.database.write(|connection| {
            (changes.iter().chain([&name]))
                .try_for_each(|change| binaries::apply(connection, self.driver.identity(), change))
        })
    }

    /// Fits the binaries of all drivers into `budget` bytes: other drivers' files go first, oldest
    /// first, and then this driver's least recently used.
    pub fn enforce_budget(&self, budget: u64) -> Result<(), StoreError> {
        let others: Vec<_> = (layout::drivers(&self.directory).into_iter())
            .filter(|&driver| driver != self.driver.identity())
            .map(|driver| layout::binaries(&self.directory, driver))
            .collect();
        let in_others = || others.iter().map(|path| bytes_on_disk(path)).sum::<u64>();
        if in_others() + bytes_on_disk(self.database.path()) <= budget {
            return Ok(());
        }
        let own = self.database.try_read(space::used_bytes)?;
        for path in &others {
            if in_others() + own > budget {
                // One that another process is using stays.
                let other = Database::open(path, &binaries::SCHEMA, Access::ReadWrite);
                let _ = other.and_then(|other| other.alone(space::delete));
            }
        }
        let room = budget.saturating_sub(in_others());
        if own > room {
            // A tenth is left free, so that the next save does not have to trim again.
            (self.database).write(|connection| {
                let (lost, _) = binaries::losses(connection, &[], Some(room - room / 10))?;
                lost.into_iter()
                    .try_for_each(|key| binaries::forget(connection, key))
            })?;
        }
        (self.database).with_writer(|connection| {
            space::run_to_the_end(connection, "PRAGMA incremental_vacuum")
        })
    }
}

fn last_driver(directory: &Path) -> Option<String> {
    let path = layout::binaries(directory, layout::drivers(directory).pop()?);
    let database = Database::open(&path, &binaries::SCHEMA, Access::ReadOnly).ok()?;
    let name = database.try_read(|connection| binaries::setting(connection, binaries::DRIVER_NAME));
    name.ok()?
}
