//! Caches in which one file is damaged, lost or from a newer release.

use std::fs;
use std::path::{Path, PathBuf};

use super::game::{material, on_driver, play, record};
use super::{cache_and_seed, damage, each, files, listed};
use crate::program::Folder;

pub fn make_newer(file: &Path) {
    let file = rusqlite::Connection::open(file).unwrap();
    file.pragma_update(None, "user_version", 4).unwrap();
}

/// A cache that two drivers have used, and the binaries of the earlier one.
fn two_drivers() -> (Folder, PathBuf) {
    let folder = Folder::new();
    play(
        on_driver("old", folder.path("cache")),
        [("m1", material(1))],
    );
    let mut binaries = files(&folder.path("cache/binaries")).into_keys();
    let old = binaries.find(|file| file.extension().unwrap() == "db");
    play(
        on_driver("new", folder.path("cache")),
        [("m2", material(2))],
    );
    (folder, old.unwrap())
}

/// A cache with material 1, and a batch of 2 and 3 that waits beside it.
fn with_waiting_batch() -> (Folder, PathBuf) {
    let folder = cache_and_seed([1]);
    record(folder.path("other"), [2, 3]);
    folder.run("merge -o batch other").exits(0);
    let batch = folder.path("cache/waiting/0-0.seed");
    fs::create_dir(batch.parent().unwrap()).unwrap();
    fs::rename(folder.path("batch"), &batch).unwrap();
    (folder, batch)
}

#[test]
fn a_prune_that_cannot_read_some_binaries_changes_nothing() {
    let (folder, old) = two_drivers();
    // SQLite's side files stay beside a newer file, which is closed without a checkpoint.
    let stored = || {
        let mut stored = files(&folder.path("cache"));
        stored.retain(|file, _| file.extension().unwrap() == "db");
        stored
    };
    let refused = |line, reason| {
        let before = stored();
        let error = folder.run(line).exits(1).stderr;
        assert!(error.contains(reason), "{error}");
        assert!(stored() == before, "{line}");
    };
    make_newer(&old);
    refused("prune cache --min-runs 9 --old-drivers", "newer release");
    fs::write(&old, [7; 5000]).unwrap();
    for (dry_run, stays) in [("--dry-run", true), ("", false)] {
        let pruned = folder.json(&format!("prune cache --old-drivers {dry_run}"), 0);
        assert_eq!(pruned["removed_drivers"].as_array().unwrap().len(), 1);
        assert_eq!(old.exists(), stays);
    }
    assert_eq!(
        each(&folder.json("inspect cache", 0)["drivers"], "name"),
        ["new"]
    );
    assert_eq!(listed(&folder, "cache").len(), 2);
}

#[test]
fn damaged_binaries_and_run_logs_are_a_warning_to_readers() {
    let (folder, old) = two_drivers();
    for file in [old, folder.path("cache/runs.db")] {
        fs::write(file, [7; 5000]).unwrap();
    }
    for line in [
        "inspect cache",
        "inspect cache --why",
        "report cache -o page.html",
    ] {
        let warnings = folder.run(line).exits(0).stderr;
        assert_eq!(warnings.matches("verify --repair").count(), 2, "{warnings}");
    }
}

#[test]
fn recipes_that_wait_are_pruned_too() {
    let (folder, batch) = with_waiting_batch();
    folder.json("prune cache --min-runs 9 --dry-run", 0);
    assert!(batch.exists());
    let pruned = folder.json("prune cache --min-runs 9", 0);
    assert_eq!(each(&pruned["removed"], "label").len(), 3);
    assert_eq!(folder.json("merge -o game.seed cache", 0)["recipes"], 0);
}

#[test]
fn damage_to_recipes_that_wait_is_never_passed_over() {
    let (folder, batch) = with_waiting_batch();
    folder.json("verify cache", 0);
    damage(&batch, 3);
    for (line, exit_code) in [
        ("verify cache", 1),
        ("merge -o game.seed cache", 1),
        ("prune cache --tag x --dry-run", 0),
    ] {
        let said = folder.json(line, exit_code).to_string();
        assert!(said.contains("0-0.seed"), "{line}");
    }
    let merged = folder.json("merge -o game.seed cache --salvage", 0);
    assert_eq!(merged["salvaged"].as_array().unwrap().len(), 1);
    folder.json("verify cache --repair", 0);
    for input in ["cache", "game.seed"] {
        assert_eq!(
            listed(&folder, &format!("{input} --sort label")),
            ["m1", "m2"]
        );
    }
}

#[test]
fn binaries_without_their_recipes_file_are_damage() {
    for is_missing in [false, true] {
        let folder = cache_and_seed([1]);
        fs::write(folder.path("cache/recipes.db"), "").unwrap();
        if is_missing {
            fs::remove_file(folder.path("cache/recipes.db")).unwrap();
            fs::remove_file(folder.path("cache/recipes.db.lock")).unwrap();
        }
        assert_eq!(folder.json("verify cache", 1)["sound"], false);
        let merged = folder.run("merge -o game.seed .").exits(0).stdout;
        assert!(merged.contains("cache has no recipes"), "{merged}");
        folder.json("verify cache --repair", 0);
    }
}
