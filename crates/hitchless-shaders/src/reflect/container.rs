//! The interface of DXBC and DXIL.

use hitchless_d3d12::container::{ComponentType, Reflection, SignatureElement};

use super::{Interface, Resource, ResourceKind, Scalar, Varying};
use crate::manifest::fixed_state::Semantic;
use crate::manifest::keywords::Topology;
use crate::{Stage, Target};

pub(crate) fn native_stage(stage: Stage) -> hitchless_d3d12::Stage {
    use hitchless_d3d12::Stage as Native;
    match stage {
        Stage::Vertex => Native::Vertex,
        Stage::Hull => Native::Hull,
        Stage::Domain => Native::Domain,
        Stage::Geometry => Native::Geometry,
        Stage::Amplification => Native::Amplification,
        Stage::Mesh => Native::Mesh,
        Stage::Pixel => Native::Pixel,
        Stage::Compute => Native::Compute,
    }
}

pub(super) fn reflect(
    code: &[u8],
    stage: Stage,
    mut interface: Interface,
) -> Result<Interface, String> {
    let reflection = Reflection::of(code).map_err(|error| error.to_string())?;
    if reflection.stage != native_stage(stage) {
        return Err(format!(
            "this is a {} shader, not a {stage} shader",
            reflection.stage
        ));
    }
    interface.bytecode = Some(match reflection.model {
        (6.., _) => Target::Dxil,
        _ => Target::Dxbc,
    });
    interface.topology = match reflection.input_primitive {
        Some(1) => Some(Topology::PointList),
        Some(2) => Some(Topology::LineList),
        Some(6) => Some(Topology::LineListAdjacency),
        Some(7) => Some(Topology::TriangleListAdjacency),
        _ => None,
    };
    interface.embeds_root_signature = reflection.root_layout.is_some();
    interface.heap_flags = reflection.heap_flags;
    interface.hides_resources = reflection.bindings.is_none();
    let bindings = reflection.bindings.into_iter().flatten();
    interface.resources.extend(bindings.map(|binding| Resource {
        name: binding.name.unwrap_or_default(),
        kind: ResourceKind::D3d12(binding.kind),
        set: binding.space,
        binding: binding.register,
        count: binding.count,
        used: true,
        variable: 0,
        members: Vec::new(),
        type_name: String::new(),
    }));
    if stage == Stage::Vertex {
        let from_buffers = reflection
            .inputs
            .iter()
            .filter(|input| input.system_value == 0);
        // System values take registers too, which they do not in SPIR-V.
        let numbered = from_buffers.zip(0..);
        (interface.inputs).extend(numbered.map(|(input, location)| varying(input, location)));
    }
    for output in reflection.outputs.iter().filter(|_| stage == Stage::Pixel) {
        match output.semantic.to_ascii_uppercase().as_str() {
            "SV_TARGET" => interface
                .outputs
                .push(varying(output, output.semantic_index)),
            other => interface.writes_depth |= other.starts_with("SV_DEPTH"),
        }
    }
    Ok(interface)
}

fn varying(element: &SignatureElement, location: u32) -> Varying {
    Varying {
        location,
        semantic: Some(Semantic {
            name: element.semantic.to_ascii_uppercase(),
            index: element.semantic_index,
        }),
        scalar: match element.component_type {
            ComponentType::Uint => Scalar::Uint,
            ComponentType::Sint => Scalar::Sint,
            _ => Scalar::Float,
        },
        components: element.components(),
    }
}
