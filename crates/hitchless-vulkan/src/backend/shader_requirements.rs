//! What a SPIR-V version, capability or extension needs from the device.
//!
//! One that the tables lack is left to the driver, so that newer Vulkan works with this release.

use ash::vk;
use hitchless_spirv::spirv::Capability;

use super::requirements::{Support, lacks};
use super::{Context, Error};
use crate::Stage;
use crate::tables::spirv::{CAPABILITIES, EXTENSIONS};

const OF_OPENCL: [Capability; 3] = [
    Capability::Addresses,
    Capability::Linkage,
    Capability::Kernel,
];

pub(super) fn check(context: &Context, stage: &Stage) -> Support {
    let (on, module) = (&context.enabled, stage.shader.summary());
    let user = format_args!("the {:?} shader", stage.stage);
    let newest = match vk::api_version_minor(on.version) {
        0 => 0,
        1 if on.has("VK_KHR_spirv_1_4") => 4,
        1 => 3,
        2 => 5,
        3 | 4 => 6,
        _ => u8::MAX,
    };
    if module.minor_version > newest {
        return Err(Error::Unsupported(format!(
            "{user} is SPIR-V 1.{}, and the device takes up to 1.{newest}",
            module.minor_version
        )));
    }
    for &number in &module.capabilities {
        if OF_OPENCL.iter().any(|&it| it as u32 == number) {
            return Err(lacks("OpenCL's addresses, linkage or kernels", user));
        }
        if let Ok(place) = CAPABILITIES.binary_search_by_key(&number, |it| it.number) {
            let capability = &CAPABILITIES[place];
            context.need(capability.needs, user)?;
            if !context
                .identity
                .subgroup_operations
                .contains(capability.subgroups)
            {
                return Err(lacks("a kind of subgroup operation", user));
            }
        }
    }
    let extensions = EXTENSIONS.iter();
    let mut used = extensions.filter(|(name, _)| module.extensions.iter().any(|it| it == name));
    used.try_for_each(|(_, needs)| context.need(needs, user))
}
