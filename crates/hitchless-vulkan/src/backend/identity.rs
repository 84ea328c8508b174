//! Which driver and GPU this is.

use std::ffi::CStr;

use ash::vk;
use hitchless::backend::Driver;

const NVIDIA: u32 = 0x10de;
const INTEL: u32 = 0x8086;

/// The properties of a physical device.
#[derive(Clone)]
pub(crate) struct Identity {
    pub properties: Box<vk::PhysicalDeviceProperties>,
    /// The lower of the instance's version and the device's, without the patch.
    pub usable_version: u32,
    pub driver_id: vk::DriverId,
    pub driver_name: String,
    driver_info: String,
    pub subgroup_operations: vk::SubgroupFeatureFlags,
    /// The least and greatest that a stage may require, and those stages. Vulkan 1.3 only.
    pub subgroup_sizes: Option<(u32, u32, vk::ShaderStageFlags)>,
    /// Vulkan 1.1 only.
    pub multiview_views: Option<u32>,
}

fn text<E>(text: Result<&CStr, E>) -> String {
    text.map(|text| text.to_string_lossy().into_owned())
        .unwrap_or_default()
}

impl Identity {
    /// # Safety
    ///
    /// `physical_device` is of `instance`, which was created for `api_version`.
    pub unsafe fn read(
        instance: &ash::Instance,
        api_version: u32,
        physical_device: vk::PhysicalDevice,
    ) -> Self {
        // SAFETY: the caller's contract.
        let properties = unsafe { instance.get_physical_device_properties(physical_device) };
        let lower = api_version.min(properties.api_version) & !0xfff;
        let version = lower.max(vk::API_VERSION_1_0);
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut subgroups = vk::PhysicalDeviceSubgroupProperties::default();
        let mut multiview = vk::PhysicalDeviceMultiviewProperties::default();
        let mut sizes = vk::PhysicalDeviceSubgroupSizeControlProperties::default();
        if version >= vk::API_VERSION_1_1 {
            let mut all = vk::PhysicalDeviceProperties2::default()
                .push_next(&mut subgroups)
                .push_next(&mut multiview);
            if version >= vk::API_VERSION_1_2 {
                all = all.push_next(&mut driver);
            }
            if version >= vk::API_VERSION_1_3 {
                all = all.push_next(&mut sizes);
            }
            // SAFETY: the command and each structure in the chain are core in `version`.
            unsafe { instance.get_physical_device_properties2(physical_device, &mut all) };
        }
        Self {
            properties: Box::new(properties),
            usable_version: version,
            driver_id: driver.driver_id,
            driver_name: text(driver.driver_name_as_c_str()),
            driver_info: text(driver.driver_info_as_c_str()),
            subgroup_operations: subgroups.supported_operations,
            subgroup_sizes: (version >= vk::API_VERSION_1_3).then_some((
                sizes.min_subgroup_size,
                sizes.max_subgroup_size,
                sizes.required_subgroup_size_stages,
            )),
            multiview_views: (version >= vk::API_VERSION_1_1)
                .then_some(multiview.max_multiview_view_count),
        }
    }

    pub fn device_name(&self) -> String {
        text(self.properties.device_name_as_c_str())
    }

    /// The version as its vendor writes it.
    pub fn driver_version(&self) -> String {
        if !self.driver_info.is_empty() {
            return self.driver_info.clone();
        }
        let packed = self.properties.driver_version;
        match self.properties.vendor_id {
            NVIDIA => format!("{}.{:02}", packed >> 22, packed >> 14 & 0xff),
            INTEL if cfg!(windows) => format!("{}.{}", packed >> 14, packed & 0x3fff),
            _ => format!(
                "{}.{}.{}",
                packed >> 22,
                packed >> 12 & 0x3ff,
                packed & 0xfff
            ),
        }
    }

    pub fn driver(&self) -> Driver {
        let device = &self.properties;
        // Some drivers keep their version and UUID from one build to the next, or between 32 and
        // 64 bits, though their binaries differ.
        let numbers = [
            device.vendor_id,
            device.device_id,
            device.driver_version,
            self.driver_id.as_raw().cast_unsigned(),
            usize::BITS,
        ]
        .map(u32::to_le_bytes);
        let identity = [
            b"vulkan",
            numbers.as_flattened(),
            &device.pipeline_cache_uuid,
            self.driver_info.as_bytes(),
        ];
        let name = format!("{}, {}", self.device_name(), self.driver_version());
        Driver::new(name, &identity.concat())
    }
}
