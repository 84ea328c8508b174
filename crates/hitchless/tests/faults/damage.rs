//! Files that are cut, zeroed or have a wrong bit.

use std::fs;
use std::path::Path;

use hitchless::tools::{Archive, Merge, repair, verify};
use hitchless::{Binaries, Cache, Notice, Part};
use hitchless_simulated::{Simulated, harm, material};

use crate::kills::killed_run;
use crate::rig::{
    Dice, Files, assert_sound, label, make, missing, on_disk, open, places, read_files, recording,
    scale, warm, warnings, write_files,
};

const MATERIALS: u32 = 40;
const PAGE: usize = 4096;

/// A driver that fails the test if it is given anything but a true description.
fn strict_driver() -> Simulated {
    let backend = Simulated::default();
    backend.on_create(|call| {
        assert_eq!(call.state, material(call.state.material).state());
        Ok(())
    });
    backend
}

/// The next run has the `survivors`, works and saves, and the one after it has every recipe again.
fn assert_recovery(files: &Files, binaries: Binaries, survivors: &[u32], case: &str) {
    let (directory, backend) = (write_files(files), strict_driver());
    let start = || on_disk(&backend, &directory).binaries(binaries).open();
    let cache = start().unwrap();
    assert_eq!(cache.warm_up().wait().failed, 0, "{case}");
    assert_eq!(missing(&cache, survivors.to_vec()), [0; 0], "{case}");
    make(&cache, 0..=MATERIALS);
    cache.flush().expect(case);
    drop(cache);
    let cache = start().unwrap();
    assert!(warm(&cache) > MATERIALS.into(), "{case}");
    assert_eq!(missing(&cache, 0..=MATERIALS), [0; 0], "{case}");
    drop(cache);
    assert_eq!(backend.counts().foreign_binaries, 0, "{case}");
    // What no run has needed yet is for the tool to find.
    repair(&directory).expect(case);
    assert_sound(&directory);
}

#[test]
fn damage_to_any_file_needs_no_manual_step_and_never_reaches_the_driver() {
    let libraries = tempfile::tempdir().unwrap();
    let builder = on_disk(&Simulated::default(), &libraries).binaries(Binaries::Library);
    make(&builder.open().unwrap(), 0..MATERIALS);
    let caches = [
        (read_files(recording(MATERIALS)), Binaries::Blobs),
        (read_files(libraries), Binaries::Library),
        (killed_run(MATERIALS), Binaries::Blobs),
    ];
    assert!(caches.iter().all(|(files, _)| files.len() >= 6));
    let targets = caches.iter().flat_map(|cache| {
        let filled = cache.0.iter().filter(|(_, bytes)| !bytes.is_empty());
        filled.map(move |(name, _)| (cache, name))
    });
    for (seed, ((files, binaries), name)) in (0..scale(200, 2000)).zip(targets.cycle()) {
        let mut harmed = files.clone();
        let harm = harm(harmed.get_mut(name).unwrap(), &mut Dice(seed));
        let case = format!("{seed}: {name:?} {harm}");
        assert_recovery(&harmed, *binaries, &survivors(files, &harmed), &case);
    }
}

#[test]
fn a_save_does_not_write_over_shaders_on_a_page_whose_header_is_wrong() {
    // Where the rows of the table of parts begin, in the header of its only page.
    const START_OF_ROWS: usize = PAGE + 5;
    let (sound, all) = (
        read_files(recording(MATERIALS)),
        Vec::from_iter(0..MATERIALS),
    );
    for bit in 0..16 {
        let mut harmed = sound.clone();
        let bytes = harmed.get_mut(Path::new("recipes.db")).unwrap();
        bytes[START_OF_ROWS + bit / 8] ^= 1 << (bit % 8);
        assert_recovery(&harmed, Binaries::Blobs, &all, &format!("bit {bit}"));
    }
}

