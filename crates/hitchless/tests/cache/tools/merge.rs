//! Merging recordings into seeds.

use std::fs;
use std::path::{Path, PathBuf};

use hitchless::StoreErrorKind;
use hitchless::tools::{Archive, Merge};
use hitchless_simulated::{Simulated, material};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{files, labels, recording};
use crate::rig::{in_memory, on_disk, record};

fn merged(into: &Path, name: &str, inputs: &[&Path]) -> (PathBuf, Vec<u8>) {
    let seed = into.join(name);
    Merge::new(inputs).write(&seed).unwrap();
    let bytes = fs::read(&seed).unwrap();
    (seed, bytes)
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn merging_is_commutative_associative_and_idempotent_to_the_byte(
        runs in prop::array::uniform3(prop::collection::vec((0..25u32, "[ab]?", "[xyz]"), 0..20)),
    ) {
        let caches = runs.map(|uses| {
            let directory = tempfile::tempdir().unwrap();
            let cache = on_disk(&Simulated::default(), directory.path()).open().unwrap();
            for (number, label, tag) in uses {
                cache.request(material(number)).label(label).tag(tag).wait().unwrap();
            }
            directory
        });
        let [a, b, c] = caches.each_ref().map(|directory| directory.path());
        let out = tempfile::tempdir().unwrap();
        let merge = |name, inputs: &[&Path]| merged(out.path(), name, inputs);
        let (all, expected) = merge("all", &[a, b, c]);
        prop_assert!(merge("turned", &[c, a, b]).1 == expected);
        prop_assert!(merge("left", &[&merge("ab", &[a, b]).0, c]).1 == expected);
        prop_assert!(merge("right", &[a, &merge("bc", &[b, c]).0]).1 == expected);
        prop_assert!(merge("all", &[&all, b, b, &all]).1 == expected);
    }
}

#[test]
fn a_seed_has_joined_usage_and_warms_a_new_machine() {
    let (a, b, out) = (
        recording([1, 2, 3]),
        recording([4, 3]),
        tempfile::tempdir().unwrap(),
    );
    let before = files(a.path());
    let (seed, bytes) = merged(out.path(), "seed", &[a.path(), b.path(), a.path()]);
    let archive = Archive::open(&seed).unwrap();
    let usage = |number| {
        let recipe = archive.recipe(material(number).key()).unwrap().unwrap();
        (recipe.runs(), recipe.first_use())
    };
    assert_eq!([usage(1), usage(3)], [(1, Some(0)), (2, Some(1))]);
    let folder = a.path().file_name().unwrap().as_encoded_bytes();
    assert!(!bytes.windows(folder.len()).any(|window| window == folder));
    let cache = in_memory(&Simulated::default()).seed(&seed).open().unwrap();
    assert_eq!(cache.warm_up().wait().done, 4);
    assert_eq!(fs::read_dir(&out).unwrap().count(), 1);
    assert!(files(a.path()) == before);
}

#[test]
fn a_seed_stops_growing_however_many_runs_go_in() {
    let (cache, out) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let after = |runs| {
        for _ in 0..runs {
            record(on_disk(&Simulated::default(), cache.path()), 0..50);
        }
        let (seed, bytes) = merged(out.path(), "seed", &[cache.path()]);
        (
            Archive::open(seed).unwrap().recipes().unwrap()[0].runs(),
            bytes.len(),
        )
    };
    let (exact, size) = after(31);
    let (estimate, later_size) = after(49);
    assert_eq!(exact, 31);
    assert!((32..400).contains(&estimate), "{estimate} for 80 runs");
    assert!(later_size <= size + 4096);
}

#[test]
fn a_damaged_input_leaves_the_output_alone_unless_it_is_salvaged() {
    let (good, bad, out) = (
        recording([1]),
        recording([2, 3]),
        tempfile::tempdir().unwrap(),
    );
    let (seed, before) = merged(out.path(), "seed", &[good.path()]);
    let file = bad.path().join("recipes.db");
    let mut bytes = fs::read(&file).unwrap();
    bytes[..100].fill(0);
    fs::write(&file, bytes).unwrap();
    let merge = Merge::new([good.path(), bad.path()]);
    let error = merge.write(&seed).unwrap_err();
    assert_eq!(
        (error.kind(), error.path()),
        (StoreErrorKind::Damaged, &*file)
    );
    assert!(files(out.path()) == [(seed.clone(), before)].into());
    assert_eq!(merge.salvage(true).write(&seed).unwrap().salvaged.len(), 1);
    assert_eq!(labels(&seed).len(), 3);
    assert!(
        Merge::new([&seed])
            .write(good.path().join("recipes.db"))
            .is_err()
    );
}

#[test]
fn a_cache_directory_is_a_seed_and_any_other_is_a_notice() {
    let (recorded, other) = (recording([1, 2]), tempfile::tempdir().unwrap());
    let before = files(recorded.path());
    let builder = in_memory(&Simulated::default()).seed(recorded.path());
    let cache = builder.seed(other.path()).open().unwrap();
    assert_eq!((cache.warm_up().wait().done, cache.notices().len()), (2, 1));
    drop(cache);
    assert!(files(recorded.path()) == before);
}
