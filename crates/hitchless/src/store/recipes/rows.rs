//! The table of recipes.

use std::collections::BTreeMap;

use rusqlite::{Row, ToSql, params};

use super::packs::{self, Entry};
use super::{put_part, stamps, tags};
use crate::encoding::{decode_known_fields, encode};
use crate::recipe::{Notes, Recipe, Stored};
use crate::store::seal::{key_from, seal, unseal};
use crate::store::{Fault, StoreErrorKind, Tables};
use crate::{Format, Key, Part, limits};

fn damaged(key: Key, what: &str) -> Fault {
    Fault::damaged(format!("recipe {key} {what}"))
}

/// The recipe in a row that is not packed. With no key, it is an entry of a pack, whose notes have
/// no checksum of their own.
pub(in crate::store) fn checked_recipe(
    stated_key: Option<Key>,
    api: &[u8],
    body: &[u8],
    notes: &[u8],
) -> Result<Recipe, Fault> {
    let api = String::from_utf8_lossy(api).into_owned();
    let hash = Key::of(&api, body);
    let key = stated_key.unwrap_or(hash);
    if body.len() > limits::DESCRIPTION_BYTES || api.len() > limits::LABEL_BYTES {
        return Err(damaged(key, "is over the size limit"));
    }
    let notes = stated_key
        .map_or(Some(notes), |key| unseal(key.low_bits(), notes))
        .filter(|_| hash == key)
        .ok_or_else(|| damaged(key, "fails its checksum"))?;
    let notes = decode_known_fields::<Stored, Notes>(notes)
        .ok()
        .filter(Notes::is_within_limits)
        .ok_or_else(|| damaged(key, "has a label, tags or usage past the limits"))?;
    let body = body.to_owned();
    Ok(Recipe {
        key,
        api,
        body,
        notes,
    })
}

/// Reads the columns `key, api, body, notes`.
pub(super) fn recipe_in(tables: &Tables, row: &Row<'_>) -> Result<Recipe, Fault> {
    let blob = |column| Ok::<_, Fault>(row.get_ref(column)?.as_blob()?);
    let (key, api) = (key_from(blob(0)?)?, row.get_ref(1)?.as_str()?);
    let (body, notes) = (blob(2)?, blob(3)?);
    if !notes.is_empty() {
        return checked_recipe(Some(key), api.as_bytes(), body, notes);
    }
    let packed = packs::with_entry(tables, body, |entry| match entry {
        Entry::Recipe { api, body, notes } => checked_recipe(None, api, body, notes).ok(),
        Entry::Part { .. } => None,
    })?;
    (packed.filter(|recipe| recipe.key == key && recipe.api == api))
        .ok_or_else(|| damaged(key, "fails its checksum"))
}

pub(crate) fn contains(tables: &Tables, key: Key) -> Result<bool, Fault> {
    let mut query = tables.prepare_cached("SELECT 1 FROM recipes WHERE key = ?")?;
    Ok(query.exists([key.to_bytes()])?)
}

pub(crate) fn get(tables: &Tables, key: Key) -> Result<Option<Recipe>, Fault> {
    let mut query =
        tables.prepare_cached("SELECT key, api, body, notes FROM recipes WHERE key = ?")?;
    let mut rows = query.query([key.to_bytes()])?;
    match rows.next()?.map(|row| recipe_in(tables, row)).transpose()? {
        // A damaged index can lead to another row that is sound in itself.
        Some(recipe) if recipe.key != key => Err(Fault::damaged("the index of recipes is wrong")),
        found => Ok(found),
    }
}

/// Visits every recipe, in no set order. A damaged one is an `Err`, and need not end the visit.
pub(crate) fn for_each(
    tables: &Tables,
    mut visit: impl FnMut(Result<Recipe, Fault>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut query = tables.prepare_cached("SELECT key, api, body, notes FROM recipes")?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        visit(recipe_in(tables, row))?;
    }
    Ok(())
}

/// The keys of all recipes, rising, from the index alone.
pub(crate) fn keys(tables: &Tables) -> Result<Vec<Key>, Fault> {
    smallest_keys(tables, u32::MAX)
}

pub(crate) fn smallest_keys(tables: &Tables, limit: u32) -> Result<Vec<Key>, Fault> {
    let mut query = tables.prepare("SELECT key FROM recipes ORDER BY key LIMIT ?")?;
    let keys = query.query_map([limit], |row| row.get(0).map(Key::from_bytes))?;
    Ok(keys.collect::<Result<_, _>>()?)
}

/// Visits the first `limit` recipes of `api` in first-use order, from the index alone.
pub(in crate::store) fn for_each_position(
    tables: &Tables,
    api: &str,
    limit: Option<u32>,
    mut visit: impl FnMut(Key, i64),
) -> Result<(), Fault> {
    let mut query = tables.prepare_cached(
        "SELECT key, position FROM recipes WHERE api = ? ORDER BY position, key LIMIT ?",
    )?;
    let mut rows = query.query(params![api, limit.map_or(-1, i64::from)])?;
    let mut listed = 0;
    while let Some(row) = rows.next()? {
        visit(key_from(row.get_ref(0)?.as_blob()?)?, row.get(1)?);
        listed += 1;
    }
    // One wrong bit in the index can end the list early, with no error. The first count is cheap,
    // and settles it unless the file has recipes of several APIs.
    let is_all = |sql, values: &[&dyn ToSql]| {
        tables.query_row(sql, values, |row| Ok(row.get::<_, i64>(0)? == listed))
    };
    if limit.is_none()
        && !is_all("SELECT count(*) FROM recipes", &[])?
        && !is_all(
            "SELECT count(*) FROM recipes NOT INDEXED WHERE api = ?",
            &[&api],
        )?
    {
        return Err(Fault::damaged("the index of recipes is wrong"));
    }
    Ok(())
}