/// The materials that harm cannot have cost: all, unless it has hit the file that holds the rows.
fn survivors(sound: &Files, harmed: &Files) -> Vec<u32> {
    let is_untouched = |name: &str| sound.get(Path::new(name)) == harmed.get(Path::new(name));
    let has_rows = !places(&sound[Path::new("recipes.db")], label(0).as_bytes()).is_empty();
    match is_untouched("recipes.db-wal") && (is_untouched("recipes.db") || !has_rows) {
        true => (0..MATERIALS).collect(),
        false => Vec::new(),
    }
}

#[test]
fn the_log_of_an_emptied_or_missing_file_is_salvaged() {
    let (killed, name) = (killed_run(MATERIALS), Path::new("recipes.db"));
    for length in [Some(0), Some(1), None] {
        let mut files = killed.clone();
        let sound = files.remove(name).unwrap();
        files.extend(length.map(|length| (name.into(), sound[..length].to_vec())));
        let directory = write_files(&files);
        assert!(!verify(&directory).unwrap().problems.is_empty());
        assert!(Archive::open(&directory).is_err());
        let cache = open(&directory);
        assert_eq!(missing(&cache, 0..MATERIALS), [0; 0], "{length:?}");
        assert!(matches!(cache.notices()[0], Notice::Salvaged { .. }));
    }
}

#[test]
fn a_write_that_the_kill_cut_short_hides_nothing_from_salvage() {
    const PAGE_OF_PARTS: u32 = 2;
    let mut killed = killed_run(MATERIALS);
    killed.remove(Path::new("recipes.db"));
    for (commits, page_bytes) in [(false, PAGE), (false, 0), (true, 0), (true, 100)] {
        let mut files = killed.clone();
        let log = files.get_mut(Path::new("recipes.db-wal")).unwrap();
        let salts = log[16..24].to_vec();
        log.extend(PAGE_OF_PARTS.to_be_bytes());
        log.extend(u32::from(commits).to_be_bytes());
        log.extend(salts);
        // The checksum, and as much of the page as was written.
        log.extend(vec![0; 8 + page_bytes]);
        let lost = missing(&open(write_files(&files).path()), 0..MATERIALS);
        assert_eq!(lost, [0; 0], "{commits}, {page_bytes}");
    }
}

#[test]
fn a_wrong_bit_in_the_header_costs_no_recipe_and_does_not_stop_saving() {
    let files = read_files(recording(MATERIALS));
    // Read-only, the journal mode, fewer pages, automatic vacuuming, and three later formats.
    let telling = [
        (18, 2),
        (19, 1),
        (31, 2),
        (31, 3),
        (55, 0),
        (60, 0),
        (63, 1),
        (63, 7),
    ];
    let all = (0..100).flat_map(|byte| (0..8).map(move |bit| (byte, bit)));
    for (byte, bit) in scale(telling.to_vec(), all.collect()) {
        let mut files = files.clone();
        files.get_mut(Path::new("recipes.db")).unwrap()[byte] ^= 1 << bit;
        let (directory, case) = (write_files(&files), format!("byte {byte}, bit {bit}"));
        // It writes before it has read anything.
        let cache = open(&directory);
        make(&cache, MATERIALS..2 * MATERIALS);
        cache.flush().expect(&case);
        drop(cache);
        assert_eq!(warm(&open(&directory)), u64::from(2 * MATERIALS), "{case}");
    }
}

