//! Manifests, compilers and hot reload, with the real compilers and, where a test draws, on
//! Direct3D 12 under Windows and Vulkan elsewhere.

mod bundles;
mod compile_cache;
mod compilers;
mod constants;
mod debug_information;
// The tests for Windows have no glslang to run.
#[cfg(not(windows))]
mod glsl;
mod gpu;
mod includes;
mod layouts;
mod linking;
mod manifests;
mod manual;
mod mistakes;
mod patterns;
mod project;
mod properties;
mod rebase;
#[cfg(not(windows))]
mod reflection;
mod reload;
mod saved_files;
mod state;
#[cfg(feature = "wgpu")]
mod wgpu;
