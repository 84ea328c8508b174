//! wgpu pipeline layouts: made from shaders, and checked against them.

use std::collections::BTreeMap;
use std::num::{NonZeroU32, NonZeroU64};

use hitchless_wgpu::Layout;
use hitchless_wgpu::wgpu::{
    BindGroupLayoutEntry, BindingType, BufferBindingType, SamplerBindingType, ShaderStages,
    StorageTextureAccess, TextureSampleType,
};

use super::{Member, lacks};
use crate::manifest::bindings::BindingSettings;
use crate::reflect::bind_groups::{BindGroups, Binding};
use crate::{Shader, Stage};

/// The most that wgpu takes on any device.
const GROUPS: u32 = 8;

pub(super) fn reflect(shaders: &[Member]) -> Result<Layout, String> {
    let mut slots: BTreeMap<(u32, u32), (&Binding, BindGroupLayoutEntry)> = BTreeMap::new();
    let mut immediate_bytes = 0;
    for &(shader, settings) in shaders {
        let needs = BindGroups::of(shader)?;
        immediate_bytes = immediate_bytes.max(needs.immediate_bytes);
        for binding in &needs.bindings {
            let entry = entry(binding, shader, settings.array_size);
            let (known, merged) = slots
                .entry((binding.group, binding.binding))
                .or_insert((binding, entry));
            if !serves(merged.ty, entry.ty) || merged.count.is_some() != entry.count.is_some() {
                return Err(format!("one binding is both {known} and {binding}"));
            }
            if matches!(
                entry.ty,
                BindingType::Texture {
                    sample_type: TextureSampleType::Float { filterable: true },
                    ..
                }
            ) {
                merged.ty = entry.ty;
            }
            merged.visibility |= entry.visibility;
            merged.count = merged.count.max(entry.count);
        }
    }
    for &(shader, settings) in shaders {
        for binding in &BindGroups::of(shader)?.bindings {
            for stated in settings.of(
                [&binding.name, &binding.type_name],
                binding.group,
                binding.binding,
            ) {
                let slot = slots.get_mut(&(binding.group, binding.binding));
                slot.map_or(Ok(()), |(_, entry)| apply(entry, stated, binding))?;
            }
        }
    }
    // wgpu refuses a filtering sampler for a texture that cannot be filtered.
    for (shader, _) in shaders {
        for [texture, sampler] in &BindGroups::of(shader)?.sampling {
            if slots.get(texture).is_some_and(|it| !is_filterable(it.1.ty))
                && let Some((_, entry)) = slots.get_mut(sampler)
                && entry.ty == BindingType::Sampler(SamplerBindingType::Filtering)
            {
                entry.ty = BindingType::Sampler(SamplerBindingType::NonFiltering);
            }
        }
    }
    let mut groups = Vec::new();
    for (binding, entry) in slots.into_values() {
        if binding.group >= GROUPS {
            return Err(format!("{binding} is past the limit of {GROUPS} groups"));
        }
        groups.resize(binding.group as usize + 1, Vec::new());
        groups[binding.group as usize].push(entry);
    }
    let groups: Vec<&[_]> = groups.iter().map(Vec::as_slice).collect();
    Layout::new(&groups, immediate_bytes).map_err(|error| error.to_string())
}

fn is_filterable(ty: BindingType) -> bool {
    use TextureSampleType::{Float, Sint, Uint};
    !matches!(
        ty,
        BindingType::Texture {
            sample_type: Sint | Uint | Float { filterable: false },
            ..
        }
    )
}

