//! A program that fills in Vulkan's own create-infos, and calls the driver or else a cache.

use std::io::Cursor;
use std::ptr;

use ash::vk::{self, ShaderStageFlags as Stages};
use ash::{ext, khr};
use hitchless::Cache;
use hitchless_vulkan::device::Device;
use hitchless_vulkan::{CacheExt, Vulkan};

/// Destroys what it has made when it is dropped.
pub struct Application<'a> {
    pub device: &'a Device,
    pub cache: Option<&'a Cache<Vulkan>>,
    undo: Vec<Box<dyn FnOnce() + 'a>>,
}

const NO_CACHE: vk::PipelineCache = vk::PipelineCache::null();

macro_rules! registered {
    ($($method:ident: $info:ident -> $handle:ident, $create:ident, $register:ident, $destroy:ident;)+) => {$(
        pub fn $method(&mut self, info: &vk::$info<'_>) -> vk::$handle {
            let (raw, backend) = (self.device.raw(), self.cache.map(Cache::backend));
            // SAFETY: the tests' create-infos are valid, and nothing uses the object at the end.
            unsafe {
                let handle = raw.$create(info, None).unwrap();
                backend.inspect(|backend| backend.$register(handle, info));
                self.at_end(move || {
                    backend.inspect(|backend| backend.unregister(handle));
                    raw.$destroy(handle, None);
                });
                handle
            }
        }
    )+};
}

impl<'a> Application<'a> {
    pub fn new(device: &'a Device, cache: Option<&'a Cache<Vulkan>>) -> Self {
        let undo = Vec::new();
        Self {
            device,
            cache,
            undo,
        }
    }

    pub fn at_end(&mut self, undo: impl FnOnce() + 'a) {
        self.undo.push(Box::new(undo));
    }

    registered! {
        module: ShaderModuleCreateInfo -> ShaderModule, create_shader_module, register_shader_module, destroy_shader_module;
        conversion: SamplerYcbcrConversionCreateInfo -> SamplerYcbcrConversion, create_sampler_ycbcr_conversion, register_sampler_ycbcr_conversion, destroy_sampler_ycbcr_conversion;
        sampler: SamplerCreateInfo -> Sampler, create_sampler, register_sampler, destroy_sampler;
        set_layout: DescriptorSetLayoutCreateInfo -> DescriptorSetLayout, create_descriptor_set_layout, register_descriptor_set_layout, destroy_descriptor_set_layout;
        layout: PipelineLayoutCreateInfo -> PipelineLayout, create_pipeline_layout, register_pipeline_layout, destroy_pipeline_layout;
        render_pass: RenderPassCreateInfo2 -> RenderPass, create_render_pass2, register_render_pass2, destroy_render_pass;
    }

    pub fn stage(
        &mut self,
        stage: Stages,
        spirv: &[u8],
    ) -> vk::PipelineShaderStageCreateInfo<'static> {
        let code = ash::util::read_spv(&mut Cursor::new(spirv)).unwrap();
        let module = self.module(&vk::ShaderModuleCreateInfo::default().code(&code));
        vk::PipelineShaderStageCreateInfo::default()
            .stage(stage)
            .module(module)
            .name(c"main")
    }

    fn keep(&mut self, pipeline: vk::Pipeline) -> vk::Pipeline {
        let (raw, cache) = (self.device.raw(), self.cache);
        // SAFETY: nothing uses the pipeline at the end.
        self.at_end(move || unsafe {
            match cache {
                Some(cache) => cache.destroy_pipeline(pipeline),
                None => raw.destroy_pipeline(pipeline, None),
            }
        });
        pipeline
    }

    pub fn graphics(&mut self, info: vk::GraphicsPipelineCreateInfo<'_>) -> vk::Pipeline {
        // SAFETY: the tests' create-infos are valid.
        self.keep(unsafe {
            match self.cache {
                Some(cache) => cache.create_graphics_pipeline("", NO_CACHE, &info).unwrap(),
                None => self
                    .device
                    .raw()
                    .create_graphics_pipelines(NO_CACHE, &[info], None)
                    .unwrap()[0],
            }
        })
    }

    pub fn compute(&mut self, info: vk::ComputePipelineCreateInfo<'_>) -> vk::Pipeline {
        // SAFETY: the tests' create-infos are valid.
        self.keep(unsafe {
            match self.cache {
                Some(cache) => cache.create_compute_pipeline("", NO_CACHE, &info).unwrap(),
                None => self
                    .device
                    .raw()
                    .create_compute_pipelines(NO_CACHE, &[info], None)
                    .unwrap()[0],
            }
        })
    }

    pub fn ray_tracing(&mut self, info: vk::RayTracingPipelineCreateInfoKHR<'_>) -> vk::Pipeline {
        // SAFETY: the tests' create-infos are valid.
        self.keep(unsafe {
            match self.cache {
                Some(cache) => cache
                    .create_ray_tracing_pipeline("", NO_CACHE, &info)
                    .unwrap(),
                None => self.deferred_ray_tracing(&info),
            }
        })
    }

    /// The driver may finish at once all the same.
    unsafe fn deferred_ray_tracing(
        &self,
        info: &vk::RayTracingPipelineCreateInfoKHR<'_>,
    ) -> vk::Pipeline {
        let (instance, raw) = (self.device.instance(), self.device.raw());
        let rays = khr::ray_tracing_pipeline::Device::new(instance, raw);
        let operations = khr::deferred_host_operations::Device::new(instance, raw);
        let (create, mut made) = (
            rays.fp().create_ray_tracing_pipelines_khr,
            Default::default(),
        );
        // SAFETY: the caller's create-info is valid, and it outlives the operation.
        unsafe {
            let operation = operations.create_deferred_operation(None).unwrap();
            let result = create(
                raw.handle(),
                operation,
                NO_CACHE,
                1,
                info,
                ptr::null(),
                &mut made,
            );
            if result == vk::Result::OPERATION_DEFERRED_KHR {
                while operations.deferred_operation_join(operation).is_err() {}
            }
            assert!(result.as_raw() >= 0, "{result}");
            operations.destroy_deferred_operation(operation, None);
        }
        made
    }

    pub fn shaders(&mut self, infos: &[vk::ShaderCreateInfoEXT<'_>]) -> Vec<vk::ShaderEXT> {
        let commands = ext::shader_object::Device::new(self.device.instance(), self.device.raw());
        let cache = self.cache;
        // SAFETY: the tests' create-infos are valid, and nothing uses the shaders at the end.
        unsafe {
            let shaders = match cache {
                Some(cache) => cache.create_shaders("shader", infos).unwrap(),
                None => commands.create_shaders(infos, None).unwrap(),
            };
            for shader in shaders.clone() {
                let commands = commands.clone();
                self.at_end(move || match cache {
                    Some(cache) => cache.destroy_shader(shader),
                    None => commands.destroy_shader(shader, None),
                });
            }
            shaders
        }
    }
}

impl Drop for Application<'_> {
    fn drop(&mut self) {
        self.undo.drain(..).rev().for_each(|undo| undo());
    }
}
