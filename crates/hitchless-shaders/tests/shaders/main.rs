//! Manifests, compilers and hot reload, with the real compilers and, where a test draws, on
//! Direct3D 12 under Windows and Vulkan elsewhere.

mod bundles;
mod compile_cache;
mod compilers;
mod gpu;
mod includes;
mod layouts;
mod manifests;
mod manual;
mod mistakes;
mod project;
mod properties;
mod rebase;
mod reload;
mod saved_files;
mod state;
#[cfg(feature = "wgpu")]
mod wgpu;
