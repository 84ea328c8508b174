//! Finding and repairing damage.

use std::fs;
use std::path::Path;

use hitchless::tools::{Merge, repair, verify};
use hitchless::{Notice, StoreErrorKind};
use hitchless_simulated::{Simulated, material};

use super::{files, labels, recording};
use crate::rig::on_disk;

/// Flips a bit in the first place where `needle` is.
fn damage(file: &Path, needle: &[u8]) {
    let mut bytes = fs::read(file).unwrap();
    let at = bytes
        .windows(needle.len())
        .position(|window| window == needle);
    bytes[at.unwrap() + needle.len() / 2] ^= 1;
    fs::write(file, bytes).unwrap();
}

#[test]
fn a_damaged_shader_costs_its_recipes_in_a_cache_or_a_seed() {
    let directory = recording([1, 2, 10]);
    let seed = directory.path().join("seed");
    Merge::new([directory.path()]).write(&seed).unwrap();
    for (path, file) in [
        (directory.path(), &directory.path().join("recipes.db")),
        (&seed, &seed),
    ] {
        let sound = verify(path).unwrap();
        assert_eq!(
            (sound.recipes, sound.parts, sound.problems.len()),
            (3, 3, 0)
        );
        damage(file, material(1).state().shader.bytes());
        let damaged = fs::read(file).unwrap();
        let found = verify(path).unwrap();
        assert_eq!((found.recipes, found.problems.len()), (1, 3));
        let repairs = repair(path).unwrap();
        let [
            Notice::Salvaged {
                recipes: 1,
                set_aside,
                ..
            },
        ] = &repairs[..]
        else {
            panic!("{repairs:?}");
        };
        assert!(fs::read(set_aside).unwrap() == damaged);
        assert!(verify(path).unwrap().problems.is_empty());
        assert_eq!(labels(path), ["m10"]);
    }
}

#[test]
fn a_damaged_binary_or_run_log_is_found_and_dropped() {
    let directory = recording([1, 2, 3]);
    let is_binaries = |path: &&std::path::PathBuf| {
        path.parent().unwrap().ends_with("binaries") && path.extension().unwrap() == "db"
    };
    let before = files(directory.path());
    damage(
        before.keys().find(is_binaries).unwrap(),
        &material(2).key().to_bytes().repeat(4),
    );
    damage(&directory.path().join("runs.db"), b"Simulated 1");
    assert_eq!(verify(&directory).unwrap().problems.len(), 2);
    assert_eq!(repair(&directory).unwrap().len(), 2);
    let after = verify(&directory).unwrap();
    assert_eq!(
        (after.recipes, after.binaries, after.problems.len()),
        (3, 2, 0)
    );
}

#[test]
fn repair_leaves_alone_a_file_in_use_and_one_that_is_not_ours() {
    let directory = recording([1]);
    damage(
        &directory.path().join("recipes.db"),
        material(1).state().shader.bytes(),
    );
    let _game = on_disk(&Simulated::default(), directory.path())
        .open()
        .unwrap();
    assert_eq!(repair(&directory).unwrap_err().kind(), StoreErrorKind::Busy);
    let letter = directory.path().join("letter.txt");
    fs::write(&letter, "a file that was named by mistake").unwrap();
    assert_eq!(repair(&letter).unwrap_err().kind(), StoreErrorKind::Damaged);
    assert_eq!(
        fs::read(&letter).unwrap(),
        b"a file that was named by mistake"
    );
}
