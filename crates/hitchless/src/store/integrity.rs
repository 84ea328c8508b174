//! Checks the structure of a file, and that its indexes match its tables.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB};
use xxhash_rust::xxh3::xxh3_128;

use super::Fault;

/// Each index of a recipes file: its table, its name and its columns. All are unique.
const RECIPE_INDEXES: [[&str; 3]; 3] = [
    ["parts", "sqlite_autoindex_parts_1", "key"],
    ["recipes", "sqlite_autoindex_recipes_1", "key"],
    ["recipes", "warm_up_order", "api, position, key"],
];

pub(crate) fn check_integrity(connection: &Connection) -> Result<(), Fault> {
    if !connection.table_exists(Some(MAIN_DB), c"recipes")? {
        return ask_sqlite(connection, "PRAGMA integrity_check(1)");
    }
    // The full check looks each row up in each index, which with random keys misses every cache.
    ask_sqlite(connection, "PRAGMA quick_check(1)")?;
    for [table, index, columns] in RECIPE_INDEXES {
        let scan = |source| {
            let sql = format!("SELECT rowid, {columns} FROM {table} {source}");
            Scan::of(connection, &sql)
        };
        let in_table = scan("NOT INDEXED".to_owned())?;
        let in_index = scan(format!("INDEXED BY {index} ORDER BY {columns}"))?;
        if !in_index.ascends || in_index.sum != in_table.sum {
            return Err(Fault::damaged(format!("the index of {table} is wrong")));
        }
    }
    Ok(())
}

fn ask_sqlite(connection: &Connection, check: &str) -> Result<(), Fault> {
    let verdict: String = connection.query_row(check, [], |row| row.get(0))?;
    match verdict.as_str() {
        "ok" => Ok(()),
        _ => Err(Fault::damaged(verdict)),
    }
}

/// One pass over rows that are a row id and then the columns of an index.
struct Scan {
    /// Of the rows' hashes, so the same in any order.
    sum: u128,
    /// Whether each row's columns are greater than those before, as a lookup needs.
    ascends: bool,
}

impl Scan {
    fn of(connection: &Connection, sql: &str) -> Result<Self, Fault> {
        let mut query = connection.prepare(sql)?;
        let columns = 1..query.column_count();
        let mut rows = query.query([])?;
        let (mut sum, mut ascends) = (0_u128, true);
        let (mut previous, mut current) = (Vec::new(), Vec::new());
        while let Some(row) = rows.next()? {
            current.clear();
            for column in columns.clone() {
                append_sortable(row.get_ref(column)?, &mut current)?;
            }
            ascends &= previous < current;
            previous.clone_from(&current);
            append_sortable(row.get_ref(0)?, &mut current)?;
            sum = sum.wrapping_add(xxh3_128(&current));
        }
        Ok(Self { sum, ascends })
    }
}

/// Appends bytes that sort as SQLite sorts the value. A blob must be the last column.
fn append_sortable(value: ValueRef<'_>, bytes: &mut Vec<u8>) -> Result<(), Fault> {
    let mut append = |parts: &[&[u8]]| parts.iter().for_each(|part| bytes.extend(*part));
    match value {
        ValueRef::Integer(number) => append(&[&[1], &(number ^ i64::MIN).to_be_bytes()]),
        ValueRef::Text(text) => append(&[&[2], text, &[0]]),
        ValueRef::Blob(blob) => append(&[&[3], blob]),
        ValueRef::Null | ValueRef::Real(_) => {
            return Err(Fault::damaged("an indexed value has the wrong type"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use rusqlite::params;

    use super::*;
    use crate::store::connection::PAGE_BYTES;
    use crate::store::recipes::SCHEMA;

    #[test]
    fn it_finds_all_the_damage_that_sqlites_full_check_finds() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("recipes.db");
        let connection = Connection::open(&path).unwrap();
        let connection = SCHEMA.create(connection, false, crate::Format::V1).unwrap();
        let transaction = connection.unchecked_transaction().unwrap();
        for number in 0..200_i64 {
            let key = xxh3_128(&number.to_le_bytes()).to_le_bytes();
            let api = ["d3d12", "d3d", "vulkan"][number as usize % 3];
            let recipe = params![key, api, (number % 7 - 3) * 200];
            (transaction.execute("INSERT INTO recipes VALUES (?, ?, ?, x'', x'')", recipe))
                .unwrap();
            (transaction.execute("INSERT INTO parts VALUES (?, 'shader', x'')", [key])).unwrap();
        }
        transaction.commit().unwrap();
        check_integrity(&connection).unwrap();
        drop(connection);

        let sound = fs::read(&path).unwrap();
        let mut only_in_indexes = 0;
        // Past the schema, with more bytes at the start of each page, where its cells are listed.
        for at in (PAGE_BYTES..sound.len()).filter(|at| at % 97 == 0 || at % PAGE_BYTES < 16) {
            let mut damaged = sound.clone();
            damaged[at] ^= 1 << (at % 8);
            fs::write(&path, damaged).unwrap();
            let connection = Connection::open(&path).unwrap();
            let fails = |check| ask_sqlite(&connection, check).is_err();
            if fails("PRAGMA integrity_check") {
                assert!(check_integrity(&connection).is_err(), "at byte {at}");
                only_in_indexes += u32::from(!fails("PRAGMA quick_check"));
            }
        }
        assert!(only_in_indexes > 100, "{only_in_indexes}");
    }

    #[test]
    fn rows_out_of_order_or_repeated_do_not_ascend() {
        let connection = Connection::open_in_memory().unwrap();
        let scan = |rows| Scan::of(&connection, &format!("VALUES {rows}")).unwrap();
        let (sorted, swapped) = (scan("(1, -1), (2, 1)"), scan("(2, 1), (1, -1)"));
        assert!(sorted.ascends && !swapped.ascends && sorted.sum == swapped.sum);
        assert!(!scan("(1, x'00'), (2, x'00')").ascends);
    }
}
