//! Descriptions with no device, and pipelines on lavapipe and on RADV with no GPU.

mod compatibility;
mod descriptions;
mod fixtures;
mod format;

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
mod pixels;
#[cfg(target_os = "linux")]
mod vello;
