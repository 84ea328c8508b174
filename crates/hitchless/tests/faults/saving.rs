//! What a flush promises.

use std::time::{Duration, SystemTime};

use hitchless::tools::Archive;
use hitchless_simulated::material;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::rig::{make, open, recording};

#[test]
fn a_flush_saves_every_miss_in_the_run_log() {
    let directory = tempfile::tempdir().unwrap();
    let cache = open(&directory);
    drop(cache.begin_frame(0));
    let misses_after = |numbers: std::ops::Range<u32>| {
        // Not on the render thread, as a hitch is a reason of its own to save the log.
        std::thread::scope(|scope| scope.spawn(|| make(&cache, numbers)).join().unwrap());
        cache.flush().unwrap();
        Archive::open(&directory).unwrap().runs().unwrap()[0]
            .misses
            .len()
    };
    assert_eq!([misses_after(0..1), misses_after(1..12)], [1, 12]);
}

/// Windows refuses both while the files are open.
#[cfg(unix)]
#[test]
fn a_flush_fails_once_the_folder_or_a_file_in_it_is_deleted_or_replaced() {
    use std::fs;

    use crate::rig::{databases, read_files, warnings};

    for case in ["deleted", "replaced", "binaries deleted"] {
        let (directory, other) = (recording(5), recording(3));
        let cache = open(&directory);
        make(&cache, 5..10);
        cache.flush().unwrap();
        let replacement = read_files(&other);
        match case {
            "binaries deleted" => fs::remove_file(&databases(directory.path())[1]).unwrap(),
            _ => fs::remove_dir_all(&directory).unwrap(),
        }
        if case == "replaced" {
            fs::rename(&other, &directory).unwrap();
        }
        let error = cache.flush().expect_err(case).to_string();
        assert!(error.contains("deleted or replaced"), "{error}");
        make(&cache, 10..15);
        assert!(
            cache.flush().is_err() && warnings(&cache).len() == 1,
            "{case}"
        );
        drop(cache);
        assert!(case != "replaced" || read_files(&directory) == replacement);
    }
}

#[test]
fn a_run_with_the_right_clock_takes_back_a_use_in_the_future() {
    let directory = recording(1);
    let last_used = || {
        Archive::open(&directory).unwrap().recipes().unwrap()[0]
            .last_used()
            .unwrap()
    };
    let file = rusqlite::Connection::open(directory.path().join("recipes.db")).unwrap();
    let mut notes: Vec<u8> = file
        .query_row("SELECT notes FROM recipes", [], |row| row.get(0))
        .unwrap();
    // The last use and the last recording are fields 7 and 8, of four bytes each.
    let is_times = |fields: &[u8]| fields[..2] == [7, 4] && fields[6..] == [8, 4];
    let top_of_last_use = notes.windows(8).rposition(is_times).unwrap() + 5;
    notes[top_of_last_use] = 0xff;
    let owner = u64::from_le_bytes(*material(0).key().to_bytes().first_chunk().unwrap());
    let seal = xxh3_64_with_seed(&notes[8..], owner);
    notes[..8].copy_from_slice(&seal.to_le_bytes());
    file.execute("UPDATE recipes SET notes = ?", [notes])
        .unwrap();
    drop(file);
    assert!(last_used() > SystemTime::now() + Duration::from_secs(86_400));
    make(&open(&directory), [0]);
    assert!(last_used() <= SystemTime::now());
}

#[test]
fn a_flush_fails_if_the_run_log_has_nowhere_to_go() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::create_dir(directory.path().join("runs.db.lock")).unwrap();
    let cache = open(&directory);
    make(&cache, [0]);
    assert!(cache.flush().unwrap_err().path().ends_with("runs.db"));
}
