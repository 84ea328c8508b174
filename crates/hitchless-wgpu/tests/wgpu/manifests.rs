//! Manifests and hot reload, on lavapipe.

use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, iter};

use hitchless::Cache;
use hitchless_shaders::{Compiler, HotReload, Pipelines, Profile, Source, Stage, Target};
use hitchless_wgpu::{Shader, Wgpu};
use tempfile::TempDir;

use crate::fixtures::{MULTIPLY, SCENE, compute};
use crate::gpu::Gpu;

const MANIFEST: &str = "pipelines.toml";

fn project(manifest: &str, shader: &str, source: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(MANIFEST), manifest).unwrap();
    save(folder.path(), shader, source);
    folder
}

/// By a rename, so that the watcher never sees half a file.
fn save(folder: &Path, name: &str, contents: &str) {
    fs::write(folder.join("unsaved"), contents).unwrap();
    fs::rename(folder.join("unsaved"), folder.join(name)).unwrap();
}

fn first_group(
    cache: &Cache<Wgpu>,
    pipelines: &Pipelines<Wgpu>,
    name: &str,
) -> wgpu::BindGroupLayout {
    let handles = cache.backend().layout(&pipelines.layout(name).unwrap());
    handles.unwrap().bind_group_layouts()[0].clone()
}

#[test]
fn a_save_changes_the_pixels_and_a_bad_save_does_not() {
    let manifest = "[pipelines.scene]\nvertex = 'scene.wgsl'\npixel = 'scene.wgsl'";
    let folder = project(manifest, "scene.wgsl", SCENE);
    let gpu = Gpu::lavapipe();
    let cache = gpu.builder().open().unwrap();
    let (sender, reloads) = mpsc::channel();
    let pipelines = Pipelines::builder(&cache)
        .profile(Profile::Development)
        .on_reload(move |reload| drop(sender.send(reload.clone())))
        .load(folder.path().join(MANIFEST))
        .unwrap();
    let (id, group) = (
        pipelines.id("scene").unwrap(),
        first_group(&cache, &pipelines, "scene"),
    );
    let draw = || gpu.draw_with(cache.begin_frame(u64::MAX).wait(id).unwrap(), &group, 1);
    let paint = |red: &str| {
        let source = SCENE.replace("(RED,", &format!("({red},"));
        save(
            folder.path(),
            "scene.wgsl",
            &(source + "@group(0) @binding(1) var<uniform> extra: f32;"),
        );
        let mut all = iter::repeat_with(|| reloads.recv_timeout(Duration::from_secs(300)).unwrap());
        all.find(|reload| reload.replaced.len() + reload.errors.len() > 0)
            .unwrap()
    };
    assert_eq!(draw(), [0, 0, 51, 255]);
    assert_eq!(paint("1").replaced, ["scene"]);
    assert_eq!(draw(), [255, 0, 51, 255]);

    let error = paint("extra").errors[0].1.to_string();
    assert!(
        error.contains("`extra`, a Uniform buffer at group 0, binding 1"),
        "{error}"
    );
    assert_eq!(draw(), [255, 0, 51, 255]);
}

#[test]
fn hlsl_runs_through_spirv() {
    let source = "[[vk::binding(0)]] RWStructuredBuffer<uint> numbers;
        [numthreads(4, 1, 1)] void main(uint i : SV_GroupIndex) { numbers[i] += 10; }";
    let folder = project("[pipelines.add]\ncompute = 'add.hlsl'", "add.hlsl", source);
    let gpu = Gpu::lavapipe();
    let cache = gpu.builder().open().unwrap();
    let pipelines = Pipelines::builder(&cache)
        .load(folder.path().join(MANIFEST))
        .unwrap();
    let pipeline = cache.wait(pipelines.id("add").unwrap()).unwrap();
    let group = first_group(&cache, &pipelines, "add");
    assert_eq!(gpu.dispatch_with(&pipeline, &group), [11, 12, 13, 14]);
}

#[test]
fn hot_reload_gives_the_key_that_the_text_gives() {
    let text = format!("// Doubles them.\r\n/* One\r\nmore. */  {MULTIPLY}");
    let folder = project("", "multiply.wgsl", &text);
    let cache = Gpu::lavapipe().builder().open().unwrap();
    let hot = HotReload::new(&cache, Compiler::new(), |_| {}).unwrap();
    let source = Source::file(folder.path().join("multiply.wgsl"), Stage::Compute);
    let id = hot.add("multiply", [source], Target::Wgsl, |[shader]| {
        Ok(compute(&Shader::from_part(shader.part().clone())?, &[]))
    });
    let expected = compute(&Shader::wgsl(text), &[]);
    assert_eq!(cache.description(id.unwrap()), Some(expected));
}
