//! `build` and `warm` with formats, build ids and seeds without shaders.

use std::fs;

use hitchless::Format;
use hitchless::tools::Archive;

use super::warm::recorded;
use super::{PIPELINES, counts, on_device, project};
use crate::program::Folder;

fn format_of(folder: &Folder, name: &str) -> Format {
    Archive::open(folder.path(name)).unwrap().format().unwrap()
}

#[test]
fn a_cache_keeps_its_format_until_another_is_asked_for() {
    let folder = project();
    for (line, cache, expected) in [
        (
            "build pipelines.toml --cache old --format 1",
            "old",
            Format::V1,
        ),
        ("build pipelines.toml --cache old", "old", Format::V1),
        ("warm old", "old", Format::V1),
        ("warm new --seed old --in-process", "new", Format::V1),
        ("warm new --seed old --format 2", "new", Format::V2),
    ] {
        on_device(&folder, line, 0);
        assert_eq!(format_of(&folder, cache), expected, "{line}");
    }
    let refusal = on_device(&folder, "warm new --seed old --format 1", 1);
    assert!(
        refusal["error"].to_string().contains("cannot go back"),
        "{refusal}"
    );
    folder.json("merge -o seed old", 0);
    on_device(&folder, "warm seed --format 2", 2);
    on_device(&folder, "build pipelines.toml --bundle b --format 2", 2);
}

#[test]
fn a_folder_of_bytecode_serves_a_seed_without_shaders() {
    let folder = recorded();
    folder.json("merge -o seed cache --without-shaders", 0);
    fs::create_dir_all(folder.path("cooked/deep")).unwrap();
    for (line, expected) in [("cooked", "no shaders in cooked"), ("missing", "missing")] {
        let refusal = on_device(
            &folder,
            &format!("warm new --seed seed --shaders {line}"),
            1,
        );
        assert!(refusal["error"].to_string().contains(expected), "{refusal}");
    }
    assert_eq!(on_device(&folder, "warm seed", 1)["failed"], PIPELINES);

    let built = Archive::open(folder.path("cache")).unwrap();
    let recipes = built.recipes().unwrap();
    let parts = recipes.iter().flat_map(|it| built.parts(it).unwrap());
    for (number, part) in parts.enumerate() {
        fs::write(folder.path(format!("cooked/deep/{number}")), part.bytes()).unwrap();
    }
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", folder.path("cooked/deep/loop")).unwrap();
    for line in ["warm new --seed seed", "warm seed --in-process"] {
        let warmed = on_device(&folder, &format!("{line} --shaders cooked"), 0);
        assert_eq!(counts(&warmed), [PIPELINES, PIPELINES, 0, 0]);
    }
}

#[test]
fn a_manifest_or_its_bundle_serves_a_seed_without_shaders() {
    let folder = project();
    on_device(&folder, "build pipelines.toml --cache cache --bundle b", 0);
    folder.json("merge -o seed cache --without-shaders", 0);
    for shaders in ["pipelines.toml", "b"] {
        let warmed = on_device(&folder, &format!("warm seed --shaders {shaders}"), 0);
        assert_eq!(counts(&warmed), [PIPELINES, PIPELINES, 0, 0]);
    }
    fs::create_dir(folder.path("empty")).unwrap();
    let refusal = on_device(&folder, "warm seed --shaders b --shaders empty", 1);
    assert!(refusal["error"].to_string().contains("no shaders in empty"));
}

#[test]
fn a_build_id_leaves_out_the_recipes_of_older_builds() {
    let folder = recorded();
    #[cfg(not(windows))]
    type State = hitchless_vulkan::PipelineState;
    #[cfg(windows)]
    type State = hitchless_d3d12::PipelineState;
    super::elsewhere::play_build::<State>(&folder, "1", 0..3);
    super::elsewhere::play_build::<State>(&folder, "2", 3..4);
    for (id, expected) in [("3", 1), ("2", 4)] {
        let warmed = on_device(&folder, &format!("warm player --build-id {id}"), 0);
        assert_eq!(warmed["pipelines"], expected, "{id}");
    }
}
