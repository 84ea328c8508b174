//! Which commands the layer takes, and where each goes next.

use std::ffi::{CStr, c_char, c_void};
use std::mem;

use ash::vk;

use crate::device::{self, DEVICES};
use crate::instance::{self, INSTANCES};
use crate::{creation, objects};

/// Creates pipelines of a kind that only one vendor has, from create-infos that we do not read.
pub(crate) type CreateOther = unsafe extern "system" fn(
    vk::Device,
    vk::PipelineCache,
    u32,
    *const c_void,
    *const vk::AllocationCallbacks<'_>,
    *mut vk::Pipeline,
) -> vk::Result;

/// The same, with a deferred operation.
pub(crate) type CreateOtherDeferred = unsafe extern "system" fn(
    vk::Device,
    vk::DeferredOperationKHR,
    vk::PipelineCache,
    u32,
    *const c_void,
    *const vk::AllocationCallbacks<'_>,
    *mut vk::Pipeline,
) -> vk::Result;

/// Each hook is the function of its field's name, and passes its own arguments to that field.
macro_rules! device_commands {
    ($($name:literal => $module:ident::$field:ident: $type:ty,)+) => {
        /// The commands of the layer below. The program gets no hook for one that is missing.
        pub(crate) struct Next {
            $(pub $field: Option<$type>,)+
        }

        impl Next {
            /// # Safety
            ///
            /// `find` gives the command of that name.
            pub unsafe fn load(find: impl Fn(&CStr) -> vk::PFN_vkVoidFunction) -> Self {
                Self {
                    // SAFETY: the caller's contract, and that is the command's type.
                    $($field: unsafe { mem::transmute::<vk::PFN_vkVoidFunction, Option<$type>>(find($name)) },)+
                }
            }
        }

        fn device_hook(name: &CStr) -> vk::PFN_vkVoidFunction {
            $(if name == $name {
                return Some(erased($module::$field as *const ()));
            })+
            None
        }
    };
}

