//! The fixed-function state of a graphics pipeline.

use ash::vk;
use hitchless::encode_record;

use super::PipelineState;

/// `VkPipelineVertexInputStateCreateInfo`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct VertexInput {
    /// The vertex buffers, in any order.
    pub bindings: Vec<vk::VertexInputBindingDescription>,
    /// The attributes, in any order.
    pub attributes: Vec<vk::VertexInputAttributeDescription>,
}

/// `VkPipelineInputAssemblyStateCreateInfo`. The default is a triangle list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputAssembly {
    /// With dynamic `PRIMITIVE_TOPOLOGY` only its class counts.
    pub topology: vk::PrimitiveTopology,
    /// Whether the largest index starts a new strip.
    pub primitive_restart: bool,
}

impl Default for InputAssembly {
    fn default() -> Self {
        Self {
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            primitive_restart: false,
        }
    }
}

/// `VkPipelineTessellationStateCreateInfo`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tessellation {
    /// Vertices in a patch.
    pub patch_control_points: u32,
    /// The corner of the domain where its coordinates are zero.
    pub domain_origin: vk::TessellationDomainOrigin,
}

/// `VkPipelineRasterizationStateCreateInfo`. The default fills both sides of a triangle.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rasterization {
    /// Whether depth is clamped instead of clipped.
    pub depth_clamp: bool,
    /// Whether primitives are dropped before rasterisation.
    pub discard: bool,
    /// Fill, lines or points.
    pub polygon_mode: vk::PolygonMode,
    /// Which sides are dropped.
    pub cull_mode: vk::CullModeFlags,
    /// Which winding is the front.
    pub front_face: vk::FrontFace,
    /// Whether `depth_bias` applies.
    pub depth_bias_enable: bool,
    /// The offset added to depth.
    pub depth_bias: DepthBias,
    /// The width of lines, in pixels.
    pub line_width: f32,
}

impl Default for Rasterization {
    fn default() -> Self {
        Self {
            depth_clamp: false,
            discard: false,
            polygon_mode: vk::PolygonMode::FILL,
            cull_mode: vk::CullModeFlags::NONE,
            front_face: vk::FrontFace::COUNTER_CLOCKWISE,
            depth_bias_enable: false,
            depth_bias: DepthBias::default(),
            line_width: 1.0,
        }
    }
}

/// The arguments of `vkCmdSetDepthBias`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct DepthBias {
    /// Scales the smallest step of the depth format.
    pub constant_factor: f32,
    /// The largest bias, or 0 for no limit.
    pub clamp: f32,
    /// Scales the slope of the polygon.
    pub slope_factor: f32,
}

/// `VkPipelineMultisampleStateCreateInfo`. The default is one sample.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Multisample {
    /// Samples per pixel.
    pub samples: vk::SampleCountFlags,
    /// Turns sample shading on, for at least this fraction of the samples.
    pub min_sample_shading: Option<f32>,
    /// One bit for each sample that may be written.
    pub sample_mask: u64,
    /// Whether the first target's alpha decides coverage.
    pub alpha_to_coverage: bool,
    /// Whether the first target's alpha becomes 1.
    pub alpha_to_one: bool,
    /// Whether a library with the fragment shader leaves this state to the one with the output.
    pub omitted: bool,
}

impl Default for Multisample {
    fn default() -> Self {
        Self {
            samples: vk::SampleCountFlags::TYPE_1,
            min_sample_shading: None,
            sample_mask: u64::MAX,
            alpha_to_coverage: false,
            alpha_to_one: false,
            omitted: false,
        }
    }
}

/// `VkPipelineDepthStencilStateCreateInfo`. The default has every test off.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct DepthStencil {
    /// Whether depth is tested.
    pub depth_test: bool,
    /// Whether depth is written, when it is tested.
    pub depth_write: bool,
    /// The depth test.
    pub depth_compare: vk::CompareOp,
    /// Whether the stored depth must be within `depth_bounds`.
    pub depth_bounds_test: bool,
    /// The least and the greatest stored depth that pass.
    pub depth_bounds: [f32; 2],
    /// Whether stencil is tested and written.
    pub stencil_test: bool,
    /// The stencil test for front faces.
    pub front: vk::StencilOpState,
    /// The stencil test for back faces.
    pub back: vk::StencilOpState,
    /// Access to the attachment in rasterisation order.
    pub flags: vk::PipelineDepthStencilStateCreateFlags,
}

