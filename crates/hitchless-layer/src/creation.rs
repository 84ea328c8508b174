//! The commands that create and destroy pipelines and shader objects.

use std::ffi::c_void;

use ash::vk;
use hitchless_vulkan::Transparent;

use crate::device::{Device, find};
use crate::loader::{array, output};

type Allocator<'a> = *const vk::AllocationCallbacks<'a>;

impl Device {
    /// Times a call for `count` objects, which `directly` makes if there is no cache.
    fn create(
        &self,
        count: u32,
        transparently: impl FnOnce(Transparent<'_>) -> vk::Result,
        directly: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        let create = || self.transparently(transparently).unwrap_or_else(directly);
        match &self.guest {
            Some(guest) => guest.creating(count as usize, create),
            None => create(),
        }
    }

    /// Times and counts a call for pipelines that no description can hold.
    fn create_other(
        &self,
        count: u32,
        kind: &str,
        directly: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        let Some(guest) = &self.guest else {
            return directly();
        };
        guest.creating(count as usize, || {
            let result = directly();
            let reason = format_args!("it is {kind}");
            guest.with_cache(|cache| {
                (0..count).for_each(|_| cache.create_unrecorded("", reason, || ()))
            });
            result
        })
    }

    /// # Safety
    ///
    /// As for [`Transparent::finish_deferred`].
    unsafe fn finish_deferred(&self, operation: vk::DeferredOperationKHR) {
        if let Some(guest) = &self.guest {
            // SAFETY: the caller's contract.
            let finish = |calls: Transparent<'_>| unsafe { calls.finish_deferred(operation) };
            // Its pipelines were counted when it began, but only now are they hits or misses.
            guest.creating(0, || self.transparently(finish));
        }
    }

    /// A warmed object must go back to the cache, even if that has since been turned off.
    fn destroy(&self, transparently: impl FnOnce(Transparent<'_>), directly: impl FnOnce()) {
        let mut has_cache = false;
        if let Some(guest) = &self.guest {
            guest.even_after_failure(|cache| {
                has_cache = true;
                transparently(Transparent::new(cache));
            });
        }
        if !has_cache {
            directly();
        }
    }
}

macro_rules! create_pipelines {
    ($hook:ident, $method:ident, $info:ident $(, $operation:ident)?) => {
        pub(crate) unsafe extern "system-unwind" fn $hook(
            handle: vk::Device,
            $($operation: vk::DeferredOperationKHR,)?
            cache: vk::PipelineCache,
            count: u32,
            infos: *const vk::$info<'_>,
            allocator: Allocator<'_>,
            made: *mut vk::Pipeline,
        ) -> vk::Result {
            // SAFETY: the command's contract.
            unsafe {
                let (device, next) = find!(handle, $hook);
                device.create(
                    count,
                    |calls| {
                        let (infos, made) = (array(infos, count), output(made, count));
                        calls.$method($($operation,)? cache, infos, allocator.as_ref(), made)
                    },
                    || next(handle, $($operation,)? cache, count, infos, allocator, made),
                )
            }
        }
    };
}

create_pipelines!(
    create_graphics,
    create_graphics_pipelines,
    GraphicsPipelineCreateInfo
);
create_pipelines!(
    create_compute,
    create_compute_pipelines,
    ComputePipelineCreateInfo
);
create_pipelines!(
    create_ray_tracing,
    create_ray_tracing_pipelines,
    RayTracingPipelineCreateInfoKHR,
    operation
);

macro_rules! create_other_pipelines {
    ($hook:ident, $kind:literal $(, $operation:ident)?) => {
        pub(crate) unsafe extern "system-unwind" fn $hook(
            handle: vk::Device,
            $($operation: vk::DeferredOperationKHR,)?
            cache: vk::PipelineCache,
            count: u32,
            infos: *const c_void,
            allocator: Allocator<'_>,
            made: *mut vk::Pipeline,
        ) -> vk::Result {
            // SAFETY: the command's contract.
            unsafe {
                let (device, next) = find!(handle, $hook);
                let directly = || next(handle, $($operation,)? cache, count, infos, allocator, made);
                device.create_other(count, $kind, directly)
            }
        }
    };
}

create_other_pipelines!(create_nv_ray_tracing, "from VK_NV_ray_tracing");
create_other_pipelines!(create_execution_graphs, "an execution graph");
create_other_pipelines!(create_data_graphs, "a data graph", operation);

pub(crate) unsafe extern "system-unwind" fn create_shaders(
    handle: vk::Device,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT<'_>,
    allocator: Allocator<'_>,
    made: *mut vk::ShaderEXT,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let (device, next) = find!(handle, create_shaders);
        device.create(
            count,
            |calls| {
                calls.create_shaders(array(infos, count), allocator.as_ref(), output(made, count))
            },
            || next(handle, count, infos, allocator, made),
        )
    }
}

pub(crate) unsafe extern "system-unwind" fn destroy_pipeline(
    handle: vk::Device,
    pipeline: vk::Pipeline,
    allocator: Allocator<'_>,
) {
    // SAFETY: the command's contract.
    unsafe {
        let (device, next) = find!(handle, destroy_pipeline, return);
        device.destroy(
            |calls| calls.destroy_pipeline(pipeline, allocator.as_ref()),
            || next(handle, pipeline, allocator),
        );
    }
}

pub(crate) unsafe extern "system-unwind" fn destroy_shader(
    handle: vk::Device,
    shader: vk::ShaderEXT,
    allocator: Allocator<'_>,
) {
    // SAFETY: the command's contract.
    unsafe {
        let (device, next) = find!(handle, destroy_shader, return);
        device.destroy(
            |calls| calls.destroy_shader(shader, allocator.as_ref()),
            || next(handle, shader, allocator),
        );
    }
}

pub(crate) unsafe extern "system-unwind" fn join_deferred(
    handle: vk::Device,
    operation: vk::DeferredOperationKHR,
) -> vk::Result {
    // SAFETY: the command's contract. Success says that the operation is complete.
    unsafe {
        let (device, next) = find!(handle, join_deferred);
        let result = next(handle, operation);
        if result == vk::Result::SUCCESS {
            device.finish_deferred(operation);
        }
        result
    }
}

pub(crate) unsafe extern "system-unwind" fn deferred_result(
    handle: vk::Device,
    operation: vk::DeferredOperationKHR,
) -> vk::Result {
    // SAFETY: the command's contract. Any other result says that the operation is complete.
    unsafe {
        let (device, next) = find!(handle, deferred_result);
        let result = next(handle, operation);
        if result != vk::Result::NOT_READY {
            device.finish_deferred(operation);
        }
        result
    }
}
