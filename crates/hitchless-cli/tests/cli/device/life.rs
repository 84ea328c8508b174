//! The life of a game on RADV: record, ship, patch, rebase, ship again, and a driver update.

use std::fs;
use std::path::Path;

use hitchless::{Binaries, Cache, Notice};
use hitchless_shaders::{Compiler, Source, Stage, Target};
use hitchless_vulkan::ash::vk;
use hitchless_vulkan::device::{AdapterChoice, Device};
use hitchless_vulkan::{Description, Layout, PipelineState, Shader};
use serde_json::{Value, json};

use super::radv::{Radv, game_arguments, report};
use crate::program::{Folder, Run};

const SURFACE: &str = "
float4 vertex(float3 at : POSITION) : SV_Position { return float4(at * SCALE, 1); }
float4 pixel(float4 at : SV_Position) : SV_Target { return sin(at * SCALE) + cos(at.yxwz / SCALE); }
";

/// Installs a build's bytecode: a shared vertex shader, and a pixel shader for each material.
fn cook(folder: &Folder, build: &str, mesh: u32, materials: impl Iterator<Item = (u32, u32)>) {
    let (compiler, shaders) = (Compiler::new(), folder.path(build).join("shaders"));
    fs::create_dir_all(&shaders).unwrap();
    let compile = |name: String, stage, entry, scale: u32| {
        let source = Source::text("surface.hlsl", SURFACE, stage).entry(entry);
        let shader = compiler.compile(&source.define("SCALE", scale + 2), Target::SpirV);
        fs::write(shaders.join(name), shader.unwrap().bytes()).unwrap();
    };
    compile("mesh.spv".into(), Stage::Vertex, "vertex", mesh);
    for (material, scale) in materials {
        compile(format!("{material}.spv"), Stage::Pixel, "pixel", scale);
    }
}

fn material(shaders: &Path, number: &str) -> Description {
    let shader =
        |name| Shader::new(fs::read(shaders.join(format!("{name}.spv"))).unwrap()).unwrap();
    let position = [(0, vk::Format::R32G32B32_SFLOAT, 0)];
    PipelineState::graphics(&Layout::default())
        .vertex(&shader("mesh"))
        .fragment(&shader(number))
        .vertex_buffer(12, vk::VertexInputRate::VERTEX, &position)
        .color_target(vk::Format::R8G8B8A8_UNORM)
        .build()
        .unwrap()
}

/// One run: a loading screen, and then the materials. The build's seed is used if it has one.
fn run_game(arguments: &str) {
    let words = Vec::from_iter(arguments.split(' '));
    let [family, build, directory, materials @ ..] = &words[..] else {
        panic!("{arguments}");
    };
    let device = Device::open(&AdapterChoice::AmdOffline((*family).into())).unwrap();
    // SAFETY: the shaders are valid, and no pipeline runs.
    let game = Cache::builder(unsafe { device.backend() }).directory(directory);
    let seed = Some(Path::new(build).join("pipelines.seed")).filter(|seed| seed.exists());
    let game = seed.into_iter().fold(game, |game, seed| game.seed(seed));
    let cache = game.binaries(Binaries::Blobs).open().unwrap();
    let warmed = cache.warm_up().wait();
    assert_eq!(warmed.failed, 0);
    for number in materials {
        let request = cache.request(material(&Path::new(build).join("shaders"), number));
        request
            .label(format!("m{number}"))
            .tag("level")
            .wait()
            .unwrap();
    }
    cache.flush().unwrap();
    let notices = cache.notices().into_iter().map(|notice| match notice {
        Notice::SeedMismatch { .. } => "seed mismatch".to_owned(),
        Notice::NewDriver { .. } => "driver changed".to_owned(),
        other => other.to_string(),
    });
    let counts = cache.statistics();
    report(json!({
        "warmed": warmed.total, "compiled": counts.compiled, "ready": counts.hits,
        "notices": Vec::from_iter(notices),
    }));
}

fn play(folder: &Folder, radv: &Radv, build: &str, directory: &str, materials: &[u32]) -> Value {
    let materials = Vec::from_iter(materials.iter().map(u32::to_string)).join(" ");
    let arguments = format!("{} {build} {directory} {materials}", radv.family);
    radv.play(folder, &arguments).parse().unwrap()
}

