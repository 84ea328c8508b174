//! The owned form of a Vulkan pipeline. Nothing here needs a device.

mod canonical;
mod compatible;
mod dynamic;
mod extensions;
mod fixed_function;
mod interner;
mod layout;
mod ray_tracing;
mod render_pass;
mod sampler;
mod shader;
pub(crate) mod subsets;
mod targets;
mod validate;
pub(crate) mod values;

use ash::vk;
use hitchless::backend::State;
use hitchless::{Incompatible, InvalidDescription, encode_record};

pub use extensions::Extensions;
pub use fixed_function::{
    ColorBlend, DepthBias, DepthStencil, InputAssembly, Multisample, Rasterization, Tessellation,
    VertexInput,
};
pub use layout::{Binding, Layout, SetLayout};
pub use ray_tracing::{LibraryInterface, RayTracing, ShaderGroup};
pub use render_pass::{
    Attachment, Dependency, DepthResolve, InputAttachment, RenderPass, RenderPassState, Subpass,
};
pub(crate) use sampler::ChainedSampler;
pub use sampler::Sampler;
pub use shader::{Constant, Scalar, Shader, ShaderObject, Stage};
pub use targets::{Rendering, Targets};

use crate::Description;

type Validity = Result<(), InvalidDescription>;

/// Everything in the create-info of a graphics, compute or ray-tracing pipeline, or of shader
/// objects, owned and editable.
///
/// Start from [`graphics`](Self::graphics), [`compute`](Self::compute) or
/// [`ray_tracing`](Self::ray_tracing()), or change an existing description with
/// [`with`](hitchless::Description::with). A compute pipeline has one `COMPUTE` stage. Shader objects
/// are stages that have an [`object`](Stage::object), and are linked if there are several. What a kind
/// has no use for is ignored.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PipelineState {
    /// Those that are about the call, such as `FAIL_ON_PIPELINE_COMPILE_REQUIRED`, are dropped.
    pub flags: vk::PipelineCreateFlags,
    /// The descriptor sets and push constants.
    pub layout: Layout,
    /// The shaders. Their order counts only in ray tracing.
    pub stages: Vec<Stage>,
    /// The vertex buffers and attributes.
    pub vertex_input: VertexInput,
    /// The topology.
    pub input_assembly: InputAssembly,
    /// Used with tessellation shaders.
    pub tessellation: Tessellation,
    /// With dynamic `VIEWPORT` only their number counts.
    pub viewports: Vec<vk::Viewport>,
    /// With dynamic `SCISSOR` only their number counts.
    pub scissors: Vec<vk::Rect2D>,
    /// Fill, culling and depth bias.
    pub rasterization: Rasterization,
    /// Samples and coverage.
    pub multisample: Multisample,
    /// The depth and stencil tests.
    pub depth_stencil: DepthStencil,
    /// Blending, for each colour target.
    pub color_blend: ColorBlend,
    /// What the command buffer sets, in any order.
    pub dynamic_states: Vec<vk::DynamicState>,
    /// What the pipeline draws to.
    pub targets: Targets,
    /// More flags. Those that also fit in `flags` are moved there.
    pub flags2: vk::PipelineCreateFlags2KHR,
    /// What is chained to the pipeline and to its fixed-function state.
    pub extensions: Extensions,
    /// The parts of a graphics pipeline that this state gives. `None` stands for all, or for none
    /// if there are `libraries`. A library also has `LIBRARY_KHR` in its `flags`.
    pub subsets: Option<vk::GraphicsPipelineLibraryFlagsEXT>,
    /// What it is linked from. The cache creates these first.
    pub libraries: Vec<Description>,
    /// Makes it a ray-tracing pipeline.
    pub ray_tracing: Option<RayTracing>,
}

encode_record!(PipelineState, PipelineState {
    1 => flags, 2 => layout, 3 => stages, 4 => vertex_input, 5 => input_assembly,
    6 => tessellation, 7 => viewports, 8 => scissors, 9 => rasterization, 10 => multisample,
    11 => depth_stencil, 12 => color_blend, 13 => dynamic_states, 14 => targets,
    15 => flags2, 16 => extensions, 17 => subsets, 18 => libraries, 19 => ray_tracing,
});

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Graphics,
    Compute,
    RayTracing,
    ShaderObjects,
}

/// Bits of `VkPipelineCreateFlags2`.
pub(crate) mod flags {
    /// Statistics, internal representations and `CAPTURE_DATA`, which the driver has to be asked for.
    pub const CAPTURES: u64 = 1 << 6 | 1 << 7 | 1 << 31;
    pub const FAIL_IF_COMPILING: u64 = 1 << 8;
    pub const DERIVATIVE: u64 = 1 << 2;
    pub const EARLY_RETURN: u64 = 1 << 9;
    pub const OF_THE_CALL: u64 = CAPTURES | FAIL_IF_COMPILING | DERIVATIVE | EARLY_RETURN;
    pub const DESCRIPTOR_HEAP: u64 = 1 << 36;
}

