//! Converts the create-infos of pipelines.
//!
//! Vulkan lets a pointer that it ignores dangle, so each is read only where a driver would.

use std::ffi::CStr;

use ash::vk::{self, DynamicState as Dynamic, StructureType as Kind};

use super::chain::{Chain, slice};
use super::{Converted, Registry, Unrepresentable, no_flags};
use crate::state::values::known;
use crate::{
    ColorBlend, Constant, DepthBias, DepthStencil, Description, InputAssembly, Multisample,
    PipelineState, Rasterization, Rendering, Shader, Stage, Targets, VertexInput, Vulkan,
};

/// Follows one of the pointers to fixed-function state, and gives the state with its chain.
macro_rules! follow {
    ($pointer:expr, $name:literal $(, $known:expr)?) => {{
        let missing = || Unrepresentable::new(concat!($name, " is null"));
        let native = $pointer.as_ref().ok_or_else(missing)?;
        no_flags($name, native.flags)?;
        (native, Chain::of($name, native.p_next, &[$($known)?])?)
    }};
}

impl Vulkan {
    /// The description of a native graphics pipeline, for a request in the background.
    ///
    /// # Safety
    ///
    /// The pointers in `info` that Vulkan does not ignore are valid. With dynamic rendering,
    /// `pColorAttachmentFormats` is read even if rasterisation is discarded, as draws must match it.
    pub unsafe fn describe_graphics(
        &self,
        info: &vk::GraphicsPipelineCreateInfo<'_>,
    ) -> Result<Description, Unrepresentable> {
        // SAFETY: the caller's contract.
        let state = unsafe { graphics(&self.registry, info) }?;
        Ok(Description::new(state)?)
    }

    /// The description of a native compute pipeline, for a request in the background.
    ///
    /// # Safety
    ///
    /// The pointers in `info` are valid.
    pub unsafe fn describe_compute(
        &self,
        info: &vk::ComputePipelineCreateInfo<'_>,
    ) -> Result<Description, Unrepresentable> {
        let known = [Kind::PIPELINE_CREATION_FEEDBACK_CREATE_INFO];
        // SAFETY: the caller's contract.
        let stage = unsafe {
            Chain::of("the pipeline", info.p_next, &known)?;
            stage(&self.registry, &info.stage)?
        };
        Ok(Description::new(PipelineState {
            flags: info.flags,
            layout: self.registry.layouts.get(info.layout)?,
            stages: vec![stage],
            ..PipelineState::default()
        })?)
    }
}

/// # Safety
///
/// `info` is valid.
pub(super) unsafe fn module(info: &vk::ShaderModuleCreateInfo<'_>) -> Converted<Shader> {
    // SAFETY: the caller's contract.
    unsafe {
        Chain::of("a shader module", info.p_next, &[])?;
        code(info)
    }
}

/// # Safety
///
/// The code of `info` is valid.
unsafe fn code(info: &vk::ShaderModuleCreateInfo<'_>) -> Converted<Shader> {
    let size = u32::try_from(info.code_size).map_err(Unrepresentable::new)?;
    // SAFETY: the caller's contract.
    let bytes = unsafe { slice(info.p_code.cast::<u8>(), size) };
    Ok(Shader::new(bytes)?)
}

/// # Safety
///
/// `info` is valid.
unsafe fn stage(
    registry: &Registry,
    info: &vk::PipelineShaderStageCreateInfo<'_>,
) -> Converted<Stage> {
    let known = [
        Kind::SHADER_MODULE_CREATE_INFO,
        Kind::PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO,
    ];
    if info.p_name.is_null() {
        return Err(Unrepresentable::new("a stage's pName is null"));
    }
    // SAFETY: every pointer read here is null or valid in a valid stage.
    unsafe {
        let chain = Chain::of("a shader stage", info.p_next, &known)?;
        let subgroups = chain.get::<vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo<'_>>();
        let specialization = info.p_specialization_info.as_ref();
        Ok(Stage {
            stage: info.stage,
            shader: match chain.get() {
                Some(inline) if info.module == vk::ShaderModule::null() => code(inline)?,
                _ => registry.shaders.get(info.module)?,
            },
            entry_point: CStr::from_ptr(info.p_name).to_string_lossy().into_owned(),
            constants: specialization.map_or(Ok(Vec::new()), |it| constants(it))?,
            flags: info.flags,
            required_subgroup_size: subgroups.map(|it| it.required_subgroup_size),
        })
    }
}

