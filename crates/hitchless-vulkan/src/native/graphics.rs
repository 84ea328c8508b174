//! Converts the create-info of a graphics pipeline.
//!
//! Vulkan lets a pointer that it ignores dangle, so each is read only where a driver would.

use std::ffi::c_void;

use ash::vk::{self, DynamicState as Dynamic};
use hitchless::backend::State as _;

use super::chain::{Chain, slice};
use super::pipeline::{flags_of, start};
use super::{Caller, Converted, Registry, Unrepresentable, no_flags};
use crate::state::subsets::{self, FRAGMENT_OUTPUT, SHADERS};
use crate::structure::Reader;
use crate::tables::Structure;
use crate::tables::structures::*;
use crate::{
    ColorBlend, DepthBias, DepthStencil, Description, InputAssembly, Multisample, PipelineState,
    Rasterization, Rendering, Targets, VertexInput,
};

type Info<'a> = vk::GraphicsPipelineCreateInfo<'a>;

/// Follows a pointer to fixed-function state, and takes in its chain. It returns from the function
/// if Vulkan ignores the pointer, or if that is null and all the listed states are dynamic.
macro_rules! follow {
    ($state:ident, $pointer:expr, $owner:ident, [$($dynamic:ident),*]) => {
        match $state.uses(&$owner).then(|| $pointer.as_ref()) {
            None => return Ok(()),
            Some(None) if [$(Dynamic::$dynamic),*].iter().all(|&it| $state.is_dynamic(it)) => {
                return Ok(());
            }
            Some(None) => {
                let name = $owner.name.trim_start_matches("VkPipeline").trim_end_matches("CreateInfo");
                return Err(Unrepresentable::new(format_args!("p{name} is null")));
            }
            Some(Some(native)) => {
                extend($state, &$owner, native.p_next)?;
                native
            }
        }
    };
}

impl Registry {
    /// # Safety
    ///
    /// The pointers in `info` that Vulkan does not ignore are valid.
    pub unsafe fn graphics(&self, info: &Info<'_>) -> Converted<Description> {
        // SAFETY: the caller's contract.
        unsafe { self.graphics_from(info, Caller::OptedIn) }
    }

    /// # Safety
    ///
    /// As for [`graphics`](Self::graphics).
    pub(super) unsafe fn graphics_from(
        &self,
        info: &Info<'_>,
        caller: Caller,
    ) -> Converted<Description> {
        // SAFETY: each pointer is read under the conditions in which Vulkan requires it to be valid,
        // and each step reads what decides those conditions for the next.
        unsafe {
            let mut state = start(flags_of(info.flags, info.p_next), info.p_dynamic_state)?;
            // A structure that is unknown or left out may also let pointers dangle.
            for link in Chain::new(info.p_next) {
                Reader::default().identify(&GRAPHICS_PIPELINE_CREATE_INFO, link)?;
            }
            self.shaders_and_libraries(&mut state, info)?;
            rasterization(&mut state, info)?;
            self.targets(&mut state, info, caller)?;
            extend(&mut state, &GRAPHICS_PIPELINE_CREATE_INFO, info.p_next)?;
            for read in [
                vertex_input,
                input_assembly,
                tessellation,
                viewports,
                multisample,
                depth_stencil,
                color_blend,
            ] {
                read(&mut state, info)?;
            }
            Ok(Description::new(state)?)
        }
    }

