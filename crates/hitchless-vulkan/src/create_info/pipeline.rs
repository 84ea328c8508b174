//! The create-info of a pipeline of any kind.

use ash::vk;

use super::graphics::graphics;
use super::stage::{Code, stages};
use crate::state::{Kind, flags, subsets};
use crate::structure::Writer;
use crate::tables::structures::*;
use crate::{Error, Layout, PipelineState, RayTracing};

/// The objects that one creation uses, all of one device.
#[derive(Clone, Copy)]
pub(crate) struct Handles<'a> {
    pub code: Code<'a>,
    pub layout: vk::PipelineLayout,
    pub render_pass: vk::RenderPass,
    pub libraries: &'a [vk::Pipeline],
}

pub(crate) enum PipelineInfo<'a> {
    Graphics(vk::GraphicsPipelineCreateInfo<'a>),
    Compute(vk::ComputePipelineCreateInfo<'a>),
    RayTracing(vk::RayTracingPipelineCreateInfoKHR<'a>),
}

/// `state` is canonical, and not of shader objects. The driver is to fill in `feedback`.
pub(crate) fn pipeline<'a>(
    writer: Writer<'a>,
    state: &'a PipelineState,
    handles: Handles<'a>,
    feedback: Option<&'a mut vk::PipelineCreationFeedback>,
) -> Result<PipelineInfo<'a>, Error> {
    let stages = stages(writer, state, handles.code)?;
    let owner = match state.kind() {
        Kind::RayTracing => &RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
        Kind::Compute => &COMPUTE_PIPELINE_CREATE_INFO,
        Kind::Graphics | Kind::ShaderObjects => &GRAPHICS_PIPELINE_CREATE_INFO,
    };
    let mut p_next = writer.chain(owner, &state.extensions.0)?;
    let all_flags = match handles.code {
        Code::Modules(_) => state.all_flags(),
        Code::Identifiers(_) => state.all_flags() | flags::FAIL_IF_COMPILING,
    };
    let flags = u32::try_from(all_flags).map(vk::PipelineCreateFlags::from_raw);
    if flags.is_err() {
        let flags = vk::PipelineCreateFlags2KHR::from_raw(all_flags);
        writer.prepend(
            &mut p_next,
            vk::PipelineCreateFlags2CreateInfoKHR::default().flags(flags),
        );
    }
    let flags = flags.unwrap_or_default();
    if let Some(feedback) = feedback {
        // Older drivers write to one of these for each stage, whatever the count says.
        let mut room = 0;
        state.visit_linked(&mut |part| room += part.stages.len());
        let of_stages = writer.arena.alloc_slice_fill_default(room);
        let link = vk::PipelineCreationFeedbackCreateInfo::default()
            .pipeline_creation_feedback(feedback)
            .pipeline_stage_creation_feedbacks(&mut of_stages[..stages.len()]);
        writer.prepend(&mut p_next, link);
    }
    let layout = if needs_layout(state) {
        handles.layout
    } else {
        vk::PipelineLayout::null()
    };
    let libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(handles.libraries);
    if let Some(rays) = &state.ray_tracing {
        let mut info = ray_tracing(writer, state, rays)
            .flags(flags)
            .stages(stages)
            .layout(layout);
        if !state.libraries.is_empty() {
            info = info.library_info(writer.one(libraries));
        }
        info.p_next = p_next;
        return Ok(PipelineInfo::RayTracing(info));
    }
    if state.kind() == Kind::Compute {
        let info = vk::ComputePipelineCreateInfo {
            p_next,
            ..Default::default()
        };
        let info = info
            .flags(flags)
            .stage(stages[0])
            .layout(layout)
            .base_pipeline_index(-1);
        return Ok(PipelineInfo::Compute(info));
    }
    if !state.libraries.is_empty() {
        writer.prepend(&mut p_next, libraries);
    }
    let info = graphics(writer, state, p_next, handles.render_pass)?;
    Ok(PipelineInfo::Graphics(
        info.flags(flags).stages(stages).layout(layout),
    ))
}

/// Where a description has the empty layout, the application may have given none.
fn needs_layout(state: &PipelineState) -> bool {
    let has_shaders =
        state.kind() != Kind::Graphics || state.own_subsets().intersects(subsets::SHADERS);
    let is_empty = |it: &PipelineState| it.layout == Layout::default();
    let has_only_empty = || {
        state
            .libraries
            .iter()
            .all(|library| is_empty(library.state()))
    };
    !state.uses_descriptor_heap()
        && (has_shaders || !is_empty(state) || (!state.libraries.is_empty() && has_only_empty()))
}

fn ray_tracing<'a>(
    writer: Writer<'a>,
    state: &'a PipelineState,
    rays: &RayTracing,
) -> vk::RayTracingPipelineCreateInfoKHR<'a> {
    let index = |shader: Option<u32>| shader.unwrap_or(vk::SHADER_UNUSED_KHR);
    let groups = rays.groups.iter().map(|group| {
        vk::RayTracingShaderGroupCreateInfoKHR::default()
            .ty(group.kind)
            .general_shader(index(group.general))
            .closest_hit_shader(index(group.closest_hit))
            .any_hit_shader(index(group.any_hit))
            .intersection_shader(index(group.intersection))
    });
    let dynamic =
        vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&state.dynamic_states);
    let mut info = vk::RayTracingPipelineCreateInfoKHR::default()
        .groups(writer.all(groups))
        .max_pipeline_ray_recursion_depth(rays.max_recursion_depth)
        .dynamic_state(writer.one(dynamic))
        .base_pipeline_index(-1);
    if let Some(interface) = rays.interface {
        let native = vk::RayTracingPipelineInterfaceCreateInfoKHR::default()
            .max_pipeline_ray_payload_size(interface.max_payload_size)
            .max_pipeline_ray_hit_attribute_size(interface.max_hit_attribute_size);
        info = info.library_interface(writer.one(native));
    }
    info
}
