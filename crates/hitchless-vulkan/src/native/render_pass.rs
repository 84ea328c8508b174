//! Converts both forms of a render pass's create-info.

use ash::vk;

use super::Converted;
use super::chain::{Chain, slice};
use crate::structure::Reader;
use crate::tables::structures::*;
use crate::{
    Attachment, Dependency, DepthResolve, Extensions, InputAttachment, RenderPass, RenderPassState,
    Subpass,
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
            flags: $native.flags,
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
pub(crate) unsafe fn first_form(info: &vk::RenderPassCreateInfo<'_>) -> Converted<RenderPass> {
    let read = |reference: &vk::AttachmentReference| Converted::Ok(index(reference.attachment));
    let mut pass = RenderPassState {
        flags: info.flags,
        ..RenderPassState::default()
    };
    // SAFETY: every pointer read here is null or valid in a valid create-info.
    unsafe {
        let chain = Chain::new(info.p_next);
        pass.extensions =
            Extensions(Reader::default().chain(&RENDER_PASS_CREATE_INFO, info.p_next)?);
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
pub(crate) unsafe fn second_form(info: &vk::RenderPassCreateInfo2<'_>) -> Converted<RenderPass> {
    let mut pass = RenderPassState {
        flags: info.flags,
        ..RenderPassState::default()
    };
    // SAFETY: every pointer read here is null or valid in a valid create-info.
    unsafe {
        let reader = Reader::default();
        pass.extensions = Extensions(reader.chain(&RENDER_PASS_CREATE_INFO2, info.p_next)?);
        for native in slice(info.p_attachments, info.attachment_count) {
            reader.no_extensions(&ATTACHMENT_DESCRIPTION2, native.p_next)?;
            pass.attachments.push(attachment!(native));
        }
        for native in slice(info.p_subpasses, info.subpass_count) {
            pass.subpasses.push(second_form_subpass(native)?);
        }
        for native in slice(info.p_dependencies, info.dependency_count) {
            let chain = Chain::new(native.p_next);
            let extensions = reader.chain(&SUBPASS_DEPENDENCY2, native.p_next)?;
            pass.dependency_extensions.push(Extensions(extensions));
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
            Reader::default().no_extensions(&ATTACHMENT_REFERENCE2, reference.p_next)?;
            Converted::Ok(index(reference.attachment))
        };
        let aspects = |reference: &vk::AttachmentReference2<'_>| reference.aspect_mask;
        let mut subpass = subpass!(native, read, aspects);
        subpass.view_mask = native.view_mask;
        subpass.extensions =
            Extensions(Reader::default().chain(&SUBPASS_DESCRIPTION2, native.p_next)?);
        if let Some(resolve) =
            Chain::new(native.p_next).get::<vk::SubpassDescriptionDepthStencilResolve<'_>>()
        {
            let target = resolve.p_depth_stencil_resolve_attachment.as_ref();
            let target = target.map(read).transpose()?.flatten();
            let implicit = subpass
                .resolves_implicitly()
                .then_some(vk::ATTACHMENT_UNUSED);
            subpass.depth_resolve = target.or(implicit).map(|attachment| DepthResolve {
                attachment,
                depth_mode: resolve.depth_resolve_mode,
                stencil_mode: resolve.stencil_resolve_mode,
            });
        }
        Ok(subpass)
    }
}
