//! The commands of extensions, for those that a device has enabled.
//!
//! They are all loaded here. A worker that asked for one could wait for a lock of the loader's, which
//! a layer holds while it joins that worker.

use ash::{ext, khr, vk};

use super::enabled::Enabled;
use super::requirements::lacks;
use super::{Error, Failure};
use crate::Vulkan;
use crate::create_info::PipelineInfo;

#[derive(Clone)]
pub(super) struct Commands {
    pub module_identifiers: Option<ext::shader_module_identifier::Device>,
    pub shader_objects: Option<ext::shader_object::Device>,
    /// Before Vulkan 1.2.
    pub render_pass2: Option<khr::create_renderpass2::Device>,
    ray_tracing: Option<khr::ray_tracing_pipeline::Device>,
    pub create_conversion: vk::PFN_vkCreateSamplerYcbcrConversion,
    pub destroy_conversion: vk::PFN_vkDestroySamplerYcbcrConversion,
}

impl Commands {
    pub fn load(instance: &ash::Instance, device: &ash::Device, enabled: &Enabled) -> Self {
        let mut commands = Self {
            module_identifiers: (enabled.has_module_identifiers)
                .then(|| ext::shader_module_identifier::Device::new(instance, device)),
            shader_objects: (enabled.has("VK_EXT_shader_object"))
                .then(|| ext::shader_object::Device::new(instance, device)),
            ray_tracing: (enabled.has("VK_KHR_ray_tracing_pipeline"))
                .then(|| khr::ray_tracing_pipeline::Device::new(instance, device)),
            render_pass2: (enabled.version < vk::API_VERSION_1_2
                && enabled.has("VK_KHR_create_renderpass2"))
            .then(|| khr::create_renderpass2::Device::new(instance, device)),
            create_conversion: device.fp_v1_1().create_sampler_ycbcr_conversion,
            destroy_conversion: device.fp_v1_1().destroy_sampler_ycbcr_conversion,
        };
        if enabled.has("VK_KHR_sampler_ycbcr_conversion") {
            let extension = khr::sampler_ycbcr_conversion::Device::new(instance, device);
            commands.create_conversion = extension.fp().create_sampler_ycbcr_conversion_khr;
            commands.destroy_conversion = extension.fp().destroy_sampler_ycbcr_conversion_khr;
        }
        commands
    }
}

impl Vulkan {
    pub(crate) fn shader_commands(&self) -> Option<&ext::shader_object::Device> {
        self.context.commands.shader_objects.as_ref()
    }

    pub(crate) fn ray_tracing_commands(&self) -> Option<&khr::ray_tracing_pipeline::Device> {
        self.context.commands.ray_tracing.as_ref()
    }

    /// # Safety
    ///
    /// As for the Vulkan command that takes `info`.
    pub(crate) unsafe fn create_pipeline(
        &self,
        cache: vk::PipelineCache,
        info: &PipelineInfo<'_>,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> Result<vk::Pipeline, Error> {
        let (device, commands) = (&self.context.device, &self.context.commands);
        // SAFETY: the caller's contract.
        let (created, call) = unsafe {
            match *info {
                PipelineInfo::Graphics(info) => (
                    device.create_graphics_pipelines(cache, &[info], allocator),
                    "vkCreateGraphicsPipelines",
                ),
                PipelineInfo::Compute(info) => (
                    device.create_compute_pipelines(cache, &[info], allocator),
                    "vkCreateComputePipelines",
                ),
                PipelineInfo::RayTracing(info) => {
                    let missing = || lacks("VK_KHR_ray_tracing_pipeline", "a ray-tracing pipeline");
                    let commands = commands.ray_tracing.as_ref().ok_or_else(missing)?;
                    let at_once = vk::DeferredOperationKHR::null();
                    let created =
                        commands.create_ray_tracing_pipelines(at_once, cache, &[info], allocator);
                    (created, "vkCreateRayTracingPipelinesKHR")
                }
            }
        };
        created
            .map(|all| all[0])
            .map_err(|(_, result)| result)
            .named(call)
    }
}
