//! The tests that need no particular release, on wgpu 30. The pinned keys are among them.

extern crate hitchless_wgpu as both_releases;
extern crate self as hitchless_wgpu;
extern crate wgpu30 as wgpu;

use both_releases::v30::*;

/// The members of `wgpu::TextureDescriptor` differ between releases.
#[cfg(target_os = "linux")]
macro_rules! texture_descriptor {
    ($($members:tt)*) => { wgpu::TextureDescriptor { $($members)* } };
}

mod compatibility;
mod descriptions;
mod fixtures;
mod format;
mod spelling;

#[cfg(target_os = "linux")]
mod failures;
#[cfg(target_os = "linux")]
mod gpu;
#[cfg(target_os = "linux")]
mod manifests;
#[cfg(target_os = "linux")]
mod other_crates;
#[cfg(target_os = "linux")]
mod pixels;
