//! Export to and import from a State Object Database.

use hitchless::Part;
use hitchless_d3d12::{Format, PipelineState};

use super::game::{game, material, pixel_shader, play, vulkan_material};
use super::{cache_and_seed, each, files};
use crate::program::Folder;

#[test]
fn graphics_compute_and_mesh_pipelines_keep_their_keys_and_others_are_named() {
    let folder = Folder::new();
    let blur = PipelineState::compute(&Part::shader(*b"blur"));
    let grass = PipelineState::mesh(&Part::shader(*b"grass")).pixel(&pixel_shader(1));
    let grass = grass.color_target(Format::R8G8B8A8_UNORM);
    let [blur, grass] = [blur, grass].map(|state| state.build().unwrap());
    play(
        game(folder.path("cache")),
        [("rock", material(1)), ("blur", blur), ("grass", grass)],
    );
    play(
        game(folder.path("cache")),
        [("sky", vulkan_material(1).build().unwrap())],
    );

    let exported = folder.json("export cache --sodb game.sodb --app-version 1.4", 0);
    assert_eq!(exported["pipelines"], 3);
    assert_eq!(each(&exported["skipped"], "label"), ["sky"]);
    for new in [3, 0] {
        assert_eq!(folder.json("import game.sodb --cache copy", 0)["new"], new);
    }
    let found = folder.json("diff cache copy --fail-on-new", 0);
    assert_eq!(
        (each(&found["removed"], "label"), &found["common"]),
        (vec!["sky"], &3.into())
    );
    assert_eq!(super::listed(&folder, "copy"), ["rock", "blur", "grass"]);
}

#[test]
fn a_wrong_file_or_destination_changes_nothing() {
    let folder = cache_and_seed([1]);
    folder.run("export cache --sodb game.sodb").exits(0);
    play(
        game(folder.path("vulkan")),
        [("sky", vulkan_material(1).build().unwrap())],
    );
    let before = files(&folder.path(""));
    for (command, exit_code) in [
        ("import game.seed --cache new", 1),
        ("import absent --cache new", 1),
        ("import game.sodb --cache game.seed", 2),
        ("export vulkan --sodb game.sodb", 1),
        ("export cache --sodb game.sodb --app-version 1.2.3.4.5", 2),
    ] {
        folder.json(command, exit_code);
    }
    assert!(files(&folder.path("")) == before && !folder.path("new").exists());
}
