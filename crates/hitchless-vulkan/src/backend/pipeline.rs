//! A pipeline or shader objects, and their ownership.

use std::ffi::CString;
use std::ops::Deref;
use std::sync::Arc;
use std::{fmt, mem};

use ash::vk;
use bumpalo::Bump;
use parking_lot::Mutex;

use super::{Context, LayoutHandles};
use crate::{PipelineState, Vulkan};

/// A `VkPipeline`, or shader objects. They are destroyed when this is dropped, and all that are
/// linked from it.
pub struct Pipeline {
    handle: vk::Pipeline,
    bind_point: vk::PipelineBindPoint,
    layout: LayoutHandles,
    pub(super) render_pass: vk::RenderPass,
    pub(super) owned: Arc<Owned>,
}

impl Pipeline {
    pub(super) fn new(
        owned: Arc<Owned>,
        state: &PipelineState,
        layout: LayoutHandles,
        render_pass: vk::RenderPass,
    ) -> Self {
        Self {
            handle: owned.pipeline(),
            bind_point: state.bind_point(),
            layout,
            render_pass,
            owned,
        }
    }

    /// Leaves the objects of a new pipeline for the caller to destroy.
    pub(super) fn disown(self) -> Objects {
        let owned = Arc::into_inner(self.owned);
        let mut owned = owned.expect("nothing is linked from a new pipeline");
        mem::replace(
            &mut owned.objects,
            Objects::Shaders(Vec::new(), Vec::new(), None),
        )
    }

    pub(crate) fn owned(&self) -> &Owned {
        &self.owned
    }

    /// For `vkCmdBindPipeline`. It is null for shader objects.
    #[inline]
    pub fn handle(&self) -> vk::Pipeline {
        self.handle
    }

    /// The shader object of one stage, for `vkCmdBindShadersEXT`. A pipeline has none.
    pub fn shader(&self, stage: vk::ShaderStageFlags) -> Option<vk::ShaderEXT> {
        self.owned.shader(stage)
    }

    /// Graphics, compute or ray tracing.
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

/// What one creation makes.
pub(crate) enum Objects {
    Pipeline {
        handle: vk::Pipeline,
        /// They must outlive it.
        _libraries: Vec<Arc<Owned>>,
    },
    /// With the stage of each.
    Shaders(Vec<vk::ShaderEXT>, Vec<vk::ShaderStageFlags>, Option<Code>),
}

/// The memory that shader objects were loaded from. RADV goes on pointing into it, and reads it
/// when it is asked for their binaries.
pub(crate) type Code = Arc<Mutex<Bump>>;

/// Destroys them when it is dropped.
pub(crate) struct Owned {
    objects: Objects,
    context: Arc<Context>,
}

impl Objects {
    pub fn pipeline(&self) -> vk::Pipeline {
        match *self {
            Self::Pipeline { handle, .. } => handle,
            Self::Shaders(..) => vk::Pipeline::null(),
        }
    }

    pub fn shader(&self, stage: vk::ShaderStageFlags) -> Option<vk::ShaderEXT> {
        let Self::Shaders(shaders, stages, _) = self else {
            return None;
        };
        Some(shaders[stages.iter().position(|&it| it == stage)?])
    }
}

impl Deref for Owned {
    type Target = Objects;

    fn deref(&self) -> &Objects {
        &self.objects
    }
}

impl Vulkan {
    /// Takes ownership of `objects`, and names them.
    ///
    /// # Safety
    ///
    /// They are new objects of this device, which no other thread has.
    pub(crate) unsafe fn adopt(&self, objects: Objects, label: &str) -> Arc<Owned> {
        if let Some(names) = self.object_names.as_ref().filter(|_| !label.is_empty())
            && let Ok(name) = CString::new(label)
        {
            let info = vk::DebugUtilsObjectNameInfoEXT::default().object_name(&name);
            let infos = match &objects {
                Objects::Pipeline { handle, .. } => vec![info.object_handle(*handle)],
                Objects::Shaders(all, ..) => all.iter().map(|&it| info.object_handle(it)).collect(),
            };
            for info in infos {
                // SAFETY: the extension is enabled, and the caller synchronises the object.
                // An object without its name still works.
                let _ = unsafe { names.set_debug_utils_object_name(&info) };
            }
        }
        let context = Arc::clone(&self.context);
        Arc::new(Owned { objects, context })
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        let Context {
            device, commands, ..
        } = &*self.context;
        // SAFETY: the device is alive and the GPU has finished, by the contract of `Vulkan::new`.
        unsafe {
            match (&self.objects, &commands.shader_objects) {
                (Objects::Pipeline { handle, .. }, _) => device.destroy_pipeline(*handle, None),
                (Objects::Shaders(all, ..), Some(commands)) => {
                    all.iter()
                        .for_each(|&shader| commands.destroy_shader(shader, None));
                }
                (Objects::Shaders(..), None) => {}
            }
        }
    }
}

impl fmt::Debug for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pipeline").field(&self.handle()).finish()
    }
}
