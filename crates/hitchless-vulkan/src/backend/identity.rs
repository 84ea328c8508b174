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
    /// The rest are zero without their extensions.
    pub ray_recursion_depth: u32,
    pub module_identifier_algorithm: [u8; vk::UUID_SIZE],
    pub shader_binary_uuid: [u8; vk::UUID_SIZE],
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
        unsafe { Self::read_with(instance, api_version, physical_device, false) }
    }

    /// # Safety
    ///
    /// As for [`read`](Self::read). With `has_properties2`, that command works on Vulkan 1.0 too.
    pub unsafe fn read_with(
        instance: &ash::Instance,
        api_version: u32,
        physical_device: vk::PhysicalDevice,
        has_properties2: bool,
    ) -> Self {
        // SAFETY: the caller's contract.
        let properties = unsafe { instance.get_physical_device_properties(physical_device) };
        let lower = api_version.min(properties.api_version) & !0xfff;
        let version = lower.max(vk::API_VERSION_1_0);
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut subgroups = vk::PhysicalDeviceSubgroupProperties::default();
        let mut multiview = vk::PhysicalDeviceMultiviewProperties::default();
        let mut sizes = vk::PhysicalDeviceSubgroupSizeControlProperties::default();
        let mut rays = vk::PhysicalDeviceRayTracingPipelinePropertiesKHR::default();
        let mut identifiers = vk::PhysicalDeviceShaderModuleIdentifierPropertiesEXT::default();
        let mut objects = vk::PhysicalDeviceShaderObjectPropertiesEXT::default();
        if version >= vk::API_VERSION_1_1 || has_properties2 {
            let mut all = vk::PhysicalDeviceProperties2::default();
            if version >= vk::API_VERSION_1_1 {
                all = all.push_next(&mut subgroups).push_next(&mut multiview);
            }
            // SAFETY: the caller's contract.
            let extensions =
                unsafe { instance.enumerate_device_extension_properties(physical_device) };
            // A device's extension serves a query without being enabled.
            let has = |name| {
                extensions
                    .iter()
                    .flatten()
                    .any(|it| it.extension_name_as_c_str() == Ok(name))
            };
            if version >= vk::API_VERSION_1_2 || has(ash::khr::driver_properties::NAME) {
                all = all.push_next(&mut driver);
            }
            if has(ash::khr::ray_tracing_pipeline::NAME) {
                all = all.push_next(&mut rays);
            }
            if has(ash::ext::shader_module_identifier::NAME) {
                all = all.push_next(&mut identifiers);
            }
            if has(ash::ext::shader_object::NAME) {
                all = all.push_next(&mut objects);
            }
            if version >= vk::API_VERSION_1_3 {
                all = all.push_next(&mut sizes);
            }
            // SAFETY: the instance has the command, and the device has each structure.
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
            ray_recursion_depth: rays.max_ray_recursion_depth,
            module_identifier_algorithm: identifiers.shader_module_identifier_algorithm_uuid,
            shader_binary_uuid: objects.shader_binary_uuid,
        }
    }

    /// Takes the driver's id, texts and UUIDs from the same device, as a newer instance sees it.
    pub fn learn_driver_from(&mut self, devices: &[Self]) {
        let is_same = |other: &&Self| other.bytes(false) == self.bytes(false);
        if let Some(same) = devices.iter().find(is_same) {
            self.driver_id = same.driver_id;
            self.module_identifier_algorithm = same.module_identifier_algorithm;
            self.shader_binary_uuid = same.shader_binary_uuid;
            self.driver_name.clone_from(&same.driver_name);
            self.driver_info.clone_from(&same.driver_info);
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
        let name = format!("{}, {}", self.device_name(), self.driver_version());
        let uuid = u128::from_be_bytes(device.pipeline_cache_uuid);
        let pci_id = format!("{:04x}:{:04x}", device.vendor_id, device.device_id);
        // Release 0.1 asked for the driver's id and texts from Vulkan 1.2 on.
        let was_named = self.usable_version >= vk::API_VERSION_1_2;
        Driver::new(name, &self.bytes(true))
            .formerly(&self.bytes(was_named))
            .with_detail("PCI id", pci_id)
            .with_detail("driver id", self.driver_id.as_raw())
            .with_detail("version number", device.driver_version)
            .with_detail("pipeline cache UUID", format_args!("{uuid:032x}"))
            .with_detail("pointer width", usize::BITS)
    }

    fn bytes(&self, with_driver_properties: bool) -> Vec<u8> {
        let device = &self.properties;
        let (driver_id, driver_info) = if with_driver_properties {
            (self.driver_id.as_raw(), &*self.driver_info)
        } else {
            (0, "")
        };
        // Some drivers keep their version and UUID from one build to the next, or between 32 and
        // 64 bits, though their binaries differ.
        let numbers = [
            device.vendor_id,
            device.device_id,
            device.driver_version,
            driver_id.cast_unsigned(),
            usize::BITS,
        ]
        .map(u32::to_le_bytes);
        let identity = [
            b"vulkan",
            numbers.as_flattened(),
            &device.pipeline_cache_uuid,
            driver_info.as_bytes(),
        ];
        identity.concat()
    }
}
