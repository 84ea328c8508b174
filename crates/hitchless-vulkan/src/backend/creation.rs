//! Creates one pipeline, with a `VkPipelineCache` of its own for its binary.

use std::ptr;
use std::sync::Arc;

use ash::vk::{self, PipelineCreationFeedbackFlags as Feedback};
use hitchless::backend::{BackendError, Created, Creation};

use super::binary_header::holds_pipeline;
use super::create_info::{self, Code, Handles};
use super::module_identifiers::{Binary, Identifier};
use super::modules::Module;
use super::{Context, Error, Failure, Pipeline, shader_requirements};
use crate::{PipelineState, Stage, Targets, Vulkan};

/// A cache that grows by less has only changed its padding, as Mesa 25's does.
const SMALLEST_ENTRY_BYTES: usize = 32;

pub(super) fn create(
    backend: &Vulkan,
    creation: &Creation<'_, PipelineState>,
) -> Result<Created<Pipeline>, BackendError> {
    let (context, state) = (&backend.context, creation.description.state());
    context.check_features(state)?;
    (state.stages.iter()).try_for_each(|stage| shader_requirements::check(context, stage))?;
    // SAFETY: the device has what each shader needs, as checked just now.
    let module = |stage: &Stage| unsafe { context.module(&stage.shader) };
    let binary = creation.blob.map(|blob| context.identity.read_binary(blob));
    let binary = binary.transpose().map_err(BackendError::Rejected)?;
    if binary.is_none() {
        context.check_limits(state)?;
        for stage in &state.stages {
            let checked = module(stage)?
                .bindings
                .check(&context.enabled, state, stage);
            checked.map_err(Error::from)?;
        }
    }
    let layout = context.layout(&state.layout)?;
    let render_pass = match &state.targets {
        Targets::Subpass(pass, _) => context.render_pass(pass)?,
        Targets::Rendering(_) => vk::RenderPass::null(),
    };
    let cache_data = binary.map(|binary| binary.cache_data);
    let cache = (binary.is_some() || creation.wants_blob)
        .then(|| PipelineCache::new(&context.device, cache_data.unwrap_or_default()))
        .transpose()?;
    let offered = cache.as_ref().filter(|_| binary.is_some());
    let wants_feedback = offered.is_some() && context.enabled.has_feedback;
    let size_before = match offered {
        Some(cache) if !wants_feedback => cache.size(),
        _ => cache_data.map(<[u8]>::len),
    };
    let mut feedback = vk::PipelineCreationFeedback::default();
    let mut create_from = |code: Code<'_>| {
        let handles = Handles {
            code,
            cache: cache.as_ref().map(|cache| cache.handle).unwrap_or_default(),
            layout: layout.pipeline_layout(),
            render_pass,
        };
        let asked = wants_feedback.then_some(&mut feedback);
        // SAFETY: a description is canonical. It is checked above, or was when it yielded the blob.
        unsafe { create_info::create(&context.device, state, handles, asked) }
    };
    let stored = binary.filter(|_| context.enabled.has_module_identifiers);
    let stored = stored.and_then(|binary| binary.identifiers(state));
    let attempt = stored.map(|stored| (create_from(Code::Identifiers(&stored)), stored));
    let (handle, identifiers) = match attempt {
        Some((created, stored)) if !needs_compiling(&created) => (created?, stored),
        _ => {
            let modules: Vec<_> = state.stages.iter().map(module).collect::<Result<_, _>>()?;
            let handle = create_from(Code::Modules(&modules))?;
            (handle, identify(context, state, &modules))
        }
    };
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
    let cache_data = cache.and_then(|cache| cache.data());
    let blob = cache_data.map(|data| Binary::join(data, &identifiers));
    Ok(Created::compiled(pipeline, blob))
}

fn needs_compiling(created: &Result<vk::Pipeline, Error>) -> bool {
    let required = vk::Result::PIPELINE_COMPILE_REQUIRED;
    matches!(created, Err(Error::Call { result, .. }) if *result == required)
}

fn identify(context: &Context, state: &PipelineState, modules: &[Arc<Module>]) -> Vec<Identifier> {
    (state.stages.iter().zip(modules))
        // SAFETY: each module is this device's, and was made from its stage's shader.
        .filter_map(|(stage, module)| unsafe {
            context.identify(stage.shader.part().key(), module.handle)
        })
        .collect()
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
    fn data(&self) -> Option<Vec<u8>> {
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
