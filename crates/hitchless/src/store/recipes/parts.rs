//! The table of shaders and layouts. Each is stored plain, compressed or in a pack, and its key is
//! always that of the plain bytes.

use rusqlite::{OptionalExtension, Row, params};

use super::compression::{compress, decompress};
use super::packs::{self, Entry, Place};
use crate::store::connection::PAGE_BYTES;
use crate::store::seal::key_from;
use crate::store::{Fault, Tables};
use crate::{Format, Key, Part, PartKind, limits};

/// These follow the kind, in its column.
const COMPRESSED: &str = "+zstd";
const PACKED: &str = "+pack";
/// Smaller parts share their pages with others, and gain next to nothing.
const COMPRESSED_FROM_BYTES: usize = 1024;
/// Of a row that continues on other pages, SQLite keeps at least this much data in its own.
const LEAST_BYTES_IN_PAGE: usize = 450;
/// What a pack typically shrinks its entries by.
const PACKING_GAIN: u64 = 5;

/// The part in a row that is not packed, or in an entry of a pack.
pub(in crate::store) fn checked_part(key: Option<Key>, kind: &[u8], data: &[u8]) -> Option<Part> {
    let (kind, bytes) = match kind.strip_suffix(COMPRESSED.as_bytes()) {
        Some(kind) => (kind, decompress(data, limits::PART_BYTES)?.into()),
        None => (kind, data.into()),
    };
    let kind = PartKind::ALL
        .into_iter()
        .find(|known| known.name().as_bytes() == kind)?;
    Some(Part::new(kind, bytes)).filter(|part| key.is_none_or(|key| part.key() == key))
}

/// Reads the columns `key, kind, data`.
fn part_in(tables: &Tables, row: &Row<'_>) -> Result<Part, Fault> {
    let key = key_from(row.get_ref(0)?.as_blob()?)?;
    let (kind, data) = (row.get_ref(1)?.as_str()?, row.get_ref(2)?.as_blob()?);
    let part = match kind.strip_suffix(PACKED) {
        Some(stated) => packs::with_entry(tables, data, |entry| match entry {
            Entry::Part { kind, data } if kind == stated.as_bytes() => {
                checked_part(Some(key), kind, data)
            }
            _ => None,
        })?,
        None => checked_part(Some(key), kind.as_bytes(), data),
    };
    part.ok_or_else(|| Fault::damaged(format!("shader or layout {key} fails its checksum")))
}

pub(crate) fn contains_part(tables: &Tables, key: Key) -> Result<bool, Fault> {
    let mut query = tables.prepare_cached("SELECT 1 FROM parts WHERE key = ?")?;
    Ok(query.exists([key.to_bytes()])?)
}

pub(crate) fn find_part(tables: &Tables, key: Key) -> Result<Option<Part>, Fault> {
    let mut query = tables.prepare_cached("SELECT key, kind, data FROM parts WHERE key = ?")?;
    let mut rows = query.query([key.to_bytes()])?;
    let found = rows.next()?.map(|row| part_in(tables, row)).transpose()?;
    Ok(found.filter(|part| part.key() == key))
}

pub(in crate::store) fn missing_part(key: Key) -> Fault {
    Fault::damaged(format!("shader or layout {key} is missing"))
}

/// A part that a recipe refers to, so its absence is damage.
pub(crate) fn part(tables: &Tables, key: Key) -> Result<Part, Fault> {
    find_part(tables, key)?.ok_or_else(|| missing_part(key))
}

/// Visits every part. A damaged one is an `Err`.
pub(crate) fn for_each_part(
    tables: &Tables,
    mut visit: impl FnMut(Result<Part, Fault>),
) -> Result<(), Fault> {
    let mut query = tables.prepare("SELECT key, kind, data FROM parts")?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        visit(part_in(tables, row));
    }
    Ok(())
}

