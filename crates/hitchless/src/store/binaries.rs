//! The tables of one driver: its binaries, the pipelines suspected of crashing it, and its settings.
//!
//! A segment is one value from the driver: a blob for one pipeline, or a library for many.

use std::collections::HashMap;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, params};
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::Fault;
use super::connection::{PAGE_BYTES, Schema};
use super::seal::key_from;
use super::space::used_bytes;
use crate::key::{KeyMap, KeySet};
use crate::recipe::wall_clock;
use crate::{Key, limits};

pub(crate) static SCHEMA: Schema = Schema {
    application_id: *b"HLbn",
    statements: &[&[
        "CREATE TABLE segments (id INTEGER PRIMARY KEY, members INTEGER NOT NULL, \
         checksum BLOB NOT NULL, data BLOB NOT NULL)",
        "CREATE INDEX libraries ON segments (members) WHERE members > 0",
        "CREATE TABLE binaries (key BLOB PRIMARY KEY, segment INTEGER NOT NULL, \
         used INTEGER NOT NULL, doubted INTEGER NOT NULL) WITHOUT ROWID",
        "CREATE INDEX members ON binaries (segment)",
        "CREATE TABLE suspects (key BLOB PRIMARY KEY, strikes INTEGER NOT NULL, \
         since INTEGER NOT NULL, reason TEXT NOT NULL) WITHOUT ROWID",
        "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    ]],
    fill: |_| Ok(()),
    shrinks: true,
    row_bytes: limits::BINARY_BYTES + 1024,
};

/// The setting that holds the driver's name.
pub(crate) const DRIVER_NAME: &str = "driver";
/// The setting that holds the suspect last tried alone, and how often that ended unexplained.
pub(super) const UNEXPLAINED_SETTING: &str = "unexplained";

/// The time of last use of a binary that no current recipe has.
const DORMANT: i64 = 0;

/// The size of a file with nothing in it: the schema, a map of pages, and a root for each tree.
pub(super) const EMPTY_BYTES: u64 = 8 * PAGE_BYTES as u64;
/// What a pipeline's rows take beyond its binary.
pub(super) const MEMBER_BYTES: u64 = 96;
/// A suspect has one strike, and a pipeline that has crashed the driver alone has this many.
pub(super) const QUARANTINE_STRIKES: u32 = 2;
/// After this, warm-up tries again, so that nothing is condemned for good.
const QUARANTINE_SECONDS: u64 = 30 * 24 * 3600;

/// What is stored for one pipeline.
pub(crate) struct Binary {
    pub contents: Contents,
    /// An earlier run's driver called it a version mismatch.
    pub doubted: bool,
}

pub(crate) enum Contents {
    Blob(Vec<u8>),
    InLibrary(LibraryId),
    Damaged,
}

/// Row ids are reused, so the checksum is what tells libraries apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct LibraryId {
    row: i64,
    checksum: Key,
}

/// A pipeline that was being created when a process died.
#[derive(Debug, Clone)]
pub(crate) struct Suspect {
    pub strikes: u32,
    /// Seconds since 1970.
    pub since: i64,
    pub reason: String,
}

impl Suspect {
    /// Whether warm-up skips it.
    pub fn is_quarantined(&self) -> bool {
        let age = (wall_clock().as_secs() as i64).abs_diff(self.since);
        self.strikes >= QUARANTINE_STRIKES && age < QUARANTINE_SECONDS
    }
}

/// A binary to be stored.
pub(crate) enum Segment {
    /// Shared, so that it can be read while it is being written.
    Blob(Key, Arc<Vec<u8>>),
    Library(Vec<Key>, Vec<u8>),
}

impl Segment {
    pub fn keys(&self) -> &[Key] {
        match self {
            Self::Blob(key, _) => std::slice::from_ref(key),
            Self::Library(keys, _) => keys,
        }
    }

    pub fn data(&self) -> &[u8] {
        match self {
            Self::Blob(_, data) => data,
            Self::Library(_, data) => data,
        }
    }

    pub fn is_within_limit(&self) -> bool {
        self.data().len() <= limits::BINARY_BYTES
    }
}

/// One small change to the tables.
pub(crate) enum Change {
    Forget(Key),
    Used(Key),
    Doubt(Key, bool),
    Suspect(Key, Suspect),
    ClearStrikes(Key),
    Setting(&'static str, String),
}

/// Binds the bytes to their driver, and those of a blob to its pipeline as well.
pub(crate) fn checksum(driver: Key, pipeline: Option<Key>, data: &[u8]) -> Key {
    let seed = driver.low_bits() ^ pipeline.map_or(0, Key::low_bits);
    Key::from_bytes(xxh3_128_with_seed(data, seed).to_be_bytes())
}

pub(crate) fn get(connection: &Connection, driver: Key, key: Key) -> Result<Option<Binary>, Fault> {
    let mut query = connection.prepare_cached(
        "SELECT id, checksum, doubted, members, iif(members = 0, data, NULL)
         FROM binaries JOIN segments ON id = segment WHERE key = ?",
    )?;
    let mut rows = query.query([key.to_bytes()])?;
    let Some(row) = rows.next()? else {
        return Ok(None);
    };
    let stored_checksum = key_from(row.get_ref(1)?.as_blob()?)?;
    let contents = if row.get::<_, i64>(3)? != 0 {
        Contents::InLibrary(LibraryId {
            row: row.get(0)?,
            checksum: stored_checksum,
        })
    } else {
        Some(row.get::<_, Vec<u8>>(4)?)
            .filter(|blob| checksum(driver, Some(key), blob) == stored_checksum)
            .map_or(Contents::Damaged, Contents::Blob)
    };
    let doubted = row.get(2)?;
    Ok(Some(Binary { contents, doubted }))
}

/// The bytes of a library as a `Blob`, or `None` if it has been compacted away since.
pub(crate) fn library(
    connection: &Connection,
    driver: Key,
    id: LibraryId,
) -> Result<Option<Contents>, Fault> {
    let data: Option<Vec<u8>> = connection
        .prepare_cached("SELECT data FROM segments WHERE id = ? AND checksum = ?")?
        .query_row(params![id.row, id.checksum.to_bytes()], |row| row.get(0))
        .optional()?;
    Ok(data.map(|data| match checksum(driver, None, &data) {
        sound if sound == id.checksum => Contents::Blob(data),
        _ => Contents::Damaged,
    }))
}

/// The library that holds a pipeline, with its size.
pub(super) fn library_of(
    connection: &Connection,
    key: Key,
) -> Result<Option<(LibraryId, usize)>, Fault> {
    let mut query = connection.prepare_cached(
        "SELECT id, checksum, length(data) FROM binaries JOIN segments ON id = segment
         WHERE key = ? AND members > 0",
    )?;
    let found = query.query_row([key.to_bytes()], |row| {
        let id = LibraryId {
            row: row.get(0)?,
            checksum: Key::from_bytes(row.get(1)?),
        };
        Ok((id, row.get::<_, u32>(2)? as usize))
    });
    Ok(found.optional()?)
}

/// The pipelines in each library that has fewer than `small` of them, or is mostly replaced.
pub(crate) fn loose_libraries(connection: &Connection, small: u32) -> Result<Vec<Vec<Key>>, Fault> {
    let mut loose = connection.prepare_cached(
        "SELECT id FROM segments WHERE members > 0
         AND (SELECT count(*) FROM binaries WHERE segment = id) < max(?, members / 2)",
    )?;
    let mut members = connection.prepare_cached("SELECT key FROM binaries WHERE segment = ?")?;
    let mut libraries = Vec::new();
    for id in loose.query_map([small], |row| row.get::<_, i64>(0))? {
        let keys = members.query_map([id?], |row| row.get(0).map(Key::from_bytes))?;
        libraries.push(keys.collect::<Result<_, _>>()?);
    }
    Ok(libraries)
}

pub(crate) fn suspects(connection: &Connection) -> Result<KeyMap<Suspect>, Fault> {
    let mut query = connection.prepare("SELECT key, strikes, since, reason FROM suspects")?;
    let suspects = query.query_map([], |row| {
        let suspect = Suspect {
            strikes: row.get(1)?,
            since: row.get(2)?,
            reason: row.get(3)?,
        };
        Ok((Key::from_bytes(row.get(0)?), suspect))
    })?;
    Ok(suspects.collect::<Result<_, _>>()?)
}

pub(crate) fn setting(connection: &Connection, name: &str) -> Result<Option<String>, Fault> {
    let mut query = connection.prepare_cached("SELECT value FROM settings WHERE name = ?")?;
    Ok(query.query_row([name], |row| row.get(0)).optional()?)
}

/// The unit of `binaries.used`.
pub(super) fn now_in_milliseconds() -> i64 {
    wall_clock().as_millis() as i64
}

/// Stores `segment` in place of any binaries that its pipelines have.
pub(super) fn put(connection: &Connection, driver: Key, segment: &Segment) -> Result<(), Fault> {
    let (keys, data) = (segment.keys(), segment.data());
    let (members, owner) = match segment {
        Segment::Blob(key, _) => (0, Some(*key)),
        Segment::Library(keys, _) => (keys.len() as i64, None),
    };
    keys.iter().try_for_each(|&key| forget(connection, key))?;
    connection
        .prepare_cached("INSERT INTO segments (members, checksum, data) VALUES (?, ?, ?)")?
        .execute(params![
            members,
            checksum(driver, owner, data).to_bytes(),
            data
        ])?;
    let (id, now) = (connection.last_insert_rowid(), now_in_milliseconds());
    let mut insert = connection.prepare_cached("INSERT INTO binaries VALUES (?, ?, ?, 0)")?;
    for key in keys {
        insert.execute(params![key.to_bytes(), id, now])?;
    }
    Ok(())
}

pub(super) fn apply(connection: &Connection, change: &Change) -> Result<(), Fault> {
    let run = |sql, values: &[&dyn rusqlite::ToSql]| -> Result<(), Fault> {
        connection.prepare_cached(sql)?.execute(values)?;
        Ok(())
    };
    match change {
        Change::Forget(key) => forget(connection, *key),
        Change::Used(key) => run(
            "UPDATE binaries SET used = ? WHERE key = ?",
            params![now_in_milliseconds(), key.to_bytes()],
        ),
        Change::Doubt(key, doubted) => run(
            "UPDATE binaries SET doubted = ? WHERE key = ?",
            params![doubted, key.to_bytes()],
        ),
        Change::Suspect(key, suspect) => {
            forget(connection, *key)?;
            run(
                "INSERT OR REPLACE INTO suspects VALUES (?, ?, ?, ?)",
                params![
                    key.to_bytes(),
                    suspect.strikes,
                    suspect.since,
                    suspect.reason
                ],
            )
        }
        Change::ClearStrikes(key) => {
            run(
                "DELETE FROM suspects WHERE key = ?",
                params![key.to_bytes()],
            )?;
            run(
                "DELETE FROM settings WHERE name = ? AND value GLOB ?",
                params![UNEXPLAINED_SETTING, format!("{key} *")],
            )
        }
        Change::Setting(name, value) => run(
            "INSERT OR REPLACE INTO settings VALUES (?, ?)",
            params![name, value],
        ),
    }
}

/// Drops the binary of one pipeline, and its segment if nothing else is in it.
pub(crate) fn forget(connection: &Connection, key: Key) -> Result<(), Fault> {
    let segment: Option<i64> = connection
        .prepare_cached("SELECT segment FROM binaries WHERE key = ?")?
        .query_row([key.to_bytes()], |row| row.get(0))
        .optional()?;
    if let Some(segment) = segment {
        (connection.prepare_cached("DELETE FROM binaries WHERE key = ?")?)
            .execute([key.to_bytes()])?;
        connection
            .prepare_cached(
                "DELETE FROM segments WHERE id = ?1
                 AND NOT EXISTS (SELECT 1 FROM binaries WHERE segment = ?1)",
            )?
            .execute([segment])?;
    }
    Ok(())
}

pub(crate) fn count(connection: &Connection) -> Result<u64, Fault> {
    let count: u32 = connection.query_row("SELECT count(*) FROM binaries", [], |r| r.get(0))?;
    Ok(count.into())
}

/// The pipelines whose segment is missing or fails its checksum.
pub(crate) fn damaged(connection: &Connection, driver: Key) -> Result<Vec<Key>, Fault> {
    let mut members = connection.prepare("SELECT key, segment FROM binaries ORDER BY segment")?;
    let mut segments =
        connection.prepare("SELECT members, checksum, data FROM segments WHERE id = ?")?;
    let (mut damaged, mut sound_library) = (Vec::new(), None);
    for member in members.query_map([], |row| Ok((Key::from_bytes(row.get(0)?), row.get(1)?)))? {
        let (key, segment): (_, i64) = member?;
        if sound_library == Some(segment) {
            continue;
        }
        let mut rows = segments.query([segment])?;
        let Some(row) = rows.next()? else {
            damaged.push(key);
            continue;
        };
        let owner = (row.get::<_, i64>(0)? == 0).then_some(key);
        if checksum(driver, owner, row.get_ref(2)?.as_blob()?) != Key::from_bytes(row.get(1)?) {
            damaged.push(key);
        } else if owner.is_none() {
            sound_library = Some(segment);
        }
    }
    Ok(damaged)
}

/// Marks the binaries that are not `current` as dormant, which puts them first in line to go.
pub(super) fn mark_dormant(
    connection: &Connection,
    is_current: impl Fn(Key) -> bool,
) -> Result<(), Fault> {
    let mut query = connection.prepare("SELECT key FROM binaries")?;
    let keys = query.query_map([], |row| row.get(0).map(Key::from_bytes))?;
    let keys = keys.collect::<Result<Vec<_>, _>>()?;
    let stale = keys.into_iter().filter(|&key| !is_current(key));
    set_used(connection, stale, DORMANT)
}

/// Takes that mark off those that are `current`.
pub(super) fn revive(
    connection: &Connection,
    is_current: impl Fn(Key) -> bool,
) -> Result<(), Fault> {
    let marked = dormant(connection)?.into_iter();
    let current = marked.filter(|&key| is_current(key));
    set_used(connection, current, now_in_milliseconds())
}

fn set_used(
    connection: &Connection,
    keys: impl Iterator<Item = Key>,
    used: i64,
) -> Result<(), Fault> {
    let mut update = connection.prepare("UPDATE binaries SET used = ? WHERE key = ?")?;
    for key in keys {
        update.execute(params![used, key.to_bytes()])?;
    }
    Ok(())
}

pub(crate) fn dormant(connection: &Connection) -> Result<Vec<Key>, Fault> {
    let mut query = connection.prepare("SELECT key FROM binaries WHERE used = ?")?;
    let keys = query.query_map([DORMANT], |row| row.get(0).map(Key::from_bytes))?;
    Ok(keys.collect::<Result<_, _>>()?)
}

/// One segment, as [`losses`] weighs it. The greatest was used last.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Weighed {
    used: i64,
    bytes: u64,
    /// Each with the id of the segment.
    members: Vec<(i64, Key)>,
}

/// The binaries to forget: those of `gone`, and then those in the least recently used segments until
/// the file fits in `room`. Also gives an estimate of the size of the file after that.
pub(crate) fn losses(
    connection: &Connection,
    gone: &[Key],
    room: Option<u64>,
) -> Result<(Vec<Key>, u64), Fault> {
    let mut sizes = connection.prepare("SELECT id, length(data) FROM segments")?;
    let mut segments = HashMap::<i64, Weighed>::new();
    let mut rows = sizes.query([])?;
    while let Some(row) = rows.next()? {
        segments.entry(row.get(0)?).or_default().bytes = row.get::<_, u32>(1)?.into();
    }
    let gone: KeySet = gone.iter().copied().collect();
    let mut lost = Vec::new();
    let mut members = connection.prepare("SELECT key, segment, used FROM binaries")?;
    let mut rows = members.query([])?;
    while let Some(row) = rows.next()? {
        let (key, id) = (Key::from_bytes(row.get(0)?), row.get(1)?);
        let segment = segments.entry(id).or_default();
        segment.used = segment.used.max(row.get(2)?);
        segment.bytes += MEMBER_BYTES;
        let list = if gone.contains(&key) {
            &mut lost
        } else {
            &mut segment.members
        };
        list.push((id, key));
    }
    let all_bytes: u64 = segments.values().map(|segment| segment.bytes).sum();
    let file_bytes = used_bytes(connection)?;
    let scale = file_bytes.saturating_sub(EMPTY_BYTES) as f64 / all_bytes.max(1) as f64;
    let on_disk = |bytes: u64| EMPTY_BYTES + (bytes as f64 * scale).round() as u64;
    let mut kept: Vec<_> = segments.into_values().collect();
    kept.retain(|segment| !segment.members.is_empty());
    kept.sort_unstable_by(|a, b| b.cmp(a));
    let mut bytes: u64 = kept.iter().map(|segment| segment.bytes).sum();
    while room.is_some_and(|room| on_disk(bytes) > room)
        && let Some(segment) = kept.pop()
    {
        bytes -= segment.bytes;
        lost.extend(segment.members);
    }
    // In the order of the file, so that forgetting them visits each of its pages once.
    lost.sort_unstable();
    let lost = lost.into_iter().map(|(_, key)| key).collect();
    Ok((lost, on_disk(bytes)))
}
