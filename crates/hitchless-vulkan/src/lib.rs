//! Hitchless for Vulkan.

mod builder;
mod state;
pub mod variants;

pub use ash;
pub use builder::{ComputeBuilder, GraphicsBuilder};
pub use state::{
    Attachment, Binding, ColorBlend, Constant, Dependency, DepthBias, DepthResolve, DepthStencil,
    InputAssembly, InputAttachment, Layout, Multisample, PipelineState, Rasterization, RenderPass,
    RenderPassState, Rendering, Sampler, SetLayout, Shader, Stage, Subpass, Targets, Tessellation,
    VertexInput,
};

/// A validated, canonical and hashed Vulkan pipeline.
pub type Description = hitchless::Description<PipelineState>;

/// A named change to a [`Description`]. The common ones are in [`variants`].
pub type Variant = hitchless::Variant<PipelineState>;
