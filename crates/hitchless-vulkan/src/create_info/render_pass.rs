//! Both forms of the create-info of the render pass that stands for all those compatible with it.

use ash::vk;

use crate::state::values::aspects;
use crate::structure::Writer;
use crate::tables::structures::*;
use crate::{Dependency, Error, InputAttachment, RenderPass, RenderPassState, Subpass};

/// The one layout that is valid for every use of an attachment.
const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// `VkAttachmentDescription` and `VkAttachmentDescription2` have the same fields.
macro_rules! attachments {
    ($type:ident, $pass:expr) => {{
        // Vulkan allows no store to a fragment density map.
        let maps = RenderPassState::attachments_in(&$pass.extensions);
        $pass
            .attachments
            .iter()
            .enumerate()
            .map(move |(index, attachment)| {
                let is_stored = !maps.contains(&(index as u32));
                vk::$type::default()
                    .flags(attachment.flags)
                    .format(attachment.format)
                    .samples(attachment.samples)
                    .load_op(vk::AttachmentLoadOp::LOAD)
                    .store_op(if is_stored {
                        vk::AttachmentStoreOp::STORE
                    } else {
                        vk::AttachmentStoreOp::DONT_CARE
                    })
                    .stencil_load_op(vk::AttachmentLoadOp::LOAD)
                    .stencil_store_op(vk::AttachmentStoreOp::STORE)
                    .initial_layout(LAYOUT)
                    .final_layout(LAYOUT)
            })
    }};
}

/// Likewise for the two forms of a subpass.
macro_rules! subpass {
    ($type:ident, $subpass:expr, $references:expr) => {{
        let mut native = vk::$type::default()
            .flags($subpass.flags)
            .input_attachments($references.inputs)
            .color_attachments($references.colors)
            .preserve_attachments(&$subpass.preserved);
        if !$references.resolves.is_empty() {
            native = native.resolve_attachments($references.resolves);
        }
        if let Some(depth_stencil) = $references.depth_stencil {
            native = native.depth_stencil_attachment(depth_stencil);
        }
        native
    }};
}

/// Likewise for the two forms of a dependency, whose masks are cut to 32 bits.
macro_rules! dependency {
    ($type:ident, $from:expr) => {
        vk::$type::default()
            .src_subpass($from.src_subpass.unwrap_or(vk::SUBPASS_EXTERNAL))
            .dst_subpass($from.dst_subpass.unwrap_or(vk::SUBPASS_EXTERNAL))
            .src_stage_mask(vk::PipelineStageFlags::from_raw(
                $from.src_stages.as_raw() as u32
            ))
            .dst_stage_mask(vk::PipelineStageFlags::from_raw(
                $from.dst_stages.as_raw() as u32
            ))
            .src_access_mask(vk::AccessFlags::from_raw($from.src_access.as_raw() as u32))
            .dst_access_mask(vk::AccessFlags::from_raw($from.dst_access.as_raw() as u32))
            .dependency_flags($from.flags)
    };
}

/// What the description of one subpass points to.
struct References<'a, R> {
    inputs: &'a [R],
    colors: &'a [R],
    resolves: &'a [R],
    depth_stencil: Option<&'a R>,
    depth_resolve: Option<&'a R>,
}

impl<'a, R> References<'a, R> {
    fn of(
        writer: Writer<'a>,
        pass: &RenderPass,
        make: impl Fn(u32, vk::ImageAspectFlags) -> R,
    ) -> Vec<Self> {
        let none = vk::ImageAspectFlags::empty();
        let plain = |index: Option<u32>| make(index.unwrap_or(vk::ATTACHMENT_UNUSED), none);
        let input = |input: &Option<InputAttachment>| match *input {
            None => plain(None),
            Some(input) if input.aspects.is_empty() => {
                let format = pass.attachments[input.attachment as usize].format;
                make(input.attachment, aspects(format))
            }
            Some(input) => make(input.attachment, input.aspects),
        };
        let of_subpass = |subpass: &Subpass| Self {
            inputs: writer.all(subpass.inputs.iter().map(input)),
            colors: writer.all(subpass.colors.iter().copied().map(plain)),
            resolves: writer.all(subpass.resolves.iter().copied().map(plain)),
            depth_stencil: subpass
                .depth_stencil
                .map(|index| writer.one(make(index, none))),
            depth_resolve: subpass
                .depth_resolve
                .map(|to| writer.one(make(to.attachment, none))),
        };
        pass.subpasses.iter().map(of_subpass).collect()
    }
}

