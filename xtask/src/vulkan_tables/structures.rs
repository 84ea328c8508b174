//! The tables of every structure, enum and flag that the create-infos of pipelines can reach.

use std::collections::{BTreeMap, BTreeSet};

use super::constant_name;
use super::registry::{Member, Registry};
use super::requirements::Requirements;
use crate::Result;

const ROOTS: [&str; 11] = [
    "VkComputePipelineCreateInfo",
    "VkDescriptorSetLayoutCreateInfo",
    "VkGraphicsPipelineCreateInfo",
    "VkPipelineLayoutCreateInfo",
    "VkRayTracingPipelineCreateInfoKHR",
    "VkRenderPassCreateInfo",
    "VkRenderPassCreateInfo2",
    "VkSamplerCreateInfo",
    "VkSamplerYcbcrConversionCreateInfo",
    "VkShaderCreateInfoEXT",
    "VkShaderModuleCreateInfo",
];

pub struct Reached<'a> {
    registry: &'a Registry,
    requirements: Requirements<'a>,
    pub structures: BTreeSet<&'a str>,
    pub enumerations: BTreeSet<&'a str>,
}

impl<'a> Reached<'a> {
    pub fn find(registry: &'a Registry) -> Result<Self> {
        let (mut structures, mut enumerations) = (BTreeSet::new(), BTreeSet::new());
        let mut waiting = Vec::from(ROOTS);
        while let Some(name) = waiting.pop() {
            let xml = registry.types.get(name);
            let xml = xml.ok_or_else(|| format!("the registry lacks {name}"))?;
            match xml.category.as_deref() {
                Some("struct" | "union") if structures.insert(name) => {
                    let inputs = registry
                        .members(name)
                        .into_iter()
                        .filter(|it| !it.is_output());
                    waiting.extend(inputs.map(|it| it.type_name));
                    waiting.extend(registry.extending(name));
                }
                Some("enum" | "bitmask") if name != "VkStructureType" => {
                    enumerations.insert(bits_of(registry, name));
                }
                _ => {}
            }
        }
        Ok(Self {
            registry,
            requirements: Requirements::new(registry),
            structures,
            enumerations,
        })
    }

    pub fn structures(&self) -> Result<String> {
        let registry = self.registry;
        let mut text = String::new();
        let mut by_type = BTreeMap::new();
        for &name in self.structures.iter().filter(|it| !self.is_plain_union(it)) {
            let kind = registry.structure_type(name);
            by_type.extend(kind.map(|kind| (kind, name)));
            let owners = registry.owners(name);
            let owners = owners.filter(|owner| self.structures.contains(owner));
            let owners = Vec::from_iter(owners.filter_map(|it| registry.structure_type(it)));
            let mut members = registry.members(name);
            members.retain(|member| member.name != "sType");
            let selections = members.iter().filter_map(|it| it.xml.selection.as_ref());
            let selections = selections.map(|selection| self.number_of(selection));
            let selections: Vec<_> = selections.collect::<Result<_>>()?;
            text += &format!(
                "pub static {}: Structure = structure({name:?}, {kind:?}, &{owners:?}, {:?}, &{selections:?}, &[\n",
                constant_name(name),
                self.requirements.of(name, None),
            );
            for member in &members {
                let row = self.member(member, &members);
                text += &row.map_err(|error| format!("{name}::{}: {error}", member.name))?;
            }
            text += "]);\n";
        }
        text +=
            "\n/// Those with an `sType`, in its order.\npub static BY_TYPE: &[&Structure] = &[\n";
        for name in by_type.values() {
            text += &format!("    &{},\n", constant_name(name));
        }
        Ok(text + "];\n")
    }

    fn number_of(&self, value: &str) -> Result<i64> {
        let mut groups = self.registry.values.values();
        let number = groups.find_map(|values| values.get(self.registry.resolve(value)));
        Ok(*number.ok_or_else(|| format!("{value} is not one value"))?)
    }

    /// One whose members are views of the same bytes, so that any of them can stand for it.
    fn is_plain_union(&self, name: &str) -> bool {
        let members = self.registry.members(name);
        self.registry.types[name].category.as_deref() == Some("union")
            && members.iter().all(|member| member.xml.selection.is_none())
    }

