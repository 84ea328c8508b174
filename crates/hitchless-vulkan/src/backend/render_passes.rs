//! Creates the render pass that stands for all those compatible with it.

use ash::vk;

use super::requirements::{Support, needs};
use super::{Context, Error, Failure};
use crate::state::values::aspects;
use crate::{Dependency, InputAttachment, RenderPass, Subpass, Targets};

/// The one layout that is valid for every use of an attachment.
const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// `VkAttachmentDescription` and `VkAttachmentDescription2` have the same fields.
macro_rules! attachments {
    ($type:ident, $pass:expr) => {
        Vec::from_iter($pass.attachments.iter().map(|attachment| {
            vk::$type::default()
                .flags(attachment.flags)
                .format(attachment.format)
                .samples(attachment.samples)
                .load_op(vk::AttachmentLoadOp::LOAD)
                .store_op(vk::AttachmentStoreOp::STORE)
                .stencil_load_op(vk::AttachmentLoadOp::LOAD)
                .stencil_store_op(vk::AttachmentStoreOp::STORE)
                .initial_layout(LAYOUT)
                .final_layout(LAYOUT)
        }))
    };
}

/// Likewise for the two forms of a subpass.
macro_rules! subpass {
    ($type:ident, $subpass:expr, $references:expr) => {{
        let mut native = vk::$type::default()
            .input_attachments(&$references.inputs)
            .color_attachments(&$references.colors)
            .preserve_attachments(&$subpass.preserved);
        if !$references.resolves.is_empty() {
            native = native.resolve_attachments(&$references.resolves);
        }
        if let Some(depth_stencil) = &$references.depth_stencil {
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
struct References<R> {
    inputs: Vec<R>,
    colors: Vec<R>,
    resolves: Vec<R>,
    depth_stencil: Option<R>,
    depth_resolve: Option<R>,
}

impl<R> References<R> {
    fn of(pass: &RenderPass, make: impl Fn(u32, vk::ImageAspectFlags) -> R) -> Vec<Self> {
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
            inputs: subpass.inputs.iter().map(input).collect(),
            colors: subpass.colors.iter().copied().map(plain).collect(),
            resolves: subpass.resolves.iter().copied().map(plain).collect(),
            depth_stencil: subpass.depth_stencil.map(|index| make(index, none)),
            depth_resolve: subpass.depth_resolve.map(|to| make(to.attachment, none)),
        };
        pass.subpasses.iter().map(of_subpass).collect()
    }
}

impl Context {
    pub(super) fn render_pass(&self, pass: &RenderPass) -> Result<vk::RenderPass, Error> {
        self.objects.render_passes.get_or_create(pass.key(), || {
            self.check_render_pass(pass)?;
            if self.has_render_pass2() {
                self.create_render_pass2(pass).named("vkCreateRenderPass2")
            } else {
                self.create_render_pass(pass).named("vkCreateRenderPass")
            }
        })
    }

    fn has_render_pass2(&self) -> bool {
        self.enabled.has(2, "VK_KHR_create_renderpass2")
    }

    fn check_render_pass(&self, pass: &RenderPass) -> Support {
        use vk::FormatFeatureFlags as Usage;
        let on = &self.enabled;
        for attachment in &pass.attachments {
            let usage = Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT;
            self.check_format(attachment.format, usage)?;
            self.check_samples(attachment.format, attachment.samples)?;
        }
        for (index, subpass) in (0..).zip(&pass.subpasses) {
            self.check_targets(&Targets::Subpass(pass.clone(), index).formats())?;
            needs! {
                subpass.view_mask != 0 => on.v11.multiview, "multiview", "a view mask";
                subpass.depth_resolve.is_some() => on.has(2, "VK_KHR_depth_stencil_resolve"),
                    "Vulkan 1.2", "resolving depth";
                subpass.inputs.iter().flatten().any(|input| !input.aspects.is_empty())
                    => on.has(1, "VK_KHR_maintenance2"), "Vulkan 1.1", "an input's aspect mask";
            }
        }
        needs! {
            pass.dependencies.iter().any(|dependency| dependency.synchronization2)
                => on.v13.synchronization2 != vk::FALSE && self.has_render_pass2(),
                "synchronization2", "a subpass dependency";
        }
        Ok(())
    }

    fn create_render_pass2(&self, pass: &RenderPass) -> Result<vk::RenderPass, vk::Result> {
        let attachments = attachments!(AttachmentDescription2, pass);
        let references = References::of(pass, |attachment, aspects| {
            vk::AttachmentReference2::default()
                .attachment(attachment)
                .layout(LAYOUT)
                .aspect_mask(aspects)
        });
        let both = || pass.subpasses.iter().zip(&references);
        let mut resolves = Vec::from_iter(both().map(|(subpass, references)| {
            let modes = subpass.depth_resolve?;
            let resolve = vk::SubpassDescriptionDepthStencilResolve::default()
                .depth_resolve_mode(modes.depth_mode)
                .stencil_resolve_mode(modes.stencil_mode);
            Some(resolve.depth_stencil_resolve_attachment(references.depth_resolve.as_ref()?))
        }));
        let mut subpasses = Vec::new();
        for ((subpass, references), resolve) in both().zip(&mut resolves) {
            let native = subpass!(SubpassDescription2, subpass, references);
            let native = native.view_mask(subpass.view_mask);
            subpasses.push(match resolve {
                Some(resolve) => native.push_next(resolve),
                None => native,
            });
        }
        let mut barriers = Vec::from_iter(pass.dependencies.iter().map(barrier));
        let mut dependencies = Vec::new();
        for (dependency, barrier) in pass.dependencies.iter().zip(&mut barriers) {
            let native = dependency!(SubpassDependency2, dependency);
            let native = native.view_offset(dependency.view_offset);
            dependencies.push(match barrier {
                // The barrier's masks replace these, and some layers want them empty.
                Some(barrier) => native
                    .src_stage_mask(vk::PipelineStageFlags::empty())
                    .dst_stage_mask(vk::PipelineStageFlags::empty())
                    .src_access_mask(vk::AccessFlags::empty())
                    .dst_access_mask(vk::AccessFlags::empty())
                    .push_next(barrier),
                None => native,
            });
        }
        let info = vk::RenderPassCreateInfo2::default()
            .attachments(&attachments)
            .subpasses(&subpasses)
            .dependencies(&dependencies)
            .correlated_view_masks(&pass.correlated_view_masks);
        // SAFETY: the pass is validated and checked, and the device has the command by one name.
        unsafe {
            if self.enabled.version >= vk::API_VERSION_1_2 {
                self.device.create_render_pass2(&info, None)
            } else {
                ash::khr::create_renderpass2::Device::new(&self.instance, &self.device)
                    .create_render_pass2(&info, None)
            }
        }
    }

    fn create_render_pass(&self, pass: &RenderPass) -> Result<vk::RenderPass, vk::Result> {
        let attachments = attachments!(AttachmentDescription, pass);
        let references = References::of(pass, |attachment, _| vk::AttachmentReference {
            attachment,
            layout: LAYOUT,
        });
        let subpasses = pass.subpasses.iter().zip(&references);
        let subpasses = Vec::from_iter(subpasses.map(|(s, r)| subpass!(SubpassDescription, s, r)));
        let dependencies = pass.dependencies.iter();
        let dependencies = Vec::from_iter(dependencies.map(|d| dependency!(SubpassDependency, d)));
        let view_masks = Vec::from_iter(pass.subpasses.iter().map(|subpass| subpass.view_mask));
        let view_offsets = Vec::from_iter(pass.dependencies.iter().map(|d| d.view_offset));
        let mut multiview = vk::RenderPassMultiviewCreateInfo::default()
            .view_masks(&view_masks)
            .view_offsets(&view_offsets)
            .correlation_masks(&pass.correlated_view_masks);
        let input_aspects = input_aspects(pass);
        let mut aspects_info = vk::RenderPassInputAttachmentAspectCreateInfo::default()
            .aspect_references(&input_aspects);
        let mut info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses)
            .dependencies(&dependencies);
        if view_masks[0] != 0 {
            info = info.push_next(&mut multiview);
        }
        if !input_aspects.is_empty() {
            info = info.push_next(&mut aspects_info);
        }
        // SAFETY: the pass is validated, and checked against the device.
        unsafe { self.device.create_render_pass(&info, None) }
    }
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
