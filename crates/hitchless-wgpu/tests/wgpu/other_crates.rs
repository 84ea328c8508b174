//! What other crates bring along: unchecked shaders, their own layouts, and OpenGL.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use hitchless::{Cache, Event, Mode};
use hitchless_wgpu::{Description, Layout, Shader, Wgpu};

use crate::fixtures::*;
use crate::gpu::Gpu;

/// With wgpu's check, dividing by zero gives the dividend.
const DIVIDE: &str = "@group(0) @binding(0) var<storage, read_write> numbers: array<u32>;
@compute @workgroup_size(1) fn main() { numbers[3] = numbers[2] / (numbers[0] - 1); }";

#[test]
fn an_unchecked_shader_has_its_own_key_and_needs_the_backends_consent() {
    let (gpu, directory) = (Gpu::lavapipe(), tempfile::tempdir().unwrap());
    let with = |checks| compute(&Shader::wgsl(DIVIDE).with_runtime_checks(checks), &[]);
    let checked = compute(&Shader::wgsl(DIVIDE), &[]);
    assert_eq!(with(wgpu::ShaderRuntimeChecks::checked()), checked);
    let unchecked = with(wgpu::ShaderRuntimeChecks::unchecked());
    let consenting = || {
        // SAFETY: the shader stays within its buffer. Its quotient is only compared.
        let backend = unsafe { Wgpu::new(&gpu.device).allow_unchecked_shaders() };
        Cache::builder(backend)
            .directory(directory.path())
            .open()
            .unwrap()
    };
    let quotient = |cache: &Cache<Wgpu>, description: &Description| {
        gpu.dispatch(&cache.request(description.clone()).wait().unwrap())[3]
    };
    let cache = consenting();
    assert_eq!(quotient(&cache, &checked), 3);
    assert_ne!(quotient(&cache, &unchecked), 3);
    drop(cache);

    let cache = consenting();
    assert_eq!(cache.warm_up().wait().done, 2);
    assert_ne!(quotient(&cache, &unchecked), 3);
    assert_eq!(cache.statistics().hits, 1);
    drop(cache);

    let cache = gpu.cache_in(&directory);
    assert_eq!(cache.warm_up().wait().skipped, 1);
    let error = cache.request(unchecked).wait().unwrap_err();
    assert!(
        error.to_string().contains("allow_unchecked_shaders"),
        "{error}"
    );
}

#[test]
fn an_adopted_layout_draws_has_fallbacks_and_is_warmed_once_it_is_adopted_again() {
    let (gpu, directory) = (Gpu::lavapipe(), tempfile::tempdir().unwrap());
    let group = gpu
        .device
        .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &[entry(0, UNIFORM)],
        });
    let [theirs, another] = [(); 2].map(|()| {
        gpu.device
            .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &[Some(&group)],
                immediate_size: 0,
            })
    });
    let adopt = |cache: &Cache<Wgpu>| cache.backend().adopt_layout("text", &theirs).unwrap();
    let with = |layout: Layout, it: Description| it.with(|it| it.layout = Some(layout)).unwrap();

    let cache = gpu.cache_in(&directory);
    let text = with(adopt(&cache), red());
    let plain = cache
        .request(with(adopt(&cache), painted(&[])))
        .submit()
        .unwrap();
    let pipeline = cache.request(text.clone()).fallback(plain).wait().unwrap();
    assert_eq!(gpu.draw_with(&pipeline, &group, 1)[..3], [255, 0, 51]);
    let refused = cache.request(red()).fallback(plain).submit().unwrap_err();
    assert!(
        refused.to_string().contains("the adopted \"text\""),
        "{refused}"
    );
    assert!(cache.backend().adopt_layout("text", &another).is_err());
    drop((pipeline, cache));

    let cache = gpu.cache_in(&directory);
    let too_early = cache.warm_up().wait();
    assert_eq!((too_early.skipped, too_early.failed), (2, 0));
    assert!(cache.notices()[0].to_string().contains("adopt_layout"));
    adopt(&cache);
    assert_eq!(cache.warm_up().wait().skipped, 0);
    cache.request(text).wait().unwrap();
    assert_eq!(cache.statistics().hits, 1);
}

#[test]
fn opengl_creates_one_pipeline_at_a_time_and_says_that_it_stalls() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends: wgpu::Backends::GL,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()));
    let adapter = adapter.expect("Mesa's EGL is installed by `cargo xtask setup`");
    let (device, _queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let made = Arc::new(AtomicU32::new(0));
    let count = Arc::clone(&made);
    let builder = Cache::builder(Wgpu::new(&device)).memory_only().workers(4);
    let builder = builder.mode(Mode::Loading).on_event(move |event| {
        count.fetch_add(matches!(event, Event::Created { .. }).into(), SeqCst);
    });
    let cache = builder.open().unwrap();
    let kinds = Vec::from_iter(cache.notices().iter().map(|it| it.kind()));
    assert_eq!(kinds, ["creation_stalls"]);
    // This holds the one turn, so no worker may finish meanwhile.
    let warm_up = cache.create_unrecorded("", "a test", || {
        let warm_up = cache.warm_up_list((1..=4).map(multiply)).unwrap();
        hitchless_simulated::eventually("all workers have started", || cache.queue(9).len() == 4);
        warm_up.wait_timeout(std::time::Duration::from_millis(500));
        assert_eq!(made.load(SeqCst), 0);
        warm_up
    });
    assert_eq!(warm_up.wait().failed, 0);
    assert!(
        Gpu::lavapipe()
            .builder()
            .open()
            .unwrap()
            .notices()
            .is_empty()
    );
}
