//! Serves the blocking calls: from the cache where it can, and else from the driver.

use std::fmt::Display;
use std::time::Duration;

use ash::vk;
use hitchless::backend::Creation;
use hitchless::{Cache, Cause};

use super::chain::Chain;
use super::lent::Owner;
use super::pipeline::flags_of;
use super::{CacheExt, Converted, CreateError, Unrepresentable};
use crate::backend::{Foreign, Objects};
use crate::create_info::PipelineInfo;
use crate::state::flags;
use crate::{Description, Error, Vulkan};

impl CacheExt for Cache<Vulkan> {
    unsafe fn create_graphics_pipeline(
        &self,
        label: &str,
        if_unrecorded: vk::PipelineCache,
        info: &vk::GraphicsPipelineCreateInfo<'_>,
    ) -> Result<vk::Pipeline, CreateError> {
        // SAFETY: the caller's contract.
        unsafe { create_pipeline(self, label, if_unrecorded, &PipelineInfo::Graphics(*info)) }
    }

    unsafe fn create_compute_pipeline(
        &self,
        label: &str,
        if_unrecorded: vk::PipelineCache,
        info: &vk::ComputePipelineCreateInfo<'_>,
    ) -> Result<vk::Pipeline, CreateError> {
        // SAFETY: the caller's contract.
        unsafe { create_pipeline(self, label, if_unrecorded, &PipelineInfo::Compute(*info)) }
    }

    unsafe fn create_ray_tracing_pipeline(
        &self,
        label: &str,
        if_unrecorded: vk::PipelineCache,
        info: &vk::RayTracingPipelineCreateInfoKHR<'_>,
    ) -> Result<vk::Pipeline, CreateError> {
        // SAFETY: the caller's contract.
        unsafe { create_pipeline(self, label, if_unrecorded, &PipelineInfo::RayTracing(*info)) }
    }

    unsafe fn create_shaders(
        &self,
        label: &str,
        infos: &[vk::ShaderCreateInfoEXT<'_>],
    ) -> Result<Vec<vk::ShaderEXT>, CreateError> {
        let backend = self.backend();
        let is_linked = |&place: &usize| {
            infos[place]
                .flags
                .contains(vk::ShaderCreateFlagsEXT::LINK_STAGE)
        };
        let (linked, single): (Vec<_>, Vec<_>) = (0..infos.len()).partition(is_linked);
        let groups = single
            .chunks(1)
            .chain([&linked[..]])
            .filter(|it| !it.is_empty());
        let mut made = Vec::new();
        for places in groups {
            let group = Vec::from_iter(places.iter().map(|&place| infos[place]));
            let stages = || group.iter().map(|info| info.stage).collect();
            // SAFETY: the caller's contract, which holds for each group alone.
            let owner = unsafe {
                let directly = || Ok(Objects::Shaders(backend.create_shaders(&group)?, stages()));
                let foreign = backend.registry.own_samplers.of_shader(&group[0]);
                let call = Call {
                    cache: self,
                    label,
                    foreign,
                    directly,
                };
                call.create(backend.registry.shader_objects(&group), true)?
            };
            for &place in places {
                made.push((
                    place,
                    owner.owned().shader(infos[place].stage),
                    owner.clone(),
                ));
            }
        }
        let mut shaders = vec![vk::ShaderEXT::null(); infos.len()];
        for (place, shader, owner) in made {
            shaders[place] = shader.unwrap_or_default();
            backend.registry.lent.lend(shaders[place], owner);
        }
        Ok(shaders)
    }

    unsafe fn destroy_shader(&self, shader: vk::ShaderEXT) {
        drop(self.backend().registry.lent.take_back(shader));
        self.trim();
    }

    unsafe fn destroy_pipeline(&self, pipeline: vk::Pipeline) {
        let owner = self.backend().registry.lent.take_back(pipeline);
        // Before the owner goes, as the driver may then give the handle to another library.
        if owner.is_some() {
            self.backend().unregister(pipeline);
        }
        drop(owner);
        self.trim();
    }
}

/// # Safety
///
/// As for the Vulkan command that takes `info`.
unsafe fn create_pipeline(
    cache: &Cache<Vulkan>,
    label: &str,
    if_unrecorded: vk::PipelineCache,
    info: &PipelineInfo<'_>,
) -> Result<vk::Pipeline, CreateError> {
    let (backend, registry) = (cache.backend(), &cache.backend().registry);
    // SAFETY: the caller's contract.
    unsafe {
        let (description, flags, next) = match info {
            PipelineInfo::Graphics(info) => (registry.graphics(info), info.flags, info.p_next),
            PipelineInfo::Compute(info) => (registry.compute(info), info.flags, info.p_next),
            PipelineInfo::RayTracing(info) => (registry.ray_tracing(info), info.flags, info.p_next),
        };
        give_no_feedback(Chain::new(next));
        let flags = flags_of(flags, next);
        let is_library = flags & u64::from(vk::PipelineCreateFlags::LIBRARY_KHR.as_raw()) != 0;
        let library = is_library.then(|| description.clone());
        let directly = || {
            let handle = backend.create_pipeline(if_unrecorded, info)?;
            Ok(Objects::Pipeline {
                handle,
                _libraries: Vec::new(),
            })
        };
        let description = match flags & flags::CAPTURES {
            0 => description,
            _ => Err(Unrepresentable::new(
                "it asks the driver to capture its statistics or data",
            )),
        };
        let foreign = registry.own_samplers.of_pipeline(info);
        let call = Call {
            cache,
            label,
            foreign,
            directly,
        };
        let owner = call.create(description, flags & flags::FAIL_IF_COMPILING == 0)?;
        let handle = owner.owned().pipeline();
        if let Some(library) = library {
            registry.libraries.insert(handle, library);
        }
        registry.lent.lend(handle, owner);
        Ok(handle)
    }
}

/// One call of the application's, for one description.
struct Call<'a, Directly> {
    cache: &'a Cache<Vulkan>,
    label: &'a str,
    /// If the cache's own pipeline would not be compatible with the application's descriptor sets.
    foreign: Option<Foreign>,
    /// Gives the driver the create-info as it is.
    directly: Directly,
}

