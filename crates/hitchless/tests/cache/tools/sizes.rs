//! Seeds are small, and damage to their packs stays contained.

use std::fs;
use std::path::Path;

use hitchless::tools::{Archive, Merge, Prune, import, repair, verify};
use hitchless::{Part, WarmUpItem};
use hitchless_simulated::{Description, Dice, Simulated, SimulatedState, material};
use rusqlite::Connection;
use tempfile::TempDir;

use crate::rig::in_memory;

/// Shaders that share phrases with each other, but repeat none of their own.
fn descriptions(count: u32, phrases_each: usize) -> Vec<Description> {
    let mut dice = Dice(3);
    let mut phrase = || Vec::from_iter((0..256).map(|_| dice.below(256) as u8));
    let phrases = Vec::from_iter((0..phrases_each).map(|_| phrase()));
    let describe = |number: u32| {
        let shader = Part::shader([&phrases.concat(), &number.to_le_bytes()[..]].concat());
        material(number)
            .with(|state| state.shader = shader)
            .unwrap()
    };
    (0..count).map(describe).collect()
}

fn seed_of(folder: &Path, descriptions: &[Description]) -> Merge {
    let item = |(number, description): (u32, &Description)| {
        let item = WarmUpItem::new(description.clone()).label(format!("materials/rock {number}"));
        item.tag(format!("level {}", number / 100)).tag("opaque")
    };
    import(folder.join("cache"), (0..).zip(descriptions).map(item)).unwrap();
    Merge::new([folder.join("cache")])
}

#[test]
fn a_seed_shares_what_its_shaders_have_in_common_and_gives_them_back_whole() {
    let (folder, descriptions) = (TempDir::new().unwrap(), descriptions(200, 16));
    let seed = folder.path().join("seed");
    let merged = seed_of(folder.path(), &descriptions).write(&seed).unwrap();
    assert!(merged.seed.bytes < 200 * 4096 / 5, "{}", merged.seed.bytes);
    let archive = Archive::open(&seed).unwrap();
    let read = |recipe| archive.description::<SimulatedState>(recipe).unwrap();
    assert!(
        archive
            .recipes()
            .unwrap()
            .iter()
            .map(read)
            .eq(descriptions.iter().cloned())
    );
    assert!(verify(&seed).unwrap().problems.is_empty());
    drop(archive);

    assert_eq!(Prune::new().tag("level 0").run(&seed).unwrap().kept, 100);
    let cache = in_memory(&Simulated::default()).seed(&seed).open().unwrap();
    let progress = cache.warm_up_with().tag("level 1").start().wait();
    assert_eq!((progress.done, progress.failed), (100, 0));
}

#[test]
fn without_shaders_a_recipe_takes_under_a_third_of_a_kilobyte() {
    let folder = TempDir::new().unwrap();
    let merge = seed_of(folder.path(), &descriptions(3000, 1)).without_shaders(true);
    let bytes = merge.write(folder.path().join("seed")).unwrap().seed.bytes;
    assert!(bytes < 3000 * 333, "{bytes}");
}

#[test]
fn a_shader_that_is_needed_again_much_later_is_read_without_its_pack() {
    let (folder, mut descriptions) = (TempDir::new().unwrap(), descriptions(40, 1024));
    descriptions.push(
        descriptions[0]
            .with(|state| state.wireframe = true)
            .unwrap(),
    );
    descriptions.push(
        descriptions[39]
            .with(|state| state.wireframe = true)
            .unwrap(),
    );
    let seed = folder.path().join("seed");
    seed_of(folder.path(), &descriptions).write(&seed).unwrap();
    let sql = "SELECT key FROM parts WHERE kind GLOB 'shader*' AND kind != 'shader+pack'";
    let alone: [u8; 16] = Connection::open(seed)
        .unwrap()
        .query_one(sql, [], |row| row.get(0))
        .unwrap();
    assert_eq!(alone, descriptions[0].state().shader.key().to_bytes());
}

#[test]
fn damage_to_a_seed_is_found_and_costs_one_pack_at_most() {
    let (folder, descriptions) = (TempDir::new().unwrap(), descriptions(400, 4));
    let seed = folder.path().join("seed");
    seed_of(folder.path(), &descriptions).write(&seed).unwrap();
    let (sound, mut dice, mut losses) = (fs::read(&seed).unwrap(), Dice(8), 0);
    let whole = Archive::open(&seed).unwrap().recipes().unwrap();
    for _ in 0..60 {
        let (mut damaged, at) = (sound.clone(), dice.below(sound.len()));
        damaged[at] ^= 1 << dice.below(8);
        fs::write(&seed, damaged).unwrap();
        repair(&seed).unwrap();
        assert!(verify(&seed).unwrap().problems.is_empty());
        let kept = Archive::open(&seed).unwrap().recipes().unwrap();
        assert!(
            kept.len() >= 340 && kept.iter().all(|recipe| whole.contains(recipe)),
            "byte {at}"
        );
        losses += u32::from(kept.len() < 400);
    }
    assert!(losses > 0);
}
