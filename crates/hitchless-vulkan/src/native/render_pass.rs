//! Converts both forms of a render pass's create-info.

use ash::vk::{self, StructureType as Kind};

use super::chain::{Chain, slice};
use super::{Converted, no_flags};
use crate::{
    Attachment, Dependency, DepthResolve, InputAttachment, RenderPass, RenderPassState, Subpass,
};

/// `VK_ATTACHMENT_UNUSED` and `VK_SUBPASS_EXTERNAL` are both the largest index.
fn index(index: u32) -> Option<u32> {
    (index != u32::MAX).then_some(index)
}

/// The fields that the two forms of an attachment share.
macro_rules! attachment {
    ($native:expr) => {
        Attachment {
            format: $native.format,
            samples: $native.samples,
            flags: $native.flags,
        }
    };
}

/// Likewise for a subpass, whose pointers must be valid. `$read` takes a reference to its index.
macro_rules! subpass {
    ($native:expr, $read:expr, $aspects:expr) => {{
        no_flags("a subpass", $native.flags)?;
        let all = |items, count| {
            slice(items, count)
                .iter()
                .map($read)
                .collect::<Converted<_>>()
        };
        let mut inputs = Vec::new();
        for input in slice($native.p_input_attachments, $native.input_attachment_count) {
            inputs.push($read(input)?.map(|attachment| InputAttachment {
                attachment,
                aspects: $aspects(input),
            }));
        }
        let depth_stencil = $native.p_depth_stencil_attachment.as_ref();
        let preserved = slice(
            $native.p_preserve_attachments,
            $native.preserve_attachment_count,
        );
        Subpass {
            inputs,
            colors: all($native.p_color_attachments, $native.color_attachment_count)?,
            resolves: all(
                $native.p_resolve_attachments,
                $native.color_attachment_count,
            )?,
            depth_stencil: depth_stencil.map($read).transpose()?.flatten(),
            preserved: preserved.to_vec(),
            ..Subpass::default()
        }
    }};
}

/// Likewise for a dependency.
macro_rules! dependency {
    ($native:expr) => {
        Dependency {
            src_subpass: index($native.src_subpass),
            dst_subpass: index($native.dst_subpass),
            src_stages: vk::PipelineStageFlags2::from_raw($native.src_stage_mask.as_raw().into()),
            dst_stages: vk::PipelineStageFlags2::from_raw($native.dst_stage_mask.as_raw().into()),
            src_access: vk::AccessFlags2::from_raw($native.src_access_mask.as_raw().into()),
            dst_access: vk::AccessFlags2::from_raw($native.dst_access_mask.as_raw().into()),
            flags: $native.dependency_flags,
            ..Dependency::default()
        }
    };
}

/// # Safety
///
/// `info` is valid.
pub(super) unsafe fn first_form(info: &vk::RenderPassCreateInfo<'_>) -> Converted<RenderPass> {
    no_flags("a render pass", info.flags)?;
    let known = [
        Kind::RENDER_PASS_MULTIVIEW_CREATE_INFO,
        Kind::RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO,
    ];
    let read = |reference: &vk::AttachmentReference| Converted::Ok(index(reference.attachment));
    let mut pass = RenderPassState::default();
    // SAFETY: every pointer read here is null or valid in a valid create-info.
    unsafe {
        let chain = Chain::of("a render pass", info.p_next, &known)?;
        for native in slice(info.p_attachments, info.attachment_count) {
            pass.attachments.push(attachment!(native));
        }
        for native in slice(info.p_subpasses, info.subpass_count) {
            let all_aspects = |_| vk::ImageAspectFlags::empty();
            pass.subpasses.push(subpass!(native, read, all_aspects));
        }
        for native in slice(info.p_dependencies, info.dependency_count) {
            pass.dependencies.push(dependency!(native));
        }
        if let Some(views) = chain.get::<vk::RenderPassMultiviewCreateInfo<'_>>() {
            let masks = slice(views.p_view_masks, views.subpass_count);
            for (subpass, &mask) in pass.subpasses.iter_mut().zip(masks) {
                subpass.view_mask = mask;
            }
            let offsets = slice(views.p_view_offsets, views.dependency_count);
            for (dependency, &offset) in pass.dependencies.iter_mut().zip(offsets) {
                dependency.view_offset = offset;
            }
            pass.correlated_view_masks =
                slice(views.p_correlation_masks, views.correlation_mask_count).to_vec();
        }
        if let Some(all) = chain.get::<vk::RenderPassInputAttachmentAspectCreateInfo<'_>>() {
            for given in slice(all.p_aspect_references, all.aspect_reference_count) {
                let subpass = pass.subpasses.get_mut(given.subpass as usize);
                let at = given.input_attachment_index as usize;
                if let Some(Some(input)) = subpass.and_then(|subpass| subpass.inputs.get_mut(at)) {
                    input.aspects = given.aspect_mask;
                }
            }
        }
    }
    Ok(RenderPass::new(pass)?)
}

