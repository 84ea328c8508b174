//! What one entry point binds, in wgpu's terms. naga reads it, as it will inside wgpu.

use std::collections::BTreeMap;
use std::fmt;

use hitchless_wgpu::wgpu::util::TextureFormatExt;
use hitchless_wgpu::wgpu::{
    self, BindingType, StorageTextureAccess, TextureSampleType, TextureViewDimension,
};
use naga::back::pipeline_constants::process_overrides;
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{
    AddressSpace, ArraySize, ImageClass, ImageDimension, Module, ScalarKind, ShaderStage,
    StorageAccess, TypeInner,
};

use super::ResourceKind;
use super::spirv::Descriptor;
use crate::error::with_causes;
use crate::{Shader, Stage, Target};

#[derive(Debug, Default)]
pub(crate) struct BindGroups {
    /// Only those that the entry point can reach.
    pub bindings: Vec<Binding>,
    pub immediate_bytes: u32,
    /// The group and binding of each texture, with those of a sampler that it is read through.
    pub sampling: Vec<[(u32, u32); 2]>,
    has_overrides: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Binding {
    pub name: String,
    pub type_name: String,
    pub group: u32,
    pub binding: u32,
    pub ty: BindingType,
    /// `Some` for a binding array, with 0 if its size is left open.
    pub count: Option<u32>,
    /// The least that a buffer must hold.
    pub bytes: u32,
}

impl BindGroups {
    /// Reflected once for each compiled shader.
    pub fn of(shader: &Shader) -> Result<&Self, String> {
        let known = shader.interface.bind_groups.get_or_init(|| {
            reflect(shader).map_err(|cause| format!("wgpu cannot read {}: {cause}", shader.title()))
        });
        known.as_ref().map_err(String::clone)
    }
}

fn parse(shader: &Shader) -> Result<Module, String> {
    match shader.target() {
        Target::Wgsl => naga::front::wgsl::parse_str(&String::from_utf8_lossy(shader.bytes()))
            .map_err(|error| with_causes(&error)),
        Target::SpirV => naga::front::spv::parse_u8_slice(shader.bytes(), &Default::default())
            .map_err(|error| with_causes(&error)),
        other => Err(format!("it is {other}")),
    }
}

/// The usual reason that naga refuses SPIR-V written for Vulkan, which it reports as a bad id.
fn combined_sampler(shader: &Shader) -> Option<String> {
    let kind = ResourceKind::Vulkan(Descriptor::CombinedImageSampler);
    let found = shader
        .interface
        .resources
        .iter()
        .find(|it| it.kind == kind && it.used)?;
    Some(format!(
        "it uses {found}; bind a texture and a sampler instead"
    ))
}

fn validate(shader: &Shader) -> Result<(Module, ModuleInfo, ShaderStage), String> {
    let stage = match shader.stage() {
        Stage::Vertex => ShaderStage::Vertex,
        Stage::Pixel => ShaderStage::Fragment,
        Stage::Compute => ShaderStage::Compute,
        _ => return Err("its pipelines have only vertex, pixel and compute shaders".into()),
    };
    let module = parse(shader).map_err(|cause| combined_sampler(shader).unwrap_or(cause))?;
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::all());
    let info = validator
        .validate(&module)
        .map_err(|error| with_causes(&error))?;
    Ok((module, info, stage))
}

/// Whether wgpu takes these values for the `override`s of `shader`.
pub(crate) fn check_overrides(
    shader: &Shader,
    values: &BTreeMap<String, f64>,
) -> Result<(), String> {
    if values.is_empty() && !BindGroups::of(shader)?.has_overrides {
        return Ok(());
    }
    let (module, info, stage) = validate(shader)?;
    let values = values.clone().into_iter().collect();
    let processed = process_overrides(&module, &info, Some((stage, shader.entry())), &values);
    processed
        .map(drop)
        .map_err(|cause| format!("in {}, {}", shader.title(), with_causes(&cause)))
}

