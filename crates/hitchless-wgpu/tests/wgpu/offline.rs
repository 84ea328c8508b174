//! A wgpu device on RADV with no GPU, the only driver here whose pipeline caches hold anything.
//!
//! That RADV has no memory, and wgpu opens no device without buffers of its own. So the calls that
//! make and fill them are answered here.
//! Shaders, pipelines and their caches all reach the real driver.

use std::ffi::{CStr, c_char, c_void};
use std::mem::transmute;
use std::sync::{LazyLock, OnceLock};

use ash::vk::{self, Handle};
use wgpu::hal::{self, Instance};

const HEAP_BYTES: usize = 1 << 29;

/// The variables of a process that can call [`device`].
pub fn environment(family: &str) -> [(&'static str, String); 1] {
    [("RADV_FORCE_FAMILY", family.to_owned())]
}

// SAFETY: the system's Vulkan loader is trusted.
static LOADER: LazyLock<ash::Entry> = LazyLock::new(|| unsafe { ash::Entry::load() }.unwrap());
static INSTANCE: OnceLock<ash::Instance> = OnceLock::new();

/// It can create pipelines, and nothing else. Call it once in a process.
pub fn device() -> wgpu::Device {
    let version = vk::API_VERSION_1_3;
    let application = vk::ApplicationInfo::default().api_version(version);
    let info = vk::InstanceCreateInfo::default().application_info(&application);
    // SAFETY: the instance is created as it is described to wgpu. With no extensions wgpu does
    // without timeline semaphores, which this RADV lacks too.
    let adapter = unsafe {
        let handle = INSTANCE
            .get_or_init(|| LOADER.create_instance(&info, None).unwrap())
            .handle();
        let entry = ash::Entry::from_static_fn(ash::StaticFn {
            get_instance_proc_addr: instance_function,
        });
        let raw = ash::Instance::load(entry.static_fn(), handle);
        let instance = hal::vulkan::Instance::from_raw(
            entry,
            raw,
            version,
            0,
            None,
            Vec::new(),
            wgpu::InstanceFlags::empty(),
            Default::default(),
            false,
            Default::default(),
            None,
            None,
        );
        let mut adapters = instance.unwrap().enumerate_adapters(None).into_iter();
        let radv = adapters.find(|it| it.info.name.contains("RADV"));
        // Without flags, wgpu makes no buffers to validate indirect calls with.
        let mut settings = wgpu::InstanceDescriptor::new_without_display_handle();
        settings.flags = wgpu::InstanceFlags::empty();
        wgpu::Instance::new(settings)
            .create_adapter_from_hal(radv.expect("RADV runs without a GPU in Mesa 22 to 25"))
    };
    let descriptor = wgpu::DeviceDescriptor {
        required_features: wgpu::Features::PIPELINE_CACHE,
        ..Default::default()
    };
    pollster::block_on(adapter.request_device(&descriptor))
        .unwrap()
        .0
}

/// Returns the function that is named, checked against its Vulkan type.
macro_rules! answer {
    ($name:expr, $($text:literal => $function:ident as $type:ty),+ $(,)?) => {
        // SAFETY: ash passes a C string, and gives the function back the type that goes with it.
        unsafe {
            $(if CStr::from_ptr($name) == $text {
                return Some(transmute::<$type, unsafe extern "system" fn()>($function));
            })+
        }
    };
}

unsafe extern "system" fn instance_function(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    answer! { name,
        c"vkGetDeviceProcAddr" => device_function as vk::PFN_vkGetDeviceProcAddr,
        c"vkGetPhysicalDeviceMemoryProperties" => memory as vk::PFN_vkGetPhysicalDeviceMemoryProperties,
    }
    // SAFETY: the arguments are the caller's.
    unsafe { LOADER.get_instance_proc_addr(instance, name) }
}

unsafe extern "system" fn device_function(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    answer! { name,
        c"vkGetBufferMemoryRequirements" => requirements as vk::PFN_vkGetBufferMemoryRequirements,
        c"vkAllocateMemory" => allocate as vk::PFN_vkAllocateMemory,
        c"vkFreeMemory" => free as vk::PFN_vkFreeMemory,
        c"vkBindBufferMemory" => bind as vk::PFN_vkBindBufferMemory,
        c"vkBeginCommandBuffer" => begin as vk::PFN_vkBeginCommandBuffer,
        c"vkCmdPipelineBarrier" => barrier as vk::PFN_vkCmdPipelineBarrier,
        c"vkEndCommandBuffer" => end as vk::PFN_vkEndCommandBuffer,
        c"vkQueueWaitIdle" => wait as vk::PFN_vkQueueWaitIdle,
        c"vkMapMemory" => map as vk::PFN_vkMapMemory,
        c"vkUnmapMemory" => unmap as vk::PFN_vkUnmapMemory,
        c"vkCmdCopyBuffer" => copy as vk::PFN_vkCmdCopyBuffer,
        c"vkCmdFillBuffer" => fill as vk::PFN_vkCmdFillBuffer,
    }
    // SAFETY: the arguments are the caller's.
    unsafe { INSTANCE.get()?.get_device_proc_addr(device, name) }
}

unsafe extern "system" fn memory(
    _: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceMemoryProperties,
) {
    use vk::MemoryPropertyFlags as Flags;
    let heap = vk::MemoryHeap::default().size(HEAP_BYTES as u64);
    let kind = vk::MemoryType::default()
        .property_flags(Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT);
    let properties = vk::PhysicalDeviceMemoryProperties::default()
        .memory_heaps(&[heap])
        .memory_types(&[kind]);
    // SAFETY: Vulkan's callers pass a valid pointer.
    unsafe { out.write(properties) };
}

unsafe extern "system" fn requirements(
    _: vk::Device,
    _: vk::Buffer,
    out: *mut vk::MemoryRequirements,
) {
    // SAFETY: Vulkan's callers pass a valid pointer.
    unsafe {
        out.write(vk::MemoryRequirements {
            size: 1 << 20,
            alignment: 256,
            memory_type_bits: 1,
        })
    };
}

unsafe extern "system" fn allocate(
    _: vk::Device,
    _: *const vk::MemoryAllocateInfo<'_>,
    _: *const vk::AllocationCallbacks<'_>,
    out: *mut vk::DeviceMemory,
) -> vk::Result {
    // SAFETY: Vulkan's callers pass a valid pointer.
    unsafe { out.write(vk::DeviceMemory::from_raw(1)) };
    vk::Result::SUCCESS
}

unsafe extern "system" fn map(
    _: vk::Device,
    _: vk::DeviceMemory,
    _: u64,
    _: u64,
    _: vk::MemoryMapFlags,
    out: *mut *mut c_void,
) -> vk::Result {
    // SAFETY: Vulkan's callers pass a valid pointer.
    unsafe { out.write(vec![0_u128; HEAP_BYTES / 16].leak().as_mut_ptr().cast()) };
    vk::Result::SUCCESS
}

extern "system" fn unmap(_: vk::Device, _: vk::DeviceMemory) {}

extern "system" fn free(_: vk::Device, _: vk::DeviceMemory, _: *const vk::AllocationCallbacks<'_>) {
}

extern "system" fn bind(_: vk::Device, _: vk::Buffer, _: vk::DeviceMemory, _: u64) -> vk::Result {
    vk::Result::SUCCESS
}

extern "system" fn begin(
    _: vk::CommandBuffer,
    _: *const vk::CommandBufferBeginInfo<'_>,
) -> vk::Result {
    vk::Result::SUCCESS
}

extern "system" fn end(_: vk::CommandBuffer) -> vk::Result {
    vk::Result::SUCCESS
}

extern "system" fn barrier(
    _: vk::CommandBuffer,
    _: vk::PipelineStageFlags,
    _: vk::PipelineStageFlags,
    _: vk::DependencyFlags,
    _: u32,
    _: *const vk::MemoryBarrier<'_>,
    _: u32,
    _: *const vk::BufferMemoryBarrier<'_>,
    _: u32,
    _: *const vk::ImageMemoryBarrier<'_>,
) {
}

extern "system" fn wait(_: vk::Queue) -> vk::Result {
    vk::Result::SUCCESS
}

extern "system" fn copy(
    _: vk::CommandBuffer,
    _: vk::Buffer,
    _: vk::Buffer,
    _: u32,
    _: *const vk::BufferCopy,
) {
}

extern "system" fn fill(_: vk::CommandBuffer, _: vk::Buffer, _: u64, _: u64, _: u32) {}
