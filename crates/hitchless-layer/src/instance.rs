//! The program's instances, and what their devices will need to know of them.

use std::ffi::{CStr, CString};
use std::{mem, ptr};

use ash::vk;
use hitchless_guest::{Settings, is_proxy_loaded};

use crate::loader::{Records, array, take_link};

const PROPERTIES2: &CStr = ash::khr::get_physical_device_properties2::NAME;

pub(crate) static INSTANCES: Records<Instance> = Records::new();

pub(crate) struct Instance {
    pub get_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    /// The commands of the layer below. Asked for later, the loader would give those at the top.
    pub next: ash::Instance,
    /// The loader has this one only by way of an instance.
    pub set_name: vk::PFN_vkVoidFunction,
    pub application: Application,
    /// It translates Direct3D 12, whose pipelines the drop-in `d3d12.dll` has dealt with already.
    pub is_beneath_proxy: bool,
}

/// An owned `VkApplicationInfo`.
pub(crate) struct Application {
    name: CString,
    version: u32,
    engine: CString,
    engine_version: u32,
    pub api_version: u32,
}

impl Application {
    /// # Safety
    ///
    /// `info` is null or valid.
    unsafe fn copy(info: *const vk::ApplicationInfo<'_>) -> Self {
        // SAFETY: the caller's contract.
        unsafe {
            let info = info.as_ref().copied().unwrap_or_default();
            Self {
                name: info.application_name_as_c_str().unwrap_or_default().into(),
                version: info.application_version,
                engine: info.engine_name_as_c_str().unwrap_or_default().into(),
                engine_version: info.engine_version,
                api_version: info.api_version.max(vk::API_VERSION_1_0),
            }
        }
    }

    pub fn info(&self) -> vk::ApplicationInfo<'_> {
        vk::ApplicationInfo::default()
            .application_name(&self.name)
            .application_version(self.version)
            .engine_name(&self.engine)
            .engine_version(self.engine_version)
            .api_version(self.api_version)
    }
}

pub(crate) unsafe extern "system" fn create_instance(
    info: *const vk::InstanceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    instance: *mut vk::Instance,
) -> vk::Result {
    let settings = Settings::from_environment();
    // SAFETY: the command's contract, and the loader's for its chain. Commands have their own types.
    unsafe {
        let mut info = *info;
        let Some(link) = take_link(info.p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO)
        else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let find = |instance, name: &CStr| (link.get_instance_proc_addr)(instance, name.as_ptr());
        let Some(create) = find(vk::Instance::null(), c"vkCreateInstance") else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let create =
            mem::transmute::<unsafe extern "system" fn(), vk::PFN_vkCreateInstance>(create);

        // Vulkan 1.0 needs an extension to name the driver, which binaries are kept by.
        let application = Application::copy(info.p_application_info);
        let is_first_version = application.api_version < vk::API_VERSION_1_1;
        let mut extensions = array(
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        )
        .to_vec();
        let is_missing = !extensions
            .iter()
            .any(|&it| CStr::from_ptr(it) == PROPERTIES2);
        if is_first_version && is_missing && !settings.observe {
            extensions.push(PROPERTIES2.as_ptr());
            info = info.enabled_extension_names(&extensions);
        }
        let result = create(&info, allocator, instance);
        if result != vk::Result::SUCCESS {
            return result;
        }

        let load = |name: &CStr| {
            let name = match name.to_bytes() {
                b"vkGetPhysicalDeviceProperties2" if is_first_version => {
                    c"vkGetPhysicalDeviceProperties2KHR"
                }
                _ => name,
            };
            find(*instance, name).map_or(ptr::null(), |command| command as *const _)
        };
        let record = Instance {
            get_proc_addr: link.get_instance_proc_addr,
            next: ash::Instance::load_with(load, *instance),
            set_name: find(*instance, c"vkSetDebugUtilsObjectNameEXT"),
            is_beneath_proxy: *application.engine == *c"vkd3d" && is_proxy_loaded(),
            application,
        };
        INSTANCES.insert(*instance, record);
        result
    }
}

pub(crate) unsafe extern "system" fn destroy_instance(
    instance: vk::Instance,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the command's contract.
    unsafe {
        if let Some(record) = INSTANCES.remove(instance) {
            (record.next.fp_v1_0().destroy_instance)(instance, allocator);
        }
    }
}
