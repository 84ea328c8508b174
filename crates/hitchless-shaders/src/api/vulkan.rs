//! Manifests for Vulkan.

use hitchless_vulkan::ash::vk;
use hitchless_vulkan::{
    Attachment, ColorBlend, Constant, DepthBias, InputAttachment, Layout, PipelineState,
    RenderPass, RenderPassState, Rendering, Subpass, Targets,
};

use super::plan::ColorTarget;
use super::{Api, Describe, Member, Plan, StageCode, lacks, vulkan_layout};
use crate::manifest::fixed_state::{Stencil, StencilFace};
use crate::manifest::formats::Format;
use crate::manifest::keywords::{
    BlendOp, Compare, Cull, Factor, Fill, FrontFace, StencilOp, Step, Topology,
};
use crate::{Shader, Source, Stage, Target};

impl Api for PipelineState {
    type Layout = Layout;
}

impl Describe<Layout> for PipelineState {
    fn target(_: &Source) -> Target {
        Target::SpirV
    }

    fn reflect_layout(shaders: &[Member]) -> Result<Layout, String> {
        vulkan_layout::reflect(shaders)
    }

    fn describe(plan: &Plan, layout: Layout) -> Result<Self, String> {
        let mut state = Self::default();
        state.layout = layout;
        for shader in plan.shaders {
            let module = hitchless_vulkan::Shader::from_part(shader.part().clone())
                .map_err(|error| format!("the {} shader: {error}", shader.stage()))?;
            let mut stage = hitchless_vulkan::Stage::new(native_stage(shader.stage()), &module);
            stage
                .constants
                .extend(shader.specialized.iter().filter_map(|it| {
                    Some(Constant {
                        id: it.id?,
                        size: it.bytes,
                        bits: it.bits,
                    })
                }));
            state.stages.push(stage.entry_point(shader.entry()));
        }
        if plan.shader(Stage::Compute).is_none() {
            set_geometry(&mut state, plan);
            set_output(&mut state, plan);
            state.targets = targets(plan)?;
        }
        Ok(state)
    }

    fn layout(&self) -> Layout {
        self.layout.clone()
    }

    fn stage_code(&self) -> Vec<StageCode<'_>> {
        let code = |stage| {
            let native = self.stage(native_stage(stage))?;
            Some(StageCode {
                stage,
                part: native.shader.part(),
                target: Target::SpirV,
                entry: Some(&native.entry_point),
            })
        };
        Stage::ALL.into_iter().filter_map(code).collect()
    }

    fn check_bindings(&self, shaders: &[Shader]) -> Result<(), String> {
        for shader in shaders
            .iter()
            .filter(|shader| shader.target() == Target::SpirV)
        {
            vulkan_layout::check(&self.layout, shader)?;
            let attributes = &self.vertex_input.attributes;
            let is_dynamic = self
                .dynamic_states
                .contains(&vk::DynamicState::VERTEX_INPUT_EXT);
            let supplied = |location| {
                is_dynamic
                    || attributes
                        .iter()
                        .any(|attribute| attribute.location == location)
            };
            if let Some(input) = shader
                .interface
                .inputs
                .iter()
                .find(|input| !supplied(input.location))
            {
                return Err(lacks(shader, input, "vertex input"));
            }
        }
        Ok(())
    }
}

fn set_geometry(state: &mut PipelineState, plan: &Plan) {
    for (binding, buffer) in (0..).zip(&plan.vertex_buffers) {
        state
            .vertex_input
            .bindings
            .push(vk::VertexInputBindingDescription {
                binding,
                stride: buffer.stride,
                input_rate: match buffer.step {
                    Step::Vertex => vk::VertexInputRate::VERTEX,
                    Step::Instance => vk::VertexInputRate::INSTANCE,
                },
            });
        let attributes =
            buffer
                .attributes
                .iter()
                .map(|attribute| vk::VertexInputAttributeDescription {
                    location: attribute.location.unwrap_or_default(),
                    binding,
                    format: format(Some(attribute.format)),
                    offset: attribute.offset,
                });
        state.vertex_input.attributes.extend(attributes);
    }
    state.input_assembly.topology = topology(plan.topology);
    state.input_assembly.primitive_restart = plan.is_strip() && plan.state.strip_index.is_some();
    state.tessellation.patch_control_points = plan.control_points;
    state.viewports = vec![vk::Viewport::default()];
    state.scissors = vec![vk::Rect2D::default()];
    state.dynamic_states = vec![vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];

    let (raster, native) = (plan.state.raster, &mut state.rasterization);
    native.polygon_mode = match raster.fill {
        Fill::Solid => vk::PolygonMode::FILL,
        Fill::Wireframe => vk::PolygonMode::LINE,
    };
    native.cull_mode = match raster.cull {
        Cull::None => vk::CullModeFlags::NONE,
        Cull::Front => vk::CullModeFlags::FRONT,
        Cull::Back => vk::CullModeFlags::BACK,
    };
    native.front_face = match raster.front_face {
        FrontFace::CounterClockwise => vk::FrontFace::COUNTER_CLOCKWISE,
        FrontFace::Clockwise => vk::FrontFace::CLOCKWISE,
    };
    native.depth_clamp = !raster.depth_clip;
    native.depth_bias_enable = raster.depth_bias != 0 || raster.depth_bias_slope != 0.0;
    native.depth_bias = DepthBias {
        constant_factor: raster.depth_bias as f32,
        clamp: raster.depth_bias_clamp,
        slope_factor: raster.depth_bias_slope,
    };
}

