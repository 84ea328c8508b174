//! Gives each field that has no effect one fixed value, so that equal pipelines share a key.

use wgpu::BlendFactor::{OneMinusSrc1, OneMinusSrc1Alpha, Src1, Src1Alpha};
use wgpu::{BlendState, ColorTargetState, CompareFunction, DepthStencilState};

use super::PipelineState;
use super::wgpu;

pub(super) fn apply(state: &mut PipelineState) {
    let stages = [&mut state.vertex, &mut state.fragment, &mut state.compute];
    for stage in stages.into_iter().flatten() {
        stage.take_checks_of_module();
    }
    if state.compute.is_some() {
        *state = PipelineState {
            layout: state.layout.take(),
            compute: state.compute.take(),
            ..PipelineState::default()
        };
        return;
    }
    for stage in [&mut state.vertex, &mut state.fragment]
        .into_iter()
        .flatten()
    {
        stage.zero_initialize_workgroup_memory = true;
    }
    while state.buffers.pop_if(|slot| slot.is_none()).is_some() {}
    for buffer in state.buffers.iter_mut().flatten() {
        buffer
            .attributes
            .sort_by_key(|attribute| attribute.shader_location);
    }
    if state.fragment.is_none() {
        state.targets.clear();
    }
    state.targets.iter_mut().flatten().for_each(color_target);
    state.depth_stencil.iter_mut().for_each(depth_stencil);
    // Set rather than cleared, so that a variant with more samples writes them.
    let multisample = &mut state.multisample;
    multisample.mask |= u64::MAX.checked_shl(multisample.count).unwrap_or(0);
}

fn color_target(target: &mut ColorTargetState) {
    let unwritten = target.write_mask.is_empty();
    target.blend.take_if(|blend| {
        // A second source changes what the shader must put out, even if nothing is written.
        let mut factors = [blend.color, blend.alpha]
            .into_iter()
            .flat_map(|it| [it.src_factor, it.dst_factor]);
        *blend == BlendState::REPLACE
            || unwritten
                && !factors
                    .any(|it| matches!(it, Src1 | OneMinusSrc1 | Src1Alpha | OneMinusSrc1Alpha))
    });
}

fn depth_stencil(tests: &mut DepthStencilState) {
    if !tests.stencil.is_enabled() {
        tests.stencil = wgpu::StencilState::default();
    }
    if !tests.is_depth_enabled() {
        let has_depth = tests.format.has_depth_aspect();
        tests.depth_write_enabled = has_depth.then_some(false);
        tests.depth_compare = has_depth.then_some(CompareFunction::Always);
    }
    if !tests.bias.is_enabled() {
        tests.bias = wgpu::DepthBiasState::default();
    }
    // Adding zero turns -0 into 0.
    tests.bias.slope_scale += 0.0;
    tests.bias.clamp += 0.0;
}
