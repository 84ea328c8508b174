//! Processes that are killed while they write.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Duration;

use hitchless::tools::{Archive, Prune, import, repair};
use hitchless::{Binaries, Part, WarmUpItem};
use hitchless_simulated::{Description, Simulated, eventually, material};

use crate::child::{Child, Role, await_release, report};
use crate::rig::{
    Dice, Files, assert_sound, make, missing, on_disk, open, places, read_files, recording, scale,
    warm, write_files,
};

pub const ROLES: &[(&str, Role)] = &[
    ("record", |directory, flushed| {
        let builder = on_disk(&Simulated::default(), directory);
        keep_recording(&builder.open().unwrap(), flushed, 5);
    }),
    ("compact", |directory, flushed| {
        let builder = on_disk(&Simulated::default(), directory).binaries(Binaries::Library);
        keep_recording(&builder.open().unwrap(), flushed, 1);
    }),
    ("trim", |directory, flushed| {
        let builder = on_disk(&Simulated::default(), directory).disk_budget(50_000);
        keep_recording(&builder.open().unwrap(), flushed, 5);
    }),
    ("prune", keep_pruning),
    ("repair", keep_repairing),
    ("flush and idle", |directory, count| {
        let cache = open(directory);
        for first in (0..count).step_by(5) {
            make(&cache, first..count.min(first + 5));
            cache.flush().unwrap();
        }
        report(count);
        await_release();
    }),
    ("record and idle", |directory, count| {
        let cache = open(directory);
        make(&cache, 0..count);
        report(count);
        await_release();
    }),
];

/// Reports how many materials are flushed.
fn keep_recording(cache: &crate::rig::Sim, mut flushed: u32, step: u32) {
    loop {
        report(flushed);
        make(cache, flushed..flushed + step);
        cache.flush().unwrap();
        flushed += step;
    }
}

/// A recipe that may be lost, with a shader of its own.
fn junk(directory: &Path, flushed: u32, round: u32) -> Description {
    let shader = Part::shader(format!("junk {flushed} {round};").into_bytes());
    let junk = material(0).with(|state| state.shader = shader).unwrap();
    import(directory, [WarmUpItem::new(junk.clone()).tag("junk")]).unwrap();
    junk
}

fn keep_pruning(directory: &Path, flushed: u32) {
    for round in 0.. {
        junk(directory, flushed, round);
        report(flushed);
        Prune::new().tag("junk").run(directory).unwrap();
    }
}

fn keep_repairing(directory: &Path, flushed: u32) {
    let path = directory.join("recipes.db");
    for round in 0.. {
        let junk = junk(directory, flushed, round);
        let mut file = File::options().write(true).open(&path).unwrap();
        for at in places(&fs::read(&path).unwrap(), junk.state().shader.bytes()) {
            file.seek(SeekFrom::Start(at as u64)).unwrap();
            file.write_all(b"J").unwrap();
        }
        drop(file);
        report(flushed);
        assert_eq!(repair(directory).unwrap().len(), 1);
    }
}

/// The files of a run that was killed with `count` recipes in its log.
pub fn killed_run(count: u32) -> Files {
    let directory = tempfile::tempdir().unwrap();
    let mut child = Child::start("flush and idle", &directory, count);
    child.next_report().unwrap();
    child.kill();
    read_files(directory)
}

#[test]
fn a_kill_at_any_moment_loses_nothing_that_was_flushed() {
    const KILLS_PER_DIRECTORY: u64 = 10;
    for series in 0..scale(50, 1000) / KILLS_PER_DIRECTORY {
        let (directory, mut dice) = (tempfile::tempdir().unwrap(), Dice(series));
        let mut flushed = 0;
        for (role, _) in ROLES[..5].iter().cycle().take(KILLS_PER_DIRECTORY as usize) {
            let mut child = Child::start(role, &directory, flushed);
            // Compaction starts at the eighth library.
            let steps = if *role == "compact" { 7 } else { 0 } + dice.below(3);
            for _ in 0..=steps {
                flushed = child.next_report().expect(role);
            }
            let longest = 500 << dice.below(8);
            std::thread::sleep(Duration::from_micros(dice.below(longest) as u64));
            flushed = child.kill().unwrap_or(flushed);

            let backend = Simulated::default();
            let cache = on_disk(&backend, &directory).open().unwrap();
            let case = format!("series {series}, killed in {role:?}");
            assert!(warm(&cache) >= flushed.into(), "{case}");
            assert_eq!(missing(&cache, 0..flushed), [0; 0], "{case}");
            cache.flush().expect(&case);
            assert_eq!(backend.counts().foreign_binaries, 0, "{case}");
            assert_sound(&directory);
        }
    }
}

#[test]
fn a_run_that_never_flushes_or_exits_keeps_its_recipes() {
    let directory = tempfile::tempdir().unwrap();
    let mut child = Child::start("record and idle", &directory, 20);
    child.next_report().unwrap();
    eventually("the recipes are saved", || {
        let recipes = Archive::open(&directory).and_then(|archive| archive.recipes());
        recipes.is_ok_and(|recipes| recipes.len() == 20)
    });
    child.kill();
    assert_eq!(warm(&open(&directory)), 20);
}

/// These moments are too short for a random kill to find.
#[test]
fn a_repair_that_was_cut_off_between_its_renames_is_finished() {
    let mut files = read_files(recording(20));
    let sound = files.remove(Path::new("recipes.db")).unwrap();
    files.insert("recipes.db.salvaged".into(), sound);
    for damaged_file in ["recipes.db", "recipes.db.damaged-1"] {
        let directory = write_files(&files);
        fs::write(directory.path().join(damaged_file), "damaged").unwrap();
        assert_eq!(warm(&open(&directory)), 20);
        let set_aside = fs::read(directory.path().join("recipes.db.damaged-1"));
        assert_eq!(set_aside.unwrap(), b"damaged");
    }
}
