//! Whether commands recorded for one pipeline are valid with another one bound.

use ash::vk::{self, DynamicState as Dynamic};
use hitchless::{Aspect, Incompatible};

use super::canonical::topology_class;
use super::{Kind, Layout, PipelineState, Targets, VertexInput};
use crate::tables::Structure;
use crate::tables::structures::*;

/// The flags that change how a pipeline is compiled or made, and not how it is used: no optimisation,
/// derivatives, view index, dispatch base, and the two of link-time optimisation.
const FLAGS_OF_THE_BUILD: u64 = 0b1_1011 | 1 << 10 | 1 << 23;

/// What a draw's buffers and attachments have to agree with.
static OF_THE_DRAW: &[&Structure] = &[
    &ATTACHMENT_SAMPLE_COUNT_INFO_AMD,
    &CUSTOM_RESOLVE_CREATE_INFO_EXT,
    &PIPELINE_VERTEX_INPUT_DIVISOR_STATE_CREATE_INFO,
    &RENDERING_ATTACHMENT_LOCATION_INFO,
    &RENDERING_INPUT_ATTACHMENT_INDEX_INFO,
];

pub(super) fn has_no_binding_table(state: &PipelineState) -> Result<(), Incompatible> {
    if state.kind() == Kind::RayTracing {
        let detail = "a shader binding table holds the handles of one ray-tracing pipeline";
        return Err(Incompatible::new(Aspect::Kind, detail));
    }
    Ok(())
}

fn same_extensions(wanted: &PipelineState, other: &PipelineState) -> Result<(), Incompatible> {
    let [flags, other_flags] = [wanted, other].map(|it| it.all_flags() & !FLAGS_OF_THE_BUILD);
    if flags != other_flags {
        let detail = format_args!("the flags {other_flags:#x} in place of {flags:#x}");
        return Err(Incompatible::new(Aspect::Kind, detail));
    }
    let differs = |it: &&&Structure| wanted.extensions.get(it) != other.extensions.get(it);
    match OF_THE_DRAW.iter().find(differs) {
        None => Ok(()),
        Some(it) if it.extends(&PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO) => Err(Incompatible::new(
            Aspect::VertexInput,
            format_args!("another {}", it.name),
        )),
        Some(it) => Err(Incompatible::new(
            Aspect::Targets,
            format_args!("another {}", it.name),
        )),
    }
}

/// What shader objects are bound as, and the groups that a shader binding table lists.
fn same_shaders(wanted: &PipelineState, other: &PipelineState) -> Result<(), Incompatible> {
    let objects = |state: &PipelineState| {
        Vec::from_iter(
            state
                .stages
                .iter()
                .filter_map(|it| Some((it.stage, it.object?))),
        )
    };
    let groups = |state: &PipelineState| {
        let mut kinds = Vec::new();
        state.visit_linked(&mut |part| {
            kinds.extend(
                part.ray_tracing
                    .iter()
                    .flat_map(|it| &it.groups)
                    .map(|it| it.kind),
            );
        });
        kinds
    };
    Incompatible::unless_equal(Aspect::Kind, &objects(wanted), &objects(other))?;
    Incompatible::unless_equal(Aspect::Kind, &groups(wanted), &groups(other))
}

/// All that a command buffer binds, begins or sets before a draw.
pub(super) fn same_bindings(
    wanted: &PipelineState,
    other: &PipelineState,
) -> Result<(), Incompatible> {
    Incompatible::unless_equal(Aspect::Kind, &kind(wanted), &kind(other))?;
    same_shaders(wanted, other)?;
    same_extensions(wanted, other)?;
    same_layout(&wanted.layout, &other.layout)?;
    same_targets(&wanted.targets, &other.targets)?;
    if wanted.rasterizes() && other.rasterizes() {
        let samples = |state: &PipelineState| state.multisample.samples.as_raw();
        Incompatible::unless_equal(Aspect::SampleCount, &samples(wanted), &samples(other))?;
    }
    // More dynamic state would be unset. Less would undo what was set for later draws.
    let (dynamic, other_dynamic) = (&wanted.dynamic_states, &other.dynamic_states);
    Incompatible::unless_equal(Aspect::DynamicState, dynamic, other_dynamic)?;
    if let Some(unset) = (dynamic.iter()).find(|&&it| reads(other, it) && !reads(wanted, it)) {
        let detail = format_args!("it reads {unset:?}, which the draw need not have set");
        return Err(Incompatible::new(Aspect::DynamicState, detail));
    }
    let set = |state: &PipelineState| {
        let viewports = state.is_dynamic(Dynamic::VIEWPORT);
        let scissors = state.is_dynamic(Dynamic::SCISSOR);
        (state.viewports.len() * usize::from(viewports))
            .max(state.scissors.len() * usize::from(scissors))
    };
    if set(other) > set(wanted) {
        let detail = format_args!("{} viewports in place of {}", set(other), set(wanted));
        return Err(Incompatible::new(Aspect::DynamicState, detail));
    }
    reads_same_vertices(&wanted.vertex_input, &other.vertex_input)
}

