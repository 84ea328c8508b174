//! Keeps the binaries within the disk budget, without evicting what is about to be loaded.
//!
//! A new binary displaces other drivers' files, and then the least recently used binaries that this
//! run does not want. When there are none it is left out, since a start that needs more than fits
//! would otherwise evict each binary just before its turn. A run that leaves any out says so in a
//! setting, and the next one spares what that run wanted too.

use rusqlite::{Connection, params};

use super::binaries::{self, Change, EMPTY_BYTES, MEMBER_BYTES, Segment, now_in_milliseconds};
use super::connection::PAGE_BYTES;
use super::database::{Access, Database};
use super::space::{self, bytes_on_disk, used_bytes};
use super::{DriverStore, Fault, StoreError, Tables};
use crate::Key;
use crate::key::{KeyMap, KeySet};

/// Of the last run that left binaries out: its start, its budget, and the budget that it needed.
const OVERFLOW_SETTING: &str = "overflow";
/// A use that is further in the future came from a wrong clock, and protects nothing.
const CLOCK_SLACK_MILLISECONDS: i64 = 24 * 3600 * 1000;

pub(crate) struct DiskBudget {
    bytes: u64,
    /// Of this run. Times are as in `binaries.used`.
    started: i64,
    /// Binaries used since then are not displaced.
    spared_since: i64,
    /// By the last run that left binaries out, which this one may not have caught up with.
    needed_before: u64,
    /// All that this run has loaded, stored, or listed for a warm-up.
    wanted: KeySet,
    /// Those of `wanted` that the file does not show as used. Far from the budget they stay here,
    /// so that a warm start writes nothing.
    unstamped: Vec<Key>,
    /// The size of each binary that was left out or had to go.
    left_out: KeyMap<u64>,
    /// Whether binaries have been left out since the last write.
    has_unnoted_overflow: bool,
    /// The segments that can be displaced, with their sizes, the least recently used last.
    displaceable: Option<Vec<(i64, u64)>>,
}

/// An upper bound on what a segment adds to the file.
fn cost(bytes: usize, members: usize) -> u64 {
    (bytes + bytes / 256 + 2 * PAGE_BYTES) as u64 + members as u64 * MEMBER_BYTES
}

