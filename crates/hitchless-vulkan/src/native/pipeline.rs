//! Converts the create-infos of compute and ray-tracing pipelines, and what all pipelines share.

use std::ffi::c_void;

use ash::vk;

use super::chain::{Chain, slice};
use super::{Converted, Registry, Unrepresentable, no_flags};
use crate::state::values::known;
use crate::structure::Reader;
use crate::tables::structures::*;
use crate::{
    Description, Layout, LibraryInterface, PipelineState, RayTracing, ShaderGroup, Vulkan,
};

impl Vulkan {
    /// The description of a native graphics pipeline or library, for a request in the background.
    ///
    /// # Safety
    ///
    /// The pointers in `info` that Vulkan does not ignore are valid. With dynamic rendering and
    /// fragment output state, `pColorAttachmentFormats` is read even if rasterisation is discarded,
    /// as draws must match it.
    pub unsafe fn describe_graphics(
        &self,
        info: &vk::GraphicsPipelineCreateInfo<'_>,
    ) -> Result<Description, Unrepresentable> {
        // SAFETY: the caller's contract.
        unsafe { self.registry.graphics(info) }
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
        // SAFETY: the caller's contract.
        unsafe { self.registry.compute(info) }
    }

    /// The description of a native ray-tracing pipeline or library, for a request in the background.
    ///
    /// # Safety
    ///
    /// The pointers in `info` are valid.
    pub unsafe fn describe_ray_tracing(
        &self,
        info: &vk::RayTracingPipelineCreateInfoKHR<'_>,
    ) -> Result<Description, Unrepresentable> {
        // SAFETY: the caller's contract.
        unsafe { self.registry.ray_tracing(info) }
    }

    /// The description of one native shader object, or of several that have `LINK_STAGE`, for a
    /// request in the background.
    ///
    /// # Safety
    ///
    /// The pointers in `infos` are valid.
    pub unsafe fn describe_shader_objects(
        &self,
        infos: &[vk::ShaderCreateInfoEXT<'_>],
    ) -> Result<Description, Unrepresentable> {
        // SAFETY: the caller's contract.
        unsafe { self.registry.shader_objects(infos) }
    }
}

/// The flags of a pipeline, which 64-bit ones in its chain replace.
///
/// # Safety
///
/// `next` is a valid chain.
pub(super) unsafe fn flags_of(flags: vk::PipelineCreateFlags, next: *const c_void) -> u64 {
    // SAFETY: the caller's contract.
    let wide = unsafe { Chain::new(next) }.get::<vk::PipelineCreateFlags2CreateInfoKHR<'_>>();
    wide.map_or(flags.as_raw().into(), |it| it.flags.as_raw())
}

/// Flags and dynamic states that are unknown may let more pointers dangle, so they are refused first.
///
/// # Safety
///
/// `dynamic` is null or valid.
pub(super) unsafe fn start(
    flags: u64,
    dynamic: *const vk::PipelineDynamicStateCreateInfo<'_>,
) -> Converted<PipelineState> {
    let mut state = PipelineState::default();
    state.set_flags(flags);
    known("flags", state.flags)?;
    known("flags2", state.flags2)?;
    // SAFETY: the caller's contract.
    unsafe {
        if let Some(native) = dynamic.as_ref() {
            no_flags("pDynamicState", native.flags)?;
            Reader::default().no_extensions(&PIPELINE_DYNAMIC_STATE_CREATE_INFO, native.p_next)?;
            for &dynamic in slice(native.p_dynamic_states, native.dynamic_state_count) {
                known("a dynamic state", dynamic)?;
                state.dynamic_states.push(dynamic);
            }
        }
    }
    Ok(state)
}

impl Registry {
    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn compute(
        &self,
        info: &vk::ComputePipelineCreateInfo<'_>,
    ) -> Converted<Description> {
        // SAFETY: the caller's contract.
        unsafe {
            let mut state = start(flags_of(info.flags, info.p_next), std::ptr::null())?;
            state.extensions = self.extensions(&COMPUTE_PIPELINE_CREATE_INFO, info.p_next)?;
            state.stages = vec![self.stage(&info.stage)?];
            state.layout = self.layout_of(&state, info.layout)?;
            Ok(Description::new(state)?)
        }
    }

    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn ray_tracing(
        &self,
        info: &vk::RayTracingPipelineCreateInfoKHR<'_>,
    ) -> Converted<Description> {
        let plain = Reader::default();
        let mut rays = RayTracing {
            max_recursion_depth: info.max_pipeline_ray_recursion_depth,
            ..RayTracing::default()
        };
        // SAFETY: the caller's contract.
        unsafe {
            let mut state = start(flags_of(info.flags, info.p_next), info.p_dynamic_state)?;
            state.extensions =
                self.extensions(&RAY_TRACING_PIPELINE_CREATE_INFO_KHR, info.p_next)?;
            for native in slice(info.p_stages, info.stage_count) {
                state.stages.push(self.stage(native)?);
            }
            for native in slice(info.p_groups, info.group_count) {
                plain.no_extensions(&RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR, native.p_next)?;
                rays.groups.push(group(&state, native)?);
            }
            if let Some(native) = info.p_library_info.as_ref() {
                plain.no_extensions(&PIPELINE_LIBRARY_CREATE_INFO_KHR, native.p_next)?;
                state.libraries = self.libraries_in(native)?;
            }
            if let Some(native) = info.p_library_interface.as_ref() {
                plain.no_extensions(
                    &RAY_TRACING_PIPELINE_INTERFACE_CREATE_INFO_KHR,
                    native.p_next,
                )?;
                rays.interface = Some(LibraryInterface {
                    max_payload_size: native.max_pipeline_ray_payload_size,
                    max_hit_attribute_size: native.max_pipeline_ray_hit_attribute_size,
                });
            }
            state.layout = self.layout_of(&state, info.layout)?;
            state.ray_tracing = Some(rays);
            Ok(Description::new(state)?)
        }
    }