/// `VkPipelineColorBlendStateCreateInfo`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ColorBlend {
    /// A bitwise operation in place of blending.
    pub logic_op: Option<vk::LogicOp>,
    /// One for each colour target.
    pub attachments: Vec<vk::PipelineColorBlendAttachmentState>,
    /// The colour of the `CONSTANT` factors.
    pub constants: [f32; 4],
    /// Access to the attachments in rasterisation order.
    pub flags: vk::PipelineColorBlendStateCreateFlags,
}

impl ColorBlend {
    /// Writes every channel with no blending.
    pub const OPAQUE: vk::PipelineColorBlendAttachmentState =
        vk::PipelineColorBlendAttachmentState {
            blend_enable: vk::FALSE,
            src_color_blend_factor: vk::BlendFactor::ZERO,
            dst_color_blend_factor: vk::BlendFactor::ZERO,
            color_blend_op: vk::BlendOp::ADD,
            src_alpha_blend_factor: vk::BlendFactor::ZERO,
            dst_alpha_blend_factor: vk::BlendFactor::ZERO,
            alpha_blend_op: vk::BlendOp::ADD,
            color_write_mask: vk::ColorComponentFlags::RGBA,
        };

    /// Draws over the target with straight (not premultiplied) alpha.
    pub const ALPHA: vk::PipelineColorBlendAttachmentState =
        vk::PipelineColorBlendAttachmentState {
            blend_enable: vk::TRUE,
            src_color_blend_factor: vk::BlendFactor::SRC_ALPHA,
            dst_color_blend_factor: vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
            src_alpha_blend_factor: vk::BlendFactor::ONE,
            dst_alpha_blend_factor: vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
            ..Self::OPAQUE
        };

    pub(crate) fn uses_constants(&self) -> bool {
        let constant = vk::BlendFactor::CONSTANT_COLOR..=vk::BlendFactor::ONE_MINUS_CONSTANT_ALPHA;
        self.factors().any(|factor| constant.contains(&factor))
    }

    pub(crate) fn factors(&self) -> impl Iterator<Item = vk::BlendFactor> {
        self.attachments.iter().flat_map(|target| {
            [
                target.src_color_blend_factor,
                target.dst_color_blend_factor,
                target.src_alpha_blend_factor,
                target.dst_alpha_blend_factor,
            ]
        })
    }
}

encode_record!(PipelineState, VertexInput { 1 => bindings, 2 => attributes });
encode_record!(PipelineState, vk::VertexInputBindingDescription {
    1 => binding, 2 => stride, 3 => input_rate,
});
encode_record!(PipelineState, vk::VertexInputAttributeDescription {
    1 => location, 2 => binding, 3 => format, 4 => offset,
});
encode_record!(PipelineState, InputAssembly { 1 => topology, 2 => primitive_restart });
encode_record!(PipelineState, Tessellation { 1 => patch_control_points, 2 => domain_origin });
encode_record!(PipelineState, vk::Viewport {
    1 => x, 2 => y, 3 => width, 4 => height, 5 => min_depth, 6 => max_depth,
});
encode_record!(PipelineState, vk::Rect2D { 1 => offset, 2 => extent });
encode_record!(PipelineState, vk::Offset2D { 1 => x, 2 => y });
encode_record!(PipelineState, vk::Extent2D { 1 => width, 2 => height });
encode_record!(PipelineState, Rasterization {
    1 => depth_clamp, 2 => discard, 3 => polygon_mode, 4 => cull_mode, 5 => front_face,
    6 => depth_bias_enable, 7 => depth_bias, 8 => line_width,
});
encode_record!(PipelineState, DepthBias { 1 => constant_factor, 2 => clamp, 3 => slope_factor });
encode_record!(PipelineState, Multisample {
    1 => samples, 2 => min_sample_shading, 3 => sample_mask, 4 => alpha_to_coverage,
    5 => alpha_to_one, 6 => omitted,
});
encode_record!(PipelineState, DepthStencil {
    1 => depth_test, 2 => depth_write, 3 => depth_compare, 4 => depth_bounds_test,
    5 => depth_bounds, 6 => stencil_test, 7 => front, 8 => back, 9 => flags,
});
encode_record!(PipelineState, vk::StencilOpState {
    1 => fail_op, 2 => pass_op, 3 => depth_fail_op, 4 => compare_op, 5 => compare_mask,
    6 => write_mask, 7 => reference,
});
encode_record!(PipelineState, ColorBlend {
    1 => logic_op, 2 => attachments, 3 => constants, 4 => flags,
});
encode_record!(PipelineState, vk::PipelineColorBlendAttachmentState {
    1 => blend_enable, 2 => src_color_blend_factor, 3 => dst_color_blend_factor,
    4 => color_blend_op, 5 => src_alpha_blend_factor, 6 => dst_alpha_blend_factor,
    7 => alpha_blend_op, 8 => color_write_mask,
});
