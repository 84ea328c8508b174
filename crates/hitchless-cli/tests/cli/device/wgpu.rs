//! `--backend wgpu`, on wgpu's Vulkan backend.

use hitchless::backend::{Backend, DeviceRecord};
use hitchless_wgpu::{PipelineState, Wgpu};

use super::elsewhere::record_device;
use super::watch::Watch;
use super::{PIPELINES, counts, project, save};
use crate::program::Folder;

const LAVAPIPE: &str = "--backend wgpu --adapter lavapipe";

#[test]
fn adapters_are_listed_and_a_missing_one_is_explained() {
    let folder = Folder::new();
    let adapter = &folder.json(&format!("adapters {LAVAPIPE}"), 0)["adapters"][0];
    assert_eq!(adapter["backend"], "wgpu");
    assert_eq!(adapter["kind"], "software");
    assert_eq!(adapter["blobs"], false);
    for (choice, expected) in [("abacus", "llvmpipe"), ("amd-offline", "--backend vulkan")] {
        let listing = folder.json(&format!("adapters --backend wgpu --adapter {choice}"), 1);
        assert!(
            listing["unavailable"].to_string().contains(expected),
            "{listing}"
        );
    }
}

#[test]
fn built_recipes_make_a_seed_that_can_be_read_and_warmed() {
    let folder = project();
    let run = |line: &str| counts(&folder.json(line, 0));
    let compiled = [PIPELINES, PIPELINES, 0, 0];
    assert_eq!(
        run(&format!("build pipelines.toml --cache cache {LAVAPIPE}")),
        compiled
    );

    folder.json("merge -o seed cache", 0);
    folder.json("verify seed", 0);
    assert_eq!(folder.json("inspect seed", 0)["recipes"], PIPELINES);
    let shown = folder.run("inspect seed --show cull").exits(0);
    assert!(shown.stdout.contains("compute.entry_point"), "{shown:?}");
    assert_eq!(run(&format!("warm seed {LAVAPIPE}")), compiled);
}

#[test]
fn watch_rebuilds_what_a_save_affects() {
    let folder = project();
    let watch = Watch::start(&folder, LAVAPIPE);
    assert_eq!(watch.next("added").len(), 5);
    save(&folder, "src/tint.inc", "#define TINT 0.6\n");
    assert_eq!(watch.next("replaced").len(), 3);
    super::watch::add_mismatched_stages(&folder);
    assert_eq!(watch.next("failures")[0]["name"], "odd");
}

#[test]
fn the_demo_draws_on_lavapipe() {
    let demo = Folder::new().json(&format!("demo --pipelines 2 {LAVAPIPE}"), 0);
    for run in ["naive", "first_run", "second_run", "recipes_only"] {
        assert_eq!(demo["runs"][run]["compiled"], 2);
        assert!(
            demo["runs"][run]["executed_draws"].as_u64() > Some(0),
            "{run}"
        );
    }
}

#[test]
fn a_damaged_cache_still_chooses_the_backend_of_its_recipes() {
    let folder = project();
    folder.json(&format!("build pipelines.toml --cache cache {LAVAPIPE}"), 0);
    let mut bytes = std::fs::read(folder.path("cache/recipes.db")).unwrap();
    bytes[..16].fill(0);
    std::fs::write(folder.path("cache/recipes.db"), bytes).unwrap();
    let warmed = folder.json("warm cache --adapter lavapipe", 0);
    assert_eq!(warmed["backend"], "wgpu");
    assert_eq!(counts(&warmed), [PIPELINES, PIPELINES, 0, 0]);
}

#[test]
fn warm_has_the_features_of_the_game_or_names_what_it_lacks() {
    let folder = project();
    folder.json(&format!("build pipelines.toml --cache cache {LAVAPIPE}"), 0);
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::VULKAN));
    let lavapipe = adapters
        .iter()
        .find(|it| it.get_info().driver == "llvmpipe");
    let request = lavapipe.unwrap().request_device(&wgpu::DeviceDescriptor {
        required_features: wgpu::Features::DEPTH_CLIP_CONTROL,
        ..Default::default()
    });
    let record = Wgpu::new(&pollster::block_on(request).unwrap().0).device_record();
    let features = record.get("features").unwrap();
    assert!(features.contains("DEPTH_CLIP_CONTROL"), "{features}");
    record_device::<PipelineState>(&folder, "cache", record);
    let line = format!("warm cache {LAVAPIPE}");
    assert_eq!(folder.json(&line, 0)["device"], "as_recorded");

    let record = DeviceRecord::new()
        .with("backend", "metal")
        .with("features", "ABACUS");
    record_device::<PipelineState>(&folder, "cache", record);
    let expected = serde_json::json!([
        "the game uses wgpu on metal, and the adapter is on vulkan",
        "the adapter lacks the feature ABACUS",
    ]);
    assert_eq!(folder.json(&line, 1)["device_differences"], expected);

    record_device::<PipelineState>(&folder, "cache", DeviceRecord::new().with("wgpu", "30"));
    let error = folder.run(&line).exits(1).stderr;
    assert!(error.contains("the game uses wgpu 30"), "{error}");
    folder.run(&format!("{line} --allow-other-device")).exits(0);
}
