//! The calls that share nothing, on the double: what reaches the driver, and how often.

use std::path::Path;

use hitchless::{Binaries, Cache};
use hitchless_d3d12::{D3d12, Desc, Transparent};
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::DXGI_ERROR_DEVICE_REMOVED;
use windows::core::Result;

use super::double::Driver;
use super::native::{compute_desc, graphics_desc, lend, stream};
use super::{compiled_and_loaded, launch};
use crate::fixtures::{bytes, compute};

const GRAPHICS: &str = "CreateGraphicsPipelineState";

struct Engine {
    cache: Cache<D3d12>,
    root: ID3D12RootSignature,
}

impl Engine {
    fn start(driver: &Driver, directory: &Path) -> Self {
        let device = driver.device();
        let builder = Cache::builder(D3d12::new(&device).unwrap()).directory(directory);
        let cache = builder.binaries(Binaries::Blobs).open().unwrap();
        let root = unsafe { device.CreateRootSignature(0, bytes!("draw.root")) }.unwrap();
        Transparent::new(&cache).register_root_signature(&root, bytes!("draw.root"));
        Self { cache, root }
    }

    fn create(&self, desc: Desc<'_>) -> Result<ID3D12PipelineState> {
        unsafe { Transparent::new(&self.cache).create_pipeline(desc) }
    }

    /// With a value that has no effect, and that the double compares.
    fn desc(&self) -> D3D12_GRAPHICS_PIPELINE_STATE_DESC {
        let mut desc = graphics_desc(&self.root);
        desc.DepthStencilState.StencilEnable = false.into();
        desc.DepthStencilState.FrontFace.StencilFunc = D3D12_COMPARISON_FUNC_NEVER;
        desc
    }

    fn graphics(&self) -> Result<ID3D12PipelineState> {
        self.create(Desc::Graphics(&self.desc()))
    }
}

#[test]
fn a_miss_compiles_once_and_the_warmed_pipeline_has_a_blob_for_the_given_desc() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    Engine::start(&driver, directory.path()).graphics().unwrap();
    assert_eq!(driver.count(GRAPHICS), 1);

    let engine = Engine::start(&driver, directory.path());
    engine.cache.warm_up().wait();
    let warmed = engine.graphics().unwrap();
    assert_eq!(driver.count(GRAPHICS), 2);
    assert_eq!(compiled_and_loaded(&engine.cache.statistics()), (0, 1));
    let (blob, mut desc) = (unsafe { warmed.GetCachedBlob() }.unwrap(), engine.desc());
    desc.CachedPSO.pCachedBlob = unsafe { blob.GetBufferPointer() };
    desc.CachedPSO.CachedBlobSizeInBytes = unsafe { blob.GetBufferSize() };
    let device = engine.cache.backend().device();
    unsafe { device.CreateGraphicsPipelineState::<ID3D12PipelineState>(&desc) }.unwrap();
}

#[test]
fn later_objects_come_from_the_blob_or_are_compiled_if_the_driver_refuses_it() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    let run = || {
        let engine = Engine::start(&driver, directory.path());
        let (shader, none) = (
            compute_desc(&engine.root).CS,
            D3D12_CACHED_PIPELINE_STATE::default(),
        );
        stream!(plain = 0 => lend(&engine.root), 6 => shader);
        stream!(with_room = 0 => lend(&engine.root), 19 => none, 6 => shader, 18 => 1_u32);
        engine.graphics().unwrap();
        engine.create(Desc::Stream(&plain)).unwrap();
        engine.create(Desc::Stream(&with_room)).unwrap();
        compiled_and_loaded(&engine.cache.statistics())
    };
    assert_eq!([run(), run()], [(3, 0), (0, 3)]);
    driver.settings().version = 1;
    assert_eq!([run(), run()], [(3, 0), (0, 3)]);
}

#[test]
fn a_desc_that_is_canonical_already_is_served_by_any_recording() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    let needed = [compute().build().unwrap()];
    launch(&driver.device(), directory.path(), Binaries::Blobs, &needed);
    let engine = Engine::start(&driver, directory.path());
    (engine.create(Desc::Compute(&compute_desc(&engine.root)))).unwrap();
    assert_eq!(compiled_and_loaded(&engine.cache.statistics()), (0, 1));
}

#[test]
fn a_removed_device_gives_its_own_error_and_costs_no_binary() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    Engine::start(&driver, directory.path()).graphics().unwrap();
    let removed = Some(DXGI_ERROR_DEVICE_REMOVED);
    for state in [removed, None] {
        driver.settings().removed = None;
        let engine = Engine::start(&driver, directory.path());
        driver.settings().removed = state;
        driver.settings().create_failure = state;
        assert_eq!(engine.graphics().err().map(|error| error.code()), state);
        assert_eq!(engine.cache.statistics().compiled, 0);
    }
}

#[test]
fn a_removed_device_gives_its_own_error_for_a_warm_pipeline_too() {
    let (driver, directory) = (Driver::new(), tempfile::tempdir().unwrap());
    Engine::start(&driver, directory.path()).graphics().unwrap();
    let engine = Engine::start(&driver, directory.path());
    engine.cache.warm_up().wait();
    driver.settings().removed = Some(DXGI_ERROR_DEVICE_REMOVED);
    driver.settings().create_failure = Some(DXGI_ERROR_DEVICE_REMOVED);
    let error = engine.graphics().unwrap_err();
    assert_eq!(error.code(), DXGI_ERROR_DEVICE_REMOVED);
}
