//! The program's devices, each with a cache of its own, and their frames.

use std::ffi::CStr;
use std::ops::Deref;
use std::sync::Arc;
use std::{mem, ptr};

use ash::vk;
use hitchless::Cache;
use hitchless_guest::{Guest, Uninterrupted};
use hitchless_vulkan::{Transparent, Vulkan};

use crate::commands::Next;
use crate::instance::{INSTANCES, Instance};
use crate::loader::{Records, take_link};

pub(crate) static DEVICES: Records<Device> = Records::new();

pub(crate) struct Device {
    pub get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    pub next: Next,
    /// `None` on a device that the layer leaves alone.
    pub guest: Option<Guest<Vulkan>>,
}

impl Device {
    /// `None` if the call is to go to the layer below.
    pub fn with_cache<T>(&self, work: impl FnOnce(&Cache<Vulkan>) -> T) -> Option<T> {
        self.guest.as_ref()?.with_cache(work)
    }

    pub fn transparently<T>(&self, work: impl FnOnce(Transparent<'_>) -> T) -> Option<T> {
        self.with_cache(|cache| work(Transparent::new(cache)))
    }
}

/// A call of the program's on a device.
pub(crate) struct Call {
    device: Arc<Device>,
    /// Last, as the thread may end when this is dropped.
    _uninterrupted: Uninterrupted,
}

impl Call {
    /// # Safety
    ///
    /// `handle` is a live device or queue.
    pub unsafe fn begin(handle: impl vk::Handle) -> Option<Self> {
        let _uninterrupted = Uninterrupted::begin();
        // SAFETY: the caller's contract.
        let device = unsafe { DEVICES.get(handle) }?;
        Some(Self {
            device,
            _uninterrupted,
        })
    }
}

impl Deref for Call {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

/// The [`Call`] on the device or queue `$handle`, and its next command `$field`. Without them, the
/// program is calling a command that it was never given, and the hook leaves by `$otherwise`.
macro_rules! find {
    ($handle:expr, $field:ident, $otherwise:expr) => {{
        let device = $crate::device::Call::begin($handle);
        match device.and_then(|device| device.next.$field.map(|next| (device, next))) {
            Some(found) => found,
            None => $otherwise,
        }
    }};
    ($handle:expr, $field:ident) => {
        find!(
            $handle,
            $field,
            return vk::Result::ERROR_INITIALIZATION_FAILED
        )
    };
}

pub(crate) use find;

pub(crate) unsafe extern "system-unwind" fn create_device(
    physical_device: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    device: *mut vk::Device,
) -> vk::Result {
    let _uninterrupted = Uninterrupted::begin();
    // SAFETY: the command's contract, and the loader's for its chain. Commands have their own types.
    unsafe {
        let link = take_link((*info).p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        let (Some(link), Some(instance)) = (link, INSTANCES.get(physical_device)) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let create =
            (link.get_instance_proc_addr)(instance.next.handle(), c"vkCreateDevice".as_ptr());
        let (Some(create), Some(get_proc_addr)) = (create, link.get_device_proc_addr) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let create = mem::transmute::<unsafe extern "system" fn(), vk::PFN_vkCreateDevice>(create);
        let result = create(physical_device, info, allocator, device);
        if result != vk::Result::SUCCESS {
            return result;
        }
        let next = Next::load(|name| {
            let is_set_name = name == c"vkSetDebugUtilsObjectNameEXT";
            get_proc_addr(*device, name.as_ptr()).or(instance.set_name.filter(|_| is_set_name))
        });
        let backend = || {
            Ok(backend(
                &instance,
                physical_device,
                *device,
                &*info,
                get_proc_addr,
            ))
        };
        let record = Device {
            get_proc_addr,
            next,
            guest: (!instance.is_beneath_proxy).then(|| Guest::open(backend)),
        };
        DEVICES.insert(*device, record);
        result
    }
}

/// Its calls go to the layer below, so neither this one nor those above see them.
///
/// # Safety
///
/// `device` has just been created from the other arguments.
unsafe fn backend(
    instance: &Instance,
    physical_device: vk::PhysicalDevice,
    device: vk::Device,
    info: &vk::DeviceCreateInfo<'_>,
    get_device_proc_addr: vk::PFN_vkGetDeviceProcAddr,
) -> Vulkan {
    let (next, application) = (&instance.next, &instance.application);
    let first_version = ash::InstanceFnV1_0 {
        get_device_proc_addr,
        ..next.fp_v1_0().clone()
    };
    let (later, latest) = (next.fp_v1_1().clone(), next.fp_v1_3().clone());
    let next = ash::Instance::from_parts_1_3(next.handle(), first_version, later, latest);
    // SAFETY: the caller's contract. The guest is dropped before the device, the program waits for
    // the GPU before it destroys a pipeline, and its create-infos are valid or it would not run.
    unsafe {
        let load = |name: &CStr| {
            get_device_proc_addr(device, name.as_ptr()).map_or(ptr::null(), |it| it as *const _)
        };
        let device = ash::Device::load_with(load, device);
        Vulkan::in_layer(
            &next,
            application.api_version,
            physical_device,
            &device,
            info,
        )
        .with_application_info(&application.info())
    }
}

pub(crate) unsafe extern "system-unwind" fn destroy_device(
    device: vk::Device,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    let _uninterrupted = Uninterrupted::begin();
    // SAFETY: the command's contract. No other thread is using the device, so the record goes here,
    // and every object of the cache's with it.
    unsafe {
        let next = DEVICES.remove(device).and_then(|it| it.next.destroy_device);
        if let Some(next) = next {
            next(device, allocator);
        }
    }
}

pub(crate) unsafe extern "system-unwind" fn present(
    queue: vk::Queue,
    info: *const vk::PresentInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the command's contract.
    unsafe {
        let (device, next) = find!(queue, present);
        let result = next(queue, info);
        device.guest.iter().for_each(Guest::present);
        result
    }
}