/// Which label stays when a recipe is put over itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Labels {
    /// The new one, so that renaming a material shows.
    Newest,
    /// The same one in whichever order they come.
    Joined,
}

/// Adds a recipe, or joins its usage to the stored one. Returns whether it is new.
pub(crate) fn put(tables: &Tables, recipe: &Recipe, labels: Labels) -> Result<bool, Fault> {
    let stored = get(tables, recipe.key)?;
    let is_new = stored.is_none();
    put_over(tables, stored, recipe, labels).map(|()| is_new)
}

/// [`put`], given what is stored.
pub(in crate::store) fn put_over(
    tables: &Tables,
    stored: Option<Recipe>,
    recipe: &Recipe,
    labels: Labels,
) -> Result<(), Fault> {
    let Some(stored) = stored else {
        return insert(tables, recipe, &recipe.body, &sealed_notes(tables, recipe)?);
    };
    let mut joined = stored.clone();
    if labels == Labels::Newest {
        joined.notes.forget_times_after(recipe.notes.last_recorded);
        joined.notes.by_key.clone_from(&recipe.notes.by_key);
    }
    joined.notes.join(&recipe.notes);
    if labels == Labels::Newest && !recipe.notes.label.is_empty() {
        joined.notes.label.clone_from(&recipe.notes.label);
    }
    if joined.notes == stored.notes {
        return Ok(());
    }
    if joined.tags() != stored.tags() {
        tags::remove(tables, &stored)?;
        tags::add(tables, &joined)?;
    }
    let (position, notes) = (joined.notes.position(), sealed_notes(tables, &joined)?);
    (tables
        .prepare_cached("UPDATE recipes SET position = ?, body = ?, notes = ? WHERE key = ?")?)
    .execute(params![position, joined.body, notes, joined.key.to_bytes()])?;
    Ok(())
}

fn sealed_notes(tables: &Tables, recipe: &Recipe) -> Result<Vec<u8>, Fault> {
    let encoded = match tables.format() {
        Format::V1 if recipe.needs_format_2() => {
            let key = recipe.key;
            let reason = format!("recipe {key} is too large for format 1, or lacks its shaders");
            return Err(Fault::new(StoreErrorKind::Unavailable, reason));
        }
        Format::V1 => encode::<Stored, _>(&recipe.notes.for_format_1()),
        Format::V2 => encode::<Stored, _>(&recipe.notes),
    };
    Ok(seal(recipe.key.low_bits(), &encoded.bytes))
}

/// With empty `notes`, `body` is the recipe's place in a pack.
pub(super) fn insert(
    tables: &Tables,
    recipe: &Recipe,
    body: &[u8],
    notes: &[u8],
) -> Result<(), Fault> {
    let position = match tables.format() {
        Format::V1 => recipe.notes.for_format_1().position(),
        Format::V2 => recipe.notes.position(),
    };
    (tables.prepare_cached("INSERT INTO recipes VALUES (?, ?, ?, ?, ?)")?).execute(params![
        recipe.key.to_bytes(),
        recipe.api,
        position,
        body,
        notes
    ])?;
    tags::add(tables, recipe)
}

/// Adds what a tool has been given, which makes a dormant recipe current. Returns whether it is new.
pub(crate) fn record(tables: &Tables, recipe: &Recipe, parts: &[Part]) -> Result<bool, Fault> {
    parts.iter().try_for_each(|part| put_part(tables, part))?;
    stamps::remove(tables, recipe.key)?;
    put(tables, recipe, Labels::Newest)
}

/// `recipes` are as they are stored.
pub(crate) fn remove<'a>(
    tables: &Tables,
    recipes: impl IntoIterator<Item = &'a Recipe>,
    parts: &[Key],
) -> Result<(), Fault> {
    // Left in the order of the table, so that each of its pages is visited once. The indexes are
    // small enough to stay in memory.
    let delete = |sql, key: Key| tables.prepare_cached(sql)?.execute([key.to_bytes()]);
    for recipe in recipes {
        delete("DELETE FROM recipes WHERE key = ?", recipe.key)?;
        tags::remove(tables, recipe)?;
        stamps::remove(tables, recipe.key)?;
    }
    for &part in parts {
        delete("DELETE FROM parts WHERE key = ?", part)?;
    }
    Ok(())
}

pub(crate) fn count_by_api(tables: &Tables) -> Result<BTreeMap<String, u64>, Fault> {
    let mut query = tables.prepare("SELECT api, count(*) FROM recipes GROUP BY api")?;
    let counts = query.query_map([], |row| Ok((row.get(0)?, row.get::<_, u32>(1)?.into())))?;
    Ok(counts.collect::<Result<_, _>>()?)
}
