//! Chooses all that a recipe from another application may need.

use std::collections::BTreeSet;

use super::request::{Offer, Request};
use crate::backend::version_names;
use crate::record::Recorded;
use crate::tables::extensions::OF_DEVICES;
use crate::tables::features::ALL as STRUCTURES;

/// No description needs these, and they change a driver's output, so they are off as in most games.
const CHANGE_OUTPUT: [&str; 9] = [
    "descriptorBufferCaptureReplay",
    "maintenance8",
    "meshShaderQueries",
    "pipelineExecutableInfo",
    "protectedMemory",
    "rayTracingPipelineShaderGroupHandleCaptureReplay",
    "rayTracingPipelineShaderGroupHandleCaptureReplayMixed",
    "robustBufferAccess",
    "robustImageAccess",
];

/// Vulkan forbids the first beside the second, which does the same and is newer or more common.
const EXCLUSIVE: [(&str, &str); 5] = [
    ("VK_AMD_shader_fragment_mask", "VK_EXT_descriptor_buffer"),
    (
        "VK_EXT_buffer_device_address",
        "VK_KHR_buffer_device_address",
    ),
    ("VK_EXT_buffer_device_address", "VK_VERSION_1_2"),
    (
        "VK_EXT_fragment_density_map",
        "VK_KHR_fragment_shading_rate",
    ),
    ("VK_NV_shading_rate_image", "VK_KHR_fragment_shading_rate"),
];

impl Request {
    /// Every extension and feature that a description or a shader can use, and those of `known`.
    /// `version` is the lower of the instance's and the device's.
    pub(super) fn for_any_recipe(
        offer: &Offer<'_>,
        version: u32,
        known: Option<&Recorded<'_>>,
    ) -> Self {
        let known = known
            .map(|recorded| recorded.features.clone())
            .unwrap_or_default();
        let versions = BTreeSet::from_iter(version_names(version));
        let providers = known
            .keys()
            .flat_map(|&place| STRUCTURES[place].providers.split(' '));
        let mut request = Self {
            extensions: extensions(offer, &versions, providers.collect()),
            ..Self::default()
        };
        let is_provided = |place: &usize| {
            let mut providers = STRUCTURES[*place].providers.split(' ');
            providers.any(|it| versions.contains(it) || request.extensions.contains(it))
        };
        let places = Vec::from_iter((0..STRUCTURES.len()).filter(is_provided));
        let is_in_version = |feature: &&str| {
            places.iter().any(|&it| {
                STRUCTURES[it].is_of_version() && STRUCTURES[it].features.contains(feature)
            })
        };
        let is_wanted = |feature: &&str| {
            let mut lists = known
                .range(1..)
                .filter(|(it, _)| STRUCTURES[**it].features.contains(feature));
            let is_known_off = lists.any(|(_, enabled)| !enabled.contains(feature));
            let is_off = is_known_off || CHANGE_OUTPUT.contains(feature);
            !is_off || known.values().flatten().any(|it| it == feature)
        };
        for &place in &places {
            // Vulkan forbids a structure beside that of the version which took its features in.
            if STRUCTURES[place].is_of_version()
                || !STRUCTURES[place].features.iter().all(is_in_version)
            {
                let features = offer.features(place).into_iter().filter(is_wanted);
                request.features.insert(place, features.collect());
            }
        }
        request
    }
}

/// Those for pipelines and the `wanted` ones, with what they depend on, as far as all is offered.
fn extensions(
    offer: &Offer<'_>,
    versions: &BTreeSet<String>,
    mut wanted: Vec<&str>,
) -> BTreeSet<String> {
    wanted.extend(
        OF_DEVICES
            .iter()
            .filter(|it| it.is_for_pipelines)
            .map(|it| it.name),
    );
    wanted.extend(["VK_KHR_portability_subset", "VK_KHR_spirv_1_4"]);
    let depends = |name: &str| {
        OF_DEVICES
            .iter()
            .find(|it| it.name == name)
            .map_or(&[""][..], |it| it.depends)
    };
    let is_there = |name: &str| offer.extensions.contains(name) || versions.contains(name);
    let mut chosen = BTreeSet::new();
    while let Some(name) = wanted.pop() {
        let is_excluded = EXCLUSIVE
            .iter()
            .any(|&(old, new)| old == name && is_there(new));
        if offer.extensions.contains(name) && !is_excluded && chosen.insert(name.to_owned()) {
            wanted.extend(depends(name).iter().flat_map(|all| all.split(' ')));
        }
    }
    loop {
        let has = |name: &str| {
            chosen.contains(name) || versions.contains(name) || offer.instance.has_extension(name)
        };
        let is_met = |name: &str| {
            depends(name)
                .iter()
                .any(|all| all.split_whitespace().all(has))
        };
        let Some(unmet) = chosen.iter().find(|name| !is_met(name)).cloned() else {
            return chosen;
        };
        chosen.remove(&unmet);
    }
}
