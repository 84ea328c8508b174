//! Release 0.1 stored WGSL as it was given, so its recipes have other keys than today's pipelines.

use std::fs;

use hitchless::tools::Archive;
use hitchless::{Cache, CacheBuilder, PartKind};
use hitchless_wgpu::{Description, PipelineState, Wgpu};

use super::counts;
use crate::program::Folder;

const PIPELINES: u64 = 3;

/// Has `old.seed`. Also gives the text of its one shader, and its pipelines as a game asks for them.
fn old_seed() -> (Folder, String, Vec<Description>) {
    let folder = Folder::new();
    let fixture = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../hitchless-fixtures/v1/pipelines.seed"
    );
    fs::write(folder.path("old.seed"), fs::read(fixture).unwrap()).unwrap();
    let archive = Archive::open(folder.path("old.seed")).unwrap();
    let mut recipes = archive.recipes().unwrap();
    recipes.retain(|recipe| recipe.api() == "wgpu");
    let parts = archive.parts(&recipes[0]).unwrap();
    let shader = parts
        .iter()
        .find(|it| it.kind() == PartKind::Shader)
        .unwrap();
    let text = String::from_utf8(shader.bytes().to_vec()).unwrap();
    let today = recipes
        .iter()
        .map(|it| archive.description::<PipelineState>(it).unwrap());
    let today = Vec::from_iter(today);
    assert_ne!(today[0].key(), recipes[0].key());
    (folder, text, today)
}

fn write_shader(folder: &Folder, build: &str, text: &str) {
    fs::create_dir(folder.path(build)).unwrap();
    fs::write(folder.path(build).join("scene.wgsl"), text).unwrap();
}

fn wgpu_recipes(folder: &Folder, seed: &str) -> Vec<hitchless::tools::Recipe> {
    let mut recipes = Archive::open(folder.path(seed)).unwrap().recipes().unwrap();
    recipes.retain(|recipe| recipe.api() == "wgpu");
    recipes
}

fn lavapipe() -> CacheBuilder<Wgpu> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::VULKAN));
    let lavapipe = adapters
        .iter()
        .find(|it| it.get_info().driver == "llvmpipe");
    let device = pollster::block_on(lavapipe.unwrap().request_device(&Default::default()));
    Cache::builder(Wgpu::new(&device.unwrap().0)).memory_only()
}

#[test]
fn they_are_hits_after_a_warm_up() {
    let (folder, _, today) = old_seed();
    let cache = lavapipe().seed(folder.path("old.seed")).open().unwrap();
    cache.warm_up().wait();
    for description in today {
        cache.request(description).wait().unwrap();
    }
    assert_eq!(cache.statistics().hits, PIPELINES);
}

#[test]
fn warm_counts_each_once() {
    let (folder, ..) = old_seed();
    let line = "warm old.seed --backend wgpu --adapter lavapipe";
    assert_eq!(counts(&folder.json(line, 0)), [PIPELINES, PIPELINES, 0, 0]);
}

#[test]
fn prune_keeps_them_when_only_a_comment_has_changed() {
    let (folder, text, _) = old_seed();
    write_shader(&folder, "commented", &format!("// New.\r\n{text}"));
    folder.run("prune old.seed --not-in commented").exits(0);
    assert_eq!(wgpu_recipes(&folder, "old.seed").len() as u64, PIPELINES);
}

#[test]
fn rebase_carries_them_over() {
    let (folder, text, today) = old_seed();
    let edited = format!("{text} const MORE = 1;");
    write_shader(&folder, "old", &text);
    write_shader(&folder, "new", &edited);
    folder
        .run("rebase old.seed --from old --to new -o new.seed")
        .exits(0);
    let edited = hitchless::Part::shader(edited.into_bytes());
    let shader = today[0]
        .state()
        .vertex
        .as_ref()
        .unwrap()
        .module
        .part()
        .key();
    let expected = today[0].with_parts(|key| (key == shader).then(|| edited.clone()));
    assert_eq!(
        wgpu_recipes(&folder, "new.seed")[0].key(),
        expected.unwrap().key()
    );
}

#[test]
fn a_merge_in_format_2_gives_them_todays_keys_and_the_tools_take_both_for_one() {
    let (folder, text, today) = old_seed();
    let keys = |seed| Vec::from_iter(wgpu_recipes(&folder, seed).iter().map(|it| it.key()));
    folder.run("merge -o same.seed old.seed").exits(0);
    assert_eq!(keys("same.seed"), keys("old.seed"));
    folder.run("merge -o new.seed old.seed --format 2").exits(0);
    folder.run("merge -o both.seed old.seed new.seed").exits(0);
    assert_eq!(
        keys("both.seed"),
        Vec::from_iter(today.iter().map(Description::key))
    );

    folder.run("diff old.seed new.seed --fail-on-new").exits(0);
    let multipliers = |line| folder.json(line, 0)["field_multipliers"].clone();
    assert_eq!(
        multipliers("inspect old.seed --seed new.seed --why"),
        multipliers("inspect old.seed --why")
    );
    folder.run("prune new.seed --not-in old.seed").exits(0);
    assert_eq!(keys("new.seed"), keys("both.seed"));

    folder
        .run("merge -o bare.seed old.seed --format 2 --without-shaders")
        .exits(0);
    let builder = lavapipe().seed(folder.path("bare.seed"));
    // Or else the cache would find the shader in memory.
    drop(today);
    let file = move |_| Some(text.replace('\n', "\r\n").into_bytes());
    let progress = builder.shader_source(file).open().unwrap().warm_up().wait();
    assert_eq!((progress.done, progress.failed), (PIPELINES, 0));
}
