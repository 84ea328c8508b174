//! When each recipe of a cache was last requested, and where it came from.
//!
//! A recipe with no stamp counts as new. So does one whose stamp is damaged, which loses nothing.

use std::collections::HashMap;

use rusqlite::{OptionalExtension, params};

use crate::encoding::{decode_known_fields, encode};
use crate::recipe::Stored;
use crate::store::history::Stamp;
use crate::store::seal::{seal, unseal};
use crate::store::{Fault, Tables};
use crate::{Format, Key};

/// By [short](Key::short) key.
#[derive(Default)]
pub(crate) struct Stamps(HashMap<u64, Stamp>);

impl Stamps {
    pub fn get(&self, key: Key) -> Option<Stamp> {
        self.0.get(&key.short()).copied()
    }
}

fn checked(short: u64, sealed: &[u8]) -> Option<Stamp> {
    decode_known_fields::<Stored, _>(unseal(short, sealed)?).ok()
}

pub(crate) fn all(tables: &Tables) -> Result<Stamps, Fault> {
    let mut stamps = Stamps::default();
    if tables.format() > Format::V1 {
        let mut query = tables.prepare("SELECT recipe, stamp FROM stamps")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let short = row.get::<_, i64>(0)?.cast_unsigned();
            let stamp = checked(short, row.get_ref(1)?.as_blob()?);
            stamps.0.extend(stamp.map(|stamp| (short, stamp)));
        }
    }
    Ok(stamps)
}

/// Those of a few recipes, in a file that has a history.
pub(in crate::store) fn of(tables: &Tables, keys: &[Key]) -> Result<Stamps, Fault> {
    let mut query = tables.prepare_cached("SELECT stamp FROM stamps WHERE recipe = ?")?;
    let mut stamps = Stamps::default();
    for short in keys.iter().map(|key| key.short()) {
        let sealed = query.query_row([short.cast_signed()], |row| row.get::<_, Vec<u8>>(0));
        let stamp = sealed
            .optional()?
            .and_then(|sealed| checked(short, &sealed));
        stamps.0.extend(stamp.map(|stamp| (short, stamp)));
    }
    Ok(stamps)
}

pub(in crate::store) fn put(tables: &Tables, key: Key, stamp: Stamp) -> Result<(), Fault> {
    let sealed = seal(key.short(), &encode::<Stored, _>(&stamp).bytes);
    (tables.prepare_cached("INSERT OR REPLACE INTO stamps VALUES (?, ?)")?)
        .execute(params![key.short().cast_signed(), sealed])?;
    Ok(())
}

pub(in crate::store) fn remove(tables: &Tables, key: Key) -> Result<(), Fault> {
    if tables.format() > Format::V1 {
        (tables.prepare_cached("DELETE FROM stamps WHERE recipe = ?")?)
            .execute([key.short().cast_signed()])?;
    }
    Ok(())
}
