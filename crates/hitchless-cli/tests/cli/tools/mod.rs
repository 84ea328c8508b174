//! The commands that need no device.

mod builds;
mod diff;
mod formats;
mod game;
mod healing;
mod hostile;
mod inspect;
mod losses;
mod merge;
mod pop_in;
mod prune;
mod rebase;
mod report;
mod shipping;
mod sodb;
mod verify;
mod why;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use self::game::record;
use crate::program::Folder;

/// A folder with `cache`, in which one run used these materials, and `game.seed` made from it.
fn cache_and_seed(materials: impl IntoIterator<Item = u32>) -> Folder {
    let folder = Folder::new();
    record(folder.path("cache"), materials);
    folder.run("merge -o game.seed cache").exits(0);
    folder
}

/// Every file in and below `directory`.
fn files(directory: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(directory).unwrap().map(|e| e.unwrap().path());
    let contents = |path: PathBuf| match path.is_dir() {
        true => files(&path),
        false => [(path.clone(), fs::read(path).unwrap())].into(),
    };
    paths.flat_map(contents).collect()
}

/// One field of each object in a JSON array.
fn each<'a>(array: &'a Value, field: &str) -> Vec<&'a str> {
    let objects = array.as_array().unwrap().iter();
    objects
        .map(|object| object[field].as_str().unwrap())
        .collect()
}

/// The labels that `inspect --list` gives with these further arguments.
fn listed(folder: &Folder, arguments: &str) -> Vec<String> {
    let list = folder.json(&format!("inspect --list {arguments}"), 0);
    each(&list["recipes"], "label")
        .into_iter()
        .map(String::from)
        .collect()
}

fn position(bytes: &[u8], needle: &[u8]) -> Option<usize> {
    bytes
        .windows(needle.len())
        .position(|window| window == needle)
}

/// Flips a bit in the pixel shader of a material.
fn damage(file: &Path, material: u32) {
    let mut bytes = fs::read(file).unwrap();
    let at = position(&bytes, &game::pixel_shader(material).bytes()[..20]).unwrap();
    bytes[at] ^= 1;
    fs::write(file, bytes).unwrap();
}

/// Each command that reads `INPUT`. What it writes goes to `out`.
const READERS: [&str; 11] = [
    "inspect INPUT",
    "inspect INPUT --list",
    "inspect INPUT --show m1",
    "inspect INPUT --why",
    "inspect cache --seed INPUT --why",
    "merge -o out/merged INPUT",
    "prune INPUT --min-runs 9 --not-in . --old-drivers --dry-run",
    "diff INPUT INPUT --fail-on-new",
    "verify INPUT --repair",
    "report INPUT -o out/page.html",
    "export INPUT --sodb out/game.sodb",
];

#[test]
fn every_command_takes_a_cache_or_a_seed_and_leaves_it_as_it_was() {
    let folder = cache_and_seed([1, 2]);
    let before = files(&folder.path(""));
    for input in ["cache", "game.seed"] {
        fs::create_dir(folder.path("out")).unwrap();
        for command in READERS.map(|command| command.replace("INPUT", input)) {
            folder.json(&command, 0);
            let run = folder.run(&command).exits(0);
            assert!(!run.stdout.is_empty() && run.stderr.is_empty(), "{run:?}");
        }
        assert_eq!(files(&folder.path("out")).len(), 3);
        fs::remove_dir_all(folder.path("out")).unwrap();
        assert!(files(&folder.path("")) == before, "{input}");
    }
}

#[test]
fn an_input_that_is_no_cache_is_named_and_nothing_is_written() {
    let folder = cache_and_seed([1]);
    fs::write(
        folder.path("letter.txt"),
        "Dear reader, this is no database.",
    )
    .unwrap();
    fs::create_dir(folder.path("empty")).unwrap();
    fs::create_dir(folder.path("out")).unwrap();
    let before = files(&folder.path(""));
    for input in ["absent", "empty", "letter.txt"] {
        for command in READERS.map(|command| command.replace("INPUT", input)) {
            let error = folder.json(&command, 1)["error"].to_string();
            assert!(error.contains(input), "{command}: {error}");
            assert!(files(&folder.path("")) == before, "{command}");
        }
    }
    assert!(!folder.path("absent").exists());
}

#[test]
fn an_output_cannot_replace_a_cache_or_an_input() {
    let folder = cache_and_seed([1]);
    let before = files(&folder.path(""));
    for (command, exit_code) in [
        ("report game.seed -o ./game.seed", 2),
        ("report cache --seed game.seed --trace game.seed", 2),
        ("report cache -o cache/runs.db", 2),
        ("report cache -o same --trace ./same", 2),
        ("export cache --sodb cache/../cache/recipes.db", 2),
        ("export game.seed --sodb game.seed", 2),
        ("report game.seed -o cache/recipes.db", 2),
        ("report cache -o game.seed", 2),
        ("export game.seed --sodb cache/runs.db", 2),
        ("export cache --sodb game.seed", 2),
        ("report cache -o page.html --trace absent/trace.json", 1),
        ("merge -o cache/recipes.db cache", 1),
        ("merge -o cache game.seed", 1),
    ] {
        folder.json(command, exit_code);
        assert!(files(&folder.path("")) == before, "{command}");
    }
}

#[test]
fn a_command_that_meets_damage_keeps_the_old_output() {
    let folder = cache_and_seed([1, 2, 3]);
    folder.run("merge -o old.seed cache").exits(0);
    damage(&folder.path("game.seed"), 3);
    fs::write(folder.path("old"), "from yesterday").unwrap();
    let before = files(&folder.path(""));
    for command in [
        "merge -o old.seed game.seed",
        "report game.seed -o old",
        "export game.seed --sodb old",
        "prune game.seed --tag debug",
    ] {
        let error = folder.json(command, 1)["error"].to_string();
        assert!(
            error.contains("game.seed") && error.contains("checksum"),
            "{error}"
        );
        assert!(files(&folder.path("")) == before, "{command}");
    }
}

#[test]
fn a_cache_is_read_while_its_game_runs() {
    let folder = cache_and_seed([1]);
    let cache = game::game(folder.path("cache")).open().unwrap();
    cache.request(game::material(2)).label("m2").wait().unwrap();
    cache.flush().unwrap();
    folder.run("verify cache").exits(0);
    folder.run("merge -o game.seed cache").exits(0);
    assert_eq!(folder.json("inspect game.seed", 0)["recipes"], 2);
}
