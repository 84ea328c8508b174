//! The loader and the instance, with or without the validation layer.

use std::ffi::{CStr, c_void};
use std::sync::{Arc, OnceLock};

use ash::ext::debug_utils;
use ash::khr::{get_physical_device_properties2 as properties2, portability_enumeration};
use ash::vk;
use parking_lot::Mutex;

use super::DeviceError;
use crate::backend::Failure;
use crate::record::Recorded;

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

/// What the extensions of a recorded device may depend on. They do not change a driver's output.
const PREREQUISITES: [&CStr; 8] = [
    c"VK_KHR_device_group_creation",
    c"VK_KHR_display",
    c"VK_KHR_external_fence_capabilities",
    c"VK_KHR_external_memory_capabilities",
    c"VK_KHR_external_semaphore_capabilities",
    c"VK_KHR_get_physical_device_properties2",
    c"VK_KHR_get_surface_capabilities2",
    c"VK_KHR_surface",
];

/// Some loaders and layers race when instances are made, listed and destroyed at once.
static LOADER_LOCK: Mutex<()> = Mutex::new(());

/// The errors that the validation layer has reported. Clones share them.
#[derive(Debug, Clone, Default)]
pub struct ValidationLog(Arc<Mutex<Vec<String>>>);

impl ValidationLog {
    /// Removes and returns the errors so far.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock())
    }
}

pub(super) struct Instance {
    pub raw: ash::Instance,
    pub version: u32,
    pub get_features2: Option<vk::PFN_vkGetPhysicalDeviceFeatures2>,
    pub log: ValidationLog,
    extensions: Vec<&'static CStr>,
    messenger: Option<(debug_utils::Instance, vk::DebugUtilsMessengerEXT)>,
}

/// The loader stays loaded, as drivers leave handlers behind that would point into it.
fn entry() -> Result<&'static ash::Entry, DeviceError> {
    static ENTRY: OnceLock<Result<ash::Entry, String>> = OnceLock::new();
    // SAFETY: this is the system's Vulkan loader, and it is never unloaded.
    let load = || unsafe { ash::Entry::load() }.map_err(|error| error.to_string());
    let entry = ENTRY.get_or_init(load).as_ref();
    entry.map_err(|cause| DeviceError::NoDriver {
        cause: cause.clone(),
    })
}

/// With no version of Vulkan.
pub(super) fn application_info<'a>(recorded: Option<&'a Recorded<'_>>) -> vk::ApplicationInfo<'a> {
    let info = vk::ApplicationInfo::default();
    let Some(recorded) = recorded else {
        return info.application_name(c"hitchless");
    };
    info.application_name(&recorded.application.name)
        .application_version(recorded.application.version)
        .engine_name(&recorded.engine.name)
        .engine_version(recorded.engine.version)
}

impl Instance {
    pub fn new(validated: bool) -> Result<Self, DeviceError> {
        Self::create(validated, None)
    }

    /// With the recorded names, and the recorded version if the loader has it.
    pub fn like(recorded: &Recorded<'_>) -> Result<Self, DeviceError> {
        Self::create(false, Some(recorded))
    }

