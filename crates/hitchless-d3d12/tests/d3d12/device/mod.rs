//! The tests that need a device: a real one, or the double.

#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "every block passes descs whose targets are in scope, or is COM plumbing of the double"
)]

mod adapters;
mod adoption;
mod agility;
#[path = "../../../examples/triangle/canvas.rs"]
mod canvas;
mod conformance;
mod double;
mod earlier_keys;
mod faults;
mod lookups;
mod native;
mod pixels;
mod ray_tracing;
mod removal;
mod tracer;
mod transparent;

use std::path::Path;
use std::sync::LazyLock;

use hitchless::{Binaries, Cache, Statistics};
use hitchless_d3d12::{D3d12, Description, Device, DeviceOptions};
use windows::Win32::Graphics::Direct3D12::ID3D12Device;

use crate::fixtures::{compute, draw};

fn real_device() -> &'static Device {
    static DEVICE: LazyLock<Device> = LazyLock::new(|| DeviceOptions::new().create().unwrap());
    &DEVICE
}

fn memory_cache(device: &ID3D12Device) -> Cache<D3d12> {
    let builder = Cache::builder(D3d12::new(device).unwrap());
    builder.memory_only().open().unwrap()
}

/// Three pipelines: one for each of the graphics and compute structs, and a second graphics one.
fn scene() -> Vec<Description> {
    let states = [draw(), compute(), draw().depth_test(None)];
    states.map(|state| state.build().unwrap()).into()
}

/// One launch of an application that needs these pipelines.
fn launch(
    device: &ID3D12Device,
    directory: &Path,
    binaries: Binaries,
    needed: &[Description],
) -> Statistics {
    let builder = Cache::builder(D3d12::new(device).unwrap());
    let cache = builder
        .directory(directory)
        .binaries(binaries)
        .open()
        .unwrap();
    for description in needed {
        cache.request(description.clone()).wait().unwrap();
    }
    cache.flush().unwrap();
    cache.statistics()
}

fn compiled_and_loaded(statistics: &Statistics) -> (u64, u64) {
    (statistics.compiled, statistics.loaded)
}
