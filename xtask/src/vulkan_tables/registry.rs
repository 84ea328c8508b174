//! What `vk.xml` says of Vulkan, without Vulkan SC or disabled extensions, and with aliases resolved.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use vk_parse::{
    EnumSpec, EnumsChild, ExtensionChild, InterfaceItem, RegistryChild, TypeCodeMarkup, TypeMember,
    TypeMemberDefinition, TypeMemberMarkup, TypeSpec, TypesChild,
};

use crate::Result;

#[derive(Default)]
pub struct Registry {
    /// Such as `1.4.341`.
    pub version: String,
    pub types: BTreeMap<String, vk_parse::Type>,
    /// The values of each enum and each set of flag bits.
    pub values: BTreeMap<String, BTreeMap<String, i64>>,
    /// The versions and extensions that define each type and value.
    providers: BTreeMap<String, Vec<String>>,
    /// Values that are as old as their type, though an extension may have an alias for one.
    original_values: BTreeSet<String>,
    aliases: BTreeMap<String, String>,
    pub extensions: BTreeMap<String, vk_parse::Extension>,
    pub formats: Vec<vk_parse::Format>,
    pub capabilities: Vec<vk_parse::SpirvCapability>,
    pub spirv_extensions: Vec<vk_parse::SpirvExtension>,
    pub tags: Vec<String>,
    /// The features that a device with some version or extension must offer.
    pub mandatory_features: BTreeSet<String>,
}

pub struct Member<'a> {
    pub name: &'a str,
    pub type_name: &'a str,
    pub xml: &'a TypeMemberDefinition,
}

impl Member<'_> {
    /// Whether it points to something that the driver writes.
    pub fn is_output(&self) -> bool {
        self.xml.code.contains('*') && !self.xml.code.trim_start().starts_with("const")
    }
}

fn is_vulkan(apis: Option<&str>) -> bool {
    apis.is_none_or(|apis| apis.split(',').any(|api| api == "vulkan"))
}

impl Registry {
    pub fn read(xml: &Path) -> Result<Self> {
        let (parsed, problems) = vk_parse::parse_file(xml)
            .map_err(|error| format!("cannot read {}: {error:?}", xml.display()))?;
        for problem in problems {
            eprintln!("xtask: the parser skipped a part of the registry: {problem:?}");
        }
        let mut registry = Self::default();
        parsed.0.into_iter().for_each(|child| registry.add(child));
        for (name, providers) in std::mem::take(&mut registry.providers) {
            let name = registry.resolve(&name).to_owned();
            let all = registry.providers.entry(name).or_default();
            all.extend(providers);
            all.sort();
            all.dedup();
        }
        let header = match registry.types.get("VK_HEADER_VERSION").map(|it| &it.spec) {
            Some(TypeSpec::Code(code)) => code.code.split_whitespace().last(),
            _ => None,
        };
        let header = header.ok_or_else(|| format!("{} is not vk.xml", xml.display()))?;
        registry.version = format!("{}.{header}", registry.version);
        Ok(registry)
    }

    fn add(&mut self, child: RegistryChild) {
        match child {
            RegistryChild::Tags(tags) => {
                self.tags = tags.children.into_iter().map(|tag| tag.name).collect();
            }
            RegistryChild::Types(types) => {
                for child in types.children {
                    if let TypesChild::Type(xml) = child {
                        self.add_type(xml);
                    }
                }
            }
            RegistryChild::Enums(enums) => {
                for child in &enums.children {
                    if let EnumsChild::Enum(value) = child {
                        self.add_value(enums.name.as_ref(), value, 0);
                        self.original_values.insert(value.name.clone());
                    }
                }
            }
            RegistryChild::Feature(feature) if is_vulkan(Some(&feature.api)) => {
                self.version = feature.number.unwrap_or_default();
                let name = format!("VK_VERSION_{}", self.version.replace('.', "_"));
                self.add_provider(&name, 0, &feature.children);
            }
            RegistryChild::Extensions(extensions) => {
                for extension in extensions.children {
                    if is_vulkan(extension.supported.as_deref()) {
                        let number = extension.number.unwrap_or_default();
                        self.add_provider(&extension.name, number, &extension.children);
                        self.extensions.insert(extension.name.clone(), extension);
                    }
                }
            }
            RegistryChild::Formats(formats) => self.formats = formats.children,
            RegistryChild::SpirvCapabilities(all) => self.capabilities = all.children,
            RegistryChild::SpirvExtensions(all) => self.spirv_extensions = all.children,
            _ => {}
        }
    }

