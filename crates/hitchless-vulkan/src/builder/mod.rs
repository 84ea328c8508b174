//! Builders that start from one fixed set of valid defaults.

mod ray_tracing;

use ash::vk::{self, ShaderStageFlags as StageFlags};
use hitchless::InvalidDescription;

pub use self::ray_tracing::RayTracingBuilder;
use crate::{
    ColorBlend, DepthBias, Description, Layout, PipelineState, RenderPass, Rendering, Scalar,
    Shader, Stage, Targets,
};

impl PipelineState {
    /// Starts a graphics pipeline: filled triangle lists, no culling, one sample, no blending, one
    /// dynamic viewport and scissor, and dynamic rendering to no target.
    pub fn graphics(layout: &Layout) -> GraphicsBuilder {
        let mut state = Self {
            layout: layout.clone(),
            viewports: vec![vk::Viewport::default()],
            scissors: vec![vk::Rect2D::default()],
            dynamic_states: vec![vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR],
            ..Self::default()
        };
        // These count only once there is a depth target.
        state.depth_stencil.depth_test = true;
        state.depth_stencil.depth_write = true;
        state.depth_stencil.depth_compare = vk::CompareOp::LESS;
        GraphicsBuilder {
            state,
            blend: ColorBlend::OPAQUE,
            samples: None,
        }
    }

    /// Starts a ray-tracing pipeline whose shaders trace no rays but from ray generation.
    pub fn ray_tracing(layout: &Layout) -> RayTracingBuilder {
        RayTracingBuilder::new(layout)
    }

    /// Starts a compute pipeline.
    pub fn compute(layout: &Layout, shader: &Shader) -> ComputeBuilder {
        ComputeBuilder {
            layout: layout.clone(),
            stage: Stage::new(StageFlags::COMPUTE, shader),
        }
    }
}

/// Builds the description of a graphics pipeline. See [`PipelineState::graphics`].
#[derive(Debug, Clone)]
#[must_use]
pub struct GraphicsBuilder {
    state: PipelineState,
    blend: vk::PipelineColorBlendAttachmentState,
    samples: Option<vk::SampleCountFlags>,
}

impl GraphicsBuilder {
    /// Sets the vertex shader.
    pub fn vertex(self, shader: &Shader) -> Self {
        self.stage(Stage::new(StageFlags::VERTEX, shader))
    }

    /// Sets the fragment shader.
    pub fn fragment(self, shader: &Shader) -> Self {
        self.stage(Stage::new(StageFlags::FRAGMENT, shader))
    }

    /// Sets the shader of any stage, with its entry point and specialisation constants.
    pub fn stage(mut self, stage: Stage) -> Self {
        self.state.stages.retain(|old| old.stage != stage.stage);
        self.state.stages.push(stage);
        self
    }

    /// Adds the next vertex buffer, with the `(location, format, offset)` of each attribute.
    pub fn vertex_buffer(
        mut self,
        stride: u32,
        input_rate: vk::VertexInputRate,
        attributes: &[(u32, vk::Format, u32)],
    ) -> Self {
        let input = &mut self.state.vertex_input;
        let binding = input.bindings.len() as u32;
        input.bindings.push(vk::VertexInputBindingDescription {
            binding,
            stride,
            input_rate,
        });
        for &(location, format, offset) in attributes {
            input.attributes.push(vk::VertexInputAttributeDescription {
                location,
                binding,
                format,
                offset,
            });
        }
        self
    }

    /// Sets the topology.
    pub fn topology(mut self, topology: vk::PrimitiveTopology) -> Self {
        self.state.input_assembly.topology = topology;
        self
    }

    /// Draws patches of this many vertices, for tessellation shaders.
    pub fn patches(mut self, control_points: u32) -> Self {
        self.state.tessellation.patch_control_points = control_points;
        self.topology(vk::PrimitiveTopology::PATCH_LIST)
    }

    /// Sets which sides are dropped, and which winding is the front.
    pub fn cull(mut self, mode: vk::CullModeFlags, front_face: vk::FrontFace) -> Self {
        self.state.rasterization.cull_mode = mode;
        self.state.rasterization.front_face = front_face;
        self
    }

    /// Turns depth bias on.
    pub fn depth_bias(mut self, bias: DepthBias) -> Self {
        self.state.rasterization.depth_bias_enable = true;
        self.state.rasterization.depth_bias = bias;
        self
    }

