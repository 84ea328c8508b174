//! Vulkan pipeline layouts: made from shaders, and checked against them.

use std::collections::BTreeMap;

use hitchless_vulkan::ash::vk::{self, DescriptorType as Type, ShaderStageFlags as Stages};
use hitchless_vulkan::{Binding, Layout, SetLayout};

use super::vulkan::native_stage;
use super::{Member, lacks};
use crate::Shader;
use crate::manifest::bindings::BindingSettings;
use crate::reflect::{Resource, ResourceKind};

/// Far above the sets that any device binds at once.
const SETS: u32 = 64;

/// One binding, and the resources that are at it.
struct Slot<'a> {
    /// One that is used, if any is.
    resource: &'a Resource,
    shader: &'a Shader,
    binding: Binding,
    /// Those of the resources that count, which a mutable descriptor lists.
    types: Vec<Type>,
}

/// Unless the manifest says otherwise, everything is visible to all stages, so that an edit can use it
/// in another.
pub(super) fn reflect(shaders: &[Member]) -> Result<Layout, String> {
    let mut slots: BTreeMap<(u32, u32), Slot> = BTreeMap::new();
    for &(shader, settings) in shaders {
        for resource in &shader.interface.resources {
            let new = Slot {
                resource,
                shader,
                binding: binding(resource, settings.array_size),
                types: Vec::from_iter(descriptor_type(resource)),
            };
            match slots.get_mut(&resource.slot()) {
                Some(known) => known.merge(new)?,
                None => drop(slots.insert(resource.slot(), new)),
            }
        }
    }
    for &(shader, settings) in shaders {
        for resource in &shader.interface.resources {
            for stated in settings.of(
                [&resource.name, &resource.type_name],
                resource.set,
                resource.binding,
            ) {
                let slot = slots.get_mut(&resource.slot());
                slot.map_or(Ok(()), |slot| slot.apply(stated))?;
            }
        }
    }
    let (mut sets, mut types) = (Vec::new(), Vec::new());
    for slot in slots.into_values() {
        let set = slot.resource.set;
        if set >= SETS {
            return Err(format!(
                "{} is past the limit of {SETS} sets",
                slot.resource
            ));
        }
        sets.resize(set as usize + 1, SetLayout::default());
        types.resize(set as usize + 1, Vec::new());
        let is_mutable = slot.binding.descriptor_type == Type::MUTABLE_EXT;
        types[set as usize].push(if is_mutable { slot.types } else { Vec::new() });
        sets[set as usize].bindings.push(slot.binding);
    }
    for (set, types) in sets.iter_mut().zip(&types) {
        list_mutable_types(set, types)?;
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

impl Slot<'_> {
    fn merge(&mut self, new: Self) -> Result<(), String> {
        let (known, added) = (self.binding.descriptor_type, new.binding.descriptor_type);
        if let Some(shared) = shared_type(known, added) {
            self.binding.descriptor_type = shared;
        } else if !new.resource.used {
            return Ok(());
        } else if !self.resource.used {
            *self = new;
            return Ok(());
        } else if self.is_heap_with(&new) {
            self.binding.descriptor_type = Type::MUTABLE_EXT;
        } else {
            let side = |it: &Self| format!("{} in {}", it.resource, it.shader.title());
            return Err(format!(
                "one binding is both {} and {}",
                side(self),
                side(&new)
            ));
        }
        self.types.extend(new.types);
        self.types.sort_unstable();
        self.types.dedup();
        self.binding.count = self.binding.count.max(new.binding.count);
        self.binding.flags |= new.binding.flags;
        if !self.resource.used {
            (self.resource, self.shader) = (new.resource, new.shader);
        }
        Ok(())
    }

    /// Arrays of several kinds at one binding are a bindless heap, if one shader has them or their size
    /// is left open. Anything else is more likely a mistake, or permutations that need a layout each.
    fn is_heap_with(&self, other: &Self) -> bool {
        let both = |test: fn(&Self) -> bool| test(self) && test(other);
        let is_heap_already = self.binding.descriptor_type == Type::MUTABLE_EXT;
        both(|it| {
            it.resource.count != Some(1) && it.binding.descriptor_type != Type::INPUT_ATTACHMENT
        }) && (is_heap_already
            || self.shader.part() == other.shader.part()
            || both(|it| it.resource.count.is_none()))
    }

    fn apply(&mut self, stated: &BindingSettings) -> Result<(), String> {
        if let Some(stages) = &stated.visibility {
            let stages = stages.iter().map(|stage| native_stage(*stage));
            self.binding.stages = stages.fold(Stages::empty(), |all, stage| all | stage);
        }
        if stated.dynamic_offset == Some(true) {
            self.binding.descriptor_type = match self.binding.descriptor_type {
                Type::UNIFORM_BUFFER | Type::UNIFORM_BUFFER_DYNAMIC => Type::UNIFORM_BUFFER_DYNAMIC,
                Type::STORAGE_BUFFER | Type::STORAGE_BUFFER_DYNAMIC => Type::STORAGE_BUFFER_DYNAMIC,
                _ => return Err(format!("{} cannot have a `dynamic_offset`", self.resource)),
            };
        }
        Ok(())
    }
}

/// `types` has a list for each binding, which is empty unless that is mutable.
fn list_mutable_types(set: &mut SetLayout, types: &[Vec<Type>]) -> Result<(), String> {
    if types.iter().all(Vec::is_empty) {
        return Ok(());
    }
    let list = |types| vk::MutableDescriptorTypeListEXT::default().descriptor_types(types);
    let lists = Vec::from_iter(types.iter().map(Vec::as_slice).map(list));
    let info =
        vk::MutableDescriptorTypeCreateInfoEXT::default().mutable_descriptor_type_lists(&lists);
    // SAFETY: `info` points only to `lists`, and those to `types`.
    unsafe { set.extensions.insert(&info) }.map_err(|error| error.to_string())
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
        || offered == Type::MUTABLE_EXT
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
