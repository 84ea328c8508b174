//! Lists the physical devices.

use ash::vk;
use hitchless::backend::Driver;

use super::instance::Instance;
use super::{DeviceError, offline};
use crate::backend::Identity;

/// A physical device. [`Device::has_binaries`](super::Device::has_binaries) tells what its
/// pipeline caches hold, which only a device can find out.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Adapter {
    /// Its place in [`adapters`].
    pub index: usize,
    /// The name of the GPU, or `amd-offline:FAMILY`.
    pub name: String,
    /// What it is.
    pub kind: AdapterKind,
    /// The PCI vendor id.
    pub vendor_id: u32,
    /// The PCI device id.
    pub device_id: u32,
    /// The version of Vulkan, such as `1.3.230`.
    pub api_version: String,
    /// The name of the driver. It is empty if the driver gives none.
    pub driver_name: String,
    /// The version of the driver, as its vendor writes it.
    pub driver_version: String,
    /// The identity that its binaries are kept under.
    pub driver: Driver,
}

/// What an adapter is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AdapterKind {
    /// A GPU with its own memory.
    Discrete,
    /// Any other GPU, virtual ones included.
    Integrated,
    /// Draws on the CPU, as lavapipe does.
    Software,
    /// RADV compiling for an AMD GPU that is not there.
    Offline,
}

impl Adapter {
    /// Whether it can run the pipelines that it compiles.
    pub fn can_draw(&self) -> bool {
        self.kind != AdapterKind::Offline
    }

    fn new(identity: &Identity) -> Self {
        let properties = &identity.properties;
        let family = offline::family_of(identity);
        let version = properties.api_version;
        Self {
            index: 0,
            kind: match properties.device_type {
                _ if family.is_some() => AdapterKind::Offline,
                vk::PhysicalDeviceType::DISCRETE_GPU => AdapterKind::Discrete,
                vk::PhysicalDeviceType::CPU => AdapterKind::Software,
                _ => AdapterKind::Integrated,
            },
            name: match family {
                Some(family) => format!("amd-offline:{family}"),
                None => identity.device_name(),
            },
            vendor_id: properties.vendor_id,
            device_id: properties.device_id,
            api_version: format!(
                "{}.{}.{}",
                vk::api_version_major(version),
                vk::api_version_minor(version),
                vk::api_version_patch(version)
            ),
            driver_name: identity.driver_name.clone(),
            driver_version: identity.driver_version(),
            driver: identity.driver(),
        }
    }
}

/// Every adapter: GPUs, then software, then `amd-offline` if the process has the variables of
/// [`AdapterChoice::environment`](super::AdapterChoice::environment).
pub fn adapters() -> Result<Vec<Adapter>, DeviceError> {
    let all = list(&Instance::new(false)?)?;
    Ok(all.into_iter().map(|(_, adapter)| adapter).collect())
}

/// What the newest instance knows of each physical device. Empty if there is no such instance.
pub(crate) fn identities() -> Vec<Identity> {
    let Ok(instance) = Instance::new(false) else {
        return Vec::new();
    };
    // SAFETY: the instance listed this physical device.
    let read = |handle| unsafe { Identity::read(&instance.raw, instance.version, handle) };
    let handles = instance.physical_devices().unwrap_or_default();
    handles.into_iter().map(read).collect()
}

pub(super) fn list(instance: &Instance) -> Result<Vec<(vk::PhysicalDevice, Adapter)>, DeviceError> {
    let mut all = Vec::new();
    let is_too_old = instance.version < vk::API_VERSION_1_1;
    let named = is_too_old.then(identities).unwrap_or_default();
    for handle in instance.physical_devices()? {
        // SAFETY: the instance listed this physical device.
        let mut identity = unsafe { Identity::read(&instance.raw, instance.version, handle) };
        identity.learn_driver_from(&named);
        all.push((handle, Adapter::new(&identity)));
    }
    all.sort_by_key(|(_, adapter)| adapter.kind as u8);
    for (index, (_, adapter)) in all.iter_mut().enumerate() {
        adapter.index = index;
    }
    Ok(all)
}
