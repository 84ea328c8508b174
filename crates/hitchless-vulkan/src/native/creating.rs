//! Serves the blocking calls: from the cache where it can, and else from the driver.

use std::fmt::Display;
use std::time::Duration;

use ash::vk;
use hitchless::backend::Creation;
use hitchless::{Cache, Cause};

use super::lent::Owner;
use super::{CacheExt, Caller, Converted, CreateError, Unrepresentable};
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
        let mut made = Vec::new();
        for places in linked_groups(infos) {
            let group = Vec::from_iter(places.iter().map(|&place| infos[place]));
            let stages = || group.iter().map(|info| info.stage).collect();
            // SAFETY: the caller's contract, which holds for each group alone.
            let owner = unsafe {
                let directly = || {
                    Ok(Objects::Shaders(
                        backend.create_shaders(&group, None)?,
                        stages(),
                        None,
                    ))
                };
                let foreign = Foreign::of_shader(backend, &group[0], None);
                let call = Call {
                    cache: self,
                    label,
                    foreign,
                    directly,
                };
                call.create(backend.registry.shader_objects(&group), true)?
            };
            for place in places {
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
        let (description, flags) = (registry.pipeline(info, Caller::OptedIn), info.flags());
        // A driver that is called overwrites it.
        info.give_feedback(vk::PipelineCreationFeedbackFlags::empty(), Duration::ZERO);
        let library = info.is_library().then(|| description.clone());
        let directly = || {
            let handle = backend.create_pipeline(if_unrecorded, info, None)?;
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
        let foreign = Foreign::of_pipeline(backend, info, None);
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
    foreign: Foreign<'a>,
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
        let foreign = &self.foreign;
        match waited {
            Ok(pipeline) if foreign.allows_shared_objects() => return Ok(Owner::Cached(pipeline)),
            Ok(_) => {
                let blob = cache.blob(description.key());
                let mut creation = Creation::new(&description, label);
                creation.blob = blob.as_deref();
                // SAFETY: the caller's contract, and the cache keeps blobs apart by driver.
                let own = blob
                    .is_some()
                    .then(|| unsafe { cache.backend().create_for(foreign, creation) });
                if let Some(Ok(created)) = own {
                    // SAFETY: they were created just now, on this device.
                    let owned = unsafe { cache.backend().adopt(created.pipeline, label) };
                    return Ok(Owner::Direct(owned));
                }
            }
            Err(error) => match error.cause() {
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

/// The places in `infos` of each description: every single shader, and then those that are linked.
pub(crate) fn linked_groups(infos: &[vk::ShaderCreateInfoEXT<'_>]) -> Vec<Vec<usize>> {
    let is_linked =
        |&place: &usize| (infos[place].flags).contains(vk::ShaderCreateFlagsEXT::LINK_STAGE);
    let (linked, single): (Vec<_>, Vec<_>) = (0..infos.len()).partition(is_linked);
    let groups = single.into_iter().map(|place| vec![place]).chain([linked]);
    groups.filter(|group| !group.is_empty()).collect()
}
