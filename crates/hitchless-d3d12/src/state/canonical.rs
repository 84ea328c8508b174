//! Gives each field that has no effect one fixed value.
//!
//! Much that looks idle is not, and is left alone: depth clip and bias with the depth test off, a
//! depth test that always passes, write masks without blending, alpha-to-coverage and the sample
//! mask at one sample, winding without culling, the line mode of triangles, the strip cut, and the
//! order of stream-output entries.

use super::validation::MAX_INPUT_SLOTS;
use super::{BlendFactor, BlendOp, InputElement, PipelineState, StencilOp};

pub(super) fn drop_graphics_state(state: &mut PipelineState) {
    let given = std::mem::take(state);
    state.root_signature = given.root_signature;
    state.compute = given.compute;
    state.node_mask = given.node_mask;
    state.flags = given.flags;
}

/// `state` must be valid.
pub(super) fn normalize_graphics_state(state: &mut PipelineState) {
    normalize_input_layout(&mut state.input_layout);
    normalize_depth_bias(state);

    for blend in state
        .targets
        .iter_mut()
        .flat_map(|target| &mut target.blend)
    {
        for equation in [&mut blend.color, &mut blend.alpha] {
            if matches!(equation.op, BlendOp::Min | BlendOp::Max) {
                equation.source = BlendFactor::One;
                equation.destination = BlendFactor::One;
            }
        }
    }
    if let (None, Some(stencil)) = (state.depth_test, &mut state.stencil_test) {
        stencil.front.depth_fail = StencilOp::Keep;
        stencil.back.depth_fail = StencilOp::Keep;
    }

    state
        .view_instancing
        .take_if(|views| views.locations.is_empty());
    state
        .stream_output
        .take_if(|output| output.entries.is_empty() && output.rasterized_stream == Some(0));
    let entries = state
        .stream_output
        .iter_mut()
        .flat_map(|output| &mut output.entries);
    for semantic in entries.flat_map(|entry| &mut entry.semantic) {
        semantic.make_ascii_uppercase();
    }
}

/// The offset of each element, with appended ones resolved. Slots must be in range.
pub(super) fn offsets(layout: &[InputElement]) -> impl Iterator<Item = u32> {
    let mut ends = [0_u32; MAX_INPUT_SLOTS];
    layout.iter().map(move |element| {
        let (end, size) = (&mut ends[element.slot as usize], element.format.size());
        let appended = end.checked_next_multiple_of(size.min(4));
        let offset = element.offset.or(appended).unwrap_or(u32::MAX);
        *end = offset.saturating_add(size);
        offset
    })
}

fn normalize_input_layout(layout: &mut [InputElement]) {
    let offsets: Vec<u32> = offsets(layout).collect();
    for (element, offset) in layout.iter_mut().zip(offsets) {
        element.offset = Some(offset);
        element.semantic.make_ascii_uppercase();
    }
    layout.sort_unstable_by(|a, b| place(a).cmp(&place(b)));
}

fn place(element: &InputElement) -> impl Ord {
    (
        element.slot,
        element.offset,
        &element.semantic,
        element.semantic_index,
    )
}

fn normalize_depth_bias(state: &mut PipelineState) {
    let raster = &mut state.rasterizer;
    let unbiased = raster.depth_bias == 0.0 && raster.slope_scaled_depth_bias == 0.0;
    if unbiased && !state.flags.dynamic_depth_bias {
        raster.depth_bias_clamp = 0.0;
    }
    for value in [
        &mut raster.depth_bias,
        &mut raster.depth_bias_clamp,
        &mut raster.slope_scaled_depth_bias,
    ] {
        // Turns -0.0 into 0.0, and changes nothing else.
        if value.to_bits() == (-0.0_f32).to_bits() {
            *value = 0.0;
        }
    }
}
