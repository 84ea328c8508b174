//! What wgpu refuses becomes a failed pipeline, and the application's own handling never sees it.

use std::error::Error as _;
use std::sync::{Arc, mpsc};

use hitchless::{Cause, Readiness};
use hitchless_wgpu::{Description, Error, Layout, Shader, variants};

use crate::fixtures::*;
use crate::gpu::Gpu;

fn refused() -> [(Description, &'static str); 7] {
    let immediates = Layout::new(&[&[entry(0, UNIFORM)]], 16).unwrap();
    [
        (compute(&Shader::wgsl("fn main( {"), &[]), "fn main( {"),
        (
            compute(&Shader::wgsl("fn main( {"), &[]),
            "the compute shader ",
        ),
        (painted(&[("BLUE", 1.0)]), "BLUE"),
        (changed(|state| state.buffers.clear()), "Location[0]"),
        (
            changed(|state| state.layout = Layout::new(&[], 0).ok()),
            "not available in the pipeline layout",
        ),
        (
            changed(|state| state.layout = Some(immediates)),
            "IMMEDIATES",
        ),
        (
            variants::wireframe().apply(&red()).unwrap(),
            "POLYGON_MODE_LINE",
        ),
    ]
}

#[test]
fn an_error_on_a_worker_becomes_failed_with_wgpus_message() {
    let gpu = Gpu::with(wgpu::Features::empty());
    let (sender, uncaptured) = mpsc::channel();
    gpu.device
        .on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            sender.send(error.to_string()).unwrap()
        }));
    let cache = gpu.builder().open().unwrap();
    for (description, expected) in refused() {
        let id = cache
            .request(description)
            .label("terrain")
            .submit()
            .unwrap();
        // Unlike `wait`, a future leaves the work to a worker.
        let error = pollster::block_on(cache.ready(id)).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
        assert!(matches!(
            error.source().unwrap().downcast_ref(),
            Some(Error::Refused(_))
        ));
        assert!(matches!(
            cache.begin_frame(u64::MAX).get(id),
            Readiness::Failed(_)
        ));
    }
    assert_eq!(uncaptured.try_recv().ok(), None);

    let source = wgpu::ShaderSource::Wgsl("the application's own".into());
    drop(
        gpu.device
            .create_shader_module(wgpu::ShaderModuleDescriptor {
                label: None,
                source,
            }),
    );
    assert!(
        uncaptured.try_recv().is_ok(),
        "the handler still gets the application's own errors"
    );
}

#[test]
fn an_error_on_the_callers_thread_stays_out_of_its_scope() {
    let gpu = Gpu::with(wgpu::Features::empty());
    let cache = gpu.builder().mode(hitchless::Mode::Paused).open().unwrap();
    let scope = gpu.device.push_error_scope(wgpu::ErrorFilter::Validation);
    for (description, _) in refused() {
        cache.request(description).wait().unwrap_err();
    }
    assert!(pollster::block_on(scope.pop()).is_none());
}

#[test]
fn a_lost_device_is_not_the_pipelines_fault() {
    let gpu = Gpu::lavapipe();
    let cache = gpu.builder().open().unwrap();
    gpu.device.destroy();
    let error = cache.request(red()).wait().unwrap_err();
    assert!(matches!(error.cause(), Cause::DeviceRemoved(_)), "{error}");
}
