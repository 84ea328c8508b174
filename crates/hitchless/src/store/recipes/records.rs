//! Values of which a file has one, by name. A reader passes over names that it does not know.

use rusqlite::{OptionalExtension, params};
use xxhash_rust::xxh3::xxh3_64;

use crate::Format;
use crate::encoding::{Encode, decode_known_fields, encode};
use crate::recipe::Stored;
use crate::store::seal::{seal, unseal};
use crate::store::{Fault, Tables};

/// The number of the format, for the salvage of a file that has lost its header.
pub(in crate::store) const FORMAT: &str = "format";
/// Of a cache: its history of builds.
pub(in crate::store) const HISTORY: &str = "history";
/// Of a seed: its [`Contents`].
pub(crate) const CONTENTS: &str = "contents";
/// Of a cache: the debut that comes after those of all its recipes.
pub(in crate::store) const NEXT_DEBUT: &str = "next debut";
pub(in crate::store) const DEVICES: &str = "devices";

/// What a seed says of itself.
pub(crate) struct Contents {
    /// The hash of its recipes' keys.
    pub key: crate::Key,
    pub has_shaders_by_key: bool,
}

crate::encode_record!(Stored, Contents { 1 => key, 2 => has_shaders_by_key });

/// The value in a row, if it passes its checksum.
pub(in crate::store) fn checked<T: Encode<Stored>>(name: &[u8], sealed: &[u8]) -> Option<T> {
    decode_known_fields(unseal(xxh3_64(name), sealed)?).ok()
}

pub(in crate::store) fn is_intact(name: &[u8], sealed: &[u8]) -> bool {
    unseal(xxh3_64(name), sealed).is_some()
}

fn damaged(name: &str) -> Fault {
    Fault::damaged(format!("the record {name:?} fails its checksum"))
}

/// Format 1 has none.
pub(crate) fn get<T: Encode<Stored>>(tables: &Tables, name: &str) -> Result<Option<T>, Fault> {
    if tables.format() == Format::V1 {
        return Ok(None);
    }
    let mut query = tables.prepare_cached("SELECT value FROM records WHERE name = ?")?;
    let sealed: Option<Vec<u8>> = query.query_row([name], |row| row.get(0)).optional()?;
    let value = |sealed: Vec<u8>| checked(name.as_bytes(), &sealed).ok_or_else(|| damaged(name));
    sealed.map(value).transpose()
}

/// Format 1 goes without.
pub(crate) fn put<T: Encode<Stored>>(tables: &Tables, name: &str, value: &T) -> Result<(), Fault> {
    if tables.format() == Format::V1 {
        return Ok(());
    }
    let sealed = seal(xxh3_64(name.as_bytes()), &encode::<Stored, _>(value).bytes);
    let run = |sql| tables.prepare_cached(sql)?.execute(params![name, sealed]);
    if run("UPDATE records SET value = ?2 WHERE name = ?1")? == 0 {
        run("INSERT INTO records VALUES (?1, ?2)")?;
    }
    Ok(())
}

pub(crate) fn check_all(tables: &Tables) -> Result<(), Fault> {
    if tables.format() == Format::V1 {
        return Ok(());
    }
    let mut query = tables.prepare("SELECT name, value FROM records")?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        let name = row.get_ref(0)?.as_str()?;
        if !is_intact(name.as_bytes(), row.get_ref(1)?.as_blob()?) {
            return Err(damaged(name));
        }
    }
    Ok(())
}