/// # Safety
///
/// `info` is valid.
pub(super) unsafe fn second_form(info: &vk::RenderPassCreateInfo2<'_>) -> Converted<RenderPass> {
    no_flags("a render pass", info.flags)?;
    let mut pass = RenderPassState::default();
    // SAFETY: every pointer read here is null or valid in a valid create-info.
    unsafe {
        Chain::of("a render pass", info.p_next, &[])?;
        for native in slice(info.p_attachments, info.attachment_count) {
            // Layouts do not count towards compatibility.
            let known = [Kind::ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT];
            Chain::of("an attachment", native.p_next, &known)?;
            pass.attachments.push(attachment!(native));
        }
        for native in slice(info.p_subpasses, info.subpass_count) {
            pass.subpasses.push(second_form_subpass(native)?);
        }
        for native in slice(info.p_dependencies, info.dependency_count) {
            let chain = Chain::of("a dependency", native.p_next, &[Kind::MEMORY_BARRIER_2])?;
            let mut dependency = dependency!(native);
            dependency.view_offset = native.view_offset;
            if let Some(barrier) = chain.get::<vk::MemoryBarrier2<'_>>() {
                dependency.src_stages = barrier.src_stage_mask;
                dependency.dst_stages = barrier.dst_stage_mask;
                dependency.src_access = barrier.src_access_mask;
                dependency.dst_access = barrier.dst_access_mask;
                dependency.synchronization2 = true;
            }
            pass.dependencies.push(dependency);
        }
        let masks = slice(
            info.p_correlated_view_masks,
            info.correlated_view_mask_count,
        );
        pass.correlated_view_masks = masks.to_vec();
    }
    Ok(RenderPass::new(pass)?)
}

/// # Safety
///
/// `native` is valid.
unsafe fn second_form_subpass(native: &vk::SubpassDescription2<'_>) -> Converted<Subpass> {
    // SAFETY: every pointer read here is null or valid in a valid subpass.
    unsafe {
        let read = |reference: &vk::AttachmentReference2<'_>| {
            let known = [Kind::ATTACHMENT_REFERENCE_STENCIL_LAYOUT];
            Chain::of("an attachment reference", reference.p_next, &known)?;
            Converted::Ok(index(reference.attachment))
        };
        let aspects = |reference: &vk::AttachmentReference2<'_>| reference.aspect_mask;
        let mut subpass = subpass!(native, read, aspects);
        subpass.view_mask = native.view_mask;
        let known = [Kind::SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE];
        let chain = Chain::of("a subpass", native.p_next, &known)?;
        if let Some(resolve) = chain.get::<vk::SubpassDescriptionDepthStencilResolve<'_>>()
            && let Some(reference) = resolve.p_depth_stencil_resolve_attachment.as_ref()
        {
            subpass.depth_resolve = read(reference)?.map(|attachment| DepthResolve {
                attachment,
                depth_mode: resolve.depth_resolve_mode,
                stencil_mode: resolve.stencil_resolve_mode,
            });
        }
        Ok(subpass)
    }
}
