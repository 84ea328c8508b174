//! Turns a canonical state into Vulkan's create-infos, and makes the call.

use std::ffi::CString;
use std::sync::Arc;

use ash::vk;
use hitchless::InvalidDescription;

use super::module_identifiers::Identifier;
use super::modules::Module;
use super::{Error, Failure};
use crate::{PipelineState, Stage, Targets};

/// The objects that one creation uses, all of one device.
#[derive(Clone, Copy)]
pub(super) struct Handles<'a> {
    pub code: Code<'a>,
    pub cache: vk::PipelineCache,
    pub layout: vk::PipelineLayout,
    pub render_pass: vk::RenderPass,
}

/// The shader of each stage.
#[derive(Clone, Copy)]
pub(super) enum Code<'a> {
    Modules(&'a [Arc<Module>]),
    /// The creation fails with `PIPELINE_COMPILE_REQUIRED` unless a cache has the pipeline.
    Identifiers(&'a [Identifier]),
}

impl Code<'_> {
    fn flags(self) -> vk::PipelineCreateFlags {
        match self {
            Self::Modules(_) => vk::PipelineCreateFlags::empty(),
            Self::Identifiers(_) => vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED,
        }
    }
}

/// What the create-info of a stage points to.
struct StageData {
    entry_point: CString,
    constant_entries: Vec<vk::SpecializationMapEntry>,
    constant_data: Vec<u8>,
}

impl StageData {
    fn new(stage: &Stage) -> Result<Self, Error> {
        let entry_point = CString::new(&*stage.entry_point).map_err(InvalidDescription::new)?;
        let (mut constant_entries, mut constant_data) = (Vec::new(), Vec::new());
        for constant in &stage.constants {
            constant_entries.push(vk::SpecializationMapEntry {
                constant_id: constant.id,
                offset: constant_data.len() as u32,
                size: constant.size.into(),
            });
            // Eight bytes each keeps every value aligned.
            constant_data.extend(constant.bits.to_le_bytes());
        }
        Ok(Self {
            entry_point,
            constant_entries,
            constant_data,
        })
    }
}

/// Creates the pipeline, and fills in `feedback` if there is one.
///
/// # Safety
///
/// `state` is canonical and checked against `device`, and `handles` were made there for it. Only
/// a device that has creation feedback or module identifiers is asked to use them.
pub(super) unsafe fn create(
    device: &ash::Device,
    state: &PipelineState,
    handles: Handles<'_>,
    feedback: Option<&mut vk::PipelineCreationFeedback>,
) -> Result<vk::Pipeline, Error> {
    let data = state.stages.iter().map(StageData::new);
    let data: Vec<_> = data.collect::<Result<_, _>>()?;
    let mut extras = Vec::from_iter(state.stages.iter().zip(&data).map(|(stage, data)| {
        let constants = vk::SpecializationInfo::default()
            .map_entries(&data.constant_entries)
            .data(&data.constant_data);
        let subgroup_size = stage.required_subgroup_size.map(|size| {
            vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default()
                .required_subgroup_size(size)
        });
        let identifier = vk::PipelineShaderStageModuleIdentifierCreateInfoEXT::default();
        (constants, subgroup_size, identifier)
    }));
    let mut stages = Vec::with_capacity(data.len());
    for (index, (constants, subgroup_size, identifier)) in extras.iter_mut().enumerate() {
        let mut stage = vk::PipelineShaderStageCreateInfo::default()
            .flags(state.stages[index].flags)
            .stage(state.stages[index].stage)
            .name(&data[index].entry_point);
        stage = match handles.code {
            Code::Modules(modules) => stage.module(modules[index].handle),
            Code::Identifiers(identifiers) => {
                *identifier = identifier.identifier(identifiers[index].bytes());
                stage.push_next(identifier)
            }
        };
        if constants.map_entry_count > 0 {
            stage = stage.specialization_info(constants);
        }
        if let Some(subgroup_size) = subgroup_size {
            stage = stage.push_next(subgroup_size);
        }
        stages.push(stage);
    }
    // Older drivers write to one of these for each stage, whatever the count says.
    let mut of_stages = [vk::PipelineCreationFeedback::default(); 5];
    let mut feedback = feedback.map(|feedback| {
        vk::PipelineCreationFeedbackCreateInfo::default()
            .pipeline_creation_feedback(feedback)
            .pipeline_stage_creation_feedbacks(&mut of_stages[..stages.len()])
    });
    if !state.is_compute() {
        // SAFETY: the caller's contract.
        return unsafe { create_graphics(device, state, handles, &stages, feedback) };
    }
    let mut info = vk::ComputePipelineCreateInfo::default()
        .flags(state.flags | handles.code.flags())
        .stage(stages[0])
        .layout(handles.layout)
        .base_pipeline_index(-1);
    if let Some(feedback) = &mut feedback {
        info = info.push_next(feedback);
    }
    // SAFETY: the caller's contract.
    let created = unsafe { device.create_compute_pipelines(handles.cache, &[info], None) };
    only(created).named("vkCreateComputePipelines")
}

