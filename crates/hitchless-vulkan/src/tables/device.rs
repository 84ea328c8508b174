//! The tables of what a device offers: formats, features, extensions and SPIR-V.

use ash::vk;

/// A format that is neither compressed nor subsampled, and so can be a target or an attribute.
pub(crate) struct Format {
    number: i32,
    pub aspects: vk::ImageAspectFlags,
}

impl Format {
    pub fn of(format: vk::Format) -> Option<&'static Self> {
        let number = |raw: i32| u64::from(raw.cast_unsigned());
        super::find_by_number(formats::PLAIN, number(format.as_raw()), |it| {
            number(it.number)
        })
    }
}

mod formats {
    use super::{Format, vk};

    const fn format(number: i32, aspects: u32) -> Format {
        let aspects = vk::ImageAspectFlags::from_raw(aspects);
        Format { number, aspects }
    }

    include!("generated/formats.rs");
}

/// A structure that has only `VkBool32`s after its header.
pub(crate) struct Features {
    pub name: &'static str,
    /// What older registries called it.
    aliases: &'static str,
    pub kind: vk::StructureType,
    /// The versions and extensions that define it.
    pub providers: &'static str,
    pub features: &'static [&'static str],
}

impl Features {
    /// Whether it gathers what one version of Vulkan took in.
    pub fn is_of_version(&self) -> bool {
        self.name.starts_with("VkPhysicalDeviceVulkan1")
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.name == name || self.aliases.split_whitespace().any(|alias| alias == name)
    }
}

pub(crate) mod features {
    use super::{Features, vk};

    const fn features(
        name: &'static str,
        aliases: &'static str,
        kind: i32,
        providers: &'static str,
        features: &'static [&'static str],
    ) -> Features {
        let kind = vk::StructureType::from_raw(kind);
        Features {
            name,
            aliases,
            kind,
            providers,
            features,
        }
    }

    include!("generated/features.rs");
}

pub(crate) mod extensions {
    pub struct Extension {
        pub name: &'static str,
        /// Whether a description or a shader can use something that it adds.
        pub is_for_pipelines: bool,
        /// Lists of versions and extensions. A device must have all in one of the lists.
        pub depends: &'static [&'static str],
    }

    const fn extension(
        name: &'static str,
        is_for_pipelines: bool,
        depends: &'static [&'static str],
    ) -> Extension {
        Extension {
            name,
            is_for_pipelines,
            depends,
        }
    }

    include!("generated/extensions.rs");
}

pub(crate) mod spirv {
    use super::vk;

    pub struct Capability {
        pub number: u32,
        pub needs: &'static str,
        /// What the device's subgroups must offer as well.
        pub subgroups: vk::SubgroupFeatureFlags,
    }

    const fn capability(number: u32, needs: &'static str, subgroups: u32) -> Capability {
        let subgroups = vk::SubgroupFeatureFlags::from_raw(subgroups);
        Capability {
            number,
            needs,
            subgroups,
        }
    }

    include!("generated/spirv.rs");
}