impl<Directly: FnOnce() -> Result<Objects, Error>> Call<'_, Directly> {
    /// # Safety
    ///
    /// `directly` returns new objects of the backend's device, and `foreign` has those that
    /// `description` was made from.
    unsafe fn create(
        self,
        description: Converted<Description>,
        may_compile: bool,
    ) -> Result<Owner, CreateError> {
        let (cache, label) = (self.cache, self.label);
        let unrecorded = |reason: &dyn Display, directly| {
            let objects = cache.create_unrecorded(label, reason, directly)?;
            // SAFETY: the caller's contract.
            Ok(Owner::Direct(unsafe {
                cache.backend().adopt(objects, label)
            }))
        };
        let description = match description {
            Ok(description) => description,
            Err(reason) => return unrecorded(&reason, self.directly),
        };
        let request = cache.request(description.clone()).label(label);
        let waited = if may_compile {
            request.wait()
        } else {
            match request.submit() {
                Ok(id) => cache.wait_timeout(id, Duration::ZERO),
                Err(refusal) => return unrecorded(&refusal, self.directly),
            }
        };
        match (waited, &self.foreign) {
            (Ok(pipeline), None) => return Ok(Owner::Cached(pipeline)),
            (Ok(_), Some(foreign)) => {
                let blob = cache.blob(description.key());
                let mut creation = Creation::new(&description, label);
                creation.blob = blob.as_deref();
                // SAFETY: the caller's contract, and the cache keeps blobs apart by driver.
                let own = blob
                    .is_some()
                    .then(|| unsafe { cache.backend().create_on(foreign, creation) });
                if let Some(Ok(owned)) = own {
                    return Ok(Owner::Direct(owned));
                }
            }
            (Err(error), _) => match error.cause() {
                Cause::DeviceRemoved(_) => return Err(error.into()),
                // The driver may have it in a cache of its own, or only need to link it.
                Cause::TimedOut => {}
                // Even an error from the driver is no answer to this call: it may be a warm-up's, and
                // it was about our form of the create-info, with our objects.
                cause => return unrecorded(cause, self.directly),
            },
        }
        let directly = self.directly;
        // SAFETY: the caller's contract.
        Ok(Owner::Direct(unsafe {
            cache.backend().adopt(directly()?, label)
        }))
    }
}

/// Says that there is no feedback, as a driver may. A driver that is called overwrites it.
///
/// # Safety
///
/// The feedback pointers in `chain` are valid for writes.
unsafe fn give_no_feedback(chain: Chain<'_>) {
    if let Some(info) = chain.get::<vk::PipelineCreationFeedbackCreateInfo<'_>>() {
        let stages = info.pipeline_stage_creation_feedback_count as usize;
        // SAFETY: the caller's contract. Zero is feedback without the `VALID` flag.
        unsafe {
            info.p_pipeline_creation_feedback.write_bytes(0, 1);
            (info.p_pipeline_stage_creation_feedbacks).write_bytes(0, stages);
        }
    }
}
