//! Why a pipeline compiled, in the words of each graphics API.

use hitchless::backend::State;
use hitchless::{Description, WarmUpItem};
use hitchless_d3d12::{Blend, CullMode, Format, variants};
use hitchless_vulkan::ash::vk;
use serde_json::json;

use super::game::{game, material, material_state, play, record, vulkan_material};
use super::{cache_and_seed, each};
use crate::program::Folder;

/// Checks what is said of each change, when it is the one miss after `terrain` and `other`.
fn explains<S: State>([terrain, other]: [Description<S>; 2], changes: Vec<(Description<S>, &str)>) {
    for (changed, expected) in changes {
        let folder = Folder::new();
        let known = [("terrain", terrain.clone()), ("other", other.clone())];
        play(game(folder.path("cache")), known);
        play(game(folder.path("cache")), [("new", changed)]);
        let text = folder.run("inspect cache --why").exits(0).stdout;
        let said = text.lines().find_map(|line| line.split_once("  new: "));
        assert_eq!(
            said.unwrap().1,
            format!("same as \"terrain\" but for {expected}")
        );
    }
}

#[test]
fn direct3d_12_misses_name_their_fields() {
    let terrain = || material_state(1);
    let mut blended = terrain();
    blended.targets[0] = blended.targets[0].blend(Blend::ALPHA);
    let changes = [
        (
            terrain().depth_target(Format::D16_UNORM),
            "depth_format (D16_UNORM, not D32_FLOAT)",
        ),
        (
            terrain().cull(CullMode::None).samples(4),
            "rasterizer.cull (None, not Back), sample_count (4, not 1)",
        ),
        (blended, "targets[0].blend (added)"),
        (
            terrain().color_target(Format::R16G16_FLOAT),
            "targets[1] (added)",
        ),
        (terrain().depth_test(None), "depth_test (removed)"),
        (material_state(3), "pixel (another shader)"),
    ];
    let changes = changes.map(|(state, expected)| (state.build().unwrap(), expected));
    explains([material(1), material(2)], changes.into());
}

#[test]
fn vulkan_misses_name_their_fields() {
    let terrain = || vulkan_material(1);
    let changes = [
        (
            terrain().depth_target(vk::Format::D16_UNORM),
            "targets.depth_format (D16_UNORM, not D32_SFLOAT)",
        ),
        (
            terrain().cull(vk::CullModeFlags::BACK, vk::FrontFace::COUNTER_CLOCKWISE),
            "rasterization.cull_mode (BACK, not NONE)",
        ),
        (
            terrain().samples(vk::SampleCountFlags::TYPE_4),
            "multisample.samples (TYPE_4, not TYPE_1)",
        ),
        (
            terrain().with(|state| state.stages[1].set_constant(7, 3u32)),
            "stages[1].constants (added)",
        ),
        (vulkan_material(3), "stages[1].shader (another shader)"),
    ];
    let changes = changes.map(|(builder, expected)| (builder.build().unwrap(), expected));
    explains(
        [1, 2].map(|n| vulkan_material(n).build().unwrap()),
        changes.into(),
    );
}

#[test]
fn a_miss_is_compared_with_the_seed_that_the_game_ran_with() {
    let folder = cache_and_seed([1, 2]);
    let shadow = material_state(2)
        .depth_target(Format::D16_UNORM)
        .build()
        .unwrap();
    let playtest = game(folder.path("playtest")).seed(folder.path("game.seed"));
    play(playtest, [("shadow", shadow)]);
    let why = folder.json("inspect playtest --seed game.seed --why", 0);
    assert_eq!(
        why["runs"][0]["missed"][0]["nearest"],
        json!({
            "key": material(2).key().to_string(),
            "label": "m2",
            "differences": [{ "path": "depth_format", "known": "D32_FLOAT", "new": "D16_UNORM" }],
        })
    );
}

#[test]
fn multipliers_unused_and_quarantined_pipelines_are_listed() {
    let folder = Folder::new();
    record(folder.path("cache"), 1..=3);
    let cache = game(folder.path("cache")).open().unwrap();
    let wireframes = (1..=2).map(|n| variants::wireframe().apply(&material(n)).unwrap());
    let items = wireframes.map(|description| WarmUpItem::new(description).label("wire"));
    cache.warm_up_list(items).unwrap().wait();
    cache.quarantine(material(3).key(), "it crashed the driver");
    drop(cache);
    let why = folder.json("inspect cache --why", 0);
    assert_eq!(
        why["field_multipliers"],
        json!([
            { "api": "d3d12", "path": "pixel", "values": 3, "extra_pipelines": 3 },
            { "api": "d3d12", "path": "rasterizer.fill", "values": 2, "extra_pipelines": 2 },
        ])
    );
    assert_eq!(why["shader_multipliers"][0]["pipelines"], 5);
    assert_eq!(each(&why["never_used"], "label"), ["wire", "wire"]);
    assert_eq!(each(&why["quarantined"], "label"), ["m3"]);
}