    fn member(&self, member: &Member<'_>, all: &[Member<'_>]) -> Result<String> {
        let views = self.registry.members(member.type_name);
        let stored = match views.last() {
            Some(view) if self.is_plain_union(member.type_name) => view,
            _ => member,
        };
        let (element, shape) = match stored.name {
            "pNext" => ("Chain".into(), "Inline".into()),
            _ => (self.element(stored)?, self.shape(stored, all)?),
        };
        Ok(format!(
            "    member({:?}, {element}, {shape}),\n",
            member.name
        ))
    }

    fn element(&self, member: &Member<'_>) -> Result<String> {
        let name = member.type_name;
        let values = || constant_name(bits_of(self.registry, name));
        Ok(
            match (name, self.registry.types[name].category.as_deref()) {
                _ if member.is_output() => "Opaque".into(),
                ("void", _) if member.xml.len.is_none() => "Opaque".into(),
                ("void" | "uint8_t", _) => "Unsigned(1)".into(),
                ("uint16_t", _) => "Unsigned(2)".into(),
                ("uint32_t" | "VkSampleMask", _) => "Unsigned(4)".into(),
                ("uint64_t" | "VkDeviceSize" | "VkDeviceAddress", _) => "Unsigned(8)".into(),
                ("size_t", _) => "Unsigned(size_of::<usize>())".into(),
                ("int32_t", _) => "Signed".into(),
                ("float", _) => "Float".into(),
                ("char", _) => "Character".into(),
                ("VkBool32", _) => "Boolean".into(),
                (_, Some("enum")) => format!("Choice(&values::{})", values()),
                (_, Some("bitmask")) => format!("Flags(&values::{})", values()),
                (_, Some("handle")) => format!("Handle({name:?})"),
                (_, Some("struct" | "union")) => format!("Nested(&{})", constant_name(name)),
                _ => return Err(format!("the type {name} is new to the generator").into()),
            },
        )
    }

    fn shape(&self, member: &Member<'_>, all: &[Member<'_>]) -> Result<String> {
        let xml = member.xml;
        let earlier = |name: &str| {
            let mut before = all.iter().take_while(|other| other.name != member.name);
            let place = before.position(|other| other.name == name);
            place.ok_or_else(|| format!("{name} is not an earlier member"))
        };
        if let Some((_, length)) = xml.code.split_once('[') {
            let length = length.split(']').next().unwrap_or_default();
            let length = length.parse().or_else(|_| self.number_of(length))?;
            return Ok(format!("Array({length})"));
        }
        let is_required = xml.noautovalidity.is_none()
            && !xml
                .optional
                .as_ref()
                .is_some_and(|it| it.starts_with("true"));
        let length = xml.altlen.as_ref().or(xml.len.as_ref());
        Ok(
            match (xml.code.matches('*').count(), length, &xml.selector) {
                (0, _, None) => "Inline".into(),
                (0, _, Some(selector)) => format!("Selected({})", earlier(selector)?),
                (1, None, _) => format!("Pointer({is_required})"),
                (1, Some(length), _) if length == "null-terminated" => {
                    format!("Text({is_required})")
                }
                (1, Some(length), _) => {
                    // A count, or a count divided and rounded up: `(rasterizationSamples + 31) / 32`.
                    let (count, divisor) = length.split_once(" / ").unwrap_or((length, "1"));
                    let count = count.trim_start_matches('(').split(" + ").next();
                    let (count, divisor) = (earlier(count.unwrap_or(""))?, divisor.parse::<u8>()?);
                    format!("counted({count}, {divisor}, {is_required})")
                }
                _ => return Err("pointers to pointers are new to the generator".into()),
            },
        )
    }

    pub fn enumerations(&self) -> String {
        let mut text = String::new();
        for &name in &self.enumerations {
            let flags = name.replace("FlagBits", "Flags");
            let typedef = self.registry.types.get(&flags).map(|it| &it.spec);
            let is_wide = matches!(typedef, Some(vk_parse::TypeSpec::Code(it)) if it.code.contains("VkFlags64"));
            let (constant, bytes) = (constant_name(name), if is_wide { 8 } else { 4 });
            text += &format!("pub static {constant}: Enumeration = enumeration({bytes}, &[\n");
            let values = self.registry.values.get(name).into_iter().flatten();
            let values = BTreeMap::from_iter(values.map(|(value, &number)| (number as u64, value)));
            for (number, value) in values {
                let short = self.short_name(name, value);
                let needs = self.requirements.of(value, Some(self.untagged(&short)));
                text += &format!("    value({number}, {short:?}, {needs:?}),\n");
            }
            text += "]);\n";
        }
        text
    }

    fn untagged<'n>(&self, name: &'n str) -> &'n str {
        match name.rsplit_once('_') {
            Some((start, tag)) if self.registry.tags.iter().any(|it| it == tag) => start,
            _ => name,
        }
    }

    /// Without the words that it shares with its type, or `_BIT`.
    fn short_name(&self, group: &str, value: &str) -> String {
        let group = constant_name(&group.replace("FlagBits", "")).replace('_', "");
        let mut rest = self.untagged(&group);
        let mut words = value.split('_').skip(1).peekable();
        while let Some(word) = words.next_if(|word| rest.starts_with(word)) {
            rest = &rest[word.len()..];
        }
        let mut words = Vec::from_iter(words);
        if let Some(place) = words.iter().rposition(|word| *word == "BIT") {
            words.remove(place);
        }
        words.join("_")
    }
}

/// The type that has the values of an enum or a set of flags.
fn bits_of<'a>(registry: &'a Registry, name: &'a str) -> &'a str {
    let xml = &registry.types[name];
    let bits = xml.bitvalues.as_ref().or(xml.requires.as_ref());
    bits.map_or(name, |bits| registry.resolve(bits))
}
