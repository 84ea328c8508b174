//! Works out what a device must have enabled to take a structure or a value.

use std::collections::BTreeMap;

use super::registry::Registry;

/// What these extensions add is in Vulkan 1.4, behind a feature that only 1.4 has a name for.
const NAMED_IN_CORE: [(&str, &str); 1] = [("VK_KHR_push_descriptor", "pushDescriptor")];

pub struct Requirements<'a> {
    registry: &'a Registry,
    /// The features that each extension adds.
    features: BTreeMap<&'a str, Vec<&'a str>>,
}

impl Registry {
    /// The structures of features, but for the one that wraps those of Vulkan 1.0.
    pub fn feature_structures(&self) -> impl Iterator<Item = &str> {
        self.extending("VkPhysicalDeviceFeatures2")
    }

    pub fn features_in(&self, structure: &str) -> Vec<&str> {
        let members = self.members(structure).into_iter();
        let booleans = members.filter(|member| member.type_name == "VkBool32");
        booleans.map(|member| member.name).collect()
    }
}

impl<'a> Requirements<'a> {
    pub fn new(registry: &'a Registry) -> Self {
        let mut features = BTreeMap::<_, Vec<_>>::new();
        for structure in registry.feature_structures() {
            for provider in registry.providers(structure) {
                let of_provider = features.entry(provider.as_str()).or_default();
                of_provider.extend(registry.features_in(structure));
            }
        }
        features.retain(|provider, _| registry.extensions.contains_key(*provider));
        features.extend(NAMED_IN_CORE.map(|(extension, feature)| (extension, vec![feature])));
        Self { registry, features }
    }

    /// Versions, extensions and features, of which any one will do. `short` is the name of a value
    /// without its type's, which is how the features of dynamic states end.
    pub fn of(&self, name: &str, short: Option<&str>) -> String {
        let providers = self.registry.providers(name);
        let has = |version: &str| providers.iter().any(|it| it == version);
        if has("VK_VERSION_1_0") {
            return String::new();
        }
        // Before 1.4, a version often dropped the feature of an extension that it took in.
        let is_older_core = ["VK_VERSION_1_1", "VK_VERSION_1_2", "VK_VERSION_1_3"].map(has);
        let mut needs = Vec::new();
        let mut has_feature = false;
        for provider in providers {
            let feature = self.feature(provider, short);
            let feature = feature.filter(|_| !is_older_core.contains(&true));
            has_feature |= feature.is_some();
            needs.push(feature.unwrap_or(provider));
        }
        needs.retain(|need| !(has_feature && need.starts_with("VK_VERSION_")));
        needs.sort_unstable();
        needs.dedup();
        needs.join(" ")
    }

    fn feature(&self, extension: &str, short: Option<&str>) -> Option<&'a str> {
        let features = self.features.get(extension)?;
        if let [only] = features[..] {
            // An optional feature is an extra, and the extension works without it.
            return self
                .registry
                .mandatory_features
                .contains(only)
                .then_some(only);
        }
        let ending = short?.replace('_', "").to_lowercase();
        let mut features = features.iter().copied();
        features.find(|feature| {
            let feature = feature.to_lowercase();
            let start = feature.strip_suffix(&ending);
            start.is_some_and(|it| it.is_empty() || it.starts_with("extendeddynamicstate"))
        })
    }
}