/// # Safety
///
/// `info` is valid.
unsafe fn constants(info: &vk::SpecializationInfo<'_>) -> Converted<Vec<Constant>> {
    let size = u32::try_from(info.data_size).map_err(Unrepresentable::new)?;
    // SAFETY: the caller's contract.
    let entries = unsafe { slice(info.p_map_entries, info.map_entry_count) };
    let constant = |entry: &vk::SpecializationMapEntry| {
        let id = entry.constant_id;
        let room = size.saturating_sub(entry.offset).min(8);
        if info.p_data.is_null() || entry.size == 0 || entry.size > room as usize {
            let reason = format_args!("specialisation constant {id} is not a scalar in its data");
            return Err(Unrepresentable::new(reason));
        }
        let mut bytes = [0; 8];
        // SAFETY: the entry is within the data. Only it is read, as padding may be uninitialised.
        bytes[..entry.size].copy_from_slice(unsafe {
            let start = info.p_data.cast::<u8>().add(entry.offset as usize);
            slice(start, entry.size as u32)
        });
        Ok(Constant {
            id,
            size: entry.size as u8,
            bits: u64::from_le_bytes(bytes),
        })
    };
    entries.iter().map(constant).collect()
}

/// # Safety
///
/// The pointers in `info` that Vulkan does not ignore are valid.
unsafe fn graphics(
    registry: &Registry,
    info: &vk::GraphicsPipelineCreateInfo<'_>,
) -> Converted<PipelineState> {
    let extensions = [
        Kind::PIPELINE_RENDERING_CREATE_INFO,
        Kind::PIPELINE_CREATION_FEEDBACK_CREATE_INFO,
    ];
    // Libraries and newer dynamic states let more pointers dangle, so they are refused first.
    let mut state = PipelineState::default();
    state.set_flags(info.flags);
    known("flags", state.flags)?;
    // SAFETY: each pointer is read under the conditions in which Vulkan requires it to be valid.
    unsafe {
        let chain = Chain::of("the pipeline", info.p_next, &extensions)?;
        if !info.p_dynamic_state.is_null() {
            let (native, _) = follow!(info.p_dynamic_state, "pDynamicState");
            for &dynamic in slice(native.p_dynamic_states, native.dynamic_state_count) {
                known("a dynamic state", dynamic)?;
                state.dynamic_states.push(dynamic);
            }
        }
        state.layout = registry.layouts.get(info.layout)?;
        for native in slice(info.p_stages, info.stage_count) {
            state.stages.push(stage(registry, native)?);
        }
        if info.render_pass != vk::RenderPass::null() {
            let pass = registry.render_passes.get(info.render_pass)?;
            state.targets = Targets::Subpass(pass, info.subpass);
        }
        primitives(&mut state, info)?;
        if let (Targets::Rendering(_), Some(native)) = (&state.targets, chain.get()) {
            state.targets = Targets::Rendering(rendering(native));
        }
        if state.rasterizes() {
            viewports(&mut state, info)?;
            fragments(&mut state, info)?;
        }
    }
    Ok(state)
}

/// # Safety
///
/// `native` is valid.
unsafe fn rendering(native: &vk::PipelineRenderingCreateInfo<'_>) -> Rendering {
    let count = native.color_attachment_count;
    Rendering {
        // SAFETY: the caller's contract.
        color_formats: unsafe { slice(native.p_color_attachment_formats, count) }.to_vec(),
        depth_format: native.depth_attachment_format,
        stencil_format: native.stencil_attachment_format,
        view_mask: native.view_mask,
    }
}

/// # Safety
///
/// As for [`graphics`]. `state` has the stages.
unsafe fn primitives(
    state: &mut PipelineState,
    info: &vk::GraphicsPipelineCreateInfo<'_>,
) -> Converted<()> {
    // SAFETY: each pointer is read only with the stage that makes Vulkan read it.
    unsafe {
        if state.has(vk::ShaderStageFlags::VERTEX) {
            let (input, _) = follow!(info.p_vertex_input_state, "pVertexInputState");
            let bindings = input.vertex_binding_description_count;
            let attributes = input.vertex_attribute_description_count;
            state.vertex_input = VertexInput {
                bindings: slice(input.p_vertex_binding_descriptions, bindings).to_vec(),
                attributes: slice(input.p_vertex_attribute_descriptions, attributes).to_vec(),
            };
            let (assembly, _) = follow!(info.p_input_assembly_state, "pInputAssemblyState");
            state.input_assembly = InputAssembly {
                topology: assembly.topology,
                primitive_restart: assembly.primitive_restart_enable != 0,
            };
        }
        if state.has(vk::ShaderStageFlags::TESSELLATION_CONTROL) {
            let origin = Kind::PIPELINE_TESSELLATION_DOMAIN_ORIGIN_STATE_CREATE_INFO;
            let (native, chain) = follow!(info.p_tessellation_state, "pTessellationState", origin);
            state.tessellation.patch_control_points = native.patch_control_points;
            let origin = chain.get::<vk::PipelineTessellationDomainOriginStateCreateInfo<'_>>();
            state.tessellation.domain_origin =
                origin.map(|it| it.domain_origin).unwrap_or_default();
        }
        let (raster, _) = follow!(info.p_rasterization_state, "pRasterizationState");
        state.rasterization = Rasterization {
            depth_clamp: raster.depth_clamp_enable != 0,
            discard: raster.rasterizer_discard_enable != 0,
            polygon_mode: raster.polygon_mode,
            cull_mode: raster.cull_mode,
            front_face: raster.front_face,
            depth_bias_enable: raster.depth_bias_enable != 0,
            depth_bias: DepthBias {
                constant_factor: raster.depth_bias_constant_factor,
                clamp: raster.depth_bias_clamp,
                slope_factor: raster.depth_bias_slope_factor,
            },
            line_width: raster.line_width,
        };
    }
    Ok(())
}

