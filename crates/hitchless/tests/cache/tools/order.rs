//! The order of a seed that is merged from recordings which start at different places.

use std::fs;

use hitchless::tools::Merge;
use hitchless_simulated::Simulated;
use tempfile::TempDir;

use super::recording;
use crate::rig::{in_memory, listed, on_disk, record};

const LEVEL: u32 = 100;

fn levels(levels: std::ops::Range<u32>) -> std::ops::Range<u32> {
    levels.start * LEVEL..levels.end * LEVEL
}

/// How many pipelines a new player warms until all of level 0 that was recorded is ready.
fn wait_for_level_0(recordings: &[TempDir]) -> usize {
    let folder = TempDir::new().unwrap();
    let [seed, half] = ["seed", "half"].map(|name| folder.path().join(name));
    let paths = Vec::from_iter(recordings.iter().map(TempDir::path));
    Merge::new(&paths).write(&seed).unwrap();
    let (early, late) = paths.split_at(paths.len() / 2);
    Merge::new(late.iter().rev()).write(&half).unwrap();
    Merge::new([&[half.as_path()], early, &late[..1]].concat())
        .write(&half)
        .unwrap();
    assert!(fs::read(&seed).unwrap() == fs::read(&half).unwrap());
    let order = listed(&in_memory(&Simulated::default()).seed(seed).open().unwrap());
    order
        .iter()
        .rposition(|&material| material < LEVEL)
        .unwrap()
        + 1
}

#[test]
fn testers_who_start_from_saves_do_not_delay_the_first_level() {
    for plays_to_the_end in [false, true] {
        let last = |level| if plays_to_the_end { 10 } else { level + 1 };
        let saves = (1..10).map(|level| recording(levels(level..last(level))));
        let recordings = Vec::from_iter(saves.chain([recording(levels(0..10))]));
        assert_eq!(wait_for_level_0(&recordings), LEVEL as usize);
    }
}

#[test]
fn what_only_a_short_recording_has_comes_beside_its_neighbours() {
    let saves = (0..10).map(|level| recording(levels(level..level + 1)));
    let long = recording(levels(0..10).filter(|material| material % 3 != 1));
    let recordings = Vec::from_iter(saves.chain([long]));
    let waited = wait_for_level_0(&recordings);
    assert!(waited <= LEVEL as usize * 3 / 2, "{waited}");
}

#[test]
fn a_tester_who_continues_in_later_runs_keeps_the_order_of_the_game() {
    for replayed in [0, 5] {
        let tester = TempDir::new().unwrap();
        for level in 0..10_u32 {
            let (menu, resumed_at) = (0..3, (level * LEVEL).saturating_sub(replayed));
            let run = menu.chain(resumed_at..(level + 1) * LEVEL);
            record(on_disk(&Simulated::default(), tester.path()), run);
        }
        assert_eq!(
            wait_for_level_0(&[tester, recording(levels(7..8))]),
            LEVEL as usize
        );
    }
}

#[test]
fn a_salvaged_recording_keeps_its_order() {
    let (whole, save) = (recording(levels(0..3)), recording(levels(2..3)));
    let file = whole.path().join("recipes.db");
    let mut bytes = fs::read(&file).unwrap();
    bytes[..100].fill(0);
    fs::write(&file, bytes).unwrap();
    let seed = save.path().join("merged.seed");
    let merge = Merge::new([whole.path(), save.path()]).salvage(true);
    assert_eq!(merge.write(&seed).unwrap().salvaged.len(), 1);
    let cache = in_memory(&Simulated::default()).seed(seed).open().unwrap();
    assert_eq!(listed(&cache), Vec::from_iter(levels(0..3)));
}
