//! Refuses a pipeline that needs a feature, format or limit that the device lacks.

use std::fmt::Display;

use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as StageFlags};

use super::{Context, Error};
use crate::state::values::aspects;
use crate::{PipelineState, Rendering, Stage, Targets};

pub(super) type Support = Result<(), Error>;

/// Fails unless `feature` is on. `user` is what needs it.
pub(super) fn need(feature: vk::Bool32, name: &str, user: impl Display) -> Support {
    if feature != vk::FALSE {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "{user} needs {name}, which the device does not have enabled"
    )))
}

pub(super) fn within(what: impl Display, count: impl Into<u64>, limit: u32) -> Support {
    let count = count.into();
    if count <= u64::from(limit) {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "{what} is {count}, and the device's limit is {limit}"
    )))
}

/// Checks each line of a table: `is it used => feature, its name, what uses it;`.
macro_rules! needs {
    ($($is_used:expr => $feature:expr, $name:literal, $user:expr;)+) => {$(
        if $is_used {
            $crate::backend::requirements::need($feature.into(), $name, $user)?;
        }
    )+};
}
pub(super) use needs;

impl Context {
    /// What can change between two runs on one driver, so a binary proves nothing about it.
    pub(super) fn check_features(&self, state: &PipelineState) -> Support {
        for stage in &state.stages {
            self.check_stage(stage)?;
        }
        if state.is_compute() {
            return Ok(());
        }
        self.check_primitive_features(state)?;
        self.check_fragment_features(state)
    }

    fn check_stage(&self, stage: &Stage) -> Support {
        use vk::PipelineShaderStageCreateFlags as Flags;
        let (on, kind) = (&self.enabled, stage.stage);
        needs! {
            kind == StageFlags::GEOMETRY
                => on.v10.geometry_shader, "geometryShader", "a geometry shader";
            kind == StageFlags::TESSELLATION_CONTROL
                => on.v10.tessellation_shader, "tessellationShader", "tessellation";
            kind == StageFlags::TASK_EXT => on.mesh.task_shader, "taskShader", "a task shader";
            kind == StageFlags::MESH_EXT => on.mesh.mesh_shader, "meshShader", "a mesh shader";
            stage.required_subgroup_size.is_some()
                || stage.flags.contains(Flags::ALLOW_VARYING_SUBGROUP_SIZE)
                => on.v13.subgroup_size_control, "subgroupSizeControl", "a subgroup size";
            stage.flags.contains(Flags::REQUIRE_FULL_SUBGROUPS)
                => on.v13.compute_full_subgroups, "computeFullSubgroups", "REQUIRE_FULL_SUBGROUPS";
        }
        match (stage.required_subgroup_size, self.identity.subgroup_sizes) {
            (Some(size), Some((min, max, stages)))
                if !stages.contains(kind) || !(min..=max).contains(&size) =>
            {
                Err(Error::Unsupported(format!(
                    "the {kind:?} shader requires subgroups of {size}, and the device offers \
                     {min} to {max} in [{stages:?}]"
                )))
            }
            _ => Ok(()),
        }
    }

