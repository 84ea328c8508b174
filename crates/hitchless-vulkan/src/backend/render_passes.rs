//! Creates the render pass that stands for all those compatible with it.

use ash::vk;
use bumpalo::Bump;

use super::requirements::{Support, needs};
use super::{Context, Error, Failure};
use crate::structure::Writer;
use crate::{RenderPass, Targets, create_info};

const RENDER_PASS2: &str = "VK_VERSION_1_2 VK_KHR_create_renderpass2";

impl Context {
    pub(super) fn render_pass(&self, pass: &RenderPass) -> Result<vk::RenderPass, Error> {
        self.objects.render_passes.get_or_create(pass.key(), || {
            self.check_render_pass(pass)?;
            let arena = Bump::new();
            if !self.enabled.has(RENDER_PASS2) {
                let info = create_info::render_pass(Writer::new(&arena), pass)?;
                // SAFETY: the pass is validated, and checked against the device.
                return unsafe { self.device.create_render_pass(&info, None) }
                    .named("vkCreateRenderPass");
            }
            let info = create_info::render_pass2(Writer::new(&arena), pass)?;
            // SAFETY: the pass is validated and checked, and the device has the command by one name.
            let created = unsafe {
                match &self.commands.render_pass2 {
                    Some(extension) => extension.create_render_pass2(&info, None),
                    None => self.device.create_render_pass2(&info, None),
                }
            };
            created.named("vkCreateRenderPass2")
        })
    }

    fn check_render_pass(&self, pass: &RenderPass) -> Support {
        use vk::FormatFeatureFlags as Usage;
        self.check_value("a render pass", pass.flags)?;
        let mut extensions = pass.dependency_extensions.iter().chain([&pass.extensions]);
        extensions.try_for_each(|it| self.check_extensions(it))?;
        for attachment in &pass.attachments {
            let usage = Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT;
            self.check_format(attachment.format, usage)?;
            self.check_samples(attachment.format, attachment.samples)?;
        }
        for (index, subpass) in (0..).zip(&pass.subpasses) {
            self.check_targets(&Targets::Subpass(pass.clone(), index).formats())?;
            self.check_value("a subpass", subpass.flags)?;
            self.check_extensions(&subpass.extensions)?;
            needs! { self;
                subpass.view_mask != 0 => "multiview", "a view mask";
                !subpass.extensions.is_empty() => RENDER_PASS2, "a subpass with extensions";
                subpass.depth_resolve.is_some()
                    => "VK_VERSION_1_2 VK_KHR_depth_stencil_resolve", "resolving depth";
                subpass.inputs.iter().flatten().any(|input| !input.aspects.is_empty())
                    => "VK_VERSION_1_1 VK_KHR_maintenance2", "an input's aspect mask";
            }
        }
        let has_barrier = pass.dependencies.iter().any(|it| it.synchronization2);
        needs! { self;
            has_barrier => "synchronization2", "a subpass dependency";
            has_barrier => RENDER_PASS2, "a subpass dependency";
        }
        Ok(())
    }
}
