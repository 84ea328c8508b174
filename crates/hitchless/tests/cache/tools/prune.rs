//! Pruning caches and seeds.

use std::time::Duration;

use hitchless::tools::{Archive, Merge, Prune, verify};
use hitchless_simulated::{Simulated, material};

use super::{files, labels, recording};
use crate::rig::{make, on_disk, record};

#[test]
fn each_rule_removes_its_recipes_from_a_cache_or_a_seed() {
    let shader = |number| material(number).state().shader.key();
    for (rule, kept) in [
        (Prune::new(), vec!["m1", "m2", "m30"]),
        (Prune::new().min_runs(2), vec!["m1"]),
        (Prune::new().tag("debug"), vec!["m1", "m30"]),
        (Prune::new().only_shaders([shader(30)]), vec!["m30"]),
        (
            Prune::new().older_than(Duration::from_secs(3600)),
            vec!["m1", "m2", "m30"],
        ),
        (
            Prune::new().older_than(Duration::ZERO).allow_empty(true),
            vec![],
        ),
    ] {
        let directory = recording([1, 2, 30]);
        let cache = on_disk(&Simulated::default(), directory.path())
            .open()
            .unwrap();
        make(&cache, 1);
        cache.request(material(2)).tag("debug").submit().unwrap();
        drop(cache);
        let seed = directory.path().join("seed");
        Merge::new([directory.path()]).write(&seed).unwrap();
        let before = files(directory.path());
        let planned = rule.clone().dry_run(true).run(&directory).unwrap();
        assert!(files(directory.path()) == before);
        for path in [directory.path(), &seed] {
            let pruned = rule.run(path).unwrap();
            assert_eq!(
                (&pruned.removed, pruned.kept),
                (&planned.removed, kept.len() as u64)
            );
            assert_eq!(labels(path), kept, "{rule:?}");
            assert!(verify(path).unwrap().problems.is_empty());
        }
        let summary = Archive::open(&directory).unwrap().summary().unwrap();
        assert_eq!(summary.drivers[0].binaries, kept.len() as u64);
        assert_eq!(planned.removed_binaries, 3 - kept.len() as u64);
    }
}

#[test]
fn the_space_really_comes_back() {
    let directory = recording(0..3000);
    let pruned = Prune::new()
        .only_shaders([material(0).state().shader.key()])
        .run(&directory)
        .unwrap();
    let recipes = files(directory.path());
    let on_disk: u64 = recipes.values().map(|bytes| bytes.len() as u64).sum();
    assert_eq!(pruned.bytes_after, on_disk);
    assert!(recipes[&directory.path().join("recipes.db")].len() < 50_000);
    assert_eq!(
        Archive::open(&directory)
            .unwrap()
            .summary()
            .unwrap()
            .shaders,
        1
    );
}

#[test]
fn old_drivers_are_those_that_the_last_run_did_not_use() {
    let directory = recording(0..3);
    record(
        on_disk(&Simulated::default().version(2), directory.path()),
        0..3,
    );
    on_disk(&Simulated::default(), directory.path())
        .open()
        .unwrap()
        .warm_up()
        .wait();
    let pruned = Prune::new().old_drivers(true).run(&directory).unwrap();
    assert_eq!(
        (
            &*pruned.removed_drivers[0].name,
            pruned.removed_binaries,
            pruned.kept
        ),
        ("Simulated 2", 3, 3)
    );
    let drivers = Archive::open(&directory)
        .unwrap()
        .summary()
        .unwrap()
        .drivers;
    assert_eq!((drivers.len(), &*drivers[0].name), (1, "Simulated 1"));
}

#[test]
fn a_size_limit_takes_binaries_before_recipes_and_the_least_used_first() {
    let directory = tempfile::tempdir().unwrap();
    let backend = Simulated::default().binary_bytes(10_000);
    record(on_disk(&backend, directory.path()), 0..1000);
    record(on_disk(&backend, directory.path()), [999]);
    let pruned = Prune::new().max_bytes(3 << 20).run(&directory).unwrap();
    assert!(
        (2 << 20..=3 << 20).contains(&pruned.bytes_after),
        "{pruned:?}"
    );
    assert_eq!(pruned.kept, 1000);
    let loaded = backend.counts().loaded;
    record(on_disk(&backend, directory.path()), [999]);
    assert_eq!(backend.counts().loaded, loaded + 1);
    let pruned = Prune::new().max_bytes(250_000).run(&directory).unwrap();
    assert!(
        pruned.bytes_after <= 250_000 && pruned.kept > 50,
        "{} bytes",
        pruned.bytes_after
    );
    assert!(labels(&directory).contains(&"m999".to_owned()));
}

#[test]
fn the_logs_of_runs_that_only_warmed_up_make_way_first() {
    let directory = recording([1]);
    for _ in 0..17 {
        let cache = on_disk(&Simulated::default(), directory.path())
            .open()
            .unwrap();
        cache.warm_up().wait();
    }
    let runs = Archive::open(&directory).unwrap().runs().unwrap();
    let misses: u64 = runs.iter().map(|run| run.statistics.misses).sum();
    assert_eq!((runs.len(), misses), (16, 1));
}
