//! Seeds that were made to do harm, read under a cap on memory and processor time.

use std::fs;
use std::path::Path;

use hitchless::tools::{Merge, verify};
use hitchless::{Cache, limits};
use hitchless_simulated::Simulated;
use rusqlite::Connection;

use crate::child::{Child, Role};
use crate::restricted::cap;
use crate::rig::{recording, warm, warnings};

pub const ROLES: &[(&str, Role)] = &[("refuse", refuse)];

fn refuse(seed: &Path, _: u32) {
    // Less than the largest part, on top of the stacks of four threads.
    cap(libc::RLIMIT_DATA as _, Some(96 << 20));
    cap(libc::RLIMIT_CPU as _, Some(10));
    let builder = Cache::builder(Simulated::default()).memory_only();
    let cache = builder.workers(1).seed(seed).open().unwrap();
    assert_eq!(warm(&cache), 0);
    let warnings = warnings(&cache);
    assert!(
        matches!(&warnings[..], [one] if one.contains("damaged")),
        "{warnings:?}"
    );
    assert!(!verify(seed).unwrap().problems.is_empty());
    let salvaged = Merge::new([seed]).salvage(true);
    salvaged.write(seed.with_extension("salvaged")).unwrap();
}

fn assert_refused(change: impl FnOnce(&Path)) {
    let directory = recording(1);
    let seed = directory.path().join("seed");
    Merge::new([directory.path()]).write(&seed).unwrap();
    change(&seed);
    Child::start("refuse", &seed, 0).finish();
}

fn running(sql: &str) -> impl FnOnce(&Path) {
    move |seed| Connection::open(seed).unwrap().execute_batch(sql).unwrap()
}

#[test]
fn a_seed_with_oversized_values_is_refused_within_bounded_memory() {
    for (table, column, bytes) in [
        ("parts", "data", limits::PART_BYTES + 4096),
        ("recipes", "body", limits::DESCRIPTION_BYTES + 1),
        ("recipes", "notes", 1 << 20),
    ] {
        let sql = format!("UPDATE {table} SET {column} = zeroblob({bytes}) WHERE rowid = 1");
        assert_refused(running(&sql));
    }
}

#[test]
fn no_sql_in_a_seed_is_ever_run() {
    assert_refused(running(
        "DROP TABLE recipes;
         CREATE VIEW recipes (key, api, position, body, notes) AS
         WITH RECURSIVE endless (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM endless)
         SELECT n, '', n, n, n FROM endless",
    ));
    assert_refused(running(
        "CREATE TRIGGER grow AFTER INSERT ON parts BEGIN SELECT zeroblob(1e9); END",
    ));
}

#[test]
fn salvage_gives_up_on_rows_that_go_round_in_circles() {
    // Page 1 continues on page 1. Each other page has 1,000 rows of 60 MB that start there.
    let mut leaf = vec![0; 4096];
    leaf[..5].copy_from_slice(&[0x0d, 0, 0, 0x03, 0xe8]);
    leaf[8..2008].copy_from_slice(&[0x08, 0x00].repeat(1000));
    // This size leaves the least on the leaf, 489 bytes.
    let size: u32 = 489 + 4092 * 15_000;
    let digit = |shift: u32| (size >> shift) as u8 & 0x7f;
    let start = [
        digit(21) | 0x80,
        digit(14) | 0x80,
        digit(7) | 0x80,
        digit(0),
        1,
    ];
    leaf[2048..2053].copy_from_slice(&start);
    leaf[2053 + 489 + 3] = 1;
    let mut file = [vec![0; 4096], leaf.repeat(20)].concat();
    file[3] = 1;
    assert_refused(|seed| fs::write(seed, file).unwrap());
}
