//! Recordings from a machine whose clock was years ahead.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use hitchless::tools::{Archive, Merge, Prune, verify};
use hitchless_simulated::material;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{files, recording};

const MONTH: Duration = Duration::from_secs(30 * 24 * 3600);

/// Gives a material a last use and a last recording in the year 2100.
fn move_to_the_future(directory: &Path, number: u32) {
    let future = 4_102_444_800_u32.to_le_bytes();
    let file = rusqlite::Connection::open(directory.join("recipes.db")).unwrap();
    let key = material(number).key().to_bytes();
    let query = "SELECT notes FROM recipes WHERE key = ?";
    let old: Vec<u8> = file.query_row(query, [key], |row| row.get(0)).unwrap();
    // The times are fields 7 and 8, each behind its number and length.
    let is_times = |fields: &[u8]| fields[..2] == [7, 4] && fields[6..] == [8, 4];
    let at = old.windows(8).rposition(is_times).unwrap();
    let notes = [
        &old[8..at],
        &[7, 4],
        &future,
        &[8, 4],
        &future,
        &old[at + 12..],
    ]
    .concat();
    let seal = xxh3_64_with_seed(&notes, u64::from_le_bytes(*key.first_chunk().unwrap()));
    let sealed = [&seal.to_le_bytes()[..], &notes].concat();
    let update = "UPDATE recipes SET notes = ? WHERE key = ?";
    file.execute(update, (sealed, key)).unwrap();
}

fn is_from_the_future(path: &Path, number: u32) -> bool {
    let recipe = Archive::open(path).unwrap().recipe(material(number).key());
    recipe.unwrap().unwrap().last_used().unwrap() > SystemTime::now()
}

#[test]
fn a_prune_by_age_brings_times_in_the_future_back_to_now() {
    let (directory, out) = (recording([1, 2]), tempfile::tempdir().unwrap());
    move_to_the_future(directory.path(), 2);
    let seed = out.path().join("seed");
    Merge::new([directory.path()]).write(&seed).unwrap();
    let by_age = Prune::new().older_than(MONTH);
    for path in [directory.path(), &seed] {
        let before = (files(directory.path()), fs::read(&seed).unwrap());
        let planned = by_age.clone().dry_run(true).run(path).unwrap();
        assert!((files(directory.path()), fs::read(&seed).unwrap()) == before);
        // No other rule has a reason to trust this machine's clock over the recording's.
        Prune::new().tag("debug").run(path).unwrap();
        assert!(is_from_the_future(path, 2));
        let pruned = by_age.run(path).unwrap();
        assert!(!is_from_the_future(path, 2));
        assert_eq!((planned.kept, pruned.kept), (2, 2));
        assert_eq!((planned.redated, pruned.redated), (1, 1));
        assert_eq!(by_age.run(path).unwrap().redated, 0);
        assert!(verify(path).unwrap().problems.is_empty());
    }
}

#[test]
fn a_merge_names_the_recording_with_times_in_the_future_and_keeps_them() {
    let (right, wrong, out) = (recording([1]), recording([1]), tempfile::tempdir().unwrap());
    move_to_the_future(wrong.path(), 1);
    let seed = out.path().join("seed");
    let merged = Merge::new([right.path(), wrong.path()]).write(&seed);
    assert_eq!(merged.unwrap().future_dated, [wrong.path()]);
    assert!(is_from_the_future(&seed, 1));
}
