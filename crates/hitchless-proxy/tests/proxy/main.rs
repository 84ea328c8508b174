//! Plain Direct3D 12 programs, run alone and beside the DLL.

#![cfg(all(windows, target_arch = "x86_64"))]
#![allow(
    clippy::undocumented_unsafe_blocks,
    reason = "every block is a plain Direct3D 12 call on values that are in scope"
)]

mod binaries;
#[path = "../../../hitchless-d3d12/examples/triangle/canvas.rs"]
mod canvas;
mod devices;
mod exports;
mod faults;
mod frames;
mod pipelines;
mod ray_tracing;
mod rig;
mod scene;
#[path = "../../../hitchless-d3d12/tests/d3d12/device/tracer.rs"]
mod tracer;
