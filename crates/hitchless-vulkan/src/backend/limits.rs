//! Refuses a pipeline that needs a format or a limit that the device lacks.

use std::fmt::Display;

use ash::vk;

use super::requirements::Support;
use super::{Context, Error};
use crate::state::Kind;
use crate::state::values::aspects;
use crate::{PipelineState, Rendering};

pub(super) fn within(what: impl Display, count: impl Into<u64>, limit: u32) -> Support {
    let count = count.into();
    if count <= u64::from(limit) {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "{what} is {count}, and the device's limit is {limit}"
    )))
}

impl Context {
    /// What is fixed for a driver and GPU, so a pipeline with a binary has passed it before.
    pub(super) fn check_limits(&self, state: &PipelineState) -> Support {
        if let Some(rays) = &state.ray_tracing {
            let limit = self.identity.ray_recursion_depth;
            return within("the recursion depth", rays.max_recursion_depth, limit);
        } else if state.kind() != Kind::Graphics {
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
        if self.check_value("", format).is_ok() {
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
