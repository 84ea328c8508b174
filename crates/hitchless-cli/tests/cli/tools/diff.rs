//! Comparing a play-test with the seed.

use super::game::record;
use super::{cache_and_seed, each};

#[test]
fn only_new_pipelines_fail_the_check() {
    let folder = cache_and_seed([1, 2, 3]);
    record(folder.path("short"), [2]);
    folder.run("diff game.seed short --fail-on-new").exits(0);
    record(folder.path("long"), [2, 5, 4]);
    let found = folder.json("diff game.seed long", 0);
    assert_eq!(each(&found["added"], "label"), ["m5", "m4"]);
    assert_eq!(each(&found["removed"], "label"), ["m1", "m3"]);
    assert_eq!(found["common"], 1);
    assert_eq!(folder.json("diff game.seed long --fail-on-new", 1), found);
    let text = folder
        .run("diff game.seed long --fail-on-new")
        .exits(1)
        .stdout;
    assert!(text.contains("m5: same as \"m"), "{text}");
    assert!(
        text.ends_with("long has 2 pipelines that game.seed lacks.\n"),
        "{text}"
    );
}

#[test]
fn a_play_test_that_recorded_nothing_does_not_pass() {
    let folder = cache_and_seed([1]);
    record(folder.path("crashed"), []);
    let error = folder
        .run("diff game.seed crashed --fail-on-new")
        .exits(1)
        .stderr;
    assert!(error.contains("did the play-test run?"), "{error}");
}

#[test]
fn a_recipe_that_a_lock_kept_out_of_the_recipes_file_fails_the_check_too() {
    let folder = cache_and_seed([1]);
    record(folder.path("blocked"), [1, 2]);
    std::fs::create_dir(folder.path("cache/waiting")).unwrap();
    folder.run("merge -o batch blocked").exits(0);
    std::fs::rename(folder.path("batch"), folder.path("cache/waiting/7-0.seed")).unwrap();
    let found = folder.json("diff game.seed cache --fail-on-new", 1);
    assert_eq!(each(&found["added"], "label"), ["m2"]);
    assert_eq!(found["common"], 1);
}
