//! The tools that need no device.

mod analysis;
mod clocks;
mod devices;
mod formats;
mod merge;
mod order;
mod prune;
mod rewrite;
mod sizes;
mod verify;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use hitchless::tools::{Archive, diff, import};
use hitchless::{StoreErrorKind, WarmUpItem};
use hitchless_simulated::{Simulated, SimulatedState, material};
use tempfile::TempDir;

use crate::rig::{on_disk, record};

/// A cache that one run has used these materials in.
fn recording(materials: impl IntoIterator<Item = u32>) -> TempDir {
    let directory = tempfile::tempdir().unwrap();
    record(on_disk(&Simulated::default(), directory.path()), materials);
    directory
}

fn labels(path: impl AsRef<Path>) -> Vec<String> {
    let recipes = Archive::open(path).unwrap().recipes().unwrap();
    recipes.iter().map(|r| r.label().to_owned()).collect()
}

fn files(directory: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(directory)
        .unwrap()
        .map(|file| file.unwrap().path());
    paths
        .flat_map(|path| match path.is_dir() {
            true => files(&path),
            false => [(path.clone(), fs::read(path).unwrap())].into(),
        })
        .collect()
}

#[test]
fn reading_a_cache_shows_all_of_it_and_changes_nothing() {
    let directory = recording([11, 2, 3]);
    let before = files(directory.path());
    let archive = Archive::open(&directory).unwrap();
    let summary = archive.summary().unwrap();
    assert_eq!(
        (summary.recipes, summary.shaders, summary.apis["simulated"]),
        (3, 2, 3)
    );
    assert_eq!(
        summary.bytes,
        before.values().map(|bytes| bytes.len() as u64).sum()
    );
    assert_eq!(
        (&*summary.drivers[0].name, summary.drivers[0].binaries),
        ("Simulated 1", 3)
    );
    let first = &archive.recipes().unwrap()[0];
    assert_eq!(
        (first.label(), first.runs(), first.first_use()),
        ("m11", 1, Some(0))
    );
    assert_eq!(
        archive.description::<SimulatedState>(first).unwrap(),
        material(11)
    );
    assert_eq!(archive.runs().unwrap()[0].statistics.compiled, 3);
    drop(archive);
    assert!(files(directory.path()) == before);
}

#[test]
fn only_the_last_sixteen_runs_are_kept() {
    let directory = tempfile::tempdir().unwrap();
    for run in 1..=18 {
        record(on_disk(&Simulated::default(), directory.path()), 0..run);
    }
    let runs = Archive::open(&directory).unwrap().runs().unwrap();
    let sizes: Vec<_> = runs.iter().map(|run| run.creations.len()).collect();
    assert_eq!(sizes, Vec::from_iter(3..=18));
}

#[test]
fn what_is_not_a_cache_is_named_as_such() {
    let directory = tempfile::tempdir().unwrap();
    let kind = |path: &Path| Archive::open(path).unwrap_err().kind();
    assert_eq!(kind(directory.path()), StoreErrorKind::Unavailable);
    let file = directory.path().join("notes.txt");
    assert_eq!(kind(&file), StoreErrorKind::Unavailable);
    for contents in ["", "not a database, but long enough to be taken for one"] {
        fs::write(&file, contents).unwrap();
        assert_eq!(kind(&file), StoreErrorKind::Damaged);
    }
}

#[test]
fn a_diff_lists_both_directions() {
    let (old, new) = (recording([1, 2, 3]), recording([5, 2, 4]));
    let found = diff(&Archive::open(&old).unwrap(), &Archive::open(&new).unwrap()).unwrap();
    let [added, removed] =
        [&found.added, &found.removed].map(|l| Vec::from_iter(l.iter().map(|r| r.label())));
    assert_eq!(
        (added, removed, found.common),
        (vec!["m5", "m4"], vec!["m1", "m3"], 1)
    );
}

#[test]
fn imported_recipes_are_warmed_after_those_that_were_used() {
    let directory = recording([1]);
    let items =
        [3, 1, 2].map(|number| WarmUpItem::new(material(number)).label(format!("i{number}")));
    assert_eq!(import(&directory, items).unwrap(), 2);
    assert_eq!(labels(&directory), ["i1", "i3", "i2"]);
}
