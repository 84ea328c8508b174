//! A real device that draws with a pipeline and reads one pixel back.
//!
//! The vertices have a `float3` position and a `float4` colour, and the targets are `rgba8unorm`
//! and `depth32float-stencil8`.

#[cfg(windows)]
mod d3d12;
#[cfg(not(windows))]
mod vulkan;

#[cfg(windows)]
pub use d3d12::*;
#[cfg(not(windows))]
pub use vulkan::*;