    fn create(validated: bool, recorded: Option<&Recorded<'_>>) -> Result<Self, DeviceError> {
        let entry = entry()?;
        let lock = LOADER_LOCK.lock();
        // SAFETY: neither command has a precondition.
        let (version, available) = unsafe {
            (
                entry.try_enumerate_instance_version().ok().flatten(),
                entry.enumerate_instance_extension_properties(None),
            )
        };
        let version = match (version, recorded) {
            (None, _) => vk::API_VERSION_1_0,
            // A loader of Vulkan 1.1 takes any version, and passes it on to the driver.
            (Some(_), Some(recorded)) => recorded.api_version,
            (Some(newest), None) => newest.min(vk::make_api_version(0, 1, 4, 0)),
        };
        let (mut layers, mut extensions) = (Vec::new(), Vec::new());
        let mut flags = vk::InstanceCreateFlags::empty();
        let has = |name: &CStr| {
            (available.iter().flatten()).any(|it| it.extension_name_as_c_str() == Ok(name))
        };
        if has(portability_enumeration::NAME) {
            extensions.push(portability_enumeration::NAME);
            flags |= vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
        }
        if validated {
            layers.push(VALIDATION_LAYER.as_ptr());
            extensions.push(debug_utils::NAME);
        }
        let application = application_info(recorded).api_version(version);
        if recorded.is_some() {
            let prerequisites = PREREQUISITES.into_iter().filter(|name| has(name));
            extensions.extend(prerequisites);
        }
        let names = Vec::from_iter(extensions.iter().map(|name| name.as_ptr()));
        let info = vk::InstanceCreateInfo::default()
            .flags(flags)
            .application_info(&application)
            .enabled_layer_names(&layers)
            .enabled_extension_names(&names);
        // SAFETY: the create-info is valid.
        let raw = match unsafe { entry.create_instance(&info, None) } {
            Err(vk::Result::ERROR_LAYER_NOT_PRESENT) => Err(DeviceError::NoValidationLayer),
            created => created.named("vkCreateInstance").map_err(no_driver),
        }?;
        drop(lock);
        let get_features2 = if version >= vk::API_VERSION_1_1 {
            Some(raw.fp_v1_1().get_physical_device_features2)
        } else {
            let functions = || properties2::Instance::new(entry, &raw);
            (recorded.is_some() && has(properties2::NAME))
                .then(|| functions().fp().get_physical_device_features2_khr)
        };
        let mut instance = Self {
            raw,
            version,
            get_features2,
            log: ValidationLog::default(),
            extensions,
            messenger: None,
        };
        if validated {
            instance.listen(entry)?;
        }
        Ok(instance)
    }

    fn listen(&mut self, entry: &ash::Entry) -> Result<(), crate::Error> {
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
            .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
            .pfn_user_callback(Some(log_message))
            .user_data(Arc::as_ptr(&self.log.0).cast_mut().cast());
        let utils = debug_utils::Instance::new(entry, &self.raw);
        // SAFETY: the extension is enabled, and the log outlives the messenger.
        let messenger = unsafe { utils.create_debug_utils_messenger(&info, None) };
        self.messenger = Some((utils, messenger.named("vkCreateDebugUtilsMessengerEXT")?));
        Ok(())
    }

    pub fn has_extension(&self, name: &str) -> bool {
        self.extensions
            .iter()
            .any(|it| it.to_bytes() == name.as_bytes())
    }

    pub fn is_validated(&self) -> bool {
        self.messenger.is_some()
    }

    pub fn physical_devices(&self) -> Result<Vec<vk::PhysicalDevice>, DeviceError> {
        let _lock = LOADER_LOCK.lock();
        // SAFETY: the instance is alive.
        let found = unsafe { self.raw.enumerate_physical_devices() };
        match found.named("vkEnumeratePhysicalDevices") {
            Ok(none) if none.is_empty() => Err(no_driver("no driver found a device")),
            found => found.map_err(no_driver),
        }
    }
}

fn no_driver(cause: impl ToString) -> DeviceError {
    let cause = cause.to_string();
    DeviceError::NoDriver { cause }
}

unsafe extern "system" fn log_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes a valid message, and the pointer that `listen` gave it.
    let (message, log) = unsafe {
        (
            (*data).message_as_c_str(),
            &*log.cast::<Mutex<Vec<String>>>(),
        )
    };
    let message = message.unwrap_or_default().to_string_lossy();
    log.lock().push(message.into_owned());
    vk::FALSE
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _lock = LOADER_LOCK.lock();
        // SAFETY: a device owns its instance, so it is destroyed already.
        unsafe {
            if let Some((utils, messenger)) = &self.messenger {
                utils.destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}
