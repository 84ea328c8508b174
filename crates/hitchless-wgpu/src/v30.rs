//! This crate for wgpu 30, which Bevy, egui, vello and glyphon are on.
//!
//! It has the same items and gives the same keys, so recipes and seeds serve both. Binaries do not,
//! as each release of wgpu translates shaders in its own way.
#![expect(
    clippy::duplicate_mod,
    reason = "one source serves both releases of wgpu"
)]

#[path = "backend/mod.rs"]
mod backend;
#[path = "descriptor.rs"]
mod descriptor;
#[path = "state/mod.rs"]
mod state;
#[path = "variants.rs"]
pub mod variants;

pub use backend::{Error, LayoutHandles, Pipeline, Wgpu};
pub use descriptor::{
    ComputePipelineDescriptor, FragmentState, RenderPipelineDescriptor, VertexState,
};
pub use state::{Layout, PipelineState, Shader, Stage, VertexBuffer};
pub use wgpu30 as wgpu;

/// A validated, canonical and hashed wgpu pipeline.
pub type Description = hitchless::Description<PipelineState>;

/// A named change to a [`Description`]. The common ones are in [`variants`].
pub type Variant = hitchless::Variant<PipelineState>;

mod release {
    use super::wgpu;

    pub(super) const NUMBER: u32 = 30;
    pub(super) const VERTEX_FORMATS: &[wgpu::VertexFormat] = &[];

    /// There is no call to ask with. But only a lost device lets an invalid sampler pass in silence.
    pub(super) fn is_lost(device: &wgpu::Device) -> bool {
        let scope = device.push_error_scope(wgpu::ErrorFilter::Validation);
        drop(device.create_sampler(&wgpu::SamplerDescriptor {
            lod_min_clamp: -1.0,
            ..Default::default()
        }));
        pollster::block_on(scope.pop()).is_none()
    }
}