impl DiskBudget {
    pub fn new(bytes: u64, driver: Option<&DriverStore>) -> Self {
        let started = now_in_milliseconds();
        let setting = driver.and_then(|driver| driver.setting(OVERFLOW_SETTING));
        let numbers = setting
            .iter()
            .flat_map(|text| text.split(' '))
            .map_while(|word| word.parse().ok());
        let (spared_since, needed_before) = match numbers.collect::<Vec<u64>>()[..] {
            [then, budget, needed] if budget == bytes => (started.min(then as i64), needed),
            _ => (started, 0),
        };
        Self {
            bytes,
            started,
            spared_since,
            needed_before,
            wanted: KeySet::default(),
            unstamped: Vec::new(),
            left_out: KeyMap::default(),
            has_unnoted_overflow: false,
            displaceable: None,
        }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn want(&mut self, keys: impl IntoIterator<Item = Key>) {
        let new = keys.into_iter().filter(|&key| self.wanted.insert(key));
        self.unstamped.extend(new);
    }

    pub fn left_out(&self) -> usize {
        self.left_out.len()
    }

    /// Takes note of binaries that there is no room for, which take `bytes` together.
    pub fn leave_out(&mut self, keys: &[Key], bytes: u64) {
        self.wanted.extend(keys);
        self.has_unnoted_overflow = true;
        let each = bytes / keys.len().max(1) as u64 + MEMBER_BYTES;
        self.left_out.extend(keys.iter().map(|&key| (key, each)));
    }

    /// The most that a new library of `members` pipelines may take, if that is less than `bytes`.
    pub fn room_for(
        &mut self,
        driver: &DriverStore,
        bytes: usize,
        members: usize,
    ) -> Result<usize, StoreError> {
        let needed = cost(bytes, members);
        let (room, used) = self.make_room_among_drivers(driver, needed)?;
        if used + needed <= room {
            return Ok(bytes);
        }
        let displaceable = driver.write(&[], |connection| {
            self.stamp(connection)?;
            Ok(self
                .displaceable(connection)?
                .iter()
                .map(|(_, bytes)| bytes)
                .sum::<u64>())
        })?;
        let available = (room + displaceable).saturating_sub(used);
        Ok(available
            .saturating_sub(needed - bytes as u64)
            .min(bytes as u64) as usize)
    }

    /// Applies `changes`, and stores those of `segments` that there is room for.
    pub fn save(
        &mut self,
        driver: &DriverStore,
        changes: &[Change],
        segments: &[Segment],
    ) -> Result<(), StoreError> {
        let incoming: u64 = segments
            .iter()
            .map(|new| cost(new.data().len(), new.keys().len()))
            .sum();
        let (room, used) = self.make_room_among_drivers(driver, incoming)?;
        let is_tight = used + incoming > room;
        let has_overflowed = self.spared_since < self.started || !self.left_out.is_empty();
        let stamps = is_tight || (has_overflowed && !self.unstamped.is_empty());
        let has_news = !changes.is_empty() || !segments.is_empty() || self.has_unnoted_overflow;
        if stamps || has_news {
            let written = driver.write(changes, |connection| {
                if stamps {
                    self.stamp(connection)?;
                }
                for segment in segments {
                    self.admit(
                        connection,
                        driver.identity(),
                        segment,
                        is_tight.then_some(room),
                    )?;
                }
                self.trim(connection, room)?;
                self.note_overflow(connection)
            });
            match written {
                Ok(()) if stamps => self.unstamped.clear(),
                Ok(()) => {}
                // The transaction has been undone.
                Err(_) => self.displaceable = None,
            }
            written?;
            self.has_unnoted_overflow = false;
        }
        if driver.bytes_on_disk() > room.max(EMPTY_BYTES) {
            give_back_free_pages(driver)?;
        }
        Ok(())
    }

    /// Deletes other drivers' files until `incoming` more bytes fit. Returns the room that this
    /// driver has, and what it uses.
    fn make_room_among_drivers(
        &self,
        driver: &DriverStore,
        incoming: u64,
    ) -> Result<(u64, u64), StoreError> {
        let used = driver
            .database()
            .try_read(|tables| used_bytes(tables))?
            .max(EMPTY_BYTES);
        let others = delete_other_drivers(driver, self.bytes.saturating_sub(used + incoming));
        Ok((self.bytes.saturating_sub(others), used))
    }

    /// The start of the run, so that what it has really used ranks higher.
    fn stamp(&self, connection: &Connection) -> Result<(), Fault> {
        let mut update = connection.prepare_cached(
            "UPDATE binaries SET used = ?1 WHERE key = ?2 AND used NOT BETWEEN ?1 AND ?3",
        )?;
        for key in &self.unstamped {
            update.execute(params![self.started, key.to_bytes(), latest_true_time()])?;
        }
        Ok(())
    }

    /// `room` is `None` if the segment is known to fit.
    fn admit(
        &mut self,
        connection: &Connection,
        driver: Key,
        segment: &Segment,
        room: Option<u64>,
    ) -> Result<(), Fault> {
        let (keys, bytes) = (segment.keys(), segment.data().len());
        if let Some(room) = room
            && !self.make_room(connection, room, cost(bytes, keys.len()))?
        {
            if !has_binary(connection, keys)? {
                self.leave_out(keys, bytes as u64);
                return Ok(());
            }
            return exchange_if_it_fits(connection, driver, segment, room);
        }
        for key in keys {
            self.wanted.insert(*key);
            self.left_out.remove(key);
        }
        binaries::put(connection, driver, segment)
    }

    /// Displaces nothing for what could not fit in an empty file.
    fn make_room(&mut self, connection: &Connection, room: u64, bytes: u64) -> Result<bool, Fault> {
        match room.checked_sub(bytes) {
            Some(rest @ EMPTY_BYTES..) => self.displace_down_to(connection, rest),
            _ => Ok(false),
        }
    }

    /// Says whether the file could be brought down to `bytes`.
    fn displace_down_to(&mut self, connection: &Connection, bytes: u64) -> Result<bool, Fault> {
        while used_bytes(connection)? > bytes {
            let Some((segment, _)) = self.displaceable(connection)?.pop() else {
                return Ok(false);
            };
            // It may have been wanted since the list was made.
            let spared = params![segment, self.spared_since, latest_true_time()];
            let mut is_spared = connection.prepare_cached(
                "SELECT 1 FROM binaries WHERE segment = ? AND used BETWEEN ? AND ?",
            )?;
            if !is_spared.exists(spared)? {
                remove_segment(connection, segment)?;
            }
        }
        Ok(true)
    }

    fn displaceable(&mut self, connection: &Connection) -> Result<&mut Vec<(i64, u64)>, Fault> {
        let segments = match self.displaceable.take() {
            Some(segments) => segments,
            None => connection
                .prepare(
                    "SELECT segment, (SELECT length(data) FROM segments WHERE id = segment),
                     max(iif(used > ?2, 0, used)) AS last FROM binaries
                     GROUP BY segment HAVING last < ?1 ORDER BY last DESC, segment",
                )?
                .query_map([self.spared_since, latest_true_time()], |row| {
                    Ok((
                        row.get(0)?,
                        row.get::<_, Option<u32>>(1)?.unwrap_or(0).into(),
                    ))
                })?
                .collect::<Result<_, _>>()?,
        };
        Ok(self.displaceable.insert(segments))
    }

    /// Brings a file that is over `room`, as after the budget was lowered, down to it. Of the wanted
    /// binaries the newest go first, which a warm-up needs last.
    fn trim(&mut self, connection: &Connection, room: u64) -> Result<(), Fault> {
        while !self.displace_down_to(connection, room)? {
            let newest = connection.query_row("SELECT max(id) FROM segments", [], |row| row.get(0));
            let Some(segment) = newest? else {
                break;
            };
            let (keys, bytes) = remove_segment(connection, segment)?;
            self.leave_out(&keys, bytes);
        }
        Ok(())
    }

    fn note_overflow(&self, connection: &Connection) -> Result<(), Fault> {
        if self.left_out.is_empty() {
            return Ok(());
        }
        let value = format!(
            "{} {} {}",
            self.started,
            self.bytes,
            self.estimate(connection)?
        );
        binaries::apply(connection, &Change::Setting(OVERFLOW_SETTING, value))
    }

    /// An estimate of the budget that would hold all that this run wants.
    pub fn needed(&self, driver: &DriverStore) -> u64 {
        let estimate = driver
            .database()
            .try_read(|connection| self.estimate(connection));
        estimate.unwrap_or_default().max(self.needed_before)
    }

    fn estimate(&self, connection: &Connection) -> Result<u64, Fault> {
        let (stored_bytes, stored) = (used_bytes(connection)?, binaries::count(connection)?);
        let left_out = self.left_out.len() as u64;
        // Small binaries waste part of each page, which only the file shows.
        let as_stored = stored_bytes.saturating_sub(EMPTY_BYTES) * left_out / stored.max(1);
        let known_bytes = stored_bytes + as_stored.max(self.left_out.values().sum());
        let known = (stored + left_out).max(1);
        let all = known_bytes as f64 * known.max(self.wanted.len() as u64) as f64 / known as f64;
        Ok((all * 1.05) as u64 + EMPTY_BYTES)
    }

    /// Frees `bytes` of a full disk for recipes. Says whether that took binaries which this run
    /// wants.
    pub fn give_way(&mut self, driver: &DriverStore, bytes: u64) -> bool {
        let in_others = delete_other_drivers(driver, u64::MAX);
        let freed = in_others.saturating_sub(delete_other_drivers(
            driver,
            in_others.saturating_sub(bytes),
        ));
        let Some(rest) = bytes.checked_sub(freed).filter(|&rest| rest > 0) else {
            return false;
        };
        let room = driver.bytes_on_disk().saturating_sub(rest);
        // These are lost to the disk and not to the budget, so they are counted apart.
        let over_budget = std::mem::take(&mut self.left_out);
        let trimmed = driver.write(&[], |connection| {
            self.stamp(connection)?;
            self.trim(connection, room)
        });
        let took_wanted = !std::mem::replace(&mut self.left_out, over_budget).is_empty();
        if trimmed.and_then(|()| give_back_free_pages(driver)).is_ok() {
            return took_wanted;
        }
        // Deleting rows needs room for the log. Deleting the file needs none.
        self.displaceable = None;
        driver.bytes_on_disk() > EMPTY_BYTES && driver.database().alone(space::delete).is_ok()
    }
}

fn has_binary(connection: &Connection, keys: &[Key]) -> Result<bool, Fault> {
    let mut query = connection.prepare_cached("SELECT 1 FROM binaries WHERE key = ?")?;
    Ok(keys
        .first()
        .map_or(Ok(false), |key| query.exists([key.to_bytes()]))?)
}

/// For a segment that replaces others, as a compacted library does. Only storing it shows what
/// that frees, and if it is not enough, the others stay.
fn exchange_if_it_fits(
    connection: &Connection,
    driver: Key,
    segment: &Segment,
    room: u64,
) -> Result<(), Fault> {
    connection.execute_batch("SAVEPOINT exchange")?;
    binaries::put(connection, driver, segment)?;
    if used_bytes(connection)? > room {
        connection.execute_batch("ROLLBACK TO exchange")?;
    }
    Ok(connection.execute_batch("RELEASE exchange")?)
}

fn latest_true_time() -> i64 {
    now_in_milliseconds() + CLOCK_SLACK_MILLISECONDS
}

/// Deletes the oldest until they take at most `room`, and returns what they take then.
fn delete_other_drivers(driver: &DriverStore, room: u64) -> u64 {
    let files = driver.other_files();
    let in_all = || files.iter().map(|path| bytes_on_disk(path)).sum::<u64>();
    for path in &files {
        if in_all() > room {
            // One that another process is using stays.
            let other = Database::open(path, &binaries::SCHEMA, Access::ReadWrite);
            let _ = other.and_then(|other| other.alone(space::delete));
        }
    }
    in_all()
}

/// Returns the pipelines that were in it, and its size.
fn remove_segment(connection: &Connection, id: i64) -> Result<(Vec<Key>, u64), Fault> {
    let mut size =
        connection.prepare_cached("SELECT sum(length(data)) FROM segments WHERE id = ?")?;
    let bytes: Option<u32> = size.query_row([id], |row| row.get(0))?;
    let mut members = connection.prepare_cached("SELECT key FROM binaries WHERE segment = ?")?;
    let keys = members.query_map([id], |row| row.get(0).map(Key::from_bytes))?;
    let keys = keys.collect::<Result<_, _>>()?;
    for sql in [
        "DELETE FROM binaries WHERE segment = ?",
        "DELETE FROM segments WHERE id = ?",
    ] {
        connection.prepare_cached(sql)?.execute([id])?;
    }
    Ok((keys, bytes.unwrap_or(0).into()))
}

fn give_back_free_pages(driver: &DriverStore) -> Result<(), StoreError> {
    let vacuum =
        |connection: &Tables| space::run_to_the_end(connection, "PRAGMA incremental_vacuum");
    driver.database().with_writer(vacuum)
}
