//! Vulkan pipeline layouts: made from shaders, and checked against them.

use std::collections::BTreeMap;

use hitchless_vulkan::ash::vk::{self, DescriptorType as Type, ShaderStageFlags as Stages};
use hitchless_vulkan::{Binding, Layout, SetLayout};

use super::vulkan::native_stage;
use super::{Member, lacks};
use crate::Shader;
use crate::reflect::{Resource, ResourceKind};

/// Far above the sets that any device binds at once.
const SETS: u32 = 64;

/// Everything is visible to all stages, so that an edit can use it in another.
pub(super) fn reflect(shaders: &[Member]) -> Result<Layout, String> {
    let mut slots: BTreeMap<(u32, u32), (&Resource, Binding)> = BTreeMap::new();
    for (shader, array_size) in shaders {
        for resource in &shader.interface.resources {
            let binding = binding(resource, *array_size);
            let slot = slots.entry((resource.set, resource.binding));
            let (known, merged) = slot.or_insert_with(|| (resource, binding.clone()));
            if let Some(shared) = shared_type(merged.descriptor_type, binding.descriptor_type) {
                merged.descriptor_type = shared;
                merged.count = merged.count.max(binding.count);
                merged.flags |= binding.flags;
                *known = if known.used { known } else { resource };
            } else if known.used && resource.used {
                return Err(format!("one binding is both {known} and {resource}"));
            } else if resource.used {
                (*known, *merged) = (resource, binding);
            }
        }
    }
    let mut sets = Vec::new();
    for (resource, binding) in slots.into_values() {
        if resource.set >= SETS {
            return Err(format!("{resource} is past the limit of {SETS} sets"));
        }
        sets.resize(resource.set as usize + 1, SetLayout::default());
        sets[resource.set as usize].bindings.push(binding);
    }
    let sizes = shaders
        .iter()
        .map(|(shader, _)| shader.interface.push_constant_bytes);
    let push_constants = sizes
        .max()
        .filter(|size| *size > 0)
        .map(|size| vk::PushConstantRange {
            stage_flags: Stages::ALL,
            offset: 0,
            size,
        });
    Layout::new(sets, push_constants.as_slice()).map_err(|error| error.to_string())
}

fn descriptor_type(resource: &Resource) -> Option<Type> {
    #[allow(unreachable_patterns, reason = "the other kinds come with features")]
    match resource.kind {
        ResourceKind::Vulkan(kind) => Some(Type::from_raw(kind as i32)),
        _ => None,
    }
}

fn binding(resource: &Resource, array_size: u32) -> Binding {
    let kind = descriptor_type(resource).unwrap_or_default();
    let stages = if kind == Type::INPUT_ATTACHMENT {
        Stages::FRAGMENT
    } else {
        Stages::ALL
    };
    let binding = Binding::new(resource.binding, kind, stages);
    match resource.count {
        Some(count) => binding.count(count),
        None => binding
            .count(array_size)
            .flags(vk::DescriptorBindingFlags::PARTIALLY_BOUND),
    }
}

/// An image and a sampler at one binding are a combined descriptor.
fn shared_type(a: Type, b: Type) -> Option<Type> {
    let combined = Type::COMBINED_IMAGE_SAMPLER;
    if a == b {
        return Some(a);
    }
    (serves(combined, a) && serves(combined, b)).then_some(combined)
}

fn serves(offered: Type, needed: Type) -> bool {
    offered == needed
        || matches!(
            (offered, needed),
            (
                Type::COMBINED_IMAGE_SAMPLER,
                Type::SAMPLER | Type::SAMPLED_IMAGE
            ) | (
                Type::UNIFORM_BUFFER_DYNAMIC | Type::INLINE_UNIFORM_BLOCK,
                Type::UNIFORM_BUFFER
            ) | (Type::STORAGE_BUFFER_DYNAMIC, Type::STORAGE_BUFFER)
        )
}

pub(super) fn check(layout: &Layout, shader: &Shader) -> Result<(), String> {
    let stage = native_stage(shader.stage());
    for resource in shader
        .interface
        .resources
        .iter()
        .filter(|resource| resource.used)
    {
        let set = layout.sets().get(resource.set as usize);
        let fits = |binding: &Binding| {
            binding.binding == resource.binding
                && binding.stages.contains(stage)
                && binding.count >= resource.count.unwrap_or(1)
                && descriptor_type(resource)
                    .is_some_and(|needed| serves(binding.descriptor_type, needed))
        };
        if !set.is_some_and(|set| set.bindings.iter().any(fits)) {
            return Err(lacks(shader, resource, "layout"));
        }
    }
    let needed = shader.interface.push_constant_bytes;
    let range = layout
        .push_constants()
        .iter()
        .find(|range| range.stage_flags.contains(stage));
    if shader.interface.uses_push_constants
        && range.is_none_or(|range| range.offset + range.size < needed)
    {
        return Err(lacks(
            shader,
            format_args!("{needed} bytes of push constants"),
            "layout",
        ));
    }
    Ok(())
}