/// Adds a part, or restores its stored bytes if they are damaged.
pub(crate) fn put_part(tables: &Tables, part: &Part) -> Result<(), Fault> {
    let key = part.key().to_bytes();
    // The subquery makes the outer one read the key from the table, and not from the index.
    let mut query = tables.prepare_cached(
        "SELECT key, kind, data FROM parts WHERE rowid = (SELECT rowid FROM parts WHERE key = ?)",
    )?;
    let stored = query.query_row([key], |row| {
        let is_same_row = row.get_ref(0)?.as_blob().is_ok_and(|found| found == key);
        Ok((is_same_row, part_in(tables, row).is_ok()))
    });
    let stored = stored.optional()?;
    let sql = match stored {
        None => "INSERT INTO parts VALUES (?1, ?2, ?3)",
        Some((true, true)) => return Ok(()),
        Some((true, false)) => "UPDATE parts SET kind = ?2, data = ?3 WHERE key = ?1",
        Some((false, _)) => return Err(Fault::damaged("the index of parts is wrong")),
    };
    let (kind, plain) = (part.kind().name(), part.bytes());
    let compresses = tables.compresses && tables.format() > Format::V1;
    let frame = (compresses && plain.len() >= COMPRESSED_FROM_BYTES).then(|| compress(plain));
    // SQLite believes a page's header on where its free space ends, so a wrong bit there makes a new
    // row overwrite an old one. Failing undoes that, and the repair then finds the old one intact.
    let is_first_added = stored.is_none() && !tables.has_checked_last_parts.get();
    let neighbours = is_first_added.then(|| intact_on_last_page(tables));
    let neighbours = neighbours.transpose()?;
    let mut statement = tables.prepare_cached(sql)?;
    match frame.transpose()?.filter(|frame| frame.len() < plain.len()) {
        Some(frame) => statement.execute(params![key, [kind, COMPRESSED].concat(), frame])?,
        None => statement.execute(params![key, kind, plain])?,
    };
    if let Some(neighbours) = neighbours {
        for neighbour in neighbours {
            self::part(tables, neighbour)?;
        }
        tables.has_checked_last_parts.set(true);
    }
    Ok(())
}

/// May have a few more than that page does.
fn intact_on_last_page(tables: &Tables) -> Result<Vec<Key>, Fault> {
    let mut query = tables.prepare("SELECT key, kind, data FROM parts ORDER BY rowid DESC")?;
    let (mut rows, mut intact, mut bytes) = (query.query([])?, Vec::new(), 0);
    while bytes < PAGE_BYTES
        && let Some(row) = rows.next()?
    {
        intact.extend(part_in(tables, row).map(|part| part.key()));
        let data = row.get_ref(2)?.as_blob().unwrap_or_default();
        bytes += size_of::<Key>() + data.len().min(LEAST_BYTES_IN_PAGE);
    }
    Ok(intact)
}

pub(super) fn insert_packed(tables: &Tables, part: &Part, place: &[u8]) -> Result<(), Fault> {
    let kind = [part.kind().name(), PACKED].concat();
    (tables.prepare_cached("INSERT INTO parts VALUES (?, ?, ?)")?).execute(params![
        part.key().to_bytes(),
        kind,
        place
    ])?;
    Ok(())
}

/// The keys of the shaders whose bytes the file has.
pub(crate) fn shaders(tables: &Tables) -> Result<Vec<Key>, Fault> {
    let mut query = tables.prepare("SELECT key FROM parts WHERE kind GLOB ? || '*'")?;
    let keys = query.query_map([PartKind::Shader.name()], |row| {
        row.get(0).map(Key::from_bytes)
    })?;
    Ok(keys.collect::<Result<_, _>>()?)
}

/// What each part takes in the file. For one in a pack, that is an estimate.
pub(crate) fn part_sizes(tables: &Tables) -> Result<Vec<(Key, u64)>, Fault> {
    let mut query =
        tables.prepare("SELECT key, length(data), iif(instr(kind, ?), data, x'') FROM parts")?;
    let sizes = query.query_map([PACKED], |row| {
        let bytes = match Place::from_bytes(row.get_ref(2)?.as_blob()?) {
            Some(place) => u64::from(place.length) / PACKING_GAIN,
            None => row.get::<_, u32>(1)?.into(),
        };
        Ok((Key::from_bytes(row.get(0)?), bytes))
    })?;
    Ok(sizes.collect::<Result<_, _>>()?)
}
