//! Blocking calls shaped like Vulkan's own, for an engine that wants only the caching.

use ash::vk;
use hitchless::{Cause, PipelineError};

use crate::Error;
#[cfg(doc)]
use crate::Vulkan;

/// Why a blocking call made no pipeline.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum CreateError {
    /// The cache could not create it. The blocking calls return this only for a lost device.
    #[error(transparent)]
    Cached(#[from] PipelineError),
    /// It went straight to the driver, which refused it.
    #[error(transparent)]
    Unrecorded(#[from] Error),
}

impl CreateError {
    /// The nearest `VkResult`, for code that was written for Vulkan's own call.
    pub fn result(&self) -> vk::Result {
        let error = match self {
            Self::Unrecorded(error) => Some(error),
            Self::Cached(error) => match error.cause() {
                Cause::DeviceRemoved(_) => return vk::Result::ERROR_DEVICE_LOST,
                Cause::OutOfMemory => return vk::Result::ERROR_OUT_OF_HOST_MEMORY,
                Cause::Backend(source) => source.downcast_ref(),
                _ => None,
            },
        };
        match error {
            Some(Error::Call { result, .. }) => *result,
            Some(Error::Unsupported(_)) => vk::Result::ERROR_FEATURE_NOT_PRESENT,
            _ => vk::Result::ERROR_UNKNOWN,
        }
    }
}

/// Replaces the commands that create and destroy pipelines and shader objects.
///
/// The calls return at once when the pipeline is warm, and equal create-infos share one handle.
///
/// Only the driver can refuse a call. A create-info goes to it as it is when no description can
/// hold it, as with an unknown `pNext` or an object that was not
/// [registered](Vulkan::register_shader_module), and when the cache refuses it or has failed to
/// create it. That pipeline is counted as unrecorded, and a [`Notice`](hitchless::Notice) gives the
/// reason. Only such a pipeline uses `if_unrecorded`, which is the application's own
/// `VkPipelineCache` or null.
///
/// A layout with [the application's own samplers](Vulkan::register_sampler) gets a pipeline of its
/// own in each call, which is made from the binary.
///
/// A call with `FAIL_ON_PIPELINE_COMPILE_REQUIRED` never waits for a compile. If the pipeline is not
/// warm, the call starts it in the background and returns what the driver says to the create-info.
pub trait CacheExt: sealed::Sealed {
    /// Creates a graphics pipeline, or finds it. `label` may be empty.
    ///
    /// # Safety
    ///
    /// As for `vkCreateGraphicsPipelines` on the backend's device, and for
    /// [`describe_graphics`](Vulkan::describe_graphics).
    unsafe fn create_graphics_pipeline(
        &self,
        label: &str,
        if_unrecorded: vk::PipelineCache,
        info: &vk::GraphicsPipelineCreateInfo<'_>,
    ) -> Result<vk::Pipeline, CreateError>;

    /// Creates a compute pipeline, or finds it. `label` may be empty.
    ///
    /// # Safety
    ///
    /// As for `vkCreateComputePipelines` on the backend's device.
    unsafe fn create_compute_pipeline(
        &self,
        label: &str,
        if_unrecorded: vk::PipelineCache,
        info: &vk::ComputePipelineCreateInfo<'_>,
    ) -> Result<vk::Pipeline, CreateError>;

    /// Creates a ray-tracing pipeline, or finds it. `label` may be empty.
    ///
    /// # Safety
    ///
    /// As for `vkCreateRayTracingPipelinesKHR` on the backend's device, with no deferred operation.
    unsafe fn create_ray_tracing_pipeline(
        &self,
        label: &str,
        if_unrecorded: vk::PipelineCache,
        info: &vk::RayTracingPipelineCreateInfoKHR<'_>,
    ) -> Result<vk::Pipeline, CreateError>;

    /// Creates or finds a shader object for each of `infos`, or else none. `label` may be empty.
    ///
    /// # Safety
    ///
    /// As for `vkCreateShadersEXT` on the backend's device.
    unsafe fn create_shaders(
        &self,
        label: &str,
        infos: &[vk::ShaderCreateInfoEXT<'_>],
    ) -> Result<Vec<vk::ShaderEXT>, CreateError>;

    /// Like [`destroy_pipeline`](Self::destroy_pipeline), for a shader object.
    ///
    /// # Safety
    ///
    /// As for `vkDestroyShaderEXT`.
    unsafe fn destroy_shader(&self, shader: vk::ShaderEXT);

    /// Undoes one call that returned `pipeline`. Any other handle is ignored. The cache keeps the
    /// pipeline for the next call as far as its live budget allows, and destroys what is left when
    /// it is dropped.
    ///
    /// # Safety
    ///
    /// As for `vkDestroyPipeline`.
    unsafe fn destroy_pipeline(&self, pipeline: vk::Pipeline);
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for hitchless::Cache<crate::Vulkan> {}
}
