//! Files from a later release.

use std::fs;

use hitchless::StoreErrorKind;
use hitchless::tools::{Prune, repair};
use rusqlite::Connection;

use crate::rig::{databases, make, open, recording, warm, warnings};

#[test]
fn a_file_from_a_newer_release_is_left_untouched_and_the_run_goes_on() {
    // The recipes, the binaries, and the run logs, which a game can do without unannounced.
    for (file, warmed, messages) in [(0, 0, 1), (1, 5, 1), (2, 5, 0)] {
        let directory = recording(5);
        let path = &databases(directory.path())[file];
        let upgrade = "PRAGMA user_version = 4; CREATE TABLE later (value);
             PRAGMA writable_schema = ON;
             UPDATE sqlite_schema SET sql = sql || ' IN A LATER SYNTAX' WHERE name = 'later'";
        (Connection::open(path).unwrap().execute_batch(upgrade)).unwrap();
        let before = fs::read(path).unwrap();

        let cache = open(&directory);
        assert_eq!(warm(&cache), warmed);
        make(&cache, 0..10);
        assert_eq!(cache.flush().is_err(), file == 0);
        let warnings = warnings(&cache);
        assert_eq!(warnings.len(), messages, "{warnings:?}");
        assert!(warnings.iter().all(|text| text.contains("newer release")));
        drop(cache);
        let error = repair(&directory).unwrap_err();
        assert_eq!(error.kind(), StoreErrorKind::Newer);
        let pruned = Prune::new().min_runs(9).run(&directory);
        assert!(file == 2 || pruned.is_err());
        assert!(fs::read(path).unwrap() == before);
    }
}
