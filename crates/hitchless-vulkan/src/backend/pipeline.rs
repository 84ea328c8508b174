//! A pipeline, and its ownership.

use std::ffi::CString;
use std::fmt;
use std::sync::Arc;

use ash::vk;

use super::{Context, LayoutHandles};
use crate::Vulkan;

/// A `VkPipeline`. Dropping it destroys it.
pub struct Pipeline {
    pub(super) owned: Owned,
    pub(super) bind_point: vk::PipelineBindPoint,
    pub(super) layout: LayoutHandles,
    pub(super) render_pass: vk::RenderPass,
}

impl Pipeline {
    /// For `vkCmdBindPipeline`.
    #[inline]
    pub fn handle(&self) -> vk::Pipeline {
        self.owned.handle
    }

    /// Graphics or compute.
    #[inline]
    pub fn bind_point(&self) -> vk::PipelineBindPoint {
        self.bind_point
    }

    /// For binding descriptor sets and pushing constants.
    #[inline]
    pub fn layout(&self) -> vk::PipelineLayout {
        self.layout.pipeline_layout()
    }

    /// For allocating descriptor sets, by set number.
    pub fn set_layouts(&self) -> &[vk::DescriptorSetLayout] {
        self.layout.set_layouts()
    }

    /// The render pass that it was created for, if it has one. See [`Vulkan::render_pass`].
    pub fn render_pass(&self) -> Option<vk::RenderPass> {
        (self.render_pass != vk::RenderPass::null()).then_some(self.render_pass)
    }
}

/// Destroys a pipeline when it is dropped.
pub(crate) struct Owned {
    handle: vk::Pipeline,
    context: Arc<Context>,
}

impl Vulkan {
    /// Takes ownership of a pipeline, and names it.
    ///
    /// # Safety
    ///
    /// `handle` is a new pipeline of this device, which no other thread has.
    pub(crate) unsafe fn adopt(&self, handle: vk::Pipeline, label: &str) -> Owned {
        if let Some(names) = self.object_names.as_ref().filter(|_| !label.is_empty())
            && let Ok(name) = CString::new(label)
        {
            let info = vk::DebugUtilsObjectNameInfoEXT::default()
                .object_handle(handle)
                .object_name(&name);
            // SAFETY: the extension is enabled, and the caller synchronises the pipeline.
            // A pipeline without its name still works.
            let _ = unsafe { names.set_debug_utils_object_name(&info) };
        }
        let context = Arc::clone(&self.context);
        Owned { handle, context }
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the device is alive and the GPU has finished, by the contract of `Vulkan::new`.
        unsafe { self.context.device.destroy_pipeline(self.handle, None) };
    }
}

impl fmt::Debug for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pipeline").field(&self.handle()).finish()
    }
}