/// The result of a call that was given one create-info.
pub(crate) fn only(
    created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
) -> Result<vk::Pipeline, vk::Result> {
    created.map(|all| all[0]).map_err(|(_, result)| result)
}

/// # Safety
///
/// As for [`create`].
unsafe fn create_graphics(
    device: &ash::Device,
    state: &PipelineState,
    handles: Handles<'_>,
    stages: &[vk::PipelineShaderStageCreateInfo<'_>],
    mut feedback: Option<vk::PipelineCreationFeedbackCreateInfo<'_>>,
) -> Result<vk::Pipeline, Error> {
    let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&state.vertex_input.bindings)
        .vertex_attribute_descriptions(&state.vertex_input.attributes);
    let input_assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(state.input_assembly.topology)
        .primitive_restart_enable(state.input_assembly.primitive_restart);
    let mut origin = vk::PipelineTessellationDomainOriginStateCreateInfo::default()
        .domain_origin(state.tessellation.domain_origin);
    let mut tessellation = vk::PipelineTessellationStateCreateInfo::default()
        .patch_control_points(state.tessellation.patch_control_points);
    if origin.domain_origin != vk::TessellationDomainOrigin::UPPER_LEFT {
        tessellation = tessellation.push_next(&mut origin);
    }
    let viewport = vk::PipelineViewportStateCreateInfo::default()
        .viewports(&state.viewports)
        .scissors(&state.scissors);
    let rasterization = rasterization(state);
    let mask = state.multisample.sample_mask;
    let sample_mask = [mask as u32, (mask >> 32) as u32];
    let multisample = multisample(state, &sample_mask);
    let depth_stencil = depth_stencil(state);
    let color_blend = vk::PipelineColorBlendStateCreateInfo::default()
        .logic_op_enable(state.color_blend.logic_op.is_some())
        .logic_op(state.color_blend.logic_op.unwrap_or_default())
        .attachments(&state.color_blend.attachments)
        .blend_constants(state.color_blend.constants);
    let dynamic =
        vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&state.dynamic_states);

    let mut rendering;
    let mut info = vk::GraphicsPipelineCreateInfo::default()
        .flags(state.flags | handles.code.flags())
        .stages(stages)
        .rasterization_state(&rasterization)
        .dynamic_state(&dynamic)
        .layout(handles.layout)
        .base_pipeline_index(-1);
    if state.has(vk::ShaderStageFlags::VERTEX) {
        info = info
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&input_assembly);
    }
    if state.has(vk::ShaderStageFlags::TESSELLATION_CONTROL) {
        info = info.tessellation_state(&tessellation);
    }
    if state.rasterizes() {
        info = info
            .viewport_state(&viewport)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth_stencil)
            .color_blend_state(&color_blend);
    }
    info = match &state.targets {
        Targets::Subpass(_, index) => info.render_pass(handles.render_pass).subpass(*index),
        Targets::Rendering(formats) => {
            rendering = vk::PipelineRenderingCreateInfo::default()
                .view_mask(formats.view_mask)
                .color_attachment_formats(&formats.color_formats)
                .depth_attachment_format(formats.depth_format)
                .stencil_attachment_format(formats.stencil_format);
            info.push_next(&mut rendering)
        }
    };
    if let Some(feedback) = &mut feedback {
        info = info.push_next(feedback);
    }
    // SAFETY: the caller's contract.
    let created = unsafe { device.create_graphics_pipelines(handles.cache, &[info], None) };
    only(created).named("vkCreateGraphicsPipelines")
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
    state: &PipelineState,
    sample_mask: &'a [u32; 2],
) -> vk::PipelineMultisampleStateCreateInfo<'a> {
    let multisample = &state.multisample;
    vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(multisample.samples)
        .sample_shading_enable(multisample.min_sample_shading.is_some())
        .min_sample_shading(multisample.min_sample_shading.unwrap_or(0.0))
        .sample_mask(sample_mask)
        .alpha_to_coverage_enable(multisample.alpha_to_coverage)
        .alpha_to_one_enable(multisample.alpha_to_one)
}

fn depth_stencil(state: &PipelineState) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    let tests = &state.depth_stencil;
    vk::PipelineDepthStencilStateCreateInfo::default()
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