/// Whether a draw may need `dynamic` to have been set. State behind a switch that is off does not.
fn reads(state: &PipelineState, dynamic: Dynamic) -> bool {
    let tests = &state.depth_stencil;
    let (is_on, switch) = match dynamic {
        Dynamic::DEPTH_BIAS => (
            state.rasterization.depth_bias_enable,
            Dynamic::DEPTH_BIAS_ENABLE,
        ),
        Dynamic::DEPTH_BOUNDS => (tests.depth_bounds_test, Dynamic::DEPTH_BOUNDS_TEST_ENABLE),
        Dynamic::DEPTH_COMPARE_OP | Dynamic::DEPTH_WRITE_ENABLE => {
            (tests.depth_test, Dynamic::DEPTH_TEST_ENABLE)
        }
        Dynamic::STENCIL_COMPARE_MASK
        | Dynamic::STENCIL_WRITE_MASK
        | Dynamic::STENCIL_REFERENCE
        | Dynamic::STENCIL_OP => (tests.stencil_test, Dynamic::STENCIL_TEST_ENABLE),
        Dynamic::BLEND_CONSTANTS => (
            state.color_blend.uses_constants(),
            Dynamic::COLOR_BLEND_EQUATION_EXT,
        ),
        _ => return true,
    };
    is_on || state.is_dynamic(switch)
}

/// How the indices of a draw become primitives.
pub(super) fn same_primitives(
    wanted: &PipelineState,
    other: &PipelineState,
) -> Result<(), Incompatible> {
    let assembly = |state: &PipelineState| {
        let mut assembly = state.input_assembly;
        if state.is_dynamic(Dynamic::PRIMITIVE_TOPOLOGY) {
            assembly.topology = topology_class(assembly);
        }
        assembly
    };
    Incompatible::unless_equal(Aspect::Topology, &assembly(wanted), &assembly(other))?;
    let [points, other_points] = [wanted, other].map(|s| s.tessellation.patch_control_points);
    if points != other_points {
        let detail = format_args!("patches of {other_points} in place of {points}");
        return Err(Incompatible::new(Aspect::Topology, detail));
    }
    Ok(())
}

fn kind(state: &PipelineState) -> &'static str {
    match state.kind() {
        Kind::Compute => "compute",
        Kind::RayTracing => "ray tracing",
        Kind::ShaderObjects => "shader objects",
        Kind::Graphics if state.has(vk::ShaderStageFlags::MESH_EXT) => "mesh",
        Kind::Graphics => "graphics",
    }
}

fn same_layout(wanted: &Layout, other: &Layout) -> Result<(), Incompatible> {
    if wanted == other {
        return Ok(());
    }
    let (sets, other_sets) = (wanted.sets(), other.sets());
    let differing = sets.iter().zip(other_sets).position(|(a, b)| a != b);
    let detail = if let Some(index) = differing {
        let [set, other_set] = [sets, other_sets].map(|sets| &sets[index]);
        format!("set {index} is {other_set:?} in place of {set:?}")
    } else if sets.len() != other_sets.len() {
        format!("{} sets in place of {}", other_sets.len(), sets.len())
    } else if wanted.flags() != other.flags() {
        format!(
            "the flags {:?} in place of {:?}",
            other.flags(),
            wanted.flags()
        )
    } else {
        let [ranges, other_ranges] = [wanted, other].map(Layout::push_constants);
        format!("push constants {other_ranges:?} in place of {ranges:?}")
    };
    Err(Incompatible::new(Aspect::Layout, detail))
}

fn same_targets(wanted: &Targets, other: &Targets) -> Result<(), Incompatible> {
    if wanted == other {
        return Ok(());
    }
    Incompatible::unless_equal(Aspect::Targets, &wanted.formats(), &other.formats())?;
    let name = |targets: &Targets| match targets {
        Targets::Rendering(_) => "dynamic rendering".to_owned(),
        Targets::Subpass(pass, index) => format!("subpass {index} of render pass {}", pass.key()),
    };
    let detail = format_args!("{} in place of {}", name(other), name(wanted));
    Err(Incompatible::new(Aspect::Targets, detail))
}

/// `other` may read fewer attributes, and read them at other locations.
fn reads_same_vertices(wanted: &VertexInput, other: &VertexInput) -> Result<(), Incompatible> {
    let source = |input: &VertexInput, attribute: &vk::VertexInputAttributeDescription| {
        let mut bindings = input.bindings.iter();
        let buffer = bindings.find(|buffer| buffer.binding == attribute.binding)?;
        let data = (attribute.format, attribute.offset);
        Some((buffer.binding, buffer.stride, buffer.input_rate, data))
    };
    for attribute in &other.attributes {
        let read = source(other, attribute);
        let is_supplied = wanted.attributes.iter().any(|a| source(wanted, a) == read);
        if let (false, Some((buffer, stride, rate, (format, offset)))) = (is_supplied, read) {
            let detail = format_args!(
                "location {} reads {format:?} at offset {offset} of buffer {buffer} \
                 ({stride} bytes per {rate:?}), which the draw does not supply",
                attribute.location
            );
            return Err(Incompatible::new(Aspect::VertexInput, detail));
        }
    }
    Ok(())
}
