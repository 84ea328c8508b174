//! A real device with four of its commands wrapped, to watch calls and to lose the device.

use std::cell::Cell;
use std::ffi::{CStr, c_void};
use std::mem::transmute;

use ash::vk;
use hitchless::backend::{Backend, Creation};
use hitchless::{Cache, Cause, Mode};
use hitchless_vulkan::device::Device;
use hitchless_vulkan::{Description, Vulkan};

use crate::fixtures::*;

// The tests keep every driver call on their own thread.
thread_local! {
    static REAL: Cell<Option<&'static ash::DeviceFnV1_0>> = const { Cell::new(None) };
    static MODULES_CREATED: Cell<u32> = const { Cell::new(0) };
    static MODULES_DESTROYED: Cell<u32> = const { Cell::new(0) };
    static LAST_STRIDE: Cell<u32> = const { Cell::new(0) };
    pub static NEXT_RESULT: Cell<vk::Result> = const { Cell::new(vk::Result::SUCCESS) };
}

unsafe extern "system" fn create_module(
    device: vk::Device,
    info: *const vk::ShaderModuleCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    module: *mut vk::ShaderModule,
) -> vk::Result {
    MODULES_CREATED.set(MODULES_CREATED.get() + 1);
    // SAFETY: these are the arguments of a valid call.
    unsafe { (REAL.get().unwrap().create_shader_module)(device, info, allocator, module) }
}

unsafe extern "system" fn destroy_module(
    device: vk::Device,
    module: vk::ShaderModule,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    MODULES_DESTROYED.set(MODULES_DESTROYED.get() + 1);
    // SAFETY: these are the arguments of a valid call.
    unsafe { (REAL.get().unwrap().destroy_shader_module)(device, module, allocator) }
}

unsafe extern "system" fn create_compute(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::ComputePipelineCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    pipelines: *mut vk::Pipeline,
) -> vk::Result {
    let create = REAL.get().unwrap().create_compute_pipelines;
    // SAFETY: these are the arguments of a valid call, and a failure leaves null handles.
    unsafe {
        match NEXT_RESULT.replace(vk::Result::SUCCESS) {
            vk::Result::SUCCESS => create(device, cache, count, infos, allocator, pipelines),
            failure => {
                pipelines.write_bytes(0, count as usize);
                failure
            }
        }
    }
}

unsafe extern "system" fn create_graphics(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::GraphicsPipelineCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    pipelines: *mut vk::Pipeline,
) -> vk::Result {
    let create = REAL.get().unwrap().create_graphics_pipelines;
    // SAFETY: these are the arguments of a valid call, and each of the tests' has a vertex buffer.
    unsafe {
        LAST_STRIDE.set((*(*(*infos).p_vertex_input_state).p_vertex_binding_descriptions).stride);
        create(device, cache, count, infos, allocator, pipelines)
    }
}

/// A backend that must be dropped before `device`.
pub fn wrapped(device: &Device) -> Vulkan {
    wrapped_as(device, vk::API_VERSION_1_1)
}

fn wrapped_as(device: &Device, version: u32) -> Vulkan {
    let (instance, handle) = (device.instance(), device.raw().handle());
    REAL.set(Some(Box::leak(Box::new(device.raw().fp_v1_0().clone()))));
    let load = |name: &CStr| match name.to_bytes() {
        b"vkCreateShaderModule" => create_module as *const c_void,
        b"vkDestroyShaderModule" => destroy_module as *const c_void,
        b"vkCreateComputePipelines" => create_compute as *const c_void,
        b"vkCreateGraphicsPipelines" => create_graphics as *const c_void,
        // SAFETY: the device is this instance's, and a missing command is a null pointer.
        _ => unsafe {
            let command = instance.get_device_proc_addr(handle, name.as_ptr());
            transmute::<vk::PFN_vkVoidFunction, *const c_void>(command)
        },
    };
    let (physical, no_features) = (device.physical_device(), vk::DeviceCreateInfo::default());
    // SAFETY: each wrapper has its command's type, and the device has more than is claimed here.
    unsafe {
        let raw = ash::Device::load_with(load, handle);
        Vulkan::new(instance, version, physical, &raw, &no_features)
    }
}

fn create(backend: &Vulkan, description: &Description) {
    backend.create(Creation::new(description, "")).unwrap();
}

