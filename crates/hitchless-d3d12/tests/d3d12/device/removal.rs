//! A device that is removed in mid-run, injected by the double.

use std::sync::Barrier;
use std::thread;

use hitchless::{Binaries, Cache, Cause, Mode};
use hitchless_d3d12::*;
use windows::Win32::Foundation::{E_FAIL, E_INVALIDARG};
use windows::Win32::Graphics::Dxgi::{DXGI_ERROR_DEVICE_HUNG, DXGI_ERROR_DEVICE_REMOVED};

use super::double::Driver;
use super::native::graphics_desc;
use super::{compiled_and_loaded, launch, memory_cache, scene};
use crate::fixtures::{bytes, draw};

#[test]
fn a_removed_device_is_reported_with_its_reason_and_released() {
    let driver = Driver::new();
    let cache = memory_cache(&driver.device());
    let root = cache.create_root_signature(0, bytes!("draw.root")).unwrap();
    let library = PipelineLibrary::new(&driver.device()).unwrap();
    cache.request(scene().remove(1)).wait().unwrap();
    driver.settings().create_failure = Some(E_FAIL);
    driver.settings().removed = Some(DXGI_ERROR_DEVICE_HUNG);
    let error = cache.request(draw().build().unwrap()).wait().unwrap_err();
    assert!(matches!(error.cause(), Cause::DeviceRemoved(reason) if reason.contains("HUNG")));
    assert_eq!(Error::from(error).hresult(), DXGI_ERROR_DEVICE_REMOVED);
    for error in [
        library.load("any", &scene()[0]).unwrap_err(),
        D3d12::new(&driver.device()).unwrap_err(),
        unsafe { cache.create_graphics_pipeline_state(&graphics_desc(&root)) }.unwrap_err(),
    ] {
        assert!(
            matches!(
                error,
                Error::DeviceRemoved {
                    reason: DXGI_ERROR_DEVICE_HUNG,
                    ..
                }
            ),
            "{error}"
        );
    }
    drop((cache, library, root));
    assert!(driver.is_released());
}

#[test]
fn a_removal_during_a_load_wakes_waiters_and_costs_no_binary() {
    static INSIDE: Barrier = Barrier::new(2);
    for binaries in [Binaries::Library, Binaries::Blobs] {
        let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
        let open = || {
            let builder = Cache::builder(D3d12::new(&driver.device()).unwrap());
            builder
                .directory(directory.path())
                .binaries(binaries)
                .open()
                .unwrap()
        };
        launch(&driver.device(), directory.path(), binaries, &scene());

        let cache = open();
        cache.set_mode(Mode::Paused);
        let submit = |description| cache.request(description).submit().unwrap();
        let ids: Vec<_> = scene().into_iter().map(submit).collect();
        driver.settings().inside_next_load = Some(|| {
            INSIDE.wait();
            INSIDE.wait();
        });
        let errors = thread::scope(|scope| {
            let loader = scope.spawn(|| cache.wait(ids[0]));
            INSIDE.wait();
            let waiter = scope.spawn(|| cache.wait(ids[0]));
            let mut settings = driver.settings();
            settings.removed = Some(DXGI_ERROR_DEVICE_HUNG);
            // The code of a stale binary, which must not be believed.
            settings.load_failure = Some(E_INVALIDARG);
            drop(settings);
            INSIDE.wait();
            let (loaded, waited) = (loader.join().unwrap(), waiter.join().unwrap());
            [loaded, waited, cache.wait(ids[1])].map(Result::unwrap_err)
        });
        for error in errors {
            assert!(matches!(error.cause(), Cause::DeviceRemoved(_)), "{error}");
        }
        assert!(cache.statistics().rejections.is_empty());
        drop(cache);
        assert!(driver.is_released());

        driver.settings().removed = None;
        driver.settings().load_failure = None;
        let cache = open();
        assert_eq!(cache.warm_up().wait().done, 3);
        assert_eq!(
            compiled_and_loaded(&cache.statistics()),
            (0, 3),
            "{binaries}"
        );
    }
}