#[test]
fn one_damaged_page_costs_only_the_recipes_on_it_and_the_file_is_set_aside() {
    let files = read_files(recording(100));
    let sound = &files[Path::new("recipes.db")];
    let mut harmless_pages = 0;
    for (number, page) in sound.chunks(PAGE).enumerate() {
        let holds_rows = page[0] == 0x0d;
        let depends_on_page = |&number: &u32| {
            let parts = material(number).parts();
            let holds = |bytes: &[u8]| holds_rows && !places(page, bytes).is_empty();
            holds(label(number).as_bytes()) || parts.iter().any(|part| holds(part.bytes()))
        };
        let mut damaged = sound.clone();
        damaged[number * PAGE..][..PAGE].fill(0);
        let directory = write_files(&files);
        fs::write(directory.path().join("recipes.db"), &damaged).unwrap();
        let cache = open(&directory);
        let warmed = warm(&cache);
        let lost = missing(&cache, 0..100);
        assert!(lost.iter().all(depends_on_page), "page {number}: {lost:?}");
        assert_eq!(warmed, 100 - lost.len() as u64, "page {number}");
        harmless_pages += usize::from(lost.is_empty());
        if cache.notices().is_empty() {
            // A table that this run has no need to read.
            assert!(lost.is_empty() && !verify(&directory).unwrap().problems.is_empty());
            continue;
        }
        let [Notice::Salvaged { set_aside, .. }] = &cache.notices()[..] else {
            panic!("page {number}: {:?}", cache.notices());
        };
        assert!(fs::read(set_aside).unwrap() == damaged, "page {number}");
    }
    assert!(harmless_pages >= 4, "the header and the indexes");
}

#[test]
fn a_wrong_bit_in_the_index_hides_no_recipe() {
    let mut files = read_files(recording(MATERIALS));
    let file = files.get_mut(Path::new("recipes.db")).unwrap();
    // The API, the position and the key of one entry.
    let entry = [b"simulated\x05", &material(5).key().to_bytes()[..]].concat();
    let at = places(file, &entry)[0];
    file[at] ^= 4;
    assert_eq!(warm(&open(write_files(&files).path())), MATERIALS.into());
}

#[test]
fn a_damaged_seed_gives_true_recipes_or_none_and_is_left_as_it_is() {
    let directory = recording(MATERIALS);
    let path = directory.path().join("seed");
    Merge::new([directory.path()]).write(&path).unwrap();
    let sound = fs::read(&path).unwrap();
    let mut noticed = 0;
    for seed in 0..scale(40, 1000) {
        let mut damaged = sound.clone();
        let case = harm(&mut damaged, &mut Dice(seed));
        fs::write(&path, &damaged).unwrap();
        let builder = Cache::builder(strict_driver()).memory_only().workers(1);
        let cache = builder.seed(&path).open().unwrap();
        let warmed = warm(&cache);
        assert_eq!(cache.statistics().failed, 0, "{case}");
        assert!(
            warmed == MATERIALS.into() || warnings(&cache).len() == 1,
            "{case}"
        );
        noticed += warnings(&cache).len();
        assert!(fs::read(&path).unwrap() == damaged, "{case}");
    }
    assert!(noticed > 0);
}

/// SQLite reads the end of a long value without its page cache, and calls a cut there an I/O error.
#[test]
fn a_file_cut_inside_a_long_shader_is_damaged_and_not_unavailable() {
    let directory = recording(2);
    let mut dice = Dice(1);
    let noise = Vec::from_iter((0..6000).map(|_| dice.below(256) as u8));
    let large = material(0).with(|state| state.shader = Part::shader(noise));
    open(&directory).request(large.unwrap()).wait().unwrap();
    let path = directory.path().join("recipes.db");
    let bytes = fs::read(&path).unwrap();
    fs::write(path, &bytes[..bytes.len() - 2000]).unwrap();
    assert_eq!(repair(&directory).unwrap().len(), 1);
    assert_eq!(warm(&open(&directory)), 2);
}

#[test]
fn a_request_restores_its_damaged_shader_without_a_repair() {
    let mut files = read_files(recording(10));
    let file = files.get_mut(Path::new("recipes.db")).unwrap();
    let at = places(file, material(0).state().shader.bytes())[0];
    file[at + 100] ^= 1;
    let directory = write_files(&files);
    make(&open(&directory), [0]);
    assert_sound(&directory);
    assert_eq!(warm(&open(&directory)), 10);
}
