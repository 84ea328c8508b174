//! What the pipelines draw and compute on lavapipe.

use hitchless::{Mode, Readiness, ReplacementStatus};
use hitchless_wgpu::{Shader, variants};

use crate::fixtures::*;
use crate::gpu::Gpu;

const RED: [u8; 4] = [255, 0, 51, 255];
const GREEN: [u8; 4] = [0, 255, 51, 255];
const UNTOUCHED: [u8; 4] = [255; 4];

#[test]
fn constants_and_both_kinds_of_layout_reach_the_shader() {
    let gpu = Gpu::lavapipe();
    let cache = gpu.builder().open().unwrap();
    let create = |description| cache.request(description).wait().unwrap();
    assert_eq!(gpu.draw(&create(red())), RED);

    let handles = cache.backend().layout(&layout()).unwrap();
    let by_id = create(painted(&[("7", 1.0)]));
    assert_eq!(
        gpu.draw_with(&by_id, &handles.bind_group_layouts()[0], 1),
        GREEN
    );

    let automatic = create(changed(|state| state.layout = None));
    let derived = automatic.render().unwrap().get_bind_group_layout(0);
    assert_eq!(gpu.draw_with(&automatic, &derived, 1), RED);

    assert_eq!(gpu.dispatch(&create(multiply(3))), [3, 6, 9, 12]);
}

#[test]
fn variants_change_what_is_drawn() {
    let gpu = Gpu::lavapipe();
    let cache = gpu.builder().open().unwrap();
    let vary = |base, variant| {
        let base = cache.request(base).submit().unwrap();
        cache.wait(cache.variant(base, &variant).unwrap()).unwrap()
    };
    assert_eq!(gpu.draw(&vary(red(), variants::wireframe())), UNTOUCHED);

    let culled = changed(|state| state.primitive.cull_mode = Some(wgpu::Face::Front));
    assert_eq!(
        gpu.draw(&cache.request(culled.clone()).wait().unwrap()),
        UNTOUCHED
    );
    assert_eq!(gpu.draw(&vary(culled, variants::no_cull())), RED);

    let faint = painted(&[("RED", 1.0), ("ALPHA", 0.2)]);
    assert_eq!(
        gpu.draw(&vary(faint, variants::alpha_blend())),
        [255, 204, 214, 255]
    );

    let handles = cache.backend().layout(&layout()).unwrap();
    let smooth = vary(red(), variants::msaa(4));
    assert_eq!(
        gpu.draw_with(&smooth, &handles.bind_group_layouts()[0], 4),
        RED
    );
}

#[test]
fn the_fallback_draws_until_the_pipeline_is_ready() {
    let gpu = Gpu::lavapipe();
    let cache = gpu.builder().mode(Mode::Paused).open().unwrap();
    let fallback = cache.request(painted(&[("7", 1.0)])).submit().unwrap();
    cache.wait(fallback).unwrap();
    let id = cache.request(red()).fallback(fallback).submit().unwrap();
    match cache.begin_frame(u64::MAX).get(id) {
        Readiness::Fallback(pipeline) => assert_eq!(gpu.draw(pipeline), GREEN),
        other => panic!("{other:?}"),
    }
    cache.set_mode(Mode::Background);
    cache.wait(id).unwrap();
    assert_eq!(
        gpu.draw(cache.begin_frame(u64::MAX).get(id).pipeline().unwrap()),
        RED
    );
}

#[test]
fn a_replaced_shader_shows_from_the_next_frame() {
    let gpu = Gpu::lavapipe();
    let cache = gpu.builder().synchronous(true).open().unwrap();
    let id = cache.request(red()).submit().unwrap();
    let draw = || gpu.draw(cache.begin_frame(u64::MAX).get(id).pipeline().unwrap());
    assert_eq!(draw(), RED);
    let old = red().state().vertex.clone().unwrap().module;
    let new = Shader::wgsl(SCENE.replace("(RED, GREEN,", "(GREEN, RED,"));
    let status = cache.replace_shader(old.part(), new.part()).unwrap().wait();
    assert!(matches!(status, ReplacementStatus::Compiled), "{status:?}");
    assert_eq!(draw(), GREEN);
}

#[test]
fn an_evicted_pipeline_draws_the_same_when_it_returns() {
    let gpu = Gpu::lavapipe();
    let cache = gpu
        .builder()
        .synchronous(true)
        .live_budget(1)
        .open()
        .unwrap();
    let wanted = [(red(), RED), (painted(&[("7", 1.0)]), GREEN)];
    let ids =
        wanted.map(|(description, color)| (cache.request(description).submit().unwrap(), color));
    for (id, color) in ids.into_iter().cycle().take(6) {
        let frame = cache.begin_frame(u64::MAX);
        assert_eq!(gpu.draw(frame.get(id).pipeline().unwrap()), color);
    }
    assert!(cache.statistics().evicted > 0);
}

/// The device lacks `PIPELINE_CACHE`, as every DX12 and Metal device does.
#[test]
fn warmed_pipelines_draw_without_binaries() {
    let directory = tempfile::tempdir().unwrap();
    let open = || Gpu::with(wgpu::Features::empty());
    open().cache_in(&directory).request(red()).wait().unwrap();

    let gpu = open();
    let cache = gpu.cache_in(&directory);
    assert_eq!(cache.warm_up().wait().done, 1);
    assert_eq!(gpu.draw(&cache.request(red()).wait().unwrap()), RED);
    let statistics = cache.statistics();
    assert_eq!(
        (statistics.hits, statistics.misses, statistics.loaded),
        (1, 0, 0)
    );
}
