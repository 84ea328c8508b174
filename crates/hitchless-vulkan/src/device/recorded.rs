//! Turns on what a recorded device had, and nothing else.

use std::ffi::{CStr, c_void};
use std::ptr;

use ash::vk;

use super::instance::Instance;
use crate::Error;
use crate::backend::Failure;
use crate::record::{Recorded, STRUCTURES, Structure};

/// Laid out as any feature structure is. Vulkan 1.0 has the most features.
#[repr(C)]
struct Features {
    kind: vk::StructureType,
    next: *mut c_void,
    values: [vk::Bool32; STRUCTURES[0].features.len()],
}

impl Features {
    fn none(structure: &Structure) -> Self {
        Self {
            kind: structure.kind,
            next: ptr::null_mut(),
            values: [vk::FALSE; _],
        }
    }

    /// A driver leaves a structure that it does not know as it is, with nothing supported.
    ///
    /// # Safety
    ///
    /// `physical_device` is of `instance`.
    unsafe fn supported(
        instance: &Instance,
        physical_device: vk::PhysicalDevice,
        structure: &Structure,
    ) -> Self {
        let mut features = Self::none(structure);
        let mut all = vk::PhysicalDeviceFeatures2::default();
        if structure.kind == all.s_type {
            // SAFETY: the caller's contract. `values` has the layout of the core features.
            unsafe {
                let core = instance.raw.get_physical_device_features(physical_device);
                features.values = std::mem::transmute::<vk::PhysicalDeviceFeatures, [u32; _]>(core);
            }
        } else if let Some(get_features2) = instance.get_features2 {
            all.p_next = (&raw mut features).cast();
            // SAFETY: the caller's contract. `features` has room for a structure of its type.
            unsafe { get_features2(physical_device, &mut all) };
        }
        features
    }
}

/// Calls `create` with a create-info that has no queue, and as much of `recorded` as the adapter
/// offers. The rest is added to `differences`.
///
/// # Safety
///
/// `physical_device` is of `instance`.
pub(super) unsafe fn with_recorded<T>(
    instance: &Instance,
    physical_device: vk::PhysicalDevice,
    recorded: &Recorded<'_>,
    differences: &mut Vec<String>,
    create: impl FnOnce(vk::DeviceCreateInfo<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let raw = &instance.raw;
    if instance.version < recorded.api_version {
        let minor = vk::api_version_minor(recorded.api_version);
        differences.push(format!("the loader lacks Vulkan 1.{minor}"));
    }
    // SAFETY: the caller's contract.
    let available = unsafe { raw.enumerate_device_extension_properties(physical_device) };
    let available = available.named("vkEnumerateDeviceExtensionProperties")?;
    let find = |wanted: &str| {
        let mut names = available.iter().flat_map(|it| it.extension_name_as_c_str());
        names.find(|name| name.to_bytes() == wanted.as_bytes())
    };
    let mut names = Vec::new();
    for &extension in &recorded.extensions {
        match find(extension) {
            Some(name) => names.push(CStr::as_ptr(name)),
            None => differences.push(format!("the adapter lacks the extension {extension}")),
        }
    }

    let mut core = Features::none(&STRUCTURES[0]);
    let mut chain = Vec::new();
    for (&place, wanted) in &recorded.features {
        let structure = &STRUCTURES[place];
        // SAFETY: the caller's contract.
        let supported = unsafe { Features::supported(instance, physical_device, structure) };
        let mut enabled = Features::none(structure);
        for feature in wanted {
            match structure.features.iter().position(|name| name == feature) {
                Some(at) if supported.values[at] != vk::FALSE => enabled.values[at] = vk::TRUE,
                _ => differences.push(format!("the adapter lacks the feature {feature}")),
            }
        }
        if place == 0 {
            core = enabled;
        } else if enabled.values.contains(&vk::TRUE) {
            chain.push(enabled);
        }
    }
    let mut info = vk::DeviceCreateInfo::default().enabled_extension_names(&names);
    info.p_enabled_features = core.values.as_ptr().cast();
    for features in &mut chain {
        features.next = info.p_next.cast_mut();
        info.p_next = ptr::from_mut(features).cast();
    }
    create(info)
}

const _: () = {
    let mut place = 0;
    while place < STRUCTURES.len() {
        assert!(STRUCTURES[place].features.len() <= STRUCTURES[0].features.len());
        place += 1;
    }
};