/// The stencil reference and blend constants are dynamic, as they are in the other APIs.
fn set_output(state: &mut PipelineState, plan: &Plan) {
    state.multisample.samples = vk::SampleCountFlags::from_raw(plan.state.samples);
    state.multisample.alpha_to_coverage = plan.state.alpha_to_coverage;
    let (depth, tests) = (plan.state.depth, &mut state.depth_stencil);
    (tests.depth_test, tests.depth_write) = (depth.test, depth.write);
    tests.depth_compare = compare(depth.compare);
    if let Some(stencil) = &plan.state.stencil {
        tests.stencil_test = true;
        (tests.front, tests.back) = (face(stencil.front, stencil), face(stencil.back, stencil));
        state
            .dynamic_states
            .push(vk::DynamicState::STENCIL_REFERENCE);
    }
    let blends = plan
        .targets
        .iter()
        .map(|target| target.map_or(ColorBlend::OPAQUE, blend));
    state.color_blend.attachments = blends.collect();
    let blends = plan
        .targets
        .iter()
        .filter_map(|target| target.as_ref()?.blend);
    let mut factors = blends.flat_map(|blend| blend.factors());
    if factors.any(|factor| matches!(factor, Factor::Constant | Factor::OneMinusConstant)) {
        state.dynamic_states.push(vk::DynamicState::BLEND_CONSTANTS);
    }
}

/// Dynamic rendering, unless input attachments call for a render pass.
fn targets(plan: &Plan) -> Result<Targets, String> {
    let view_mask = if plan.views > 1 {
        u32::MAX >> (32 - plan.views)
    } else {
        0
    };
    let colors = plan
        .targets
        .iter()
        .map(|target| target.map(|target| target.format));
    let Some(inputs) = plan.input_attachments else {
        let colors: Vec<_> = colors.map(format).collect();
        let mut rendering = Rendering::new(colors, Some(format(plan.depth_format)));
        rendering.view_mask = view_mask;
        return Ok(Targets::Rendering(rendering));
    };

    let mut pass = RenderPassState::default();
    let mut attach = |known: Option<Format>, samples| {
        let samples = vk::SampleCountFlags::from_raw(samples);
        pass.attachments
            .push(Attachment::new(format(Some(known?)), samples));
        Some(pass.attachments.len() as u32 - 1)
    };
    let mut subpass = Subpass::default();
    subpass.view_mask = view_mask;
    subpass.colors = colors
        .map(|color| attach(color, plan.state.samples))
        .collect();
    subpass.depth_stencil = attach(plan.depth_format, plan.state.samples);
    let own = plan
        .shader(Stage::Pixel)
        .map_or(&[][..], |it| &it.interface.input_attachments);
    for input in inputs {
        // Permutations can differ in its format or samples.
        let input = own
            .iter()
            .find(|it| it.index == input.index)
            .unwrap_or(input);
        let index = input.index as usize;
        subpass
            .inputs
            .resize(subpass.inputs.len().max(index + 1), None);
        let samples = match plan.state.samples {
            _ if !input.multisampled => 1,
            1 => 4,
            samples => samples,
        };
        subpass.inputs[index] =
            attach(Format::target(input.scalar), samples).map(|attachment| InputAttachment {
                attachment,
                aspects: vk::ImageAspectFlags::COLOR,
            });
    }
    pass.subpasses.push(subpass);
    Ok(Targets::Subpass(
        RenderPass::new(pass).map_err(|error| error.to_string())?,
        0,
    ))
}