    fn check_primitive_features(&self, state: &PipelineState) -> Support {
        use vk::PrimitiveTopology as T;
        let on = &self.enabled;
        for dynamic in &state.dynamic_states {
            let user = format_args!("dynamic {dynamic:?}");
            needs! {
                (Dynamic::CULL_MODE..=Dynamic::STENCIL_OP).contains(dynamic)
                    => on.has(3, "VK_EXT_extended_dynamic_state"), "Vulkan 1.3", user;
                *dynamic >= Dynamic::RASTERIZER_DISCARD_ENABLE
                    => on.has(3, "VK_EXT_extended_dynamic_state2"), "Vulkan 1.3", user;
            }
        }
        let (topology, raster) = (state.input_assembly.topology, &state.rasterization);
        let restarts = state.input_assembly.primitive_restart;
        let lists = [
            T::POINT_LIST,
            T::LINE_LIST,
            T::TRIANGLE_LIST,
            T::LINE_LIST_WITH_ADJACENCY,
            T::TRIANGLE_LIST_WITH_ADJACENCY,
        ];
        let is_multiview = state.targets.view_mask() != 0;
        needs! {
            (T::LINE_LIST_WITH_ADJACENCY..T::PATCH_LIST).contains(&topology)
                => on.v10.geometry_shader, "geometryShader", "a topology with adjacency";
            restarts && lists.contains(&topology) => on.restart.primitive_topology_list_restart,
                "primitiveTopologyListRestart", "restarting a list";
            restarts && topology == T::PATCH_LIST => on.restart.primitive_topology_patch_list_restart,
                "primitiveTopologyPatchListRestart", "restarting patches";
            state.tessellation.domain_origin != vk::TessellationDomainOrigin::UPPER_LEFT
                => on.has(1, "VK_KHR_maintenance2"), "Vulkan 1.1", "a domain origin";
            raster.depth_clamp => on.v10.depth_clamp, "depthClamp", "clamping depth";
            raster.polygon_mode != vk::PolygonMode::FILL
                => on.v10.fill_mode_non_solid, "fillModeNonSolid", "a wireframe";
            raster.depth_bias.clamp != 0.0
                => on.v10.depth_bias_clamp, "depthBiasClamp", "clamping the depth bias";
            raster.line_width != 1.0 => on.v10.wide_lines, "wideLines", "the line width";
            state.viewports.len().max(state.scissors.len()) > 1
                => on.v10.multi_viewport, "multiViewport", "a second viewport";
            matches!(state.targets, Targets::Rendering(_))
                => on.v13.dynamic_rendering, "dynamicRendering", "a pipeline with no render pass";
            is_multiview => on.v11.multiview, "multiview", "a view mask";
            is_multiview && state.has(StageFlags::GEOMETRY)
                => on.v11.multiview_geometry_shader, "multiviewGeometryShader", "a view mask";
            is_multiview && state.has(StageFlags::TESSELLATION_CONTROL)
                => on.v11.multiview_tessellation_shader, "multiviewTessellationShader", "a view mask";
        }
        Ok(())
    }

    fn check_fragment_features(&self, state: &PipelineState) -> Support {
        let (on, blend) = (&self.enabled.v10, &state.color_blend);
        let whole = |target: &vk::PipelineColorBlendAttachmentState| {
            let color = (target.src_color_blend_factor, target.dst_color_blend_factor);
            let alpha = (target.src_alpha_blend_factor, target.dst_alpha_blend_factor);
            let ops = (target.color_blend_op, target.alpha_blend_op);
            (
                target.blend_enable,
                color,
                alpha,
                ops,
                target.color_write_mask,
            )
        };
        let mut pairs = blend.attachments.windows(2);
        needs! {
            state.multisample.min_sample_shading.is_some()
                => on.sample_rate_shading, "sampleRateShading", "sample shading";
            state.multisample.alpha_to_one => on.alpha_to_one, "alphaToOne", "alpha to one";
            state.depth_stencil.depth_bounds_test
                => on.depth_bounds, "depthBounds", "the depth bounds test";
            blend.logic_op.is_some() => on.logic_op, "logicOp", "a logic operation";
            blend.factors().any(|factor| factor >= vk::BlendFactor::SRC1_COLOR)
                => on.dual_src_blend, "dualSrcBlend", "a SRC1 blend factor";
            pairs.any(|pair| whole(&pair[0]) != whole(&pair[1]))
                => on.independent_blend, "independentBlend", "blending targets differently";
        }
        Ok(())
    }

