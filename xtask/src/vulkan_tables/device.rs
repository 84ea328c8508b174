//! The tables of what a device offers: formats, features, extensions and SPIR-V.

use std::collections::{BTreeMap, BTreeSet};

use vk_parse::{Enable, FormatChild};

use super::registry::Registry;
use super::structures::Reached;

/// Nearly every extension adds to these, and no pipeline's code depends on them.
const NOT_FOR_PIPELINES: [&str; 5] = [
    "VkAccessFlag",
    "VkDependencyFlag",
    "VkImage",
    "VkObjectType",
    "VkPipelineStageFlag",
];

pub fn formats(registry: &Registry) -> String {
    let mut rows = BTreeMap::new();
    for format in &registry.formats {
        let Some(number) = registry.values["VkFormat"].get(&format.name) else {
            continue;
        };
        if format.compressed.is_some() || format.chroma.is_some() {
            continue;
        }
        let aspects = format.children.iter().map(|child| match child {
            FormatChild::Component { name, .. } if name == "D" => 2,
            FormatChild::Component { name, .. } if name == "S" => 4,
            FormatChild::Component { .. } => 1,
            _ => 0,
        });
        let aspects = aspects.fold(0, |all, aspect| all | aspect);
        let row = format!("    format({number}, {aspects}),\n");
        rows.insert(number, row);
    }
    let rows = String::from_iter(rows.into_values());
    format!("/// In the order of their numbers.\npub static PLAIN: &[Format] = &[\n{rows}];\n")
}

pub fn features(registry: &Registry) -> String {
    let row = |name: &str, tagged: &str| {
        format!(
            "    features({name:?}, {:?}, {}, {:?}, &{:?}),\n",
            Vec::from_iter(registry.aliases_of(name)).join(" "),
            registry.structure_type(tagged).unwrap_or_default(),
            registry.providers(name).join(" "),
            registry.features_in(name),
        )
    };
    let first = row("VkPhysicalDeviceFeatures", "VkPhysicalDeviceFeatures2");
    let rest = String::from_iter(registry.feature_structures().map(|name| row(name, name)));
    format!("/// The first is Vulkan 1.0's.\npub static ALL: &[Features] = &[\n{first}{rest}];\n")
}

pub fn extensions(registry: &Registry, reached: &Reached<'_>) -> String {
    let groups = reached.enumerations.iter();
    let groups = groups.filter(|name| !NOT_FOR_PIPELINES.iter().any(|it| name.starts_with(it)));
    let values = groups.filter_map(|name| registry.values.get(*name));
    let names = values.flat_map(|values| values.keys().map(String::as_str));
    let names = names.chain(reached.structures.iter().copied());
    let mut waiting = Vec::from_iter(names.flat_map(|name| registry.providers(name)).cloned());
    for item in registry
        .capabilities
        .iter()
        .chain(&registry.spirv_extensions)
    {
        for enable in &item.enables {
            let requires = match enable {
                Enable::Extension(name) => Some(name),
                Enable::Feature(feature) => feature.requires.as_ref(),
                Enable::Property(property) => property.requires.as_ref(),
                _ => None,
            };
            waiting.extend(requires.iter().flat_map(|it| it.split(',')).map(Into::into));
        }
    }
    let for_pipelines = BTreeSet::from_iter(waiting);
    let mut text = String::from("pub static OF_DEVICES: &[Extension] = &[\n");
    for (name, extension) in &registry.extensions {
        if extension.ext_type.as_deref() == Some("device") {
            let depends = alternatives(&mut extension.depends.as_deref().unwrap_or_default());
            let is_for_pipelines = for_pipelines.contains(name);
            text += &format!("    extension({name:?}, {is_for_pipelines}, &{depends:?}),\n");
        }
    }
    text + "];\n"
}

/// Multiplies out an expression in which `+` is "and" and `,` is "or", from left to right.
fn alternatives(rest: &mut &str) -> Vec<String> {
    let mut all = vec![String::new()];
    let mut operator = '+';
    while operator != ')' && !rest.is_empty() {
        let operand = if let Some(inner) = rest.strip_prefix('(') {
            *rest = inner;
            alternatives(rest)
        } else {
            let (name, after) = rest.split_at(rest.find(['+', ',', ')']).unwrap_or(rest.len()));
            *rest = after;
            vec![name.to_owned()]
        };
        if operator == ',' {
            all.extend(operand);
        } else {
            let both = |a: &String, b: &String| format!("{a} {b}").trim().to_owned();
            let pairs = all.iter().flat_map(|a| operand.iter().map(|b| both(a, b)));
            all = pairs.collect();
        }
        operator = rest.chars().next().unwrap_or(')');
        *rest = rest.get(1..).unwrap_or_default();
    }
    all
}

pub fn spirv(registry: &Registry) -> String {
    let mut capabilities = BTreeMap::<_, Vec<_>>::new();
    for capability in &registry.capabilities {
        // One that is newer than the `spirv` crate is left to the driver.
        if let Ok(known) = capability.name.parse::<spirv::Capability>() {
            let enables = capabilities.entry(known as u32).or_default();
            enables.extend(&capability.enables);
        }
    }
    let mut text = String::from("pub static CAPABILITIES: &[Capability] = &[\n");
    for (number, enables) in capabilities {
        let subgroups = enables.iter().find_map(|enable| match enable {
            Enable::Property(property) if property.member == "subgroupSupportedOperations" => {
                registry.values["VkSubgroupFeatureFlagBits"].get(registry.resolve(&property.value))
            }
            _ => None,
        });
        let (needs, subgroups) = (needs(enables), subgroups.unwrap_or(&0));
        text += &format!("    capability({number}, {needs:?}, {subgroups}),\n");
    }
    text += "];\n\n/// Each with what it needs.\npub static EXTENSIONS: &[(&str, &str)] = &[\n";
    for extension in &registry.spirv_extensions {
        let (name, needs) = (&extension.name, needs(&extension.enables));
        text += &format!("    ({name:?}, {needs:?}),\n");
    }
    text + "];\n"
}

fn needs<'a>(enables: impl IntoIterator<Item = &'a Enable>) -> String {
    let mut names = BTreeSet::new();
    for enable in enables {
        match enable {
            Enable::Version(name) | Enable::Extension(name) => _ = names.insert(name.as_str()),
            Enable::Feature(feature) => _ = names.insert(&feature.feature),
            Enable::Property(it) => names.extend(it.requires.iter().flat_map(|it| it.split(','))),
            _ => {}
        }
    }
    Vec::from_iter(names).join(" ")
}

#[cfg(test)]
mod tests {
    use super::alternatives;

    #[test]
    fn dependencies_multiply_out() {
        assert_eq!(alternatives(&mut ""), [""]);
        assert_eq!(alternatives(&mut "((A,B)+C),D"), ["A C", "B C", "D"]);
        assert_eq!(alternatives(&mut "A+(B,C+D)"), ["A B D", "A C D"]);
    }
}
