//! The owned form of a wgpu pipeline. Nothing here needs a device.

mod binding;
mod canonical;
mod checks;
mod compatible;
mod formats;
mod layout;
mod shader;
mod validate;
mod values;

use std::num::NonZeroU32;

use hitchless::backend::State;
use hitchless::{Incompatible, InvalidDescription, Part, encode_record};

use super::wgpu;

pub(crate) use checks::SkippedChecks;
pub use layout::Layout;
pub(crate) use shader::Code;
pub use shader::{Shader, Stage};

type Validity = Result<(), InvalidDescription>;

/// Everything in a render or compute pipeline descriptor, owned and editable.
///
/// Start from a [`RenderPipelineDescriptor`](crate::RenderPipelineDescriptor) or a
/// [`ComputePipelineDescriptor`](crate::ComputePipelineDescriptor), or change an existing description
/// with [`with`](hitchless::Description::with). A compute pipeline ignores every field after `compute`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct PipelineState {
    /// `None` has wgpu derive the layout from the shaders.
    ///
    /// Bind groups for a derived layout fit one pipeline object alone. A pipeline that binds
    /// anything therefore needs a layout here to have or be a fallback, to be replaced, or to keep
    /// its bind groups through eviction.
    pub layout: Option<Layout>,
    /// The vertex shader of a render pipeline.
    pub vertex: Option<Stage>,
    /// The fragment shader, if a render pipeline has one.
    pub fragment: Option<Stage>,
    /// The shader of a compute pipeline.
    pub compute: Option<Stage>,
    /// The vertex buffers, by slot.
    pub buffers: Vec<Option<VertexBuffer>>,
    /// Topology, culling and fill.
    pub primitive: wgpu::PrimitiveState,
    /// The depth and stencil target, and its tests.
    pub depth_stencil: Option<wgpu::DepthStencilState>,
    /// Samples and coverage.
    pub multisample: wgpu::MultisampleState,
    /// The colour targets, by location. They count only with a fragment shader.
    pub targets: Vec<Option<wgpu::ColorTargetState>>,
    /// The layers that a multiview pass draws to.
    pub multiview_mask: Option<NonZeroU32>,
}

encode_record!(PipelineState, PipelineState {
    1 => layout, 2 => vertex, 3 => fragment, 4 => compute, 5 => buffers, 6 => primitive,
    7 => depth_stencil, 8 => multisample, 9 => targets, 10 => multiview_mask,
});

/// An owned [`wgpu::VertexBufferLayout`], made with `from`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct VertexBuffer {
    /// The bytes from one element to the next.
    pub array_stride: wgpu::BufferAddress,
    /// Whether there is an element for each vertex or for each instance.
    pub step_mode: wgpu::VertexStepMode,
    /// The attributes of one element, in any order.
    pub attributes: Vec<wgpu::VertexAttribute>,
}

encode_record!(PipelineState, VertexBuffer { 1 => array_stride, 2 => step_mode, 3 => attributes });

impl From<&wgpu::VertexBufferLayout<'_>> for VertexBuffer {
    fn from(layout: &wgpu::VertexBufferLayout<'_>) -> Self {
        Self {
            array_stride: layout.array_stride,
            step_mode: layout.step_mode,
            attributes: layout.attributes.to_vec(),
        }
    }
}

impl PipelineState {
    pub(crate) fn stages(&self) -> impl Iterator<Item = &Stage> {
        [&self.vertex, &self.fragment, &self.compute]
            .into_iter()
            .flatten()
    }
}

impl State for PipelineState {
    const API: &'static str = "wgpu";
    const RESPELLS_SHADERS: bool = true;

    fn canonicalize(&mut self) -> Validity {
        validate::stages(self)?;
        canonical::apply(self);
        validate::render_state(self)
    }

    fn canonical_shader(shader: &Part) -> Part {
        Shader::from_part(shader.clone()).map_or_else(|_| shader.clone(), |it| it.part().clone())
    }

    fn check_fallback(&self, fallback: &Self) -> Result<(), Incompatible> {
        compatible::same_bindings(self, fallback)?;
        compatible::same_topology(self, fallback)
    }

    fn check_replacement(&self, replacement: &Self) -> Result<(), Incompatible> {
        compatible::same_bindings(self, replacement)
    }
}