fn reflect(shader: &Shader) -> Result<BindGroups, String> {
    let (module, info, stage) = validate(shader)?;
    let position =
        (module.entry_points.iter()).position(|it| it.stage == stage && it.name == shader.entry());
    let uses = info.get_entry_point(position.ok_or("its entry point is missing")?);

    let slot = |global: naga::Handle<naga::GlobalVariable>| {
        let bound = module.global_variables[global].binding;
        bound.map(|it| (it.group, it.binding))
    };
    let mut groups = BindGroups {
        sampling: (uses.sampling_set.iter())
            .filter_map(|pair| Some([slot(pair.image)?, slot(pair.sampler)?]))
            .collect(),
        has_overrides: !module.overrides.is_empty(),
        ..BindGroups::default()
    };
    for (handle, global) in module
        .global_variables
        .iter()
        .filter(|&(handle, _)| !uses[handle].is_empty())
    {
        let inner = &module.types[global.ty].inner;
        if global.space == AddressSpace::Immediate {
            groups.immediate_bytes = inner.size(module.to_ctx()).next_multiple_of(4);
        }
        let Some(slot) = &global.binding else {
            continue;
        };
        let (inner, count) = match *inner {
            TypeInner::BindingArray { base, size } => {
                let count = if let ArraySize::Constant(count) = size {
                    count.get()
                } else {
                    0
                };
                (&module.types[base].inner, Some(count))
            }
            _ => (inner, None),
        };
        let is_sampled = uses.sampling_set.iter().any(|pair| pair.image == handle);
        groups.bindings.push(Binding {
            name: global.name.clone().unwrap_or_default(),
            type_name: module.types[global.ty].name.clone().unwrap_or_default(),
            group: slot.group,
            binding: slot.binding,
            ty: binding_type(inner, global.space, is_sampled),
            count,
            bytes: inner.size(module.to_ctx()),
        });
    }
    Ok(groups)
}

fn binding_type(inner: &TypeInner, space: AddressSpace, is_sampled: bool) -> BindingType {
    match *inner {
        TypeInner::Sampler { comparison: true } => {
            BindingType::Sampler(wgpu::SamplerBindingType::Comparison)
        }
        TypeInner::Sampler { comparison: false } => {
            BindingType::Sampler(wgpu::SamplerBindingType::Filtering)
        }
        TypeInner::AccelerationStructure { vertex_return } => {
            BindingType::AccelerationStructure { vertex_return }
        }
        TypeInner::Image {
            dim,
            arrayed,
            class,
        } => texture(class, view_dimension(dim, arrayed), is_sampled),
        _ => BindingType::Buffer {
            ty: match space {
                AddressSpace::Storage { access } => wgpu::BufferBindingType::Storage {
                    read_only: !access.contains(StorageAccess::STORE),
                },
                _ => wgpu::BufferBindingType::Uniform,
            },
            has_dynamic_offset: false,
            // So that a reload may grow the structure.
            min_binding_size: None,
        },
    }
}

fn texture(
    class: ImageClass,
    view_dimension: TextureViewDimension,
    filterable: bool,
) -> BindingType {
    let sampled = |sample_type, multisampled| BindingType::Texture {
        sample_type,
        view_dimension,
        multisampled,
    };
    match class {
        ImageClass::Sampled {
            kind: ScalarKind::Sint,
            multi,
        } => sampled(TextureSampleType::Sint, multi),
        ImageClass::Sampled {
            kind: ScalarKind::Uint,
            multi,
        } => sampled(TextureSampleType::Uint, multi),
        ImageClass::Sampled { multi, .. } => {
            sampled(TextureSampleType::Float { filterable }, multi)
        }
        ImageClass::Depth { multi } => sampled(TextureSampleType::Depth, multi),
        ImageClass::External => BindingType::ExternalTexture,
        ImageClass::Storage { format, access } => BindingType::StorageTexture {
            access: match access {
                StorageAccess::LOAD => StorageTextureAccess::ReadOnly,
                StorageAccess::STORE => StorageTextureAccess::WriteOnly,
                _ if access.contains(StorageAccess::ATOMIC) => StorageTextureAccess::Atomic,
                _ => StorageTextureAccess::ReadWrite,
            },
            format: wgpu::TextureFormat::from_storage_format(format),
            view_dimension,
        },
    }
}

fn view_dimension(dimension: ImageDimension, arrayed: bool) -> TextureViewDimension {
    match (dimension, arrayed) {
        (ImageDimension::D1, _) => TextureViewDimension::D1,
        (ImageDimension::D2, false) => TextureViewDimension::D2,
        (ImageDimension::D2, true) => TextureViewDimension::D2Array,
        (ImageDimension::D3, _) => TextureViewDimension::D3,
        (ImageDimension::Cube, false) => TextureViewDimension::Cube,
        (ImageDimension::Cube, true) => TextureViewDimension::CubeArray,
    }
}

impl fmt::Display for Binding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.name.is_empty() {
            write!(f, "`{}`, ", self.name)?;
        }
        match self.ty {
            BindingType::Buffer { ty, .. } => write!(f, "a {ty:?} buffer")?,
            other => write!(f, "a {other:?}")?,
        }
        write!(f, " at group {}, binding {}", self.group, self.binding)
    }
}