#[test]
fn pipelines_that_share_a_shader_share_its_module() {
    on_device(|device| {
        let backend = wrapped(device);
        for value in 0..4 {
            create(&backend, &fill(value));
        }
        create(&backend, &in_render_pass().build().unwrap());
        create(&backend, &second_subpass().build().unwrap());
        assert_eq!((MODULES_CREATED.get(), MODULES_DESTROYED.get()), (4, 0));
        drop(backend);
        assert_eq!(MODULES_DESTROYED.get(), 4);
    });
}

#[test]
fn a_dynamic_stride_reaches_the_driver_as_one_that_the_portability_subset_takes() {
    let dynamic = in_render_pass().dynamic(&[vk::DynamicState::VERTEX_INPUT_BINDING_STRIDE]);
    let dynamic = dynamic.build().unwrap();
    assert_eq!(dynamic.state().vertex_input.bindings[0].stride, 0);
    on_device(|device| create(&wrapped_as(device, vk::API_VERSION_1_3), &dynamic));
    assert!(LAST_STRIDE.get() >= crate::canvas::STRIDE && LAST_STRIDE.get().is_power_of_two());
}

#[test]
fn modules_of_shaders_that_fell_out_of_use_are_destroyed() {
    // About a megabyte of `OpSourceExtension`, with a different text each time.
    let large = |letter: u8| {
        let text = [vec![letter; 0xfffe * 4 - 1], vec![0]].concat();
        let padding = [&0xffff_0004_u32.to_le_bytes()[..], &text].concat();
        let source = 0x3_0003_u32.to_le_bytes();
        let at = 4 * COMPUTE.chunks(4).position(|it| it == source).unwrap();
        let code = [&COMPUTE[..at], &padding.repeat(4), &COMPUTE[at..]].concat();
        fill(0).with(|state| state.stages[0].shader = shader(&code))
    };
    on_device(|device| {
        let backend = wrapped(device);
        for letter in b'a'..=b'z' {
            create(&backend, &large(letter).unwrap());
            create(&backend, &fill(0));
            assert!(MODULES_CREATED.get() - MODULES_DESTROYED.get() <= 20);
        }
        assert_eq!(MODULES_CREATED.get(), 27);
    });
}

/// With its workers paused, the thread that waits for a pipeline creates it.
pub fn paused(backend: Vulkan, directory: &std::path::Path) -> Cache<Vulkan> {
    let cache = Cache::builder(backend).directory(directory);
    cache.mode(Mode::Paused).open().unwrap()
}

#[test]
fn a_lost_device_fails_the_queue_and_a_new_one_warms_up_from_the_same_files() {
    let folder = tempfile::tempdir().unwrap();
    on_device(|device| {
        let cache = paused(wrapped(device), folder.path());
        for value in 0..3 {
            cache.request(fill(value)).wait().unwrap();
        }
    });
    on_device(|device| {
        let cache = paused(wrapped(device), folder.path());
        let ids = [0, 1, 2].map(|value| cache.request(fill(value)).submit().unwrap());
        NEXT_RESULT.set(vk::Result::ERROR_DEVICE_LOST);
        for id in ids {
            let error = cache.wait(id).unwrap_err();
            assert!(matches!(error.cause(), Cause::DeviceRemoved(_)), "{error}");
            assert!(error.to_string().contains("ERROR_DEVICE_LOST"), "{error}");
        }
    });
    on_device(|device| {
        let cache = Cache::builder(backend(device)).directory(folder.path());
        let cache = cache.open().unwrap();
        let progress = cache.warm_up().wait();
        assert_eq!((progress.total, progress.failed), (3, 0));
        assert_eq!(cache.statistics().live, 3);
    });
}

#[test]
fn running_out_of_memory_is_not_the_recipes_fault() {
    let folder = tempfile::tempdir().unwrap();
    on_device(|device| {
        let cache = paused(wrapped(device), folder.path());
        let id = cache.request(fill(0)).submit().unwrap();
        NEXT_RESULT.set(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        let error = cache.wait(id).unwrap_err();
        assert!(matches!(error.cause(), Cause::OutOfMemory), "{error}");
        assert!(cache.retry(id));
        cache.wait(id).unwrap();
    });
}
