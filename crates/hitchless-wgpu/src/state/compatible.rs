//! Whether commands recorded for one pipeline are valid with another one set.

use hitchless::{Aspect, Incompatible};

use super::wgpu;
use super::{Layout, PipelineState};

/// All that a pass begins with, binds or sets before a draw.
pub(super) fn same_bindings(
    wanted: &PipelineState,
    other: &PipelineState,
) -> Result<(), Incompatible> {
    let kind = |state: &PipelineState| {
        if state.compute.is_some() {
            "compute"
        } else {
            "render"
        }
    };
    Incompatible::unless_equal(Aspect::Kind, &kind(wanted), &kind(other))?;
    same_layout(wanted, other)?;
    same_targets(wanted, other)?;
    if uses_blend_constant(other) && !uses_blend_constant(wanted) {
        let detail = "it needs a blend constant, which the draw does not set";
        return Err(Incompatible::new(Aspect::DynamicState, detail));
    }
    if other.primitive.topology.is_strip() {
        let [indices, other_indices] = [wanted, other].map(|it| it.primitive.strip_index_format);
        Incompatible::unless_equal(Aspect::Topology, &indices, &other_indices)?;
    }
    reads_same_vertices(wanted, other)
}

pub(super) fn same_topology(
    wanted: &PipelineState,
    other: &PipelineState,
) -> Result<(), Incompatible> {
    Incompatible::unless_equal(
        Aspect::Topology,
        &wanted.primitive.topology,
        &other.primitive.topology,
    )
}

fn same_layout(wanted: &PipelineState, other: &PipelineState) -> Result<(), Incompatible> {
    let binds = |state: &PipelineState| match &state.layout {
        Some(layout) => {
            layout.name().is_some()
                || layout.immediate_size() > 0
                || layout.bind_groups().iter().any(|group| !group.is_empty())
        }
        None => state.stages().any(|stage| stage.module.may_bind()),
    };
    let detail = match (&wanted.layout, &other.layout) {
        (Some(layout), Some(other_layout)) if layout == other_layout => return Ok(()),
        // Equal states are one pipeline object.
        _ if wanted == other || !binds(wanted) && !binds(other) => return Ok(()),
        (Some(layout), Some(other_layout)) => difference(layout, other_layout),
        _ => {
            "bind groups for an automatic layout fit no other pipeline; give both the same `Layout`"
                .to_owned()
        }
    };
    Err(Incompatible::new(Aspect::Layout, detail))
}

fn difference(wanted: &Layout, other: &Layout) -> String {
    let (groups, other_groups) = (wanted.bind_groups(), other.bind_groups());
    if wanted.name().or(other.name()).is_some() {
        let [wanted, other] = [wanted, other].map(|layout| match layout.name() {
            Some(name) => format!("the adopted {name:?}"),
            None => "one from entries".to_owned(),
        });
        format!("{other} in place of {wanted}")
    } else if let Some(index) = groups.iter().zip(other_groups).position(|(a, b)| a != b) {
        format!(
            "group {index} is {:?} in place of {:?}",
            other_groups[index], groups[index]
        )
    } else if groups.len() != other_groups.len() {
        format!(
            "{} bind groups in place of {}",
            other_groups.len(),
            groups.len()
        )
    } else {
        format!(
            "{} bytes of immediates in place of {}",
            other.immediate_size(),
            wanted.immediate_size()
        )
    }
}

fn same_targets(wanted: &PipelineState, other: &PipelineState) -> Result<(), Incompatible> {
    let colors = |state: &PipelineState| {
        Vec::from_iter(
            state
                .targets
                .iter()
                .map(|slot| slot.as_ref().map(|it| it.format)),
        )
    };
    let depth = |state: &PipelineState| state.depth_stencil.as_ref().map(|it| it.format);
    Incompatible::unless_equal(Aspect::Targets, &colors(wanted), &colors(other))?;
    Incompatible::unless_equal(Aspect::Targets, &depth(wanted), &depth(other))?;
    Incompatible::unless_equal(
        Aspect::Targets,
        &wanted.multiview_mask,
        &other.multiview_mask,
    )?;
    Incompatible::unless_equal(
        Aspect::SampleCount,
        &wanted.multisample.count,
        &other.multisample.count,
    )
}

fn uses_blend_constant(state: &PipelineState) -> bool {
    let mut blends = state
        .targets
        .iter()
        .flatten()
        .filter_map(|target| target.blend);
    blends.any(|blend| blend.color.uses_constant() || blend.alpha.uses_constant())
}

/// `other` may read fewer attributes, and read them at other locations.
fn reads_same_vertices(wanted: &PipelineState, other: &PipelineState) -> Result<(), Incompatible> {
    for (slot, buffer) in other.buffers.iter().enumerate() {
        let Some(buffer) = buffer else { continue };
        let (stride, step) = (buffer.array_stride, buffer.step_mode);
        let supplied = wanted.buffers.get(slot).and_then(Option::as_ref);
        let Some(supplied) =
            supplied.filter(|it| (it.array_stride, it.step_mode) == (stride, step))
        else {
            let detail = format_args!(
                "buffer {slot} has {stride} bytes per {step:?}, which the draw does not supply"
            );
            return Err(Incompatible::new(Aspect::VertexInput, detail));
        };
        for &wgpu::VertexAttribute {
            format,
            offset,
            shader_location,
        } in &buffer.attributes
        {
            if !supplied
                .attributes
                .iter()
                .any(|it| (it.format, it.offset) == (format, offset))
            {
                let detail = format_args!(
                    "location {shader_location} reads {format:?} at offset {offset} of buffer {slot}, \
                     which the draw does not supply"
                );
                return Err(Incompatible::new(Aspect::VertexInput, detail));
            }
        }
    }
    Ok(())
}