    /// What is fixed for a driver and GPU, so a pipeline with a binary has passed it before.
    pub(super) fn check_limits(&self, state: &PipelineState) -> Support {
        if state.is_compute() {
            return Ok(());
        }
        let limits = &self.identity.properties.limits;
        for buffer in &state.vertex_input.bindings {
            let (count, stride) = (buffer.binding + 1, buffer.stride);
            within(
                "the number of vertex buffers",
                count,
                limits.max_vertex_input_bindings,
            )?;
            within(
                "a vertex stride",
                stride,
                limits.max_vertex_input_binding_stride,
            )?;
        }
        for attribute in &state.vertex_input.attributes {
            let (count, offset) = (attribute.location + 1, attribute.offset);
            within(
                "the number of vertex attributes",
                count,
                limits.max_vertex_input_attributes,
            )?;
            within(
                "a vertex offset",
                offset,
                limits.max_vertex_input_attribute_offset,
            )?;
            self.check_format(attribute.format, vk::FormatFeatureFlags::VERTEX_BUFFER)?;
        }
        let points = state.tessellation.patch_control_points;
        within(
            "the size of a patch",
            points,
            limits.max_tessellation_patch_size,
        )?;
        let viewports = state.viewports.len().max(state.scissors.len()) as u64;
        within("the number of viewports", viewports, limits.max_viewports)?;

        let formats = state.targets.formats();
        self.check_targets(&formats)?;
        let blends = &state.color_blend.attachments;
        for (&format, blend) in formats.color_formats.iter().zip(blends) {
            if blend.blend_enable != vk::FALSE && format != vk::Format::UNDEFINED {
                self.check_format(format, vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND)?;
            }
        }
        let mut used = targets(&formats).peekable();
        let samples = state.multisample.samples;
        if used.peek().is_none() {
            return self.check_samples(vk::Format::UNDEFINED, samples);
        }
        used.try_for_each(|format| self.check_samples(format, samples))
    }

    pub(super) fn check_targets(&self, formats: &Rendering) -> Support {
        let count = formats.color_formats.len() as u64;
        let limit = self.identity.properties.limits.max_color_attachments;
        within("the number of colour targets", count, limit)?;
        let views = u32::BITS - formats.view_mask.leading_zeros();
        let limit = self.identity.multiview_views.unwrap_or(u32::BITS);
        within("the number of views", views, limit)?;
        targets(formats).try_for_each(|format| {
            let usage = match aspects(format) {
                vk::ImageAspectFlags::COLOR => vk::FormatFeatureFlags::COLOR_ATTACHMENT,
                _ => vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT,
            };
            self.check_format(format, usage)
        })
    }

    pub(super) fn check_samples(
        &self,
        format: vk::Format,
        samples: vk::SampleCountFlags,
    ) -> Support {
        let limits = &self.identity.properties.limits;
        let offered = match aspects(format) {
            vk::ImageAspectFlags::COLOR => limits.framebuffer_color_sample_counts,
            vk::ImageAspectFlags::STENCIL => limits.framebuffer_stencil_sample_counts,
            none if none.is_empty() => limits.framebuffer_no_attachments_sample_counts,
            _ => limits.framebuffer_depth_sample_counts,
        };
        if offered.contains(samples) {
            return Ok(());
        }
        Err(Error::Unsupported(format!(
            "the device cannot draw to {format:?} with {} samples (it offers {offered:?})",
            samples.as_raw()
        )))
    }

    /// Fails unless `format` has one of the features in `usage`.
    pub(super) fn check_format(
        &self,
        format: vk::Format,
        usage: vk::FormatFeatureFlags,
    ) -> Support {
        use vk::Format as F;
        let exists = match format {
            F::A4R4G4B4_UNORM_PACK16 | F::A4B4G4R4_UNORM_PACK16 => {
                self.enabled.has(3, "VK_EXT_4444_formats")
            }
            F::A1B5G5R5_UNORM_PACK16_KHR | F::A8_UNORM_KHR => {
                self.enabled.has(4, "VK_KHR_maintenance5")
            }
            _ => true,
        };
        if exists {
            // SAFETY: the physical device is this instance's, and has a format of this number.
            let has = unsafe {
                self.instance
                    .get_physical_device_format_properties(self.physical_device, format)
            };
            let images = has.optimal_tiling_features | has.linear_tiling_features;
            if (images | has.buffer_features).intersects(usage) {
                return Ok(());
            }
        }
        Err(Error::Unsupported(format!(
            "the device cannot use {format:?} for {usage:?}"
        )))
    }
}

fn targets(formats: &Rendering) -> impl Iterator<Item = vk::Format> {
    let colors = formats.color_formats.iter().copied();
    let all = colors.chain([formats.depth_format, formats.stencil_format]);
    all.filter(|&format| format != vk::Format::UNDEFINED)
}
