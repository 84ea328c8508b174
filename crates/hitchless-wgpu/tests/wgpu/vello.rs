//! The compute shaders of the Vello renderer, recorded in one process and warmed in another.

use hitchless::Cache;
use hitchless_wgpu::{ComputePipelineDescriptor, Description, Shader, Wgpu};
use vello_shaders::{ComputeShader, SHADERS};

use crate::child;
use crate::gpu::Gpu;

macro_rules! shaders {
    ($($name:ident)+) => {{
        // The pattern fails to compile if it leaves one out.
        let vello_shaders::Shaders { $($name),+ } = SHADERS;
        [$($name),+]
    }};
}

fn pipelines() -> [(String, Description); 23] {
    let shaders = shaders! {
        backdrop backdrop_dyn bbox_clear binning clip_leaf clip_reduce coarse draw_leaf draw_reduce
        fine_area fine_msaa8 fine_msaa16 flatten path_count path_count_setup path_tiling
        path_tiling_setup pathtag_reduce pathtag_reduce2 pathtag_scan1 pathtag_scan_large
        pathtag_scan_small tile_alloc
    };
    shaders.map(|ComputeShader { name, wgsl, .. }| {
        let descriptor = ComputePipelineDescriptor {
            layout: None,
            module: &Shader::wgsl(wgsl.code),
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
        };
        (name.into_owned(), descriptor.build().unwrap())
    })
}

/// A run of an application: warms up what is recorded, then asks for every pipeline.
fn start_up(cache: &Cache<Wgpu>) -> String {
    let warmed = cache.warm_up().wait();
    for (name, description) in pipelines() {
        let pipeline = cache.request(description).label(name).wait().unwrap();
        assert!(pipeline.compute().is_some());
    }
    let it = cache.statistics();
    format!(
        "{} warmed, {} failed, {} hits, {} misses",
        warmed.done, it.failed, it.hits, it.misses
    )
}

#[test]
fn vellos_shaders_are_recorded_in_one_process_and_warmed_in_another() {
    if let Some(arguments) = child::arguments() {
        return child::report(start_up(&Gpu::lavapipe().cache_in(&arguments[0])));
    }
    let directory = tempfile::tempdir().unwrap();
    let run = || child::run(&[directory.path().to_str().unwrap()], &[]);
    assert_eq!(run(), "0 warmed, 0 failed, 0 hits, 23 misses");
    assert_eq!(run(), "23 warmed, 0 failed, 23 hits, 0 misses");
}
