//! wgpu's pipeline descriptors, with a [`Shader`] and a [`Layout`] in place of the device's objects.

use std::num::NonZeroU32;

use hitchless::InvalidDescription;
use wgpu::PipelineCompilationOptions;

use super::wgpu;
use super::{Description, Layout, PipelineState, Shader, Stage, VertexBuffer};

/// [`wgpu::RenderPipelineDescriptor`] without `label`, which goes on the request, and `cache`.
#[derive(Debug, Clone)]
pub struct RenderPipelineDescriptor<'a> {
    /// `None` derives the layout from the shaders. See [`PipelineState::layout`].
    pub layout: Option<&'a Layout>,
    /// The vertex shader and its buffers.
    pub vertex: VertexState<'a>,
    /// Topology, culling and fill.
    pub primitive: wgpu::PrimitiveState,
    /// The depth and stencil target, and its tests.
    pub depth_stencil: Option<wgpu::DepthStencilState>,
    /// Samples and coverage.
    pub multisample: wgpu::MultisampleState,
    /// The fragment shader and its targets.
    pub fragment: Option<FragmentState<'a>>,
    /// The layers that a multiview pass draws to.
    pub multiview_mask: Option<NonZeroU32>,
}

/// Like [`wgpu::VertexState`].
#[derive(Debug, Clone)]
pub struct VertexState<'a> {
    /// The shader.
    pub module: &'a Shader,
    /// `None` takes the shader's only vertex entry point.
    pub entry_point: Option<&'a str>,
    /// The values of `override` constants.
    pub compilation_options: PipelineCompilationOptions<'a>,
    /// The vertex buffers, by slot.
    pub buffers: &'a [Option<wgpu::VertexBufferLayout<'a>>],
}

/// Like [`wgpu::FragmentState`].
#[derive(Debug, Clone)]
pub struct FragmentState<'a> {
    /// The shader.
    pub module: &'a Shader,
    /// `None` takes the shader's only fragment entry point.
    pub entry_point: Option<&'a str>,
    /// The values of `override` constants.
    pub compilation_options: PipelineCompilationOptions<'a>,
    /// The colour targets, by location.
    pub targets: &'a [Option<wgpu::ColorTargetState>],
}

/// [`wgpu::ComputePipelineDescriptor`] without `label`, which goes on the request, and `cache`.
#[derive(Debug, Clone)]
pub struct ComputePipelineDescriptor<'a> {
    /// `None` derives the layout from the shader. See [`PipelineState::layout`].
    pub layout: Option<&'a Layout>,
    /// The shader.
    pub module: &'a Shader,
    /// `None` takes the shader's only compute entry point.
    pub entry_point: Option<&'a str>,
    /// The values of `override` constants, and whether workgroup memory starts at zero.
    pub compilation_options: PipelineCompilationOptions<'a>,
}

impl RenderPipelineDescriptor<'_> {
    /// Copies the descriptor, validates it, makes it canonical and hashes it.
    pub fn build(&self) -> Result<Description, InvalidDescription> {
        let (vertex, fragment) = (&self.vertex, self.fragment.as_ref());
        let buffers = vertex.buffers.iter();
        Description::new(PipelineState {
            layout: self.layout.cloned(),
            vertex: Some(stage(
                vertex.module,
                vertex.entry_point,
                &vertex.compilation_options,
            )),
            fragment: fragment.map(|it| stage(it.module, it.entry_point, &it.compilation_options)),
            compute: None,
            buffers: buffers
                .map(|slot| slot.as_ref().map(VertexBuffer::from))
                .collect(),
            primitive: self.primitive,
            depth_stencil: self.depth_stencil.clone(),
            multisample: self.multisample,
            targets: fragment.map_or_else(Vec::new, |it| it.targets.to_vec()),
            multiview_mask: self.multiview_mask,
        })
    }
}

impl ComputePipelineDescriptor<'_> {
    /// Copies the descriptor, validates it, makes it canonical and hashes it.
    pub fn build(&self) -> Result<Description, InvalidDescription> {
        Description::new(PipelineState {
            layout: self.layout.cloned(),
            compute: Some(stage(
                self.module,
                self.entry_point,
                &self.compilation_options,
            )),
            ..PipelineState::default()
        })
    }
}

fn stage(
    module: &Shader,
    entry_point: Option<&str>,
    options: &PipelineCompilationOptions<'_>,
) -> Stage {
    let constants = options.constants.iter();
    Stage {
        entry_point: entry_point.map(str::to_owned),
        constants: constants
            .map(|&(name, value)| (name.to_owned(), value))
            .collect(),
        zero_initialize_workgroup_memory: options.zero_initialize_workgroup_memory,
        ..Stage::new(module)
    }
}
