//! What to enable on a device, within what its adapter offers.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CString, c_void};
use std::ptr;

use ash::vk;

use super::instance::Instance;
use crate::Error;
use crate::backend::Failure;
use crate::record::Recorded;
use crate::tables::features::ALL as STRUCTURES;

/// Vulkan 1.0 has the most.
const MOST_FEATURES: usize = STRUCTURES[0].features.len();

const _: () = {
    let mut place = 0;
    while place < STRUCTURES.len() {
        assert!(STRUCTURES[place].features.len() <= MOST_FEATURES);
        place += 1;
    }
};

/// Laid out as any feature structure is.
#[repr(C)]
struct Native {
    kind: vk::StructureType,
    next: *mut c_void,
    values: [vk::Bool32; MOST_FEATURES],
}

impl Native {
    fn new(place: usize, enabled: &[&str]) -> Self {
        let structure = &STRUCTURES[place];
        let is_on = |at| {
            structure
                .features
                .get(at)
                .is_some_and(|it| enabled.contains(it))
        };
        Self {
            kind: structure.kind,
            next: ptr::null_mut(),
            values: std::array::from_fn(|at| is_on(at).into()),
        }
    }
}

/// What a physical device offers.
pub(super) struct Offer<'a> {
    pub instance: &'a Instance,
    physical_device: vk::PhysicalDevice,
    pub extensions: BTreeSet<String>,
}

impl<'a> Offer<'a> {
    /// # Safety
    ///
    /// `physical_device` is of `instance`.
    pub unsafe fn new(
        instance: &'a Instance,
        physical_device: vk::PhysicalDevice,
    ) -> Result<Self, Error> {
        // SAFETY: the caller's contract.
        let all = unsafe {
            instance
                .raw
                .enumerate_device_extension_properties(physical_device)
        };
        let all = all.named("vkEnumerateDeviceExtensionProperties")?;
        let names = all.iter().flat_map(|it| it.extension_name_as_c_str());
        let extensions = names.map(|name| name.to_string_lossy().into()).collect();
        Ok(Self {
            instance,
            physical_device,
            extensions,
        })
    }

    /// Those of the structure at `place`. A driver leaves one that it does not know as it is.
    pub fn features(&self, place: usize) -> Vec<&'static str> {
        let mut native = Native::new(place, &[]);
        if place == 0 {
            // SAFETY: the contract of `new`. `values` has the layout of the core features.
            unsafe {
                let core = self
                    .instance
                    .raw
                    .get_physical_device_features(self.physical_device);
                native.values = std::mem::transmute::<vk::PhysicalDeviceFeatures, [u32; _]>(core);
            }
        } else if let Some(get_features2) = self.instance.get_features2 {
            let p_next = (&raw mut native).cast();
            let mut all = vk::PhysicalDeviceFeatures2 {
                p_next,
                ..Default::default()
            };
            // SAFETY: the contract of `new`. `native` has room for a structure of its type.
            unsafe { get_features2(self.physical_device, &mut all) };
        }
        let features = STRUCTURES[place].features.iter().zip(native.values);
        features
            .filter(|&(_, value)| value != vk::FALSE)
            .map(|(&name, _)| name)
            .collect()
    }
}

#[derive(Default)]
pub(super) struct Request {
    pub extensions: BTreeSet<String>,
    /// By the place of their structure in the table.
    pub features: BTreeMap<usize, Vec<&'static str>>,
}

impl Request {
    /// Takes as much of a whole record as the adapter offers. What that lacks of any record is added
    /// to `differences`.
    pub fn follow(
        &mut self,
        recorded: &Recorded<'_>,
        offer: &Offer<'_>,
        differences: &mut Vec<String>,
    ) {
        if offer.instance.version < recorded.api_version {
            let minor = vk::api_version_minor(recorded.api_version);
            differences.push(format!("the loader lacks Vulkan 1.{minor}"));
        }
        for &extension in &recorded.extensions {
            match offer.extensions.get(extension) {
                Some(name) => _ = self.extensions.insert(name.clone()),
                None => differences.push(format!("the adapter lacks the extension {extension}")),
            }
        }
        for (&place, wanted) in &recorded.features {
            let mut offered = offer.features(place);
            for feature in wanted.iter().filter(|it| !offered.contains(it)) {
                differences.push(format!("the adapter lacks the feature {feature}"));
            }
            offered.retain(|feature| wanted.contains(feature));
            if !recorded.is_partial {
                self.features.insert(place, offered);
            }
        }
    }

    /// Calls `create` with a create-info that has the features and extensions, and no queue.
    pub fn with_create_info<T>(&self, create: impl FnOnce(vk::DeviceCreateInfo<'_>) -> T) -> T {
        let names = Vec::from_iter(self.extensions.iter().flat_map(|it| CString::new(&**it)));
        let names = Vec::from_iter(names.iter().map(|name| name.as_ptr()));
        let core = Native::new(0, self.features.get(&0).map_or(&[], Vec::as_slice));
        let others = self
            .features
            .range(1..)
            .filter(|(_, enabled)| !enabled.is_empty());
        let mut chain = Vec::from_iter(others.map(|(&place, enabled)| Native::new(place, enabled)));
        let mut info = vk::DeviceCreateInfo::default().enabled_extension_names(&names);
        info.p_enabled_features = core.values.as_ptr().cast();
        for native in &mut chain {
            native.next = info.p_next.cast_mut();
            info.p_next = ptr::from_mut(native).cast();
        }
        create(info)
    }
}
