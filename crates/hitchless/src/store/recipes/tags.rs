//! The index from tags to recipes. It holds hashes, and the notes of a recipe have the last word.

use std::ops::ControlFlow;

use rusqlite::{Rows, params};
use xxhash_rust::xxh3::xxh3_64;

use super::rows::recipe_in;
use crate::encoding::encode;
use crate::recipe::{Recipe, Stored};
use crate::store::{Fault, Tables};
use crate::{Format, Key};

/// The columns `tag, recipe`.
pub(crate) type Row = (i32, i64);

fn hash(tag: &str) -> i32 {
    xxh3_64(tag.as_bytes()) as i32
}

pub(crate) fn rows_of(recipe: &Recipe) -> impl Iterator<Item = Row> {
    let short = recipe.key.short().cast_signed();
    recipe.tags().iter().map(move |tag| (hash(tag), short))
}

pub(super) fn add(tables: &Tables, recipe: &Recipe) -> Result<(), Fault> {
    change(tables, "INSERT OR IGNORE INTO tags VALUES (?, ?)", recipe)
}

pub(super) fn remove(tables: &Tables, recipe: &Recipe) -> Result<(), Fault> {
    change(
        tables,
        "DELETE FROM tags WHERE tag = ? AND recipe = ?",
        recipe,
    )
}

fn change(tables: &Tables, sql: &str, recipe: &Recipe) -> Result<(), Fault> {
    if tables.format() > Format::V1 {
        for row in rows_of(recipe) {
            tables.prepare_cached(sql)?.execute(row)?;
        }
    }
    Ok(())
}

/// Fails unless the index has exactly the `expected` rows.
pub(crate) fn check(tables: &Tables, mut expected: Vec<Row>) -> Result<(), Fault> {
    if tables.format() == Format::V1 {
        return Ok(());
    }
    expected.sort_unstable();
    expected.dedup();
    let mut query = tables.prepare("SELECT tag, recipe FROM tags")?;
    let found = query.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
    if found.collect::<Result<Vec<Row>, _>>()? != expected {
        return Err(Fault::damaged("the index of tags is wrong"));
    }
    Ok(())
}

/// Visits the recipes of `api` that have `tag`.
pub(in crate::store) fn for_each_tagged(
    tables: &Tables,
    api: &str,
    tag: &str,
    mut visit: impl FnMut(Recipe) -> ControlFlow<()>,
) -> Result<(), Fault> {
    let mut visit_matches = |mut rows: Rows<'_>| {
        while let Some(row) = rows.next()? {
            let recipe = recipe_in(tables, row)?;
            if recipe.api == api
                && recipe.tags().iter().any(|own| own == tag)
                && visit(recipe).is_break()
            {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok::<_, Fault>(ControlFlow::Continue(()))
    };
    if tables.format() == Format::V1 {
        // It has no index, but SQLite passes over the other recipes without decoding them.
        let sql = "SELECT key, api, body, notes FROM recipes WHERE instr(notes, ?) > 0";
        let encoded = encode::<Stored, _>(&vec![tag.to_owned()]).bytes;
        return visit_matches(tables.prepare_cached(sql)?.query([encoded])?).map(drop);
    }
    let mut tagged = tables.prepare_cached("SELECT recipe FROM tags WHERE tag = ?")?;
    let mut between = tables
        .prepare_cached("SELECT key, api, body, notes FROM recipes WHERE key BETWEEN ? AND ?")?;
    for short in tagged.query_map([hash(tag)], |row| row.get::<_, i64>(0))? {
        let first = u128::from(short?.cast_unsigned()) << 64;
        let [first, last] = [first, first | u128::from(u64::MAX)]
            .map(|key| Key::from_bytes(key.to_be_bytes()).to_bytes());
        if visit_matches(between.query(params![first, last])?)?.is_break() {
            break;
        }
    }
    Ok(())
}
