//! Finding and repairing damage.

use std::fs;

use super::{cache_and_seed, damage, files, listed};

#[test]
fn one_flipped_bit_is_exit_1_until_it_is_repaired() {
    let folder = cache_and_seed([1, 2, 3]);
    for (input, file) in [("cache", "cache/recipes.db"), ("game.seed", "game.seed")] {
        let verify = format!("verify {input}");
        assert_eq!(folder.json(&verify, 0)["recipes"], 3);
        damage(&folder.path(file), 2);
        let before = files(&folder.path(""));
        let found = folder.json(&verify, 1);
        assert!(
            found["problems"][0]
                .as_str()
                .unwrap()
                .contains("fails its checksum")
        );
        assert!(files(&folder.path("")) == before);
        assert_eq!(folder.json(&format!("{verify} --repair"), 0)["sound"], true);
        folder.json(&verify, 0);
        assert_eq!(listed(&folder, input), ["m1", "m3"]);
    }
}

#[test]
fn a_seed_that_was_cut_short_is_damaged() {
    let folder = cache_and_seed(0..20);
    let seed = fs::read(folder.path("game.seed")).unwrap();
    for length in [0, 50, 4096, seed.len() / 2, seed.len() - 4096] {
        fs::write(folder.path("cut.seed"), &seed[..length]).unwrap();
        assert_eq!(
            folder.json("verify cut.seed", 1)["sound"],
            false,
            "{length}"
        );
    }
}

#[test]
fn a_missing_shader_is_damage() {
    let folder = cache_and_seed([1]);
    let seed = rusqlite::Connection::open(folder.path("game.seed")).unwrap();
    seed.execute("DELETE FROM parts WHERE rowid = 1", [])
        .unwrap();
    drop(seed);
    let text = folder.run("verify game.seed").exits(1).stdout;
    assert!(text.contains("lacks its shader or layout"), "{text}");
}