/// # Safety
///
/// As for [`graphics`], and the pipeline rasterises. `state` has the dynamic states.
unsafe fn viewports(
    state: &mut PipelineState,
    info: &vk::GraphicsPipelineCreateInfo<'_>,
) -> Converted<()> {
    let has_viewports = !state.is_dynamic(Dynamic::VIEWPORT_WITH_COUNT);
    let has_scissors = !state.is_dynamic(Dynamic::SCISSOR_WITH_COUNT);
    if !has_viewports && !has_scissors && info.p_viewport_state.is_null() {
        return Ok(());
    }
    // Validation refuses this many, so a wild count need not be allocated.
    let blank = |count: u32| count.min(1 << 10) as usize;
    // SAFETY: the arrays are read only when they are not dynamic.
    unsafe {
        let (native, _) = follow!(info.p_viewport_state, "pViewportState");
        if state.is_dynamic(Dynamic::VIEWPORT) {
            state.viewports = vec![vk::Viewport::default(); blank(native.viewport_count)];
        } else if has_viewports {
            state.viewports = slice(native.p_viewports, native.viewport_count).to_vec();
        }
        if state.is_dynamic(Dynamic::SCISSOR) {
            state.scissors = vec![vk::Rect2D::default(); blank(native.scissor_count)];
        } else if has_scissors {
            state.scissors = slice(native.p_scissors, native.scissor_count).to_vec();
        }
    }
    Ok(())
}

/// # Safety
///
/// As for [`graphics`], and the pipeline rasterises. `state` has the targets.
unsafe fn fragments(
    state: &mut PipelineState,
    info: &vk::GraphicsPipelineCreateInfo<'_>,
) -> Converted<()> {
    let formats = state.targets.formats();
    let is_used = |format: &vk::Format| *format != vk::Format::UNDEFINED;
    // SAFETY: depth and blend state are read only when there is an attachment for them.
    unsafe {
        let (native, _) = follow!(info.p_multisample_state, "pMultisampleState");
        let words = 1 + u32::from(native.rasterization_samples == vk::SampleCountFlags::TYPE_64);
        let mask = slice(native.p_sample_mask, words);
        let word = |index| u64::from(*mask.get(index).unwrap_or(&u32::MAX));
        state.multisample = Multisample {
            samples: native.rasterization_samples,
            min_sample_shading: (native.sample_shading_enable != 0)
                .then_some(native.min_sample_shading),
            sample_mask: word(0) | word(1) << 32,
            alpha_to_coverage: native.alpha_to_coverage_enable != 0,
            alpha_to_one: native.alpha_to_one_enable != 0,
        };
        if is_used(&formats.depth_format) || is_used(&formats.stencil_format) {
            let (native, _) = follow!(info.p_depth_stencil_state, "pDepthStencilState");
            state.depth_stencil = DepthStencil {
                depth_test: native.depth_test_enable != 0,
                depth_write: native.depth_write_enable != 0,
                depth_compare: native.depth_compare_op,
                depth_bounds_test: native.depth_bounds_test_enable != 0,
                depth_bounds: [native.min_depth_bounds, native.max_depth_bounds],
                stencil_test: native.stencil_test_enable != 0,
                front: native.front,
                back: native.back,
            };
        }
        state.color_blend.attachments = vec![ColorBlend::OPAQUE; formats.color_formats.len()];
        if formats.color_formats.iter().any(is_used) {
            let (native, _) = follow!(info.p_color_blend_state, "pColorBlendState");
            state.color_blend = ColorBlend {
                logic_op: (native.logic_op_enable != 0).then_some(native.logic_op),
                attachments: slice(native.p_attachments, native.attachment_count).to_vec(),
                constants: native.blend_constants,
            };
        }
    }
    Ok(())
}
