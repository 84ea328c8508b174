//! Creates one pipeline, with a `VkPipelineCache` of its own as its binary.

use std::ffi::CString;
use std::sync::Arc;
use std::{fmt, ptr};

use ash::vk::{self, PipelineCreationFeedbackFlags as Feedback};
use hitchless::backend::{BackendError, Created, Creation};

use super::binary_header::holds_pipeline;
use super::create_info::{self, Handles};
use super::{Context, Error, Failure, LayoutHandles};
use crate::{PipelineState, Targets, Vulkan};

/// A cache that grows by less has only changed its padding, as Mesa 25's does.
const SMALLEST_ENTRY_BYTES: usize = 32;

/// A `VkPipeline`. Dropping it destroys it.
pub struct Pipeline {
    owned: Owned,
    bind_point: vk::PipelineBindPoint,
    layout: LayoutHandles,
    render_pass: vk::RenderPass,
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

pub(super) fn create(
    backend: &Vulkan,
    creation: &Creation<'_, PipelineState>,
) -> Result<Created<Pipeline>, BackendError> {
    let context = &backend.context;
    let (state, blob) = (creation.description.state(), creation.blob);
    context.check_features(state)?;
    let modules = state.stages.iter().map(|stage| context.module(stage));
    let modules: Vec<_> = modules.collect::<Result<_, _>>()?;
    if let Some(blob) = blob {
        let checked = context.identity.check_binary(blob);
        checked.map_err(BackendError::Rejected)?;
    } else {
        context.check_limits(state)?;
        for (stage, module) in state.stages.iter().zip(&modules) {
            module
                .bindings
                .check(&context.enabled, state, stage)
                .map_err(Error::from)?;
        }
    }
    let layout = context.layout(&state.layout)?;
    let render_pass = match &state.targets {
        Targets::Subpass(pass, _) => context.render_pass(pass)?,
        Targets::Rendering(_) => vk::RenderPass::null(),
    };
    let cache = (blob.is_some() || creation.wants_blob)
        .then(|| PipelineCache::new(&context.device, blob.unwrap_or_default()))
        .transpose()?;
    let handles = Handles {
        modules: &modules,
        cache: cache.as_ref().map(|cache| cache.handle).unwrap_or_default(),
        layout: layout.pipeline_layout(),
        render_pass,
    };
    let offered = cache.as_ref().filter(|_| blob.is_some());
    let wants_feedback = offered.is_some() && context.enabled.has_feedback;
    let size_before = match offered {
        Some(cache) if !wants_feedback => cache.size(),
        _ => blob.map(<[u8]>::len),
    };
    let mut feedback = vk::PipelineCreationFeedback::default();
    let asked = wants_feedback.then_some(&mut feedback);
    // SAFETY: a description is canonical. It is checked above, or was when it yielded the blob.
    let handle = unsafe { create_info::create(&context.device, state, handles, asked) }?;
    let pipeline = Pipeline {
        // SAFETY: it was created just now, on this device.
        owned: unsafe { backend.adopt(handle, creation.label) },
        bind_point: state.bind_point(),
        layout,
        render_pass,
    };
    let is_loaded = match offered {
        None => false,
        Some(_) if feedback.flags.contains(Feedback::VALID) => {
            (feedback.flags).contains(Feedback::APPLICATION_PIPELINE_CACHE_HIT)
        }
        // A driver that compiles adds the result to the cache.
        Some(cache) => (cache.size().zip(size_before))
            .is_some_and(|(after, before)| after < before + SMALLEST_ENTRY_BYTES),
    };
    if is_loaded {
        return Ok(Created::loaded(pipeline));
    }
    let cache = cache.filter(|_| creation.wants_blob);
    Ok(Created::compiled(pipeline, cache.and_then(|c| c.binary())))
}

/// A cache that one thread uses for one creation, so it needs no synchronisation.
struct PipelineCache<'a> {
    device: &'a ash::Device,
    handle: vk::PipelineCache,
}

impl<'a> PipelineCache<'a> {
    fn new(device: &'a ash::Device, binary: &[u8]) -> Result<Self, Error> {
        let mut info = vk::PipelineCacheCreateInfo::default();
        if !binary.is_empty() {
            info = info.initial_data(binary);
        }
        // SAFETY: a blob is what this driver once returned, with its checksum and header verified.
        let handle = unsafe { device.create_pipeline_cache(&info, None) };
        let handle = handle.named("vkCreatePipelineCache")?;
        Ok(Self { device, handle })
    }

    fn size(&self) -> Option<usize> {
        let (get, mut size) = (self.device.fp_v1_0().get_pipeline_cache_data, 0);
        // SAFETY: the cache is this device's, and with no buffer only the size is written.
        let result = unsafe {
            get(
                self.device.handle(),
                self.handle,
                &mut size,
                ptr::null_mut(),
            )
        };
        (result == vk::Result::SUCCESS).then_some(size)
    }

    /// A failure costs only the binary, so it is not an error.
    fn binary(&self) -> Option<Vec<u8>> {
        let get = self.device.fp_v1_0().get_pipeline_cache_data;
        // Drivers skip their padding, which `ash` would leave uninitialised and we would store.
        let mut size = self.size()?;
        let mut data = vec![0_u8; size];
        let buffer = data.as_mut_ptr().cast();
        // SAFETY: the cache is this device's, and the buffer has `size` bytes.
        let result = unsafe { get(self.device.handle(), self.handle, &mut size, buffer) };
        data.truncate(size);
        (result == vk::Result::SUCCESS && holds_pipeline(&data)).then_some(data)
    }
}

impl Drop for PipelineCache<'_> {
    fn drop(&mut self) {
        // SAFETY: only this thread has the cache, and pipelines do not need it once created.
        unsafe { self.device.destroy_pipeline_cache(self.handle, None) };
    }
}
