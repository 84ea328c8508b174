//! Pipeline manifests, shader compilation and hot reload for [Hitchless](hitchless).
//!
//! - [`Pipelines`] loads a manifest into a cache, and gives each pipeline's id by name.
//! - [`Manifest`] and [`Build`] make the same descriptions with no device, and bundles of them.
//! - [`Compiler`] compiles one [`Source`] at a time.
//! - [`Rebase`] carries a recording over to rebuilt shaders.
//! - `HotReload` watches the shaders of pipelines that are described in code.
//!
//! The features `d3d12` and `vulkan` choose the graphics APIs, `hlsl`, `glslang` and `naga` the
//! compilers, and `watch` hot reload. A game that ships a bundle needs only the feature of its API.

#![cfg_attr(
    not(all(
        feature = "d3d12",
        feature = "vulkan",
        feature = "wgpu",
        feature = "hlsl",
        feature = "glslang",
        feature = "watch"
    )),
    allow(
        dead_code,
        reason = "each graphics API and compiler reads only some of a manifest and a reflection"
    )
)]

mod api;
mod build;
mod compile;
mod error;
mod files;
pub mod limits;
mod link;
mod manifest;
mod parallel;
mod pipelines;
mod preprocess;
mod rebase;
mod reflect;
#[cfg(feature = "watch")]
mod reload;
mod source;
mod spirv_editor;
mod suggestion;
mod text;

pub use api::Api;
pub use build::{Build, BuildOptions, BuiltPipeline};
pub use compile::{Compiler, CompilerStatistics, Job, Output, Shader, ShaderCompiler};
pub use error::{Diagnostic, Error, ErrorKind, Severity};
pub use manifest::Manifest;
pub use pipelines::{Pipelines, PipelinesBuilder, Profile};
pub use rebase::{NamedShaders, Rebase, Rebased, ShadersByKey};
#[cfg(feature = "watch")]
pub use reload::{HotReload, Reload};
pub use source::{Language, Source, Stage, Target};

#[cfg(all(doctest, feature = "d3d12", feature = "vulkan", feature = "watch"))]
mod manual {
    #[doc = include_str!("../../../docs/manifest.md")]
    struct Manifests;
    #[doc = include_str!("../../../docs/hot-reload.md")]
    struct HotReload;
}
