//! Which format the commands write, and seeds without shaders.

use super::game::record;
use super::{cache_and_seed, listed};
use crate::program::Folder;

#[test]
fn a_merge_of_format_1_stays_in_it_and_says_so_unless_asked() {
    let folder = cache_and_seed([1, 2]);
    let format = |line: &str| folder.json(line, 0)["format"].clone();
    assert_eq!(format("merge -o old.seed cache --format 1"), 1);
    let said = folder.run("merge -o again.seed old.seed").exits(0).stdout;
    assert!(said.contains("Wrote format 1"), "{said}");
    folder.run("prune again.seed --tag none").exits(0);
    assert_eq!(format("inspect again.seed"), 1);
    assert_eq!(format("merge -o mixed.seed old.seed cache"), 2);
    assert_eq!(format("merge -o old.seed old.seed --format 2"), 2);
    assert_eq!(listed(&folder, "old.seed"), ["m1", "m2"]);
    folder.run("merge -o old.seed cache --format 3").exits(2);
}

#[test]
fn a_seed_without_shaders_is_small_and_what_needs_them_says_so() {
    let folder = Folder::new();
    record(folder.path("cache"), 0..100);
    let bytes = |line: &str| folder.json(line, 0)["bytes"].as_u64().unwrap();
    let full = bytes("merge -o full.seed cache");
    assert!(bytes("merge -o bare.seed cache --without-shaders") < full - 100 * 1800);
    let summary = folder.json("inspect bare.seed", 0);
    assert!(summary["lacks_shaders"] == true && summary["shaders"] == 101);
    folder.run("verify bare.seed").exits(0);
    folder.run("diff bare.seed cache --fail-on-new").exits(0);
    for line in ["inspect bare.seed --show m1", "export bare.seed --sodb out"] {
        let error = folder.run(line).exits(1).stderr;
        assert!(error.contains("by key alone"), "{line}: {error}");
    }
    record(folder.path("patch"), 100..101);
    let mixed = folder.run("merge -o mixed.seed bare.seed patch").exits(0);
    assert!(mixed.stdout.contains("by key alone"), "{mixed:?}");
    assert_eq!(bytes("merge -o whole.seed bare.seed cache"), full);
    let line = "merge -o bare.seed cache --without-shaders --format 1";
    assert!(folder.run(line).exits(1).stderr.contains("--format 2"));
}
