//! The game from a play-test to a new player.
#![cfg(target_os = "linux")]

mod player;

use std::path::Path;

use hitchless::Cache;
use hitchless::tools::Merge;
use hitchless_game::{Files, Level, Settings};
use hitchless_shaders::Pipelines;
use hitchless_wgpu::v30::{Layout, RenderPipelineDescriptor, Shader, VertexState, Wgpu};
use player::Player;
use tempfile::TempDir;
use wgpu::TextureFormat::{Bgra8UnormSrgb, Rgba8Unorm};

const HIGH: Settings = Settings {
    msaa: true,
    hdr: true,
};
const LOW: Settings = Settings {
    msaa: false,
    hdr: false,
};

fn files(cache: &Path, seed: Option<&Path>) -> Files {
    Files {
        cache: Some(cache.to_owned()),
        seed: seed.map(Path::to_owned),
        develop: false,
    }
}

#[test]
fn a_new_player_at_other_settings_has_no_miss_no_fallback_and_no_skipped_draw() {
    let folder = TempDir::new().unwrap();
    let [playtest, seed, home] = ["playtest", "game.seed", "home"].map(|it| folder.path().join(it));

    let mut tester = Player::start(&files(&playtest, None), Bgra8UnormSrgb, HIGH);
    assert_eq!(tester.load(), Level::Forest);
    // Eight materials, their fallback, the shadows and the tone mapping, and nothing of the cave.
    assert_eq!(tester.game.cache().statistics().compiled, 11);
    tester.finish_level();
    assert_eq!(tester.load(), Level::Cave);
    tester.finish_level();
    drop(tester);
    Merge::new([playtest]).write(&seed).unwrap();

    let mut player = Player::start(&files(&home, Some(&seed)), Rgba8Unorm, LOW);
    assert_eq!(player.load(), Level::Forest);
    // The seed adds the fading crystal and its fallback.
    assert_eq!(player.game.cache().statistics().compiled, 13);
    let [red, green, blue, _] = player.pixel(320, 260);
    assert!(
        green > red + 30 && green > blue + 30,
        "the grass is {red} {green} {blue}"
    );
    player.collect();
    player.click("MSAA");
    assert_eq!(player.load(), Level::Forest);
    player.finish_level();
    assert_eq!(player.load(), Level::Cave);
    player.collect();
    player.click("HDR");
    player.load();
    player.collect();
    player.click("MSAA");
    player.load();
    player.finish_level();

    let cache = player.game.cache();
    cache.flush().unwrap();
    let counts = cache.statistics();
    assert_eq!((counts.misses, counts.too_late, counts.failed), (0, 0, 0));
    assert_eq!((counts.fallback_draws, counts.skipped_draws), (0, 0));
    // Nine in each of five stretches of play, the shadows and the tone mapping.
    assert_eq!(counts.hits, 5 * 9 + 2);
    assert!(cache.notices().is_empty(), "{:?}", cache.notices());
}

#[test]
fn the_manifest_gives_the_key_that_code_gives() {
    let backend = Wgpu::new(&player::device().0);
    let cache = Cache::builder(backend).memory_only().open().unwrap();
    let manifest = Pipelines::builder(&cache).deferred();
    let manifest = manifest.load("shaders/pipelines.toml").unwrap();
    let object = wgpu::BindGroupLayoutEntry {
        binding: 1,
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ty: wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: true,
            min_binding_size: None,
        },
        count: None,
    };
    let shadow = RenderPipelineDescriptor {
        layout: Some(&Layout::new(&[&[object]], 0).unwrap()),
        vertex: VertexState {
            module: &Shader::from_descriptor(wgpu::include_wgsl!("../../shaders/scene.wgsl"))
                .unwrap(),
            entry_point: Some("place_in_light"),
            compilation_options: Default::default(),
            buffers: &[],
        },
        primitive: Default::default(),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: wgpu::TextureFormat::Depth32Float,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: wgpu::DepthBiasState {
                constant: 2,
                slope_scale: 2.0,
                clamp: 0.0,
            },
        }),
        multisample: Default::default(),
        fragment: None,
        multiview_mask: None,
    };
    let id = manifest.id("shadow").unwrap();
    assert_eq!(cache.find(&shadow.build().unwrap()), Some(id));
}
