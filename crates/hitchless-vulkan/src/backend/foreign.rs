//! Creates objects for the application to own, on those of its objects that they must share.

use ash::vk::{self, Handle};
use hitchless::backend::{BackendError, Created, Creation};

use super::{LayoutHandles, Objects, creation};
use crate::create_info::PipelineInfo;
use crate::native::chain::slice;
use crate::{PipelineState, Stage, Vulkan};

/// What a creation takes from the application, in place of the backend's own.
#[derive(Clone)]
pub(crate) struct Foreign<'a> {
    /// Only if it has the application's own samplers. Otherwise the backend's is compatible, and
    /// gives the binary that a warm-up will ask for.
    pub(super) layout: Option<LayoutHandles>,
    pub(super) libraries: &'a [vk::Pipeline],
    /// One for each stage of the description.
    pub(super) modules: Option<Vec<vk::ShaderModule>>,
    pub(super) allocator: Option<&'a vk::AllocationCallbacks<'a>>,
    /// The driver has promised that it has the shader group handles of these very libraries.
    needs_own_libraries: bool,
    /// The blob of a similar pipeline, whose code a compile may reuse.
    pub sibling: Option<&'a [u8]>,
}

impl<'a> Foreign<'a> {
    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn of_pipeline(
        backend: &Vulkan,
        info: &PipelineInfo<'a>,
        allocator: Option<&'a vk::AllocationCallbacks<'a>>,
    ) -> Self {
        let is_own = backend.registry.own_samplers.are_in(&[info.layout()]);
        // SAFETY: the caller's contract.
        let libraries = unsafe { info.libraries() };
        Self {
            layout: is_own.then(|| LayoutHandles {
                pipeline_layout: info.layout(),
                set_layouts: [].into(),
            }),
            libraries,
            modules: None,
            allocator,
            needs_own_libraries: matches!(info, PipelineInfo::RayTracing(_))
                && !libraries.is_empty()
                && backend.context.enabled.has("pipelineLibraryGroupHandles"),
            sibling: None,
        }
    }

    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn of_shader(
        backend: &Vulkan,
        info: &vk::ShaderCreateInfoEXT<'_>,
        allocator: Option<&'a vk::AllocationCallbacks<'a>>,
    ) -> Self {
        // SAFETY: the caller's contract.
        let sets = unsafe { slice(info.p_set_layouts, info.set_layout_count) };
        Self {
            layout: backend
                .registry
                .own_samplers
                .are_in(sets)
                .then(|| LayoutHandles {
                    pipeline_layout: vk::PipelineLayout::null(),
                    set_layouts: sets.into(),
                }),
            libraries: &[],
            modules: None,
            allocator,
            needs_own_libraries: false,
            sibling: None,
        }
    }

    /// Takes the application's shader modules, if each stage has one. The driver has already copied
    /// and hashed those.
    ///
    /// # Safety
    ///
    /// `info` is valid, and `state` was made from it.
    pub unsafe fn with_modules(mut self, state: &PipelineState, info: &PipelineInfo<'_>) -> Self {
        let module = |(place, stage): (usize, &Stage)| {
            // SAFETY: `state` has a stage, so Vulkan reads the list.
            let given = unsafe { info.stages() };
            let given = match info {
                PipelineInfo::RayTracing(_) => given.get(place),
                _ => given.iter().find(|it| it.stage == stage.stage),
            };
            given.map(|it| it.module).filter(|it| !it.is_null())
        };
        self.modules = state.stages.iter().enumerate().map(module).collect();
        self
    }

    /// Whether an object that the cache has made can serve the application.
    pub fn allows_shared_objects(&self) -> bool {
        self.layout.is_none() && self.allocator.is_none() && !self.needs_own_libraries
    }
}

impl Vulkan {
    /// The caller destroys the objects, with the allocator of `foreign`.
    ///
    /// # Safety
    ///
    /// The objects of `foreign` are alive, and are what the description was made from. Any blob is
    /// this driver's.
    pub(crate) unsafe fn create_for(
        &self,
        foreign: &Foreign<'_>,
        creation: Creation<'_, PipelineState>,
    ) -> Result<Created<Objects>, BackendError> {
        let created = creation::create(self, &creation, &[], Some(foreign))?;
        let objects = created.pipeline.disown();
        Ok(if created.loaded {
            Created::loaded(objects)
        } else {
            Created::compiled(objects, created.blob)
        })
    }
}