fn apply(
    entry: &mut BindGroupLayoutEntry,
    stated: &BindingSettings,
    binding: &Binding,
) -> Result<(), String> {
    if let Some(stages) = &stated.visibility {
        entry.visibility =
            (stages.iter()).fold(ShaderStages::NONE, |all, it| all | native_stage(*it));
    }
    if stated.dynamic_offset.is_some() || stated.min_size.is_some() {
        let BindingType::Buffer {
            has_dynamic_offset,
            min_binding_size,
            ..
        } = &mut entry.ty
        else {
            return Err(format!(
                "{binding} cannot have a `dynamic_offset` or a `min_size`"
            ));
        };
        *has_dynamic_offset = stated.dynamic_offset.unwrap_or(*has_dynamic_offset);
        *min_binding_size = stated.min_size.map_or(*min_binding_size, NonZeroU64::new);
    }
    if let Some(filters) = stated.filtering {
        use SamplerBindingType::{Filtering, NonFiltering};
        match &mut entry.ty {
            BindingType::Sampler(kind @ (Filtering | NonFiltering)) => {
                *kind = if filters { Filtering } else { NonFiltering };
            }
            BindingType::Texture {
                sample_type: TextureSampleType::Float { filterable },
                ..
            } => *filterable = filters,
            _ => return Err(format!("{binding} cannot have `filtering`")),
        }
    }
    Ok(())
}

fn native_stage(stage: Stage) -> ShaderStages {
    match stage {
        Stage::Vertex => ShaderStages::VERTEX,
        Stage::Pixel => ShaderStages::FRAGMENT,
        _ => ShaderStages::COMPUTE,
    }
}

/// Both drawing stages see a binding, so that an edit can use it in the other. The exception is what
/// is written, as that needs a feature in a vertex shader.
fn entry(binding: &Binding, shader: &Shader, array_size: u32) -> BindGroupLayoutEntry {
    let is_written = match binding.ty {
        BindingType::Buffer { ty, .. } => ty == BufferBindingType::Storage { read_only: false },
        BindingType::StorageTexture { access, .. } => access != StorageTextureAccess::ReadOnly,
        _ => false,
    };
    BindGroupLayoutEntry {
        binding: binding.binding,
        visibility: match native_stage(shader.stage()) {
            stage if is_written || stage == ShaderStages::COMPUTE => stage,
            _ => ShaderStages::VERTEX_FRAGMENT,
        },
        ty: binding.ty,
        count: binding
            .count
            .and_then(|count| NonZeroU32::new(count).or(NonZeroU32::new(array_size))),
    }
}

/// Leaves out what a shader does not declare: dynamic offsets, sizes and filtering. wgpu checks
/// those when it creates the pipeline.
fn serves(offered: BindingType, needed: BindingType) -> bool {
    let declared = |mut ty| {
        match &mut ty {
            BindingType::Buffer {
                has_dynamic_offset,
                min_binding_size,
                ..
            } => {
                (*has_dynamic_offset, *min_binding_size) = (false, None);
            }
            BindingType::Sampler(kind @ SamplerBindingType::NonFiltering) => {
                *kind = SamplerBindingType::Filtering
            }
            BindingType::Texture {
                sample_type: TextureSampleType::Float { filterable },
                ..
            } => *filterable = true,
            _ => {}
        }
        ty
    };
    declared(offered) == declared(needed)
}

pub(super) fn check(layout: &Layout, shader: &Shader) -> Result<(), String> {
    let needs = BindGroups::of(shader)?;
    for binding in &needs.bindings {
        let fits = |entry: &BindGroupLayoutEntry| {
            entry.binding == binding.binding
                && entry.visibility.contains(native_stage(shader.stage()))
                && entry.count.map(NonZeroU32::get) >= binding.count
                && serves(entry.ty, binding.ty)
        };
        let group = layout.bind_groups().get(binding.group as usize);
        let Some(entry) = group.and_then(|entries| entries.iter().find(|&entry| fits(entry)))
        else {
            return Err(lacks(shader, binding, "layout"));
        };
        if let BindingType::Buffer {
            min_binding_size: Some(offered),
            ..
        } = entry.ty
            && offered.get() < binding.bytes.into()
        {
            let needed = format_args!("{} bytes of {binding}", binding.bytes);
            return Err(lacks(shader, needed, "layout"));
        }
    }
    let needed = needs.immediate_bytes;
    if needed > layout.immediate_size() {
        return Err(lacks(
            shader,
            format_args!("{needed} bytes of immediates"),
            "layout",
        ));
    }
    Ok(())
}
