//! What the cache's pipelines draw and compute.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use ash::vk;
use hitchless::Cache;
use hitchless_vulkan::device::Device;
use hitchless_vulkan::{CacheExt, variants};

use crate::canvas::{AREA, Canvas, VIEWPORT};
use crate::child;
use crate::fixtures::*;
use crate::scene::{Objects, Scene};

const SCENES: u8 = 32;

fn scenes() -> impl Iterator<Item = Scene> {
    (0..SCENES).map(Scene::new)
}

#[test]
fn pipelines_warmed_by_a_second_process_draw_what_direct_ones_draw() {
    if let Some(arguments) = child::arguments() {
        return on_device(|device| warm_and_draw(device, Path::new(&arguments[0])));
    }
    let folder = tempfile::tempdir().unwrap();
    let direct = on_device(|device| {
        record(device, folder.path());
        draw_directly(device)
    });
    let distinct = HashSet::<&Vec<u8>>::from_iter(&direct).len();
    assert!(distinct > direct.len() * 3 / 4, "only {distinct} pictures");

    let report = child::run(&[folder.path().to_str().unwrap()], &[]);
    assert_eq!(report, format!("warmed {SCENES}, hits {SCENES}, misses 0"));
    let warmed = fs::read(folder.path().join("pixels")).unwrap();
    assert_eq!(warmed.len(), direct.concat().len());
    for (seed, (direct, warmed)) in direct
        .iter()
        .zip(warmed.chunks(direct[0].len()))
        .enumerate()
    {
        assert!(direct == warmed, "scene {seed} differs");
    }
}

fn record(device: &Device, folder: &Path) {
    let cache = Cache::builder(backend(device)).directory(folder.join("cache"));
    let cache = cache.open().unwrap();
    let objects = Objects::new(device, Some(cache.backend()));
    for scene in scenes() {
        // SAFETY: the create-info is valid.
        let create = |info: vk::GraphicsPipelineCreateInfo<'_>| unsafe {
            cache.create_graphics_pipeline("", vk::PipelineCache::null(), &info)
        };
        scene.with_info(&objects, create).unwrap();
    }
    assert_eq!(cache.statistics().unrecorded, 0);
}

fn draw_directly(device: &Device) -> Vec<Vec<u8>> {
    let (raw, canvas) = (device.raw(), Canvas::new(device).unwrap());
    let objects = Objects::new(device, None);
    // SAFETY: the create-info is valid, and the draw is finished when the pipeline is destroyed.
    let draw = |scene: Scene| unsafe {
        let created = scene.with_info(&objects, |info| {
            raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
        });
        let pipeline = created.unwrap()[0];
        let pixels = scene.draw(&canvas, &objects, pipeline);
        raw.destroy_pipeline(pipeline, None);
        pixels
    };
    scenes().map(draw).collect()
}

fn warm_and_draw(device: &Device, folder: &Path) {
    let cache = Cache::builder(backend(device)).directory(folder.join("cache"));
    let cache = cache.open().unwrap();
    assert_eq!(cache.warm_up().wait().failed, 0);
    let warmed = cache.statistics().live;

    let canvas = Canvas::new(device).unwrap();
    let objects = Objects::new(device, Some(cache.backend()));
    let mut pixels = Vec::new();
    for scene in scenes() {
        // SAFETY: the create-info is valid.
        let create = |info: vk::GraphicsPipelineCreateInfo<'_>| unsafe {
            cache.create_graphics_pipeline("", vk::PipelineCache::null(), &info)
        };
        let pipeline = scene.with_info(&objects, create).unwrap();
        pixels.extend(scene.draw(&canvas, &objects, pipeline));
    }
    fs::write(folder.join("pixels"), pixels).unwrap();
    let statistics = cache.statistics();
    let (hits, misses) = (statistics.hits, statistics.misses);
    assert_eq!(statistics.compiled + statistics.loaded, warmed);
    child::report(format_args!(
        "warmed {warmed}, hits {hits}, misses {misses}"
    ));
}

#[test]
fn each_variant_changes_the_picture_in_the_backends_own_render_pass() {
    on_device(|device| {
        let (cache, canvas) = (memory_cache(backend(device)), Canvas::new(device).unwrap());
        let base = in_render_pass().cull(vk::CullModeFlags::BACK, vk::FrontFace::COUNTER_CLOCKWISE);
        let base = cache.request(base.build().unwrap()).submit().unwrap();
        let draw = |id| {
            let (raw, pipeline) = (device.raw(), cache.wait(id).unwrap());
            let (stage, tint) = (TINT.stage_flags, [1_f32.to_ne_bytes(); 4]);
            // SAFETY: the command buffer is recording, and this sets all that the pipeline needs.
            let pixels = canvas.draw(pipeline.render_pass(), |commands| unsafe {
                raw.cmd_bind_pipeline(commands, pipeline.bind_point(), pipeline.handle());
                raw.cmd_push_constants(commands, pipeline.layout(), stage, 0, tint.as_flattened());
                raw.cmd_set_viewport(commands, 0, &[VIEWPORT]);
                raw.cmd_set_scissor(commands, 0, &[AREA]);
            });
            pixels.unwrap()
        };
        let covered = |pixels: &[u8]| pixels.chunks(4).filter(|&it| it != &pixels[..4]).count();
        let [wireframe, no_cull, blended] = [
            variants::wireframe(),
            variants::no_cull(),
            variants::alpha_blend(),
        ]
        .map(|variant| draw(cache.variant(base, &variant).unwrap()));
        let base = draw(base);
        assert!((1..covered(&base)).contains(&covered(&wireframe)));
        assert!(covered(&no_cull) > covered(&base));
        assert_eq!(covered(&blended), covered(&base));
        assert!(blended != base);
    });
}

#[test]
#[cfg_attr(windows, ignore = "needs the validation layer")]
fn the_validation_layer_reports_a_mistake_and_a_leak() {
    use hitchless_vulkan::device::AdapterChoice;
    let device = Device::open_validated(&AdapterChoice::Drawing).unwrap();
    let log = device.validation_log();
    let info = vk::SamplerCreateInfo::default().min_lod(2.0).max_lod(1.0);
    // SAFETY: the sampler's range is wrong, but it is never used.
    let _ = unsafe { device.raw().create_sampler(&info, None) };
    assert!(
        log.take()
            .concat()
            .contains("VUID-VkSamplerCreateInfo-maxLod")
    );
    let info = vk::FenceCreateInfo::default();
    // SAFETY: the create-info is valid.
    unsafe { device.raw().create_fence(&info, None) }.unwrap();
    drop(device);
    assert!(log.take().concat().contains("VUID-vkDestroyDevice-device"));
}