    /// Sets the samples per pixel. The default is the subpass's, or 1.
    pub fn samples(mut self, samples: vk::SampleCountFlags) -> Self {
        self.samples = Some(samples);
        self
    }

    /// Adds the next colour target, for dynamic rendering.
    pub fn color_target(self, format: vk::Format) -> Self {
        self.rendering(|rendering| rendering.color_formats.push(format))
    }

    /// Sets the depth and stencil target, for dynamic rendering. Depth is tested with `LESS` and
    /// written unless [`depth_test`](Self::depth_test) says otherwise.
    pub fn depth_target(self, format: vk::Format) -> Self {
        self.rendering(|rendering| rendering.set_depth_stencil(format))
    }

    fn rendering(mut self, change: impl FnOnce(&mut Rendering)) -> Self {
        let mut rendering = self.state.targets.formats();
        change(&mut rendering);
        self.state.targets = Targets::Rendering(rendering);
        self
    }

    /// Draws in a subpass of `render_pass` instead of with dynamic rendering.
    pub fn subpass(mut self, render_pass: &RenderPass, index: u32) -> Self {
        self.state.targets = Targets::Subpass(render_pass.clone(), index);
        self
    }

    /// Sets the depth test, and whether depth is written.
    pub fn depth_test(mut self, compare: vk::CompareOp, write: bool) -> Self {
        self.state.depth_stencil.depth_compare = compare;
        self.state.depth_stencil.depth_write = write;
        self
    }

    /// Turns the stencil test on.
    pub fn stencil(mut self, front: vk::StencilOpState, back: vk::StencilOpState) -> Self {
        let tests = &mut self.state.depth_stencil;
        (tests.stencil_test, tests.front, tests.back) = (true, front, back);
        self
    }

    /// Sets the blending of every colour target that has none of its own in
    /// [`color_blend`](PipelineState::color_blend).
    pub fn blend(mut self, blend: vk::PipelineColorBlendAttachmentState) -> Self {
        self.blend = blend;
        self
    }

    /// Adds dynamic states. One with a count takes the place of the plain viewport or scissor.
    pub fn dynamic(mut self, states: &[vk::DynamicState]) -> Self {
        use vk::DynamicState as Dynamic;
        self.state.dynamic_states.retain(|&old| match old {
            Dynamic::VIEWPORT => !states.contains(&Dynamic::VIEWPORT_WITH_COUNT),
            Dynamic::SCISSOR => !states.contains(&Dynamic::SCISSOR_WITH_COUNT),
            _ => true,
        });
        self.state.dynamic_states.extend(states);
        self
    }

    /// Changes any field of the state.
    pub fn with(mut self, change: impl FnOnce(&mut PipelineState)) -> Self {
        change(&mut self.state);
        self
    }

    /// Validates the state, makes it canonical and hashes it.
    pub fn build(self) -> Result<Description, InvalidDescription> {
        let mut state = self.state;
        let targets = state.targets.formats().color_formats.len();
        let blends = &mut state.color_blend.attachments;
        blends.resize(targets.max(blends.len()), self.blend);
        if let Some(samples) = self.samples.or(state.targets.sample_counts().next()) {
            state.multisample.samples = samples;
        }
        Description::new(state)
    }
}

/// Builds the description of a compute pipeline. See [`PipelineState::compute`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ComputeBuilder {
    layout: Layout,
    stage: Stage,
}

impl ComputeBuilder {
    /// Runs this entry point instead of the module's only one, or `main`.
    pub fn entry_point(mut self, name: impl Into<String>) -> Self {
        self.stage.entry_point = name.into();
        self
    }

    /// Sets a specialisation constant, from a `bool`, an integer or a float.
    pub fn constant(mut self, id: u32, value: impl Scalar) -> Self {
        self.stage.set_constant(id, value);
        self
    }

    /// Sets the number of invocations in a subgroup.
    pub fn required_subgroup_size(mut self, size: u32) -> Self {
        self.stage.required_subgroup_size = Some(size);
        self
    }

    /// Validates the state, makes it canonical and hashes it.
    pub fn build(self) -> Result<Description, InvalidDescription> {
        Description::new(PipelineState {
            layout: self.layout,
            stages: vec![self.stage],
            ..PipelineState::default()
        })
    }
}
