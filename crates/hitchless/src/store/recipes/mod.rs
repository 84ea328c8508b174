//! The tables of recipes and their parts, in a cache or a seed.

mod compression;
pub(crate) mod devices;
mod packs;
mod parts;
pub(crate) mod records;
mod rows;
pub(crate) mod stamps;
pub(crate) mod tags;

pub(super) use self::packs::{Entry, entries_of, is_pack};
pub(crate) use self::packs::{Packer, RecentPacks};
pub(crate) use self::parts::find_part;
pub(super) use self::parts::{checked_part, missing_part};
pub(crate) use self::parts::{contains_part, for_each_part, part, part_sizes, put_part, shaders};
pub(crate) use self::rows::{
    Labels, contains, count_by_api, for_each, get, keys, put, record, remove, smallest_keys,
};
pub(super) use self::rows::{checked_recipe, for_each_position, put_over};
use super::connection::Schema;
use super::history::History;
use super::{Fault, Tables};
use crate::{Format, limits};

pub(crate) static SCHEMA: Schema = Schema {
    application_id: *b"HLrc",
    statements: &[
        &[
            "CREATE TABLE parts (key BLOB NOT NULL UNIQUE, kind TEXT NOT NULL, data BLOB NOT NULL)",
            "CREATE TABLE recipes (key BLOB NOT NULL UNIQUE, api TEXT NOT NULL, \
             position INTEGER NOT NULL, body BLOB NOT NULL, notes BLOB NOT NULL)",
            "CREATE INDEX warm_up_order ON recipes (api, position, key)",
        ],
        &[
            "CREATE TABLE packs (id INTEGER PRIMARY KEY, data BLOB NOT NULL)",
            "CREATE TABLE tags (tag INTEGER NOT NULL, recipe INTEGER NOT NULL, \
             PRIMARY KEY (tag, recipe)) WITHOUT ROWID",
            "CREATE TABLE stamps (recipe INTEGER PRIMARY KEY, stamp BLOB NOT NULL)",
            "CREATE TABLE records (name TEXT NOT NULL, value BLOB NOT NULL)",
        ],
    ],
    fill,
    shrinks: false,
    row_bytes: limits::PART_BYTES + 1024,
};

/// Rows of format 1 are rows of format 2 as they are, so an upgrade copies no shader.
fn fill(tables: &Tables) -> Result<(), Fault> {
    if tables.format() == Format::V1 {
        return Ok(());
    }
    records::put(tables, records::FORMAT, &tables.format().number())?;
    if !smallest_keys(tables, 1)?.is_empty() {
        records::put(tables, records::HISTORY, &History::after_upgrade())?;
    }
    // A damaged recipe is left for whatever reads it next, which repairs the file.
    for_each(tables, |recipe| {
        recipe.map_or(Ok(()), |recipe| tags::add(tables, &recipe))
    })
}
