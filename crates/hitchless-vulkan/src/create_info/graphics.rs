//! The fixed-function state in a graphics pipeline's create-info.

use std::ffi::c_void;

use ash::vk::{self, DynamicState as Dynamic};

use crate::state::subsets;
use crate::structure::Writer;
use crate::tables::Structure;
use crate::tables::structures::*;
use crate::{Error, PipelineState, Targets};

/// Stands for a stride that is dynamic, which is 0 in a key. The portability subset wants even that
/// to cover its attributes, and to be a multiple of a power of two. This is the largest that every
/// device takes.
const DYNAMIC_STRIDE: u32 = 2048;

/// Has no flags, stages or layout. `next` is the rest of its chain.
pub(super) fn graphics<'a>(
    writer: Writer<'a>,
    state: &'a PipelineState,
    mut next: *const c_void,
    render_pass: vk::RenderPass,
) -> Result<vk::GraphicsPipelineCreateInfo<'a>, Error> {
    let dynamic =
        vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&state.dynamic_states);
    let mut info = vk::GraphicsPipelineCreateInfo::default()
        .dynamic_state(writer.one(dynamic))
        .base_pipeline_index(-1);
    /// Sets each pointer that Vulkan reads, to its state with its chain.
    macro_rules! parts {
        ($($pointer:ident, $owner:ident, $part:expr;)+) => {$(
            if state.uses(&$owner) {
                let mut part = $part;
                part.p_next = chain(writer, state, &$owner)?;
                info.$pointer = writer.one(part);
            }
        )+};
    }
    parts! {
        p_vertex_input_state, PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO, vertex_input(writer, state);
        p_input_assembly_state, PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO, input_assembly(state);
        p_tessellation_state, PIPELINE_TESSELLATION_STATE_CREATE_INFO, tessellation(state);
        p_viewport_state, PIPELINE_VIEWPORT_STATE_CREATE_INFO, viewports(state);
        p_rasterization_state, PIPELINE_RASTERIZATION_STATE_CREATE_INFO, rasterization(state);
        p_multisample_state, PIPELINE_MULTISAMPLE_STATE_CREATE_INFO, multisample(writer, state);
        p_depth_stencil_state, PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO, depth_stencil(state);
        p_color_blend_state, PIPELINE_COLOR_BLEND_STATE_CREATE_INFO, color_blend(state);
    }
    let own = state.own_subsets();
    if !own.is_empty() && (state.is_or_has_library() || own != subsets::ALL) {
        writer.prepend(
            &mut next,
            vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(own),
        );
    }
    match &state.targets {
        Targets::Subpass(_, index) => info = info.render_pass(render_pass).subpass(*index),
        Targets::Rendering(_) if !state.has_targets() => {}
        Targets::Rendering(formats) => {
            let rendering = vk::PipelineRenderingCreateInfo::default()
                .view_mask(formats.view_mask)
                .color_attachment_formats(&formats.color_formats)
                .depth_attachment_format(formats.depth_format)
                .stencil_attachment_format(formats.stencil_format);
            writer.prepend(&mut next, rendering);
        }
    }
    info.p_next = next;
    Ok(info)
}

/// What [`graphics`] points to, if Vulkan reads it.
pub(crate) fn multisample_state<'a>(
    writer: Writer<'a>,
    state: &PipelineState,
) -> Option<&'a vk::PipelineMultisampleStateCreateInfo<'a>> {
    let owner = &PIPELINE_MULTISAMPLE_STATE_CREATE_INFO;
    let mut info = state.uses(owner).then(|| multisample(writer, state))?;
    info.p_next = chain(writer, state, owner).ok()?;
    Some(writer.one(info))
}

fn chain(
    writer: Writer<'_>,
    state: &PipelineState,
    owner: &Structure,
) -> Result<*const c_void, Error> {
    let mut next = writer.chain(owner, &state.extensions.0)?;
    let origin = state.tessellation.domain_origin;
    if owner.is(&PIPELINE_TESSELLATION_STATE_CREATE_INFO) && origin != Default::default() {
        let link = vk::PipelineTessellationDomainOriginStateCreateInfo::default();
        writer.prepend(&mut next, link.domain_origin(origin));
    }
    Ok(next)
}