device_commands! {
    c"vkDestroyDevice" => device::destroy_device: vk::PFN_vkDestroyDevice,
    c"vkQueuePresentKHR" => device::present: vk::PFN_vkQueuePresentKHR,
    c"vkSetDebugUtilsObjectNameEXT" => objects::set_name: vk::PFN_vkSetDebugUtilsObjectNameEXT,

    c"vkCreateGraphicsPipelines" => creation::create_graphics: vk::PFN_vkCreateGraphicsPipelines,
    c"vkCreateComputePipelines" => creation::create_compute: vk::PFN_vkCreateComputePipelines,
    c"vkCreateRayTracingPipelinesKHR" => creation::create_ray_tracing: vk::PFN_vkCreateRayTracingPipelinesKHR,
    c"vkCreateRayTracingPipelinesNV" => creation::create_nv_ray_tracing: CreateOther,
    c"vkCreateExecutionGraphPipelinesAMDX" => creation::create_execution_graphs: CreateOther,
    c"vkCreateDataGraphPipelinesARM" => creation::create_data_graphs: CreateOtherDeferred,
    c"vkDestroyPipeline" => creation::destroy_pipeline: vk::PFN_vkDestroyPipeline,
    c"vkCreateShadersEXT" => creation::create_shaders: vk::PFN_vkCreateShadersEXT,
    c"vkDestroyShaderEXT" => creation::destroy_shader: vk::PFN_vkDestroyShaderEXT,
    c"vkDeferredOperationJoinKHR" => creation::join_deferred: vk::PFN_vkDeferredOperationJoinKHR,
    c"vkGetDeferredOperationResultKHR" => creation::deferred_result: vk::PFN_vkGetDeferredOperationResultKHR,
    c"vkDestroyDeferredOperationKHR" => objects::destroy_deferred: vk::PFN_vkDestroyDeferredOperationKHR,

    c"vkCreatePipelineCache" => objects::create_cache: vk::PFN_vkCreatePipelineCache,
    c"vkDestroyPipelineCache" => objects::destroy_cache: vk::PFN_vkDestroyPipelineCache,
    c"vkGetPipelineCacheData" => objects::get_cache_data: vk::PFN_vkGetPipelineCacheData,
    c"vkMergePipelineCaches" => objects::merge_caches: vk::PFN_vkMergePipelineCaches,

    c"vkCreateShaderModule" => objects::create_module: vk::PFN_vkCreateShaderModule,
    c"vkDestroyShaderModule" => objects::destroy_module: vk::PFN_vkDestroyShaderModule,
    c"vkCreateSampler" => objects::create_sampler: vk::PFN_vkCreateSampler,
    c"vkDestroySampler" => objects::destroy_sampler: vk::PFN_vkDestroySampler,
    c"vkCreateSamplerYcbcrConversion" => objects::create_conversion: vk::PFN_vkCreateSamplerYcbcrConversion,
    c"vkCreateSamplerYcbcrConversionKHR" => objects::create_conversion_khr: vk::PFN_vkCreateSamplerYcbcrConversion,
    c"vkDestroySamplerYcbcrConversion" => objects::destroy_conversion: vk::PFN_vkDestroySamplerYcbcrConversion,
    c"vkDestroySamplerYcbcrConversionKHR" => objects::destroy_conversion_khr: vk::PFN_vkDestroySamplerYcbcrConversion,
    c"vkCreateDescriptorSetLayout" => objects::create_set_layout: vk::PFN_vkCreateDescriptorSetLayout,
    c"vkDestroyDescriptorSetLayout" => objects::destroy_set_layout: vk::PFN_vkDestroyDescriptorSetLayout,
    c"vkCreatePipelineLayout" => objects::create_layout: vk::PFN_vkCreatePipelineLayout,
    c"vkDestroyPipelineLayout" => objects::destroy_layout: vk::PFN_vkDestroyPipelineLayout,
    c"vkCreateRenderPass" => objects::create_render_pass: vk::PFN_vkCreateRenderPass,
    c"vkCreateRenderPass2" => objects::create_render_pass2: vk::PFN_vkCreateRenderPass2,
    c"vkCreateRenderPass2KHR" => objects::create_render_pass2_khr: vk::PFN_vkCreateRenderPass2,
    c"vkDestroyRenderPass" => objects::destroy_render_pass: vk::PFN_vkDestroyRenderPass,
}

fn erased(command: *const ()) -> unsafe extern "system" fn() {
    // SAFETY: it is a function's address, and the loader gives it back its type before calling it.
    unsafe { mem::transmute::<*const (), unsafe extern "system" fn()>(command) }
}

pub(crate) unsafe extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the command's contract.
    let text = unsafe { CStr::from_ptr(name) };
    Some(erased(match text.to_bytes() {
        b"vkGetInstanceProcAddr" => get_instance_proc_addr as *const (),
        b"vkGetDeviceProcAddr" => get_device_proc_addr as *const (),
        b"vkCreateInstance" => instance::create_instance as *const (),
        b"vkDestroyInstance" => instance::destroy_instance as *const (),
        b"vkCreateDevice" => device::create_device as *const (),
        _ => {
            // SAFETY: the command's contract.
            let next = unsafe { (INSTANCES.get(instance)?.get_proc_addr)(instance, name) }?;
            return device_hook(text).or(Some(next));
        }
    }))
}

pub(crate) unsafe extern "system" fn get_device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the command's contract.
    let text = unsafe { CStr::from_ptr(name) };
    if text == c"vkGetDeviceProcAddr" {
        return Some(erased(get_device_proc_addr as *const ()));
    }
    // SAFETY: the command's contract.
    let next = unsafe { (DEVICES.get(device)?.get_proc_addr)(device, name) }?;
    device_hook(text).or(Some(next))
}
