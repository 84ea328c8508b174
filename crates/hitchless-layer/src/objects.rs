//! The objects that create-infos name. The driver makes them as ever, and the cache takes note.

use std::ffi::c_void;

use ash::vk;
use hitchless_vulkan::Transparent;

use crate::device::find;
use crate::loader::array;

/// `$register` is given the cache, the new handle and its create-info.
macro_rules! create {
    ($hook:ident, $info:ident, $object:ident, $register:ident) => {
        create!($hook, $info, $object, |cache, made, info| cache
            .backend()
            .$register(made, info));
    };
    ($hook:ident, $info:ident, $object:ident, |$cache:ident, $made:ident, $given:ident| $register:expr) => {
        pub(crate) unsafe extern "system-unwind" fn $hook(
            handle: vk::Device,
            info: *const vk::$info<'_>,
            allocator: *const vk::AllocationCallbacks<'_>,
            made: *mut vk::$object,
        ) -> vk::Result {
            // SAFETY: the command's contract, and the object has just been made from `info`.
            unsafe {
                let (device, next) = find!(handle, $hook);
                let result = next(handle, info, allocator, made);
                if result == vk::Result::SUCCESS {
                    let ($made, $given) = (*made, &*info);
                    device.with_cache(|$cache| $register);
                }
                result
            }
        }
    };
}

/// The note goes first, as the driver may give the same handle to the next object.
macro_rules! destroy {
    ($hook:ident, $object:ident) => {
        destroy!($hook, $object, |cache, object| cache
            .backend()
            .unregister(object));
    };
    ($hook:ident, $object:ident, |$cache:ident, $gone:ident| $unregister:expr) => {
        pub(crate) unsafe extern "system-unwind" fn $hook(
            handle: vk::Device,
            $gone: vk::$object,
            allocator: *const vk::AllocationCallbacks<'_>,
        ) {
            // SAFETY: the command's contract.
            unsafe {
                let (device, next) = find!(handle, $hook, return);
                device.with_cache(|$cache| $unregister);
                next(handle, $gone, allocator);
            }
        }
    };
}

create!(
    create_module,
    ShaderModuleCreateInfo,
    ShaderModule,
    register_shader_module
);
destroy!(destroy_module, ShaderModule);

create!(create_sampler, SamplerCreateInfo, Sampler, register_sampler);
destroy!(destroy_sampler, Sampler);

create!(
    create_conversion,
    SamplerYcbcrConversionCreateInfo,
    SamplerYcbcrConversion,
    register_sampler_ycbcr_conversion
);
create!(
    create_conversion_khr,
    SamplerYcbcrConversionCreateInfo,
    SamplerYcbcrConversion,
    register_sampler_ycbcr_conversion
);
destroy!(destroy_conversion, SamplerYcbcrConversion);
destroy!(destroy_conversion_khr, SamplerYcbcrConversion);

create!(
    create_set_layout,
    DescriptorSetLayoutCreateInfo,
    DescriptorSetLayout,
    register_descriptor_set_layout
);
destroy!(destroy_set_layout, DescriptorSetLayout);

create!(
    create_layout,
    PipelineLayoutCreateInfo,
    PipelineLayout,
    register_pipeline_layout
);
destroy!(destroy_layout, PipelineLayout);

create!(
    create_render_pass,
    RenderPassCreateInfo,
    RenderPass,
    register_render_pass
);
create!(
    create_render_pass2,
    RenderPassCreateInfo2,
    RenderPass,
    register_render_pass2
);
create!(
    create_render_pass2_khr,
    RenderPassCreateInfo2,
    RenderPass,
    register_render_pass2
);
destroy!(destroy_render_pass, RenderPass);

create!(
    create_cache,
    PipelineCacheCreateInfo,
    PipelineCache,
    |cache, made, info| Transparent::new(cache).register_pipeline_cache(made, info)
);
destroy!(destroy_cache, PipelineCache, |cache, object| {
    Transparent::new(cache).unregister_pipeline_cache(object)
});

destroy!(destroy_deferred, DeferredOperationKHR, |cache, object| {
    Transparent::new(cache).unregister_deferred(object)
});

pub(crate) unsafe extern "system-unwind" fn get_cache_data(
    handle: vk::Device,
    cache: vk::PipelineCache,
    size: *mut usize,
    data: *mut c_void,
) -> vk::Result {
    // SAFETY: the command's contract. Without a buffer, the size may be uninitialised.
    unsafe {
        let (device, next) = find!(handle, get_cache_data);
        if data.is_null() {
            size.write(0);
        }
        let whole =
            device.transparently(|calls| calls.get_pipeline_cache_data(cache, &mut *size, data));
        whole.unwrap_or_else(|| next(handle, cache, size, data))
    }
}

pub(crate) unsafe extern "system-unwind" fn merge_caches(
    handle: vk::Device,
    destination: vk::PipelineCache,
    count: u32,
    sources: *const vk::PipelineCache,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let (device, next) = find!(handle, merge_caches);
        let merged = device
            .transparently(|calls| calls.merge_pipeline_caches(destination, array(sources, count)));
        merged.unwrap_or_else(|| next(handle, destination, count, sources))
    }
}

pub(crate) unsafe extern "system-unwind" fn set_name(
    handle: vk::Device,
    info: *const vk::DebugUtilsObjectNameInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let (device, next) = find!(handle, set_name);
        let (kind, object) = ((*info).object_type, (*info).object_handle);
        if let Some(name) = (*info).object_name_as_c_str() {
            device.transparently(|calls| calls.name_object(kind, object, &name.to_string_lossy()));
        }
        next(handle, info)
    }
}