fn format(format: Option<Format>) -> vk::Format {
    vk::Format::from_raw(format.map_or(0, |format| format.vulkan))
}

fn blend(target: ColorTarget) -> vk::PipelineColorBlendAttachmentState {
    let native = ColorBlend::OPAQUE
        .color_write_mask(vk::ColorComponentFlags::from_raw(target.write_mask.into()));
    target.blend.map_or(native, |blend| {
        native
            .blend_enable(true)
            .src_color_blend_factor(factor(blend.color.source))
            .dst_color_blend_factor(factor(blend.color.destination))
            .color_blend_op(blend_op(blend.color.op))
            .src_alpha_blend_factor(factor(blend.alpha.source))
            .dst_alpha_blend_factor(factor(blend.alpha.destination))
            .alpha_blend_op(blend_op(blend.alpha.op))
    })
}

fn face(face: StencilFace, stencil: &Stencil) -> vk::StencilOpState {
    vk::StencilOpState {
        fail_op: stencil_op(face.fail),
        pass_op: stencil_op(face.pass),
        depth_fail_op: stencil_op(face.depth_fail),
        compare_op: compare(face.compare),
        compare_mask: stencil.read_mask.into(),
        write_mask: stencil.write_mask.into(),
        reference: 0,
    }
}

conversions! {
    pub(super) native_stage: Stage => vk::ShaderStageFlags {
        Vertex => VERTEX, Hull => TESSELLATION_CONTROL, Domain => TESSELLATION_EVALUATION,
        Geometry => GEOMETRY, Amplification => TASK_EXT, Mesh => MESH_EXT, Pixel => FRAGMENT,
        Compute => COMPUTE,
    }
    topology: Topology => vk::PrimitiveTopology {
        PointList => POINT_LIST, LineList => LINE_LIST, LineStrip => LINE_STRIP,
        TriangleList => TRIANGLE_LIST, TriangleStrip => TRIANGLE_STRIP, PatchList => PATCH_LIST,
        LineListAdjacency => LINE_LIST_WITH_ADJACENCY,
        LineStripAdjacency => LINE_STRIP_WITH_ADJACENCY,
        TriangleListAdjacency => TRIANGLE_LIST_WITH_ADJACENCY,
        TriangleStripAdjacency => TRIANGLE_STRIP_WITH_ADJACENCY,
    }
    compare: Compare => vk::CompareOp {
        Never => NEVER, Less => LESS, Equal => EQUAL, LessEqual => LESS_OR_EQUAL,
        Greater => GREATER, NotEqual => NOT_EQUAL, GreaterEqual => GREATER_OR_EQUAL,
        Always => ALWAYS,
    }
    stencil_op: StencilOp => vk::StencilOp {
        Keep => KEEP, Zero => ZERO, Replace => REPLACE, Invert => INVERT,
        IncrementClamp => INCREMENT_AND_CLAMP, DecrementClamp => DECREMENT_AND_CLAMP,
        IncrementWrap => INCREMENT_AND_WRAP, DecrementWrap => DECREMENT_AND_WRAP,
    }
    blend_op: BlendOp => vk::BlendOp {
        Add => ADD, Subtract => SUBTRACT, ReverseSubtract => REVERSE_SUBTRACT, Min => MIN,
        Max => MAX,
    }
    factor: Factor => vk::BlendFactor {
        Zero => ZERO, One => ONE, SrcAlphaSaturated => SRC_ALPHA_SATURATE,
        Src => SRC_COLOR, OneMinusSrc => ONE_MINUS_SRC_COLOR,
        SrcAlpha => SRC_ALPHA, OneMinusSrcAlpha => ONE_MINUS_SRC_ALPHA,
        Dst => DST_COLOR, OneMinusDst => ONE_MINUS_DST_COLOR,
        DstAlpha => DST_ALPHA, OneMinusDstAlpha => ONE_MINUS_DST_ALPHA,
        Constant => CONSTANT_COLOR, OneMinusConstant => ONE_MINUS_CONSTANT_COLOR,
        Src1 => SRC1_COLOR, OneMinusSrc1 => ONE_MINUS_SRC1_COLOR,
        Src1Alpha => SRC1_ALPHA, OneMinusSrc1Alpha => ONE_MINUS_SRC1_ALPHA,
    }
}
