//! The interface of WGSL.

use naga::{Binding, BuiltIn, Handle, Module, Override, ScalarKind, ShaderStage, Type, TypeInner};

use super::{
    Constant, Interface, NumberType, Resource, ResourceKind, Scalar, Varying, choose_entry,
};
use crate::Stage;

pub(super) fn reflect(code: &[u8], stage: Stage, entry: Option<&str>) -> Result<Interface, String> {
    let text = str::from_utf8(code).map_err(|_| "the WGSL is not UTF-8")?;
    let module = naga::front::wgsl::parse_str(text).map_err(|error| error.to_string())?;
    let wanted = match stage {
        Stage::Vertex => ShaderStage::Vertex,
        Stage::Pixel => ShaderStage::Fragment,
        Stage::Compute => ShaderStage::Compute,
        Stage::Amplification => ShaderStage::Task,
        Stage::Mesh => ShaderStage::Mesh,
        other => return Err(format!("WGSL has no {other} shaders")),
    };
    let entries = module.entry_points.iter().enumerate();
    let entries: Vec<_> = entries.filter(|(_, entry)| entry.stage == wanted).collect();
    let names: Vec<&str> = entries
        .iter()
        .map(|(_, entry)| entry.name.as_str())
        .collect();
    let (_, entry) = entries[choose_entry(&names, stage, entry)?];

    let mut interface = Interface {
        entry: entry.name.clone(),
        ..Interface::default()
    };
    let overrides = module.overrides.iter();
    interface.constants = overrides.filter_map(|it| constant(&module, it.1)).collect();
    for (_, global) in module.global_variables.iter() {
        interface
            .resources
            .extend(global.binding.map(|slot| Resource {
                name: global.name.clone().unwrap_or_default(),
                kind: ResourceKind::Wgsl,
                set: slot.group,
                binding: slot.binding,
                count: None,
                used: false,
                variable: 0,
                members: Vec::new(),
                type_name: module.types[global.ty].name.clone().unwrap_or_default(),
            }));
    }
    for argument in &entry.function.arguments {
        for (binding, ty) in members(&module, &argument.binding, argument.ty) {
            interface.uses_view_index |= *binding == Binding::BuiltIn(BuiltIn::ViewIndex);
            interface
                .inputs
                .extend(varying(binding, ty).filter(|_| stage == Stage::Vertex));
        }
    }
    for result in entry
        .function
        .result
        .iter()
        .filter(|_| stage == Stage::Pixel)
    {
        for (binding, ty) in members(&module, &result.binding, result.ty) {
            interface.writes_depth |= *binding == Binding::BuiltIn(BuiltIn::FragDepth);
            interface.outputs.extend(varying(binding, ty));
        }
    }
    Ok(interface)
}

pub(crate) fn constant(module: &Module, declared: &Override) -> Option<Constant> {
    let scalar = module.types[declared.ty].inner.scalar()?;
    let bits = 8 * u32::from(scalar.width);
    Some(Constant {
        id: declared.id.map(u32::from),
        name: declared.name.clone()?,
        ty: match scalar.kind {
            ScalarKind::Bool => NumberType::Bool,
            ScalarKind::Uint => NumberType::Unsigned(bits),
            ScalarKind::Sint => NumberType::Signed(bits),
            _ => NumberType::Float(bits),
        },
    })
}

/// An argument or result, or the members of the structure that it is.
fn members<'a>(
    module: &'a Module,
    binding: &'a Option<Binding>,
    ty: Handle<Type>,
) -> Vec<(&'a Binding, &'a TypeInner)> {
    let inner = |ty: Handle<Type>| &module.types[ty].inner;
    match (binding, inner(ty)) {
        (Some(binding), ty) => vec![(binding, ty)],
        (None, TypeInner::Struct { members, .. }) => members
            .iter()
            .filter_map(|member| Some((member.binding.as_ref()?, inner(member.ty))))
            .collect(),
        _ => Vec::new(),
    }
}

fn varying(binding: &Binding, ty: &TypeInner) -> Option<Varying> {
    let Binding::Location {
        location,
        blend_src: None | Some(0),
        ..
    } = *binding
    else {
        return None;
    };
    let (size, scalar) = ty.vector_size_and_scalar()?;
    Some(Varying {
        location,
        semantic: None,
        scalar: match scalar.kind {
            _ if scalar.width == 8 => Scalar::Wide,
            ScalarKind::Uint => Scalar::Uint,
            ScalarKind::Sint => Scalar::Sint,
            _ => Scalar::Float,
        },
        components: size.map_or(1, |size| size as u32),
    })
}