fn outcome(warmed: u32, compiled: u32, ready: u32, notices: &[&str]) -> Value {
    json!({ "warmed": warmed, "compiled": compiled, "ready": ready, "notices": notices })
}

#[test]
fn a_game_starts_smoothly_after_a_patch_a_rebuild_and_a_driver_update() {
    if let Some(arguments) = game_arguments() {
        return run_game(&arguments);
    }
    let (folder, radv) = (Folder::new(), Radv::INSTALLED);
    let run = |line: &str| folder.json(line, 0);
    let player = |build, materials: &[u32]| play(&folder, &radv, build, "player", materials);

    // The first build is play-tested, and its installer warms.
    let first = Vec::from_iter(0..10);
    cook(&folder, "1", 0, first.iter().map(|&n| (n, n)));
    play(&folder, &radv, "1", "testers/start", &first);
    play(&folder, &radv, "1", "testers/save", &first[7..]);
    run("merge -o 1/pipelines.seed testers");
    run("warm player --seed 1/pipelines.seed --adapter amd-offline");
    assert_eq!(player("1", &first), outcome(10, 0, 10, &[]));

    // A patch changes materials 0 and 1, drops 9 and adds 10. The other seven keep their binaries.
    let patched = Vec::from_iter((0..9).chain([10]));
    let scales = || (patched.iter()).map(|&n| (n, if n < 2 { n + 20 } else { n }));
    cook(&folder, "2", 0, scales());
    let rebased =
        run("rebase 1/pipelines.seed --from 1/shaders --to 2/shaders -o 2/pipelines.seed");
    assert_eq!([&rebased["changed"], &rebased["unchanged"]], [2, 7]);
    assert_eq!(rebased["left_out"][0]["label"], "m9");
    play(&folder, &radv, "2", "patch-tester", &[10]);
    run("merge -o 2/pipelines.seed 2/pipelines.seed patch-tester");
    assert_eq!(player("2", &patched), outcome(10, 3, 10, &[]));
    let summary = run("inspect player");
    assert_eq!([&summary["current"], &summary["dormant"]], [10, 3]);

    // A change to the vertex shader voids every recipe, until the seed is rebased.
    cook(&folder, "3", 1, scales());
    play(&folder, &radv, "3", "fresh", &patched);
    fs::copy(
        folder.path("2/pipelines.seed"),
        folder.path("3/pipelines.seed"),
    )
    .unwrap();
    let stale = play(&folder, &radv, "3", "stale", &patched);
    assert_eq!(stale, outcome(10, 20, 0, &["seed mismatch"]));
    run("rebase 3/pipelines.seed --from 2/shaders --to 3/shaders -o 3/pipelines.seed");
    let diff = run("diff 3/pipelines.seed fresh --fail-on-new");
    assert_eq!(
        (&diff["common"], &diff["removed"]),
        (&json!(10), &json!([]))
    );
    assert_eq!(
        run("inspect 3/pipelines.seed --list --tag level")["matching"],
        10
    );
    assert_eq!(player("3", &patched), outcome(10, 10, 10, &[]));

    // After a driver update only this build is compiled again, in the game or by the launcher.
    let updated = Radv::newer().unwrap_or_else(|| {
        eprintln!("skipped: there is no newer Mesa, so another GPU stands for the driver update");
        Radv::for_family("navi22")
    });
    let after_update = play(&folder, &updated, "3", "player", &patched);
    assert_eq!(after_update, outcome(10, 10, 10, &["driver changed"]));
    let mut warm = updated.command(&folder, env!("CARGO_BIN_EXE_hitchless"));
    // Started through a dynamic loader, the program cannot find itself to start workers.
    warm.args("warm stale --seed 3/pipelines.seed --in-process --json --adapter".split(' '));
    let warmed = Run::of(warm.arg(format!("amd-offline:{}", updated.family)));
    assert_eq!(warmed.exits(0).json()["compiled"], 10);
    let after_warm = play(&folder, &updated, "3", "stale", &patched);
    assert_eq!(after_warm, outcome(10, 0, 10, &[]));

    let pruned = run("prune player --dormant --old-drivers");
    assert_eq!(pruned["removed"].as_array().unwrap().len(), 13);
    let after_prune = play(&folder, &updated, "3", "player", &patched);
    assert_eq!(after_prune, outcome(10, 0, 10, &[]));
}