impl PipelineState {
    /// The shader of one stage.
    pub fn stage(&self, stage: vk::ShaderStageFlags) -> Option<&Stage> {
        self.stages.iter().find(|given| given.stage == stage)
    }

    /// The shader of one stage, to change it.
    pub fn stage_mut(&mut self, stage: vk::ShaderStageFlags) -> Option<&mut Stage> {
        self.stages.iter_mut().find(|given| given.stage == stage)
    }

    /// Where command buffers bind the pipeline, or the descriptor sets of shader objects.
    pub fn bind_point(&self) -> vk::PipelineBindPoint {
        if self.ray_tracing.is_some() {
            vk::PipelineBindPoint::RAY_TRACING_KHR
        } else if self.has(vk::ShaderStageFlags::COMPUTE) {
            vk::PipelineBindPoint::COMPUTE
        } else {
            vk::PipelineBindPoint::GRAPHICS
        }
    }

    pub(crate) fn kind(&self) -> Kind {
        match self.bind_point() {
            vk::PipelineBindPoint::RAY_TRACING_KHR => Kind::RayTracing,
            _ if self.stages.iter().any(|stage| stage.object.is_some()) => Kind::ShaderObjects,
            vk::PipelineBindPoint::COMPUTE => Kind::Compute,
            _ => Kind::Graphics,
        }
    }

    pub(crate) fn all_flags(&self) -> u64 {
        u64::from(self.flags.as_raw()) | self.flags2.as_raw()
    }

    /// Drops the flags that are about the call that creates a pipeline, not the pipeline.
    pub(crate) fn set_flags(&mut self, all: u64) {
        let kept = all & !flags::OF_THE_CALL;
        self.flags = vk::PipelineCreateFlags::from_raw(kept as u32);
        self.flags2 = vk::PipelineCreateFlags2KHR::from_raw(kept >> 32 << 32);
    }

    /// Whether all that `color_blend.attachments` could say is dynamic.
    pub(crate) fn has_dynamic_attachments(&self) -> bool {
        use vk::DynamicState as Dynamic;
        [
            Dynamic::COLOR_BLEND_ENABLE_EXT,
            Dynamic::COLOR_BLEND_EQUATION_EXT,
            Dynamic::COLOR_WRITE_MASK_EXT,
        ]
        .into_iter()
        .all(|state| self.is_dynamic(state))
    }

    /// Whether it has an extension that lets its targets have fewer samples than it takes.
    pub(crate) fn mixes_samples(&self) -> bool {
        use vk::StructureType as Type;
        [
            Type::PIPELINE_COVERAGE_MODULATION_STATE_CREATE_INFO_NV,
            Type::PIPELINE_COVERAGE_REDUCTION_STATE_CREATE_INFO_NV,
            Type::ATTACHMENT_SAMPLE_COUNT_INFO_AMD,
        ]
        .into_iter()
        .any(|kind| self.extensions.contains(kind))
    }

    /// Whether its shaders find their resources without a layout.
    pub(crate) fn uses_descriptor_heap(&self) -> bool {
        let of_object = |stage: &Stage| stage.object.is_some_and(|it| it.uses_descriptor_heap());
        self.all_flags() & flags::DESCRIPTOR_HEAP != 0 || self.stages.iter().any(of_object)
    }

    pub(crate) fn has(&self, stage: vk::ShaderStageFlags) -> bool {
        self.stage(stage).is_some()
    }

    pub(crate) fn is_dynamic(&self, state: vk::DynamicState) -> bool {
        self.dynamic_states.contains(&state)
    }
}

impl State for PipelineState {
    const API: &'static str = "vulkan";

    fn canonicalize(&mut self) -> Validity {
        // Values come last, as Vulkan allows anything in a field that it ignores.
        self.set_flags(self.all_flags());
        validate::structure(self)?;
        canonical::apply(self);
        validate::extensions(self)?;
        validate::values(self)
    }

    fn check_fallback(&self, fallback: &Self) -> Result<(), Incompatible> {
        compatible::has_no_binding_table(self)?;
        let (own, fallback) = (self.linked(), fallback.linked());
        compatible::same_bindings(&own, &fallback)?;
        compatible::same_primitives(&own, &fallback)
    }

    fn check_replacement(&self, replacement: &Self) -> Result<(), Incompatible> {
        compatible::same_bindings(&self.linked(), &replacement.linked())
    }

    fn is_library(&self) -> bool {
        self.flags.contains(vk::PipelineCreateFlags::LIBRARY_KHR)
    }

    fn dependencies(&self) -> &[Description] {
        &self.libraries
    }
}