    /// # Safety
    ///
    /// `info` is valid.
    pub(super) unsafe fn libraries_in(
        &self,
        info: &vk::PipelineLibraryCreateInfoKHR<'_>,
    ) -> Converted<Vec<Description>> {
        // SAFETY: the caller's contract.
        let handles = unsafe { slice(info.p_libraries, info.library_count) };
        handles
            .iter()
            .map(|&handle| self.libraries.get(handle))
            .collect()
    }

    /// `state` has its flags and stages.
    pub(super) fn layout_of(
        &self,
        state: &PipelineState,
        handle: vk::PipelineLayout,
    ) -> Converted<Layout> {
        let needs_none = state.uses_descriptor_heap() || state.stages.is_empty();
        if needs_none && handle == vk::PipelineLayout::null() {
            return Ok(Layout::default());
        }
        self.layouts.get(handle)
    }
}

fn group(
    state: &PipelineState,
    native: &vk::RayTracingShaderGroupCreateInfoKHR<'_>,
) -> Converted<ShaderGroup> {
    let replays = vk::PipelineCreateFlags::RAY_TRACING_SHADER_GROUP_HANDLE_CAPTURE_REPLAY_KHR;
    if state.flags.contains(replays) && !native.p_shader_group_capture_replay_handle.is_null() {
        return Err(Unrepresentable::new(
            "a shader group replays the handle of an earlier run",
        ));
    }
    let index = |index: u32| (index != vk::SHADER_UNUSED_KHR).then_some(index);
    let is_general = native.ty == vk::RayTracingShaderGroupTypeKHR::GENERAL;
    Ok(ShaderGroup {
        kind: native.ty,
        general: index(native.general_shader).filter(|_| is_general),
        closest_hit: index(native.closest_hit_shader),
        any_hit: index(native.any_hit_shader),
        intersection: index(native.intersection_shader),
    })
}
