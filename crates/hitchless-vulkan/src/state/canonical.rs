//! Gives one fixed value to every field that cannot affect a draw: dynamic, disabled or unused.

use std::mem::take;

use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as StageFlags};

use super::{ColorBlend, DepthStencil, InputAssembly, Multisample, PipelineState, Rendering};

pub(super) fn apply(state: &mut PipelineState) {
    state.set_flags(state.flags);
    state.stages.sort_by_key(|stage| stage.stage);
    for stage in &mut state.stages {
        // Constants that the shader lacks are kept, as a reloaded shader may have them.
        stage.constants.sort_by_key(|constant| constant.id);
    }
    if state.is_compute() {
        *state = PipelineState {
            flags: state.flags,
            layout: state.layout.clone(),
            stages: take(&mut state.stages),
            ..PipelineState::default()
        };
        return;
    }
    state.dynamic_states.sort();
    state.dynamic_states.dedup();
    vertices(state);
    rasterization(state);
    if state.rasterizes() {
        let formats = state.targets.formats();
        viewports(state);
        multisample(&mut state.multisample);
        depth_stencil(state, &formats);
        color_blend(state, &formats);
    } else {
        state.viewports.clear();
        state.scissors.clear();
        state.multisample = Multisample::default();
        state.depth_stencil = DepthStencil::default();
        state.color_blend = ColorBlend::default();
    }
}

fn reset_if<T: Default>(is_unused: bool, value: &mut T) {
    if is_unused {
        *value = T::default();
    }
}

/// Turns -0 into 0.
fn plain_zeros<'a>(values: impl IntoIterator<Item = &'a mut f32>) {
    for value in values {
        *value += 0.0;
    }
}

fn vertices(state: &mut PipelineState) {
    let tessellates = state.has(StageFlags::TESSELLATION_CONTROL);
    reset_if(!tessellates, &mut state.tessellation);
    if !state.has(StageFlags::VERTEX) {
        reset_if(true, &mut state.vertex_input);
        reset_if(true, &mut state.input_assembly);
        return;
    }
    let has_geometry_shader = state.has(StageFlags::GEOMETRY);
    let dynamic = |which| state.dynamic_states.contains(&which);
    let (input, assembly) = (&mut state.vertex_input, &mut state.input_assembly);
    input.bindings.sort_by_key(|binding| binding.binding);
    input.attributes.sort_by_key(|attribute| attribute.location);
    for binding in &mut input.bindings {
        let is_dynamic = dynamic(Dynamic::VERTEX_INPUT_BINDING_STRIDE);
        reset_if(is_dynamic, &mut binding.stride);
    }
    assembly.primitive_restart &= !dynamic(Dynamic::PRIMITIVE_RESTART_ENABLE);
    // A geometry shader's input must match the topology exactly, adjacency included.
    if dynamic(Dynamic::PRIMITIVE_TOPOLOGY) && !has_geometry_shader {
        assembly.topology = topology_class(*assembly);
    }
}

/// One topology for all points, lines, triangles or patches. Restart is valid only with strips.
pub(super) fn topology_class(assembly: InputAssembly) -> vk::PrimitiveTopology {
    use vk::PrimitiveTopology as T;
    let (list, strip) = match assembly.topology {
        T::LINE_LIST
        | T::LINE_STRIP
        | T::LINE_LIST_WITH_ADJACENCY
        | T::LINE_STRIP_WITH_ADJACENCY => (T::LINE_LIST, T::LINE_STRIP),
        T::TRIANGLE_LIST
        | T::TRIANGLE_STRIP
        | T::TRIANGLE_FAN
        | T::TRIANGLE_LIST_WITH_ADJACENCY
        | T::TRIANGLE_STRIP_WITH_ADJACENCY => (T::TRIANGLE_LIST, T::TRIANGLE_STRIP),
        other => (other, other),
    };
    if assembly.primitive_restart {
        strip
    } else {
        list
    }
}

fn rasterization(state: &mut PipelineState) {
    let dynamic = |which| state.dynamic_states.contains(&which);
    let raster = &mut state.rasterization;
    raster.discard &= !dynamic(Dynamic::RASTERIZER_DISCARD_ENABLE);
    reset_if(dynamic(Dynamic::CULL_MODE), &mut raster.cull_mode);
    reset_if(dynamic(Dynamic::FRONT_FACE), &mut raster.front_face);
    if dynamic(Dynamic::LINE_WIDTH) {
        raster.line_width = 1.0;
    }
    let may_bias = switch(
        &mut raster.depth_bias_enable,
        dynamic(Dynamic::DEPTH_BIAS_ENABLE),
    );
    let bias = &mut raster.depth_bias;
    reset_if(!may_bias || dynamic(Dynamic::DEPTH_BIAS), bias);
    plain_zeros([
        &mut bias.constant_factor,
        &mut bias.clamp,
        &mut bias.slope_factor,
    ]);
}

