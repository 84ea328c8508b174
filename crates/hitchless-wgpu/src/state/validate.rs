//! Refuses what no device can create, and the numbers that would overflow wgpu's own checks.
//!
//! wgpu validates the rest when it creates the pipeline: the shaders, and all that depends on the
//! device.

use std::collections::HashSet;

use wgpu::{DepthStencilState, PrimitiveState};

use hitchless::ensure;

use super::wgpu;
use super::{PipelineState, Validity, VertexBuffer, formats};

// The most that wgpu takes on any device.
const VERTEX_BUFFERS: usize = 16;
const COLOR_TARGETS: usize = 8;
const SAMPLES: u32 = 32;
const VERTEX_BYTES: u64 = 1 << 28;

pub(super) fn stages(state: &PipelineState) -> Validity {
    ensure!(
        state.vertex.is_some() || state.compute.is_some(),
        "a pipeline needs a vertex shader or a compute shader"
    );
    ensure!(
        state.compute.is_none() || state.stages().count() == 1,
        "a compute pipeline cannot have a vertex or fragment shader"
    );
    for stage in state.stages() {
        stage.module.code()?;
        for (name, value) in &stage.constants {
            ensure!(
                value.is_finite(),
                "the constant {name:?} is {value}, which is not finite"
            );
        }
    }
    Ok(())
}

pub(super) fn render_state(state: &PipelineState) -> Validity {
    if state.compute.is_some() {
        return Ok(());
    }
    vertex_buffers(&state.buffers)?;
    let PrimitiveState {
        topology,
        strip_index_format,
        ..
    } = state.primitive;
    ensure!(
        strip_index_format.is_none() || topology.is_strip(),
        "strip_index_format is set, and {topology:?} is not a strip"
    );
    let samples = state.multisample.count;
    ensure!(
        samples.is_power_of_two() && samples <= SAMPLES,
        "multisample.count is {samples}, and must be a power of two up to {SAMPLES}"
    );
    ensure!(
        state
            .multiview_mask
            .is_none_or(|mask| mask.get() != u32::MAX),
        "multiview_mask has 32 views, and the limit is 31"
    );
    color_targets(state)?;
    state.depth_stencil.iter().try_for_each(depth_stencil)
}

fn vertex_buffers(buffers: &[Option<VertexBuffer>]) -> Validity {
    let count = buffers.len();
    ensure!(
        count <= VERTEX_BUFFERS,
        "there are {count} vertex buffers, and the limit is {VERTEX_BUFFERS}"
    );
    let mut locations = HashSet::new();
    for buffer in buffers.iter().flatten() {
        let stride = buffer.array_stride;
        ensure!(
            stride.is_multiple_of(wgpu::VERTEX_ALIGNMENT) && stride < VERTEX_BYTES,
            "array_stride is {stride}, and must be a multiple of 4 below {VERTEX_BYTES}"
        );
        let room = if stride == 0 { VERTEX_BYTES } else { stride };
        for &wgpu::VertexAttribute {
            format,
            offset,
            shader_location,
        } in &buffer.attributes
        {
            ensure!(
                locations.insert(shader_location),
                "two vertex attributes have location {shader_location}"
            );
            ensure!(
                offset.saturating_add(format.size()) <= room,
                "location {shader_location} reads {format:?} at offset {offset}, past the {room} bytes of an element"
            );
        }
    }
    Ok(())
}

fn color_targets(state: &PipelineState) -> Validity {
    let count = state.targets.len();
    ensure!(
        count <= COLOR_TARGETS,
        "there are {count} colour targets, and the limit is {COLOR_TARGETS}"
    );
    ensure!(
        state.targets.iter().any(Option::is_some) || state.depth_stencil.is_some(),
        "a render pipeline needs a colour target or depth_stencil"
    );
    for (index, target) in state.targets.iter().enumerate() {
        let Some(wgpu::ColorTargetState {
            format, write_mask, ..
        }) = *target
        else {
            continue;
        };
        ensure!(
            formats::is_color(format),
            "colour target {index} cannot be {format:?}"
        );
        ensure!(
            wgpu::ColorWrites::ALL.contains(write_mask),
            "the write_mask of colour target {index} is {:#x}, which has unknown bits",
            write_mask.bits()
        );
    }
    Ok(())
}

fn depth_stencil(tests: &DepthStencilState) -> Validity {
    let DepthStencilState { format, bias, .. } = *tests;
    ensure!(
        format.is_depth_stencil_format(),
        "depth_stencil cannot be {format:?}"
    );
    ensure!(
        format.has_depth_aspect() || !tests.is_depth_enabled(),
        "depth is tested or written, and {format:?} has none"
    );
    ensure!(
        format.has_stencil_aspect() || !tests.stencil.is_enabled(),
        "stencil is tested or written, and {format:?} has none"
    );
    ensure!(
        bias.slope_scale.is_finite() && bias.clamp.is_finite(),
        "the depth bias is not finite: {bias:?}"
    );
    Ok(())
}