    /// # Safety
    ///
    /// As for [`graphics`](Self::graphics).
    unsafe fn shaders_and_libraries(
        &self,
        state: &mut PipelineState,
        info: &Info<'_>,
    ) -> Converted<()> {
        // SAFETY: the stages are read only for a subset that has shaders.
        unsafe {
            let chain = Chain::new(info.p_next);
            if let Some(native) = chain.get() {
                state.libraries = self.libraries_in(native)?;
            }
            let given = chain.get::<vk::GraphicsPipelineLibraryCreateInfoEXT<'_>>();
            state.subsets = given
                .map(|it| it.flags)
                .or(state.is_library().then(Default::default));
            let own = state.own_subsets();
            if own.intersects(SHADERS) {
                let natives = slice(info.p_stages, info.stage_count).iter();
                for native in natives.filter(|it| own.contains(subsets::of_stage(it.stage))) {
                    state.stages.push(self.stage(native)?);
                }
            }
            if own.intersects(SHADERS) || !state.libraries.is_empty() {
                state.layout = self.layout_of(state, info.layout)?;
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// As for [`graphics`](Self::graphics).
    unsafe fn targets(
        &self,
        state: &mut PipelineState,
        info: &Info<'_>,
        caller: Caller,
    ) -> Converted<()> {
        // SAFETY: the caller's contract.
        let rendering =
            unsafe { Chain::new(info.p_next) }.get::<vk::PipelineRenderingCreateInfo<'_>>();
        if state.has_targets() && info.render_pass != vk::RenderPass::null() {
            let pass = self.render_passes.get(info.render_pass)?;
            state.targets = Targets::Subpass(pass, info.subpass);
        } else if let Some(native) = rendering {
            let has_formats = state.own_subsets().contains(FRAGMENT_OUTPUT);
            let count = if has_formats {
                native.color_attachment_count
            } else {
                0
            };
            let discards = state.rasterization.discard
                && !state.is_dynamic(Dynamic::RASTERIZER_DISCARD_ENABLE);
            if caller == Caller::Unaware && count > 0 && discards && state.subsets.is_none() {
                return Err(Unrepresentable::new(
                    "it discards rasterisation, so its colour formats may not be there to read",
                ));
            }
            state.targets = Targets::Rendering(Rendering {
                // SAFETY: the formats are read only with the subset that has them.
                color_formats: unsafe { slice(native.p_color_attachment_formats, count) }.to_vec(),
                depth_format: native.depth_attachment_format,
                stencil_format: native.stencil_attachment_format,
                view_mask: native.view_mask,
            });
        }
        Ok(())
    }
}

/// # Safety
///
/// `next` is the chain of an `owner` that Vulkan reads, in the pipeline that `state` is from.
unsafe fn extend(
    state: &mut PipelineState,
    owner: &Structure,
    next: *const c_void,
) -> Converted<()> {
    if !next.is_null() {
        let reader = Reader {
            usage: Some(state.usage()),
            ..Reader::default()
        };
        // SAFETY: the caller's contract.
        let links = unsafe { reader.chain(owner, next) }?;
        state.extensions.0.extend(links);
    }
    Ok(())
}

/// # Safety
///
/// Here and below: as for [`Registry::graphics`], and `state` has what that has read before.
unsafe fn rasterization(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    // SAFETY: the caller's contract.
    let native = unsafe {
        follow!(
            state,
            info.p_rasterization_state,
            PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
            [
                DEPTH_CLAMP_ENABLE_EXT,
                RASTERIZER_DISCARD_ENABLE,
                POLYGON_MODE_EXT,
                CULL_MODE,
                FRONT_FACE,
                DEPTH_BIAS_ENABLE,
                DEPTH_BIAS,
                LINE_WIDTH
            ]
        )
    };
    state.rasterization = Rasterization {
        depth_clamp: native.depth_clamp_enable != 0,
        discard: native.rasterizer_discard_enable != 0,
        polygon_mode: native.polygon_mode,
        cull_mode: native.cull_mode,
        front_face: native.front_face,
        depth_bias_enable: native.depth_bias_enable != 0,
        depth_bias: DepthBias {
            constant_factor: native.depth_bias_constant_factor,
            clamp: native.depth_bias_clamp,
            slope_factor: native.depth_bias_slope_factor,
        },
        line_width: native.line_width,
    };
    no_flags("pRasterizationState", native.flags)
}

unsafe fn vertex_input(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    // SAFETY: the caller's contract.
    unsafe {
        let native = follow!(
            state,
            info.p_vertex_input_state,
            PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO,
            [VERTEX_INPUT_EXT]
        );
        let bindings = native.vertex_binding_description_count;
        let attributes = native.vertex_attribute_description_count;
        state.vertex_input = VertexInput {
            bindings: slice(native.p_vertex_binding_descriptions, bindings).to_vec(),
            attributes: slice(native.p_vertex_attribute_descriptions, attributes).to_vec(),
        };
        no_flags("pVertexInputState", native.flags)
    }
}

unsafe fn input_assembly(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    // SAFETY: the caller's contract.
    let native = unsafe {
        follow!(
            state,
            info.p_input_assembly_state,
            PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
            [PRIMITIVE_TOPOLOGY, PRIMITIVE_RESTART_ENABLE]
        )
    };
    state.input_assembly = InputAssembly {
        topology: native.topology,
        primitive_restart: native.primitive_restart_enable != 0,
    };
    no_flags("pInputAssemblyState", native.flags)
}

unsafe fn tessellation(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    // SAFETY: the caller's contract.
    unsafe {
        let native = follow!(
            state,
            info.p_tessellation_state,
            PIPELINE_TESSELLATION_STATE_CREATE_INFO,
            [PATCH_CONTROL_POINTS_EXT]
        );
        let origin = Chain::new(native.p_next)
            .get::<vk::PipelineTessellationDomainOriginStateCreateInfo<'_>>();
        state.tessellation.patch_control_points = native.patch_control_points;
        state.tessellation.domain_origin = origin.map(|it| it.domain_origin).unwrap_or_default();
        no_flags("pTessellationState", native.flags)
    }
}

unsafe fn viewports(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    // Validation refuses this many, so a wild count need not be allocated.
    let blank = |count: u32| count.min(1 << 10) as usize;
    // SAFETY: the caller's contract. The arrays are read only when they are not dynamic.
    unsafe {
        let native = follow!(
            state,
            info.p_viewport_state,
            PIPELINE_VIEWPORT_STATE_CREATE_INFO,
            [VIEWPORT_WITH_COUNT, SCISSOR_WITH_COUNT]
        );
        if state.is_dynamic(Dynamic::VIEWPORT) {
            state.viewports = vec![vk::Viewport::default(); blank(native.viewport_count)];
        } else if !state.is_dynamic(Dynamic::VIEWPORT_WITH_COUNT) {
            state.viewports = slice(native.p_viewports, native.viewport_count).to_vec();
        }
        if state.is_dynamic(Dynamic::SCISSOR) {
            state.scissors = vec![vk::Rect2D::default(); blank(native.scissor_count)];
        } else if !state.is_dynamic(Dynamic::SCISSOR_WITH_COUNT) {
            state.scissors = slice(native.p_scissors, native.scissor_count).to_vec();
        }
        no_flags("pViewportState", native.flags)
    }
}

unsafe fn multisample(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    state.multisample.omitted = info.p_multisample_state.is_null();
    // SAFETY: the caller's contract. The mask is read only when it is not dynamic.
    unsafe {
        let native = follow!(
            state,
            info.p_multisample_state,
            PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
            [
                RASTERIZATION_SAMPLES_EXT,
                SAMPLE_MASK_EXT,
                ALPHA_TO_COVERAGE_ENABLE_EXT
            ]
        );
        let words = native
            .rasterization_samples
            .as_raw()
            .div_ceil(u32::BITS)
            .min(2);
        let words = if state.is_dynamic(Dynamic::SAMPLE_MASK_EXT) {
            0
        } else {
            words
        };
        let mask = slice(native.p_sample_mask, words);
        let word = |index| u64::from(*mask.get(index).unwrap_or(&u32::MAX));
        state.multisample = Multisample {
            samples: native.rasterization_samples,
            min_sample_shading: (native.sample_shading_enable != 0)
                .then_some(native.min_sample_shading),
            sample_mask: word(0) | word(1) << 32,
            alpha_to_coverage: native.alpha_to_coverage_enable != 0,
            alpha_to_one: native.alpha_to_one_enable != 0,
            omitted: false,
        };
        no_flags("pMultisampleState", native.flags)
    }
}

unsafe fn depth_stencil(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    if state.depth_and_stencil_targets() == [false; 2] {
        return Ok(());
    }
    // SAFETY: the caller's contract, and there may be a target for this state.
    let native = unsafe {
        follow!(
            state,
            info.p_depth_stencil_state,
            PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO,
            [
                DEPTH_TEST_ENABLE,
                DEPTH_WRITE_ENABLE,
                DEPTH_COMPARE_OP,
                DEPTH_BOUNDS_TEST_ENABLE,
                STENCIL_TEST_ENABLE,
                STENCIL_OP,
                DEPTH_BOUNDS
            ]
        )
    };
    state.depth_stencil = DepthStencil {
        depth_test: native.depth_test_enable != 0,
        depth_write: native.depth_write_enable != 0,
        depth_compare: native.depth_compare_op,
        depth_bounds_test: native.depth_bounds_test_enable != 0,
        depth_bounds: [native.min_depth_bounds, native.max_depth_bounds],
        stencil_test: native.stencil_test_enable != 0,
        front: native.front,
        back: native.back,
        flags: native.flags,
    };
    Ok(())
}

unsafe fn color_blend(state: &mut PipelineState, info: &Info<'_>) -> Converted<()> {
    let formats = state.targets.formats().color_formats;
    state.color_blend.attachments = vec![ColorBlend::OPAQUE; formats.len()];
    if formats
        .iter()
        .all(|&format| format == vk::Format::UNDEFINED)
    {
        return Ok(());
    }
    // SAFETY: the caller's contract, and there is a target for this state. The attachments are read
    // only when some of their state is not dynamic.
    unsafe {
        let native = follow!(
            state,
            info.p_color_blend_state,
            PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
            [
                LOGIC_OP_ENABLE_EXT,
                LOGIC_OP_EXT,
                COLOR_BLEND_ENABLE_EXT,
                COLOR_BLEND_EQUATION_EXT,
                COLOR_WRITE_MASK_EXT,
                BLEND_CONSTANTS
            ]
        );
        let may_combine =
            native.logic_op_enable != 0 || state.is_dynamic(Dynamic::LOGIC_OP_ENABLE_EXT);
        let count = if state.has_dynamic_attachments() {
            0
        } else {
            native.attachment_count
        };
        state.color_blend = ColorBlend {
            logic_op: may_combine.then_some(native.logic_op),
            attachments: slice(native.p_attachments, count).to_vec(),
            constants: native.blend_constants,
            flags: native.flags,
        };
    }
    Ok(())
}
