//! Descriptions with no device, and pipelines on lavapipe and on RADV with no GPU.

/// The members of `wgpu::TextureDescriptor` differ between releases.
#[cfg(target_os = "linux")]
macro_rules! texture_descriptor {
    ($($members:tt)*) => { wgpu::TextureDescriptor { $($members)* texture_binding_view_dimension: None } };
}

mod compatibility;
mod descriptions;
mod fixtures;
mod format;
mod spelling;

#[cfg(target_os = "linux")]
mod binaries;
#[cfg(target_os = "linux")]
#[path = "../../../hitchless-vulkan/tests/vulkan/child.rs"]
mod child;
#[cfg(target_os = "linux")]
mod failures;
#[cfg(target_os = "linux")]
mod gpu;
#[cfg(target_os = "linux")]
mod manifests;
#[cfg(target_os = "linux")]
mod offline;
#[cfg(target_os = "linux")]
mod other_crates;
#[cfg(target_os = "linux")]
mod pixels;
#[cfg(target_os = "linux")]
mod vello;
