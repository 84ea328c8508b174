//! Refuses states that no device takes, and counts that would overrun a driver's arrays.
//!
//! What depends on the device or on the shaders' contents is the driver's to judge.

use hitchless::ensure;
use hitchless::{InvalidDescription, Part, PartKind};

use super::{Format, InputElement, PipelineState, RootSignature, Stage, StreamOutput, Topology};

pub(crate) const MAX_TARGETS: usize = 8;
pub(crate) const MAX_INPUT_ELEMENTS: usize = 32;
pub(crate) const MAX_INPUT_SLOTS: usize = 32;
pub(crate) const MAX_STREAMS: usize = 4;
pub(crate) const MAX_STREAM_OUTPUT_ENTRIES: usize = 512;
pub(crate) const MAX_VIEWS: usize = 4;
pub(crate) const MAX_SEMANTIC_BYTES: usize = 256;
/// Far past the largest stride, and small enough that appending elements cannot overflow.
const MAX_INPUT_OFFSET: u32 = 1 << 24;

type Checked = Result<(), InvalidDescription>;

pub(super) fn check_shaders(state: &PipelineState) -> Checked {
    let first = [Stage::Compute, Stage::Mesh, Stage::Vertex]
        .into_iter()
        .find(|&first| state.shaders().any(|(stage, _)| stage == first))
        .ok_or_else(|| InvalidDescription::new("there is no vertex, mesh or compute shader"))?;
    for (stage, shader) in state.shaders() {
        let fits = match stage {
            Stage::Pixel => true,
            Stage::Hull | Stage::Domain | Stage::Geometry => first == Stage::Vertex,
            Stage::Amplification => first == Stage::Mesh,
            Stage::Vertex | Stage::Mesh | Stage::Compute => first == stage,
        };
        ensure!(fits, "a {first} shader rules out the {stage} shader");
        ensure!(
            holds(shader, PartKind::Shader),
            "the {stage} shader is empty, or was not made by `Part::shader`"
        );
    }
    ensure!(
        state.hull.is_some() == state.domain.is_some(),
        "tessellation needs both a hull and a domain shader"
    );
    if let RootSignature::Serialized(part) = &state.root_signature {
        ensure!(
            holds(part, PartKind::Layout),
            "the root signature is empty, or was not made by `Part::layout`"
        );
    }
    Ok(())
}

pub(super) fn check_no_shaders(state: &PipelineState) -> Checked {
    match state.shaders().next() {
        None => Ok(()),
        Some((stage, _)) => Err(InvalidDescription::new(format_args!(
            "a state object rules out the {stage} shader"
        ))),
    }
}

fn holds(part: &Part, kind: PartKind) -> bool {
    part.kind() == kind && !part.bytes().is_empty()
}

pub(super) fn check_graphics_state(state: &PipelineState) -> Checked {
    check_input_layout(&state.input_layout)?;
    check_targets(state)?;
    check_rasterization(state)?;
    if let Some(stream_output) = &state.stream_output {
        check_stream_output(stream_output)?;
    }
    if let Some(views) = &state.view_instancing {
        check_count("views", views.locations.len(), MAX_VIEWS)?;
    }
    Ok(())
}

fn check_count(what: &str, count: usize, limit: usize) -> Checked {
    ensure!(
        count <= limit,
        "there are {count} {what}, and the limit is {limit}"
    );
    Ok(())
}

fn check_semantic(name: &str) -> Checked {
    check_count("bytes in a semantic", name.len(), MAX_SEMANTIC_BYTES)?;
    ensure!(
        !name.is_empty() && !name.contains('\0'),
        "{name:?} is not a semantic"
    );
    Ok(())
}

fn check_input_layout(layout: &[InputElement]) -> Checked {
    check_count("input elements", layout.len(), MAX_INPUT_ELEMENTS)?;
    for (index, element) in layout.iter().enumerate() {
        check_semantic(&element.semantic)?;
        let name = || element.full_semantic();
        let InputElement { slot, format, .. } = *element;
        ensure!(
            (slot as usize) < MAX_INPUT_SLOTS,
            "input element {} reads slot {slot}, and there are {MAX_INPUT_SLOTS} slots",
            name()
        );
        ensure!(
            format != Format::UNKNOWN,
            "input element {} has no format",
            name()
        );
        for earlier in &layout[..index] {
            ensure!(
                !earlier.has_semantic(&element.semantic, element.semantic_index),
                "the input layout has {} twice",
                name()
            );
        }
    }
    for (element, offset) in layout.iter().zip(super::canonical::offsets(layout)) {
        ensure!(
            offset <= MAX_INPUT_OFFSET,
            "input element {} is at offset {offset}, and the limit is {MAX_INPUT_OFFSET}",
            element.full_semantic()
        );
    }
    Ok(())
}

fn check_targets(state: &PipelineState) -> Checked {
    let targets = &state.targets;
    check_count("render targets", targets.len(), MAX_TARGETS)?;
    for (index, target) in targets.iter().enumerate() {
        ensure!(
            target.write_mask <= 0xf,
            "target {index} has the write mask {:#x}, and there are four channels",
            target.write_mask
        );
        if target.logic_op.is_some() {
            ensure!(
                target.blend.is_none(),
                "target {index} has both blending and a logic operation"
            );
            ensure!(
                targets.iter().all(|other| other.is_written_like(target)),
                "target {index} has a logic operation, so all need that one and one write mask"
            );
        }
    }
    Ok(())
}

fn check_rasterization(state: &PipelineState) -> Checked {
    let is_sample_count = |count: u32| count.is_power_of_two() && count <= 32;
    let (samples, forced) = (state.sample_count, state.rasterizer.forced_sample_count);
    ensure!(
        is_sample_count(samples),
        "the sample count is {samples}, and must be 1, 2, 4, 8, 16 or 32"
    );
    ensure!(
        forced == 0 || is_sample_count(forced),
        "the forced sample count is {forced}, and must be 0 or a power of two up to 32"
    );
    ensure!(
        state.topology != Topology::Undefined || state.mesh.is_some(),
        "the topology is undefined, which only a mesh pipeline's may be"
    );
    for (name, value) in [
        ("depth bias", state.rasterizer.depth_bias),
        ("depth bias clamp", state.rasterizer.depth_bias_clamp),
        (
            "slope-scaled depth bias",
            state.rasterizer.slope_scaled_depth_bias,
        ),
    ] {
        let is_number = !value.is_nan();
        ensure!(is_number, "the {name} is NaN");
    }
    Ok(())
}

fn check_stream_output(output: &StreamOutput) -> Checked {
    let entries = &output.entries;
    check_count(
        "stream-output entries",
        entries.len(),
        MAX_STREAM_OUTPUT_ENTRIES,
    )?;
    check_count("stream-output strides", output.strides.len(), MAX_STREAMS)?;
    let streams = entries.iter().map(|entry| entry.stream);
    for stream in streams.chain(output.rasterized_stream) {
        ensure!(
            (stream as usize) < MAX_STREAMS,
            "stream output names stream {stream}, and there are {MAX_STREAMS} streams"
        );
    }
    for (index, entry) in entries.iter().enumerate() {
        ensure!(
            usize::from(entry.slot) < MAX_STREAMS,
            "stream-output entry {index} writes slot {}, and there are {MAX_STREAMS} slots",
            entry.slot
        );
        if let Some(semantic) = &entry.semantic {
            check_semantic(semantic)?;
            ensure!(
                entry.start_component.saturating_add(entry.component_count) <= 4,
                "stream-output entry {index} reads past the fourth component"
            );
        }
    }
    Ok(())
}
