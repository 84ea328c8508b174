//! The summary, the list and one description.

use serde_json::json;

use super::game::{game, material, pixel_shader, play, record, vulkan_material};
use super::{cache_and_seed, files, listed};
use crate::program::Folder;

#[test]
fn the_summary_has_exactly_the_promised_fields() {
    let folder = cache_and_seed([1, 2, 3]);
    let bytes_in = |path| {
        files(&folder.path(path))
            .values()
            .map(Vec::len)
            .sum::<usize>()
    };
    let summary = |bytes: usize, drivers| {
        json!({
            "recipes": 3, "current": 3, "dormant": 0, "format": 2, "shaders": 4,
            "lacks_shaders": false, "devices": [], "bytes": bytes, "drivers": drivers,
        })
    };
    let driver = json!({ "name": "Test GPU", "binaries": 3, "bytes": bytes_in("cache/binaries") });
    assert_eq!(
        folder.json("inspect cache", 0),
        summary(bytes_in("cache"), json!([driver]))
    );
    let bytes = folder.path("game.seed").metadata().unwrap().len();
    assert_eq!(
        folder.json("inspect game.seed", 0),
        summary(bytes as usize, json!([]))
    );
    let text = folder.run("inspect cache").exits(0).stdout;
    assert!(
        text.starts_with("3 recipes (d3d12: 3), 4 shaders, "),
        "{text}"
    );
    assert!(text.contains("0 hit, 0 too late, 3 missed"), "{text}");
}

#[test]
fn the_list_sorts_and_filters() {
    let folder = Folder::new();
    let cache = || folder.path("cache");
    let pipelines = [("Water#sea", 1), ("bark#forest", 2), ("leaf#forest", 3)];
    play(
        game(cache()),
        pipelines.map(|(name, n)| (name, material(n))),
    );
    let second_run = [("Water", 1), ("moss", 4), ("leaf", 3)];
    play(
        game(cache()),
        second_run.map(|(name, n)| (name, material(n))),
    );
    let sky = hitchless::WarmUpItem::new(vulkan_material(1).build().unwrap());
    hitchless::tools::import(cache(), [sky.label("sky")]).unwrap();
    let shader = format!("--shader {:.8}", pixel_shader(2).key());
    for (arguments, expected) in [
        ("--sort label", "bark leaf moss sky Water"),
        ("--sort label --reverse --limit 2", "Water sky"),
        ("--sort runs --limit 2", "Water leaf"),
        ("--sort last-used --reverse --limit 1", "sky"),
        ("--tag forest", "bark leaf"),
        ("--label wAT", "Water"),
        ("--api vulkan", "sky"),
        ("--unused", "sky"),
        (&shader, "bark"),
        ("--tag sea --unused", ""),
    ] {
        let labels = listed(&folder, &format!("cache {arguments}"));
        assert_eq!(labels.join(" "), expected, "{arguments}");
    }
    folder.json("inspect cache --tag forest", 2);
}

#[test]
fn a_seed_adds_its_recipes_and_usage_to_the_list() {
    let folder = cache_and_seed([1, 2]);
    record(folder.path("later"), [3, 2]);
    let list = folder.json("inspect later --seed game.seed --list --sort runs", 0);
    let first = &list["recipes"][0];
    assert_eq!(
        json!([list["matching"], first["label"], first["runs"]]),
        json!([3, "m2", 2])
    );
    folder
        .run("inspect later --seed game.seed --show m1")
        .exits(0);
}

#[test]
fn a_description_is_found_by_label_or_key_and_its_fields_have_names() {
    let folder = cache_and_seed([1, 10, 11]);
    let key = material(1).key().to_string();
    let shown = folder.json("inspect game.seed --show m1", 0);
    assert_eq!(shown["key"], key);
    let depth = json!({ "path": "depth_format", "value": "D32_FLOAT" });
    assert!(
        shown["fields"].as_array().unwrap().contains(&depth),
        "{shown}"
    );
    for name in [&key, &key[..8].to_uppercase()] {
        assert_eq!(
            folder.json(&format!("inspect cache --show {name}"), 0),
            shown
        );
    }
}

#[test]
fn a_name_that_fits_none_or_several_offers_the_candidates() {
    let folder = Folder::new();
    play(
        game(folder.path("cache")),
        [1, 2].map(|n| ("rock", material(n))),
    );
    for name in ["rock", "ROC"] {
        let error = folder
            .run(&format!("inspect cache --show {name}"))
            .exits(1)
            .stderr;
        let names = |n| error.contains(&material(n).key().to_string());
        assert!(names(1) && names(2), "{error}");
    }
}

#[test]
fn shaders_are_extracted_under_their_keys() {
    let folder = cache_and_seed([1, 10, 11]);
    let extract = |line: &str, directory: &str| {
        let listed = folder.json(&format!("inspect {line} --extract {directory}"), 0);
        let names = listed["files"].as_array().unwrap().iter();
        let read = |name: &str| std::fs::read(folder.path(directory).join(name)).unwrap();
        let files = names
            .map(|name| name.as_str().unwrap())
            .map(|it| (it[..32].to_owned(), read(it)));
        let files = std::collections::BTreeMap::from_iter(files);
        assert_eq!(
            std::fs::read_dir(folder.path(directory)).unwrap().count(),
            files.len()
        );
        files
    };
    let (one, all) = (
        extract("game.seed --show m1", "one/deep"),
        extract("game.seed", "all"),
    );
    for (number, is_in_one) in [(1, true), (10, false)] {
        let shader = pixel_shader(number);
        assert_eq!(all[&shader.key().to_string()], shader.bytes());
        assert_eq!(one.contains_key(&shader.key().to_string()), is_in_one);
    }
    folder.run("inspect cache --list --extract x").exits(2);
}