fn vertex_input<'a>(
    writer: Writer<'a>,
    state: &'a PipelineState,
) -> vk::PipelineVertexInputStateCreateInfo<'a> {
    let input = &state.vertex_input;
    let is_dynamic = state.is_dynamic(Dynamic::VERTEX_INPUT_BINDING_STRIDE);
    let bindings = input.bindings.iter();
    let bindings = bindings.map(|&it| {
        if is_dynamic {
            it.stride(DYNAMIC_STRIDE)
        } else {
            it
        }
    });
    vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(writer.all(bindings))
        .vertex_attribute_descriptions(&input.attributes)
}

fn input_assembly(state: &PipelineState) -> vk::PipelineInputAssemblyStateCreateInfo<'static> {
    vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(state.input_assembly.topology)
        .primitive_restart_enable(state.input_assembly.primitive_restart)
}

/// A dynamic number of control points is 0 in a key, which Vulkan does not take.
fn tessellation(state: &PipelineState) -> vk::PipelineTessellationStateCreateInfo<'static> {
    vk::PipelineTessellationStateCreateInfo::default()
        .patch_control_points(state.tessellation.patch_control_points.max(1))
}

fn viewports(state: &PipelineState) -> vk::PipelineViewportStateCreateInfo<'_> {
    vk::PipelineViewportStateCreateInfo::default()
        .viewports(&state.viewports)
        .scissors(&state.scissors)
}

fn color_blend(state: &PipelineState) -> vk::PipelineColorBlendStateCreateInfo<'_> {
    let blend = &state.color_blend;
    vk::PipelineColorBlendStateCreateInfo::default()
        .flags(blend.flags)
        .logic_op_enable(
            blend.logic_op.is_some() && !state.is_dynamic(Dynamic::LOGIC_OP_ENABLE_EXT),
        )
        .logic_op(blend.logic_op.unwrap_or_default())
        .attachments(&blend.attachments)
        .blend_constants(blend.constants)
}

fn rasterization(state: &PipelineState) -> vk::PipelineRasterizationStateCreateInfo<'static> {
    let raster = &state.rasterization;
    vk::PipelineRasterizationStateCreateInfo::default()
        .depth_clamp_enable(raster.depth_clamp)
        .rasterizer_discard_enable(raster.discard)
        .polygon_mode(raster.polygon_mode)
        .cull_mode(raster.cull_mode)
        .front_face(raster.front_face)
        .depth_bias_enable(raster.depth_bias_enable)
        .depth_bias_constant_factor(raster.depth_bias.constant_factor)
        .depth_bias_clamp(raster.depth_bias.clamp)
        .depth_bias_slope_factor(raster.depth_bias.slope_factor)
        .line_width(raster.line_width)
}

fn multisample<'a>(
    writer: Writer<'a>,
    state: &PipelineState,
) -> vk::PipelineMultisampleStateCreateInfo<'a> {
    let multisample = &state.multisample;
    let mask = multisample.sample_mask;
    vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(multisample.samples)
        .sample_shading_enable(multisample.min_sample_shading.is_some())
        .min_sample_shading(multisample.min_sample_shading.unwrap_or(0.0))
        .sample_mask(writer.all([mask as u32, (mask >> 32) as u32]))
        .alpha_to_coverage_enable(multisample.alpha_to_coverage)
        .alpha_to_one_enable(multisample.alpha_to_one)
}

fn depth_stencil(state: &PipelineState) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    let tests = &state.depth_stencil;
    vk::PipelineDepthStencilStateCreateInfo::default()
        .flags(tests.flags)
        .depth_test_enable(tests.depth_test)
        .depth_write_enable(tests.depth_write)
        .depth_compare_op(tests.depth_compare)
        .depth_bounds_test_enable(tests.depth_bounds_test)
        .min_depth_bounds(tests.depth_bounds[0])
        .max_depth_bounds(tests.depth_bounds[1])
        .stencil_test_enable(tests.stencil_test)
        .front(tests.front)
        .back(tests.back)
}
