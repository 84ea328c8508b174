//! Creation calls that an application cannot tell from the driver's, apart from their speed.

mod own_caches;
mod pipelines;
mod serving;
mod shaders;
mod siblings;

use ash::vk::{self, Handle};
use foldhash::HashMap;
use hitchless::{Cache, Key};
use parking_lot::Mutex;

use self::own_caches::OwnCaches;
use self::pipelines::Deferred;
use self::siblings::Siblings;
use crate::Vulkan;
use crate::backend::Code;

/// Vulkan's own creation commands, with their own arguments and results. The layer that
/// `hitchless run` loads is made of these.
///
/// Unlike with [`CacheExt`](crate::CacheExt), no two calls share an object. The first to ask for a
/// warmed pipeline gets it, and later ones get objects made from its binary. Destroying one destroys
/// it. So private data, names and allocation callbacks work as they do without Hitchless.
///
/// The driver gets a create-info as it is if no description can hold it, and if it may already have
/// the pipeline or must not block: with a `VkPipelineCache` that began with entries, with
/// `FAIL_ON_PIPELINE_COMPILE_REQUIRED`, or with a deferred operation. The last three are recorded
/// all the same, and the next warm-up makes their binaries.
///
/// [Register](Vulkan::register_shader_module) the objects that create-infos name. Each method has the
/// safety contract of its Vulkan command, on the backend's device.
#[derive(Debug, Clone, Copy)]
pub struct Transparent<'a> {
    cache: &'a Cache<Vulkan>,
}

/// What these calls remember of the application's objects.
#[derive(Default)]
pub(crate) struct Tracked {
    /// For the names that come later.
    keys: Mutex<HashMap<(vk::ObjectType, u64), Key>>,
    /// What shader objects that the application owns were loaded from.
    code: Mutex<HashMap<vk::ShaderEXT, Code>>,
    siblings: Siblings,
    own_caches: OwnCaches,
    deferred: Mutex<HashMap<vk::DeferredOperationKHR, Deferred>>,
}

impl<'a> Transparent<'a> {
    /// The calls of `cache`.
    pub fn new(cache: &'a Cache<Vulkan>) -> Self {
        Self { cache }
    }

    /// Makes the name of a pipeline or shader object its label. Other objects are ignored.
    pub fn name_object(self, kind: vk::ObjectType, handle: u64, name: &str) {
        let key = self.tracked().keys.lock().get(&(kind, handle)).copied();
        if let Some(key) = key {
            self.cache.set_label(key, name);
        }
    }

    /// `vkDestroyPipeline`.
    ///
    /// # Safety
    ///
    /// As for that command.
    pub unsafe fn destroy_pipeline(
        self,
        pipeline: vk::Pipeline,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) {
        self.backend().unregister(pipeline);
        if !self.forget(pipeline) {
            // SAFETY: the caller's contract.
            unsafe { (self.backend().device()).destroy_pipeline(pipeline, allocator) };
        }
    }

    /// `vkDestroyShaderEXT`.
    ///
    /// # Safety
    ///
    /// As for that command.
    pub unsafe fn destroy_shader(
        self,
        shader: vk::ShaderEXT,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) {
        // Taken first, as the next shader may get this handle, and dropped last.
        let _code = self.tracked().code.lock().remove(&shader);
        if let (false, Some(commands)) = (self.forget(shader), self.backend().shader_commands()) {
            // SAFETY: the caller's contract.
            unsafe { commands.destroy_shader(shader, allocator) };
        }
    }

    /// Says whether it was a warmed object, which goes with its owner and needs no call.
    fn forget<H: Handle + Copy>(self, handle: H) -> bool {
        let key = (H::TYPE, handle.as_raw());
        self.tracked().keys.lock().remove(&key);
        self.backend().registry.lent.take_back(handle).is_some()
    }

    fn remember<H: Handle>(self, handle: H, key: Key) {
        let handle = (H::TYPE, handle.as_raw());
        self.tracked().keys.lock().insert(handle, key);
    }

    fn backend(self) -> &'a Vulkan {
        self.cache.backend()
    }

    fn tracked(self) -> &'a Tracked {
        &self.backend().registry.transparent
    }
}