    fn add_type(&mut self, xml: vk_parse::Type) {
        let name = xml.name.clone().or_else(|| match &xml.spec {
            TypeSpec::Code(code) => code.markup.iter().find_map(|markup| match markup {
                TypeCodeMarkup::Name(name) => Some(name.clone()),
                _ => None,
            }),
            _ => None,
        });
        match (name.filter(|_| is_vulkan(xml.api.as_deref())), &xml.alias) {
            (Some(name), Some(alias)) => _ = self.aliases.insert(name, alias.clone()),
            (Some(name), None) => _ = self.types.insert(name, xml),
            (None, _) => {}
        }
    }

    fn add_value(&mut self, group: Option<&String>, value: &vk_parse::Enum, extension: i64) {
        let (extends, number) = match &value.spec {
            _ if !is_vulkan(value.api.as_deref()) => return,
            EnumSpec::Alias { alias, .. } => {
                self.aliases.insert(value.name.clone(), alias.clone());
                return;
            }
            EnumSpec::Bitpos { bitpos, extends } => (extends.as_ref(), Some(1 << bitpos)),
            EnumSpec::Value { value, extends } => match value.strip_prefix("0x") {
                Some(digits) => (extends.as_ref(), i64::from_str_radix(digits, 16).ok()),
                None => (extends.as_ref(), value.parse().ok()),
            },
            EnumSpec::Offset {
                offset,
                extends,
                extnumber,
                dir,
            } => {
                let number = 1_000_000_000 + (extnumber.unwrap_or(extension) - 1) * 1000 + offset;
                (Some(extends), Some(if *dir { number } else { -number }))
            }
            _ => return,
        };
        if let Some((group, number)) = extends.or(group).zip(number) {
            let group = self.resolve(group).to_owned();
            let values = self.values.entry(group).or_default();
            values.insert(value.name.clone(), number);
        }
    }

    fn add_provider(&mut self, provider: &str, number: i64, children: &[ExtensionChild]) {
        let items = children.iter().flat_map(|child| match child {
            ExtensionChild::Require { api, items, .. } if is_vulkan(api.as_deref()) => &items[..],
            _ => &[],
        });
        for item in items {
            let name = match item {
                InterfaceItem::Type { name, .. } => name,
                InterfaceItem::Enum(value) => {
                    self.add_value(None, value, number);
                    &value.name
                }
                InterfaceItem::Feature { name, .. } => {
                    self.mandatory_features.insert(name.clone());
                    continue;
                }
                _ => continue,
            };
            let providers = self.providers.entry(name.clone()).or_default();
            providers.push(provider.to_owned());
        }
    }

    pub fn resolve<'a>(&'a self, name: &'a str) -> &'a str {
        self.aliases.get(name).map_or(name, |to| self.resolve(to))
    }

    pub fn aliases_of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let aliases = self.aliases.keys().map(String::as_str);
        aliases.filter(move |alias| self.resolve(alias) == name)
    }

    /// Empty for a value that is as old as its type.
    pub fn providers(&self, name: &str) -> &[String] {
        let providers = self
            .providers
            .get(name)
            .filter(|_| !self.original_values.contains(name));
        providers.map_or(&[], Vec::as_slice)
    }

    /// The structures that may be chained to `owner`.
    pub fn extending<'a>(&'a self, owner: &'a str) -> impl Iterator<Item = &'a str> {
        let names = self.types.keys().map(String::as_str);
        names.filter(move |name| {
            self.owners(name).any(|it| it == owner) && !self.providers(name).is_empty()
        })
    }

    /// The structures that `name` may be chained to.
    pub fn owners(&self, name: &str) -> impl Iterator<Item = &str> {
        let lists = self.types[name].structextends.iter();
        lists.flat_map(|list| list.split(',').map(|owner| self.resolve(owner)))
    }

    pub fn members(&self, name: &str) -> Vec<Member<'_>> {
        let Some(TypeSpec::Members(members)) = self.types.get(name).map(|it| &it.spec) else {
            return Vec::new();
        };
        let members = members.iter().filter_map(|member| match member {
            TypeMember::Definition(xml) if is_vulkan(xml.api.as_deref()) => Some(xml),
            _ => None,
        });
        let members = members.map(|xml| {
            let (mut name, mut type_name) = ("", "");
            for markup in &xml.markup {
                match markup {
                    TypeMemberMarkup::Name(text) => name = text,
                    TypeMemberMarkup::Type(text) => type_name = self.resolve(text),
                    _ => {}
                }
            }
            Member {
                name,
                type_name,
                xml,
            }
        });
        members.collect()
    }

    /// The `sType` of a structure that has one.
    pub fn structure_type(&self, name: &str) -> Option<i64> {
        let constant = self.members(name).first()?.xml.values.as_deref()?;
        let types = self.values.get("VkStructureType")?;
        types.get(self.resolve(constant)).copied()
    }
}
