//! What the commands say of a cache that has seen several builds.

use super::game::{game, material, play, record};
use super::{each, listed};
use crate::program::Folder;

#[test]
fn dormant_recipes_are_counted_listed_named_by_a_merge_and_pruned() {
    let folder = Folder::new();
    for (build, materials) in [("1", 1..4), ("2", 3..5), ("3", 4..6)] {
        let uses = materials.map(|n| (format!("m{n}"), material(n)));
        play(game(folder.path("cache")).build_id(build), uses);
    }
    let summary = folder.json("inspect cache", 0);
    assert_eq!([&summary["current"], &summary["dormant"]], [3, 2]);
    let text = folder.run("inspect cache").exits(0).stdout;
    assert!(text.contains("3 current, 2 dormant."), "{text}");
    assert_eq!(listed(&folder, "cache --dormant"), ["m1", "m2"]);
    assert_eq!(
        folder.json("merge -o seed cache", 0)["with_dormant"][0],
        "cache"
    );

    let pruned = folder.json("prune cache --dormant", 0);
    assert_eq!(each(&pruned["removed"], "label"), ["m1", "m2"]);
    assert_eq!(pruned["removed_binaries"], 2);
    assert_eq!(listed(&folder, "cache --sort label"), ["m3", "m4", "m5"]);
    assert_eq!(folder.json("inspect cache", 0)["dormant"], 0);
}

#[test]
fn a_seed_has_no_dormant_recipes_to_prune() {
    let folder = Folder::new();
    record(folder.path("cache"), 0..3);
    folder.run("merge -o seed cache").exits(0);
    assert_eq!(folder.json("prune seed --dormant", 0)["kept"], 3);
}