/// Clears a switch that is dynamic, and tells whether it can be on in some draw.
fn switch(is_on: &mut bool, is_dynamic: bool) -> bool {
    *is_on &= !is_dynamic;
    *is_on || is_dynamic
}

fn viewports(state: &mut PipelineState) {
    let dynamic = |which| state.dynamic_states.contains(&which);
    reset_if(dynamic(Dynamic::VIEWPORT_WITH_COUNT), &mut state.viewports);
    reset_if(dynamic(Dynamic::SCISSOR_WITH_COUNT), &mut state.scissors);
    for viewport in &mut state.viewports {
        reset_if(dynamic(Dynamic::VIEWPORT), viewport);
        plain_zeros([
            &mut viewport.x,
            &mut viewport.y,
            &mut viewport.min_depth,
            &mut viewport.max_depth,
        ]);
    }
    for scissor in &mut state.scissors {
        reset_if(dynamic(Dynamic::SCISSOR), scissor);
    }
}

fn multisample(multisample: &mut Multisample) {
    // Unused bits are set, not cleared, so that a variant with more samples writes all of them.
    let samples = multisample.samples.as_raw();
    multisample.sample_mask |= u64::MAX.checked_shl(samples).unwrap_or(0);
    plain_zeros(&mut multisample.min_sample_shading);
}

fn depth_stencil(state: &mut PipelineState, formats: &Rendering) {
    let dynamic = |which| state.dynamic_states.contains(&which);
    let tests = &mut state.depth_stencil;
    let has_depth = formats.depth_format != vk::Format::UNDEFINED;
    let has_stencil = formats.stencil_format != vk::Format::UNDEFINED;
    tests.depth_test &= has_depth;
    tests.depth_bounds_test &= has_depth;
    tests.stencil_test &= has_stencil;

    let depth = switch(&mut tests.depth_test, dynamic(Dynamic::DEPTH_TEST_ENABLE)) && has_depth;
    tests.depth_write &= depth && !dynamic(Dynamic::DEPTH_WRITE_ENABLE);
    reset_if(
        !depth || dynamic(Dynamic::DEPTH_COMPARE_OP),
        &mut tests.depth_compare,
    );

    let is_dynamic = dynamic(Dynamic::DEPTH_BOUNDS_TEST_ENABLE);
    let bounds = switch(&mut tests.depth_bounds_test, is_dynamic) && has_depth;
    reset_if(
        !bounds || dynamic(Dynamic::DEPTH_BOUNDS),
        &mut tests.depth_bounds,
    );
    plain_zeros(&mut tests.depth_bounds);

    let is_dynamic = dynamic(Dynamic::STENCIL_TEST_ENABLE);
    let stencil = switch(&mut tests.stencil_test, is_dynamic) && has_stencil;
    for face in [&mut tests.front, &mut tests.back] {
        reset_if(!stencil, face);
        if dynamic(Dynamic::STENCIL_OP) {
            *face = vk::StencilOpState::default()
                .compare_mask(face.compare_mask)
                .write_mask(face.write_mask)
                .reference(face.reference);
        }
        for (which, value) in [
            (Dynamic::STENCIL_COMPARE_MASK, &mut face.compare_mask),
            (Dynamic::STENCIL_WRITE_MASK, &mut face.write_mask),
            (Dynamic::STENCIL_REFERENCE, &mut face.reference),
        ] {
            reset_if(dynamic(which), value);
        }
    }
}

fn color_blend(state: &mut PipelineState, formats: &Rendering) {
    use vk::BlendFactor as Factor;
    let is_dynamic = state.is_dynamic(Dynamic::BLEND_CONSTANTS);
    let blend = &mut state.color_blend;
    reset_if(formats.color_formats.is_empty(), blend);
    // Equal attachments must stay equal for devices without `independentBlend`, so no rule here
    // looks at an attachment's format.
    for target in &mut blend.attachments {
        if target.blend_enable == vk::FALSE || target.color_write_mask.is_empty() {
            *target = ColorBlend::OPAQUE.color_write_mask(target.color_write_mask);
        }
        target.blend_enable = target.blend_enable.min(vk::TRUE);
        let ignores_factors = |op| matches!(op, vk::BlendOp::MIN | vk::BlendOp::MAX);
        if ignores_factors(target.color_blend_op) {
            target.src_color_blend_factor = Factor::ONE;
            target.dst_color_blend_factor = Factor::ONE;
        }
        if ignores_factors(target.alpha_blend_op) {
            target.src_alpha_blend_factor = Factor::ONE;
            target.dst_alpha_blend_factor = Factor::ONE;
        }
    }
    reset_if(is_dynamic || !blend.uses_constants(), &mut blend.constants);
    plain_zeros(&mut blend.constants);
}
