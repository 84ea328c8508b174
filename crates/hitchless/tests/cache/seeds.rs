//! Seeds that come and go, that lack their shaders, or that no longer match the game.

use std::collections::HashMap;
use std::fs;

use hitchless::tools::{Archive, Merge, verify};
use hitchless::{Key, Notice, StoreErrorKind};
use hitchless_simulated::{Simulated, eventually, material};
use tempfile::TempDir;

use crate::rig::{in_memory, listed, on_disk, write_seed};

#[test]
fn a_seed_can_be_added_and_removed_while_the_game_runs() {
    let folder = TempDir::new().unwrap();
    let [base, dlc] = ["base", "dlc"].map(|name| folder.path().join(name));
    write_seed(&base, [1, 2]);
    write_seed(&dlc, [20, 21, 22]);
    let backend = Simulated::default();
    let cache = on_disk(&backend, &folder.path().join("cache"))
        .seed(&base)
        .open()
        .unwrap();
    let missing = cache.add_seed(folder.path().join("none")).unwrap_err();
    assert_eq!(missing.kind(), StoreErrorKind::Unavailable);
    cache.add_seed(&dlc).unwrap();
    cache.add_seed(&dlc).unwrap();
    assert_eq!(listed(&cache).len(), 5);
    assert!(cache.remove_seed(&base) && !cache.remove_seed(&base));

    let (gate, _) = backend.hold(|material| material == 20);
    let warm_up = cache.warm_up();
    gate.await_arrivals(1);
    eventually("the total", || !warm_up.progress().is_counting);
    assert!(cache.remove_seed(&dlc));
    // Windows refuses this while the file is open.
    fs::remove_file(&dlc).unwrap();
    gate.open();
    let progress = warm_up.wait();
    assert_eq!(
        (progress.done, progress.skipped, progress.failed),
        (3, 2, 0)
    );
    assert!(listed(&cache).is_empty() && cache.notices().is_empty());
    cache.request(material(20)).wait().unwrap();
    assert_eq!(cache.statistics().hits, 1);
}

#[test]
fn a_notice_says_when_the_seed_matches_next_to_nothing() {
    let folder = TempDir::new().unwrap();
    let seed = folder.path().join("seed");
    write_seed(&seed, 0..100);
    let play = |materials: std::ops::Range<u32>| {
        let cache = in_memory(&Simulated::default()).seed(&seed).open().unwrap();
        materials.for_each(|number| drop(cache.request(material(number)).wait()));
        cache
    };
    let cache = play(97..197);
    eventually("a notice", || !cache.notices().is_empty());
    assert!(matches!(
        cache.notices()[..],
        [Notice::SeedMismatch { matched: 3, .. }]
    ));
    for (materials, notices) in [(100..110, 1), (100..103, 0), (80..180, 0)] {
        let cache = play(materials);
        cache.flush().unwrap();
        assert_eq!(cache.notices().len(), notices);
    }
}

#[test]
fn a_request_is_matched_with_the_seeds_that_were_there_for_it() {
    let folder = TempDir::new().unwrap();
    let [base, dlc] = ["base", "dlc"].map(|name| folder.path().join(name));
    write_seed(&base, [1]);
    write_seed(&dlc, 20..30);
    let game = in_memory(&Simulated::default()).seed(&base).seed(&dlc);
    let cache = game.open().unwrap();
    (20..30).for_each(|number| drop(cache.request(material(number)).wait()));
    cache.remove_seed(&dlc);
    cache.flush().unwrap();
    assert!(cache.notices().is_empty(), "{:?}", cache.notices());
}

/// These are in no other test, so that no shader of theirs is in memory.
const FIRST: u32 = 7_700_000;

#[test]
fn the_game_supplies_the_shaders_of_a_seed_that_has_none() {
    let folder = TempDir::new().unwrap();
    let [full, bare, again] = ["full", "bare", "again"].map(|name| folder.path().join(name));
    write_seed(&full, FIRST..FIRST + 40);
    let merged = Merge::new([&full])
        .without_shaders(true)
        .write(&bare)
        .unwrap();
    assert_eq!((merged.seed.recipes, merged.seed.shaders), (40, 4));
    let found = verify(&bare).unwrap();
    assert_eq!(
        (found.recipes, found.parts, found.problems.len()),
        (40, 1, 0)
    );
    let archive = Archive::open(&bare).unwrap();
    let error = archive.parts(&archive.recipes().unwrap()[0]).unwrap_err();
    assert!(archive.lacks_shaders().unwrap() && error.to_string().contains("by key alone"));
    for (inputs, same_as) in [(vec![&bare], &bare), (vec![&bare, &full], &full)] {
        Merge::new(inputs).write(&again).unwrap();
        assert!(fs::read(&again).unwrap() == fs::read(same_as).unwrap());
    }

    let shader = |number| material(FIRST + number).state().shader.clone();
    let bytes = |number| (shader(number).key(), shader(number).bytes().to_vec());
    let mut shipped: HashMap<Key, Vec<u8>> = [bytes(0), bytes(10), bytes(20)].into();
    shipped.get_mut(&shader(20).key()).unwrap().push(0);
    let game = || in_memory(&Simulated::default()).seed(&bare);
    let failures = |game: hitchless::CacheBuilder<_>| {
        let cache = game.open().unwrap();
        let warm_up = cache.warm_up();
        assert_eq!(warm_up.wait().done, 40);
        let reason = |error: &hitchless::PipelineError| {
            error
                .to_string()
                .split_once("alone, and ")
                .unwrap()
                .1
                .to_owned()
        };
        let mut reasons = Vec::from_iter(warm_up.failures().iter().map(reason));
        let count = reasons.len();
        reasons.dedup();
        (count, reasons.join("; "))
    };
    assert_eq!(
        failures(game()),
        (40, "the cache has no shader source".into())
    );
    assert_eq!(
        failures(game().shader_source(|_| panic!())),
        (40, "the shader source panicked".into())
    );
    assert_eq!(
        failures(game().shader_source(move |key| shipped.get(&key).cloned())),
        (
            20,
            "the shader source gave other bytes; the shader source lacks it".into()
        )
    );
    assert_eq!(failures(game().seed(&full)).0, 0);
}