pub(crate) fn render_pass2<'a>(
    writer: Writer<'a>,
    pass: &'a RenderPass,
) -> Result<vk::RenderPassCreateInfo2<'a>, Error> {
    let references = References::of(writer, pass, |attachment, aspects| {
        vk::AttachmentReference2::default()
            .attachment(attachment)
            .layout(LAYOUT)
            .aspect_mask(aspects)
    });
    let mut subpasses = Vec::new();
    for (subpass, references) in pass.subpasses.iter().zip(references) {
        let mut native =
            subpass!(SubpassDescription2, subpass, references).view_mask(subpass.view_mask);
        native.p_next = writer.chain(&SUBPASS_DESCRIPTION2, &subpass.extensions.0)?;
        if let Some((modes, target)) = subpass.depth_resolve.zip(references.depth_resolve) {
            let resolve = vk::SubpassDescriptionDepthStencilResolve::default()
                .depth_resolve_mode(modes.depth_mode)
                .stencil_resolve_mode(modes.stencil_mode)
                .depth_stencil_resolve_attachment(target);
            writer.prepend(&mut native.p_next, resolve);
        }
        subpasses.push(native);
    }
    let mut dependencies = Vec::new();
    for (place, dependency) in pass.dependencies.iter().enumerate() {
        let mut native =
            dependency!(SubpassDependency2, dependency).view_offset(dependency.view_offset);
        if let Some(extensions) = pass.dependency_extensions.get(place) {
            native.p_next = writer.chain(&SUBPASS_DEPENDENCY2, &extensions.0)?;
        }
        if let Some(barrier) = barrier(dependency) {
            // The barrier's masks replace these, and some layers want them empty.
            native = native
                .src_stage_mask(vk::PipelineStageFlags::empty())
                .dst_stage_mask(vk::PipelineStageFlags::empty())
                .src_access_mask(vk::AccessFlags::empty())
                .dst_access_mask(vk::AccessFlags::empty());
            writer.prepend(&mut native.p_next, barrier);
        }
        dependencies.push(native);
    }
    let mut info = vk::RenderPassCreateInfo2::default()
        .flags(pass.flags)
        .attachments(writer.all(attachments!(AttachmentDescription2, pass)))
        .subpasses(writer.all(subpasses))
        .dependencies(writer.all(dependencies))
        .correlated_view_masks(&pass.correlated_view_masks);
    info.p_next = writer.chain(&RENDER_PASS_CREATE_INFO2, &pass.extensions.0)?;
    Ok(info)
}

pub(crate) fn render_pass<'a>(
    writer: Writer<'a>,
    pass: &'a RenderPass,
) -> Result<vk::RenderPassCreateInfo<'a>, Error> {
    let references = References::of(writer, pass, |attachment, _| vk::AttachmentReference {
        attachment,
        layout: LAYOUT,
    });
    let subpasses = pass.subpasses.iter().zip(references);
    let dependencies = pass.dependencies.iter();
    let mut info = vk::RenderPassCreateInfo::default()
        .flags(pass.flags)
        .attachments(writer.all(attachments!(AttachmentDescription, pass)))
        .subpasses(writer.all(subpasses.map(|(s, r)| subpass!(SubpassDescription, s, r))))
        .dependencies(writer.all(dependencies.map(|d| dependency!(SubpassDependency, d))));
    info.p_next = writer.chain(&RENDER_PASS_CREATE_INFO, &pass.extensions.0)?;
    if pass.subpasses[0].view_mask != 0 {
        let multiview = vk::RenderPassMultiviewCreateInfo::default()
            .view_masks(writer.all(pass.subpasses.iter().map(|it| it.view_mask)))
            .view_offsets(writer.all(pass.dependencies.iter().map(|it| it.view_offset)))
            .correlation_masks(&pass.correlated_view_masks);
        writer.prepend(&mut info.p_next, multiview);
    }
    let input_aspects = writer.all(input_aspects(pass));
    if !input_aspects.is_empty() {
        let link = vk::RenderPassInputAttachmentAspectCreateInfo::default();
        writer.prepend(&mut info.p_next, link.aspect_references(input_aspects));
    }
    Ok(info)
}

fn barrier(dependency: &Dependency) -> Option<vk::MemoryBarrier2<'static>> {
    let barrier = vk::MemoryBarrier2::default()
        .src_stage_mask(dependency.src_stages)
        .dst_stage_mask(dependency.dst_stages)
        .src_access_mask(dependency.src_access)
        .dst_access_mask(dependency.dst_access);
    dependency.synchronization2.then_some(barrier)
}

fn input_aspects(pass: &RenderPass) -> Vec<vk::InputAttachmentAspectReference> {
    let mut references = Vec::new();
    for (subpass, Subpass { inputs, .. }) in (0..).zip(&pass.subpasses) {
        for (input_attachment_index, input) in (0..).zip(inputs) {
            if let Some(input) = input.filter(|input| !input.aspects.is_empty()) {
                references.push(vk::InputAttachmentAspectReference {
                    subpass,
                    input_attachment_index,
                    aspect_mask: input.aspects,
                });
            }
        }
    }
    references
}
