//! Gives one fixed value to every field that cannot affect a draw: dynamic, disabled or unused.

use std::mem::take;

use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as StageFlags};

use super::subsets::{self, FRAGMENT_OUTPUT, OWNERS, SHADERS};
use super::{ColorBlend, InputAssembly, Kind, PipelineState, Rendering, Targets, dynamic};
use crate::tables::Structure;
use crate::tables::structures::*;

pub(super) fn apply(state: &mut PipelineState) {
    let kind = state.kind();
    if kind != Kind::RayTracing {
        state.stages.sort_by_key(|stage| stage.stage);
    }
    for stage in &mut state.stages {
        // Constants that the shader lacks are kept, as a reloaded shader may have them.
        stage.constants.sort_by_key(|constant| constant.id);
        if let Some(object) = &mut stage.object {
            object.flags &= !vk::ShaderCreateFlagsEXT::LINK_STAGE;
        }
    }
    state.dynamic_states.sort();
    state.dynamic_states.dedup();
    reset_if(state.uses_descriptor_heap(), &mut state.layout);
    if kind == Kind::Graphics {
        return graphics(state);
    }
    let mut given = take(state);
    (state.layout, state.stages) = (take(&mut given.layout), take(&mut given.stages));
    if kind != Kind::ShaderObjects {
        state.set_flags(given.all_flags());
        state.extensions = given.extensions;
    }
    if kind == Kind::RayTracing {
        state.dynamic_states = given.dynamic_states;
        state.libraries = given.libraries;
        state.ray_tracing = given.ray_tracing;
    }
}

fn graphics(state: &mut PipelineState) {
    library(state);
    let used = |part| state.uses(part);
    let has_viewports = used(&PIPELINE_VIEWPORT_STATE_CREATE_INFO);
    let has_rasterization = used(&PIPELINE_RASTERIZATION_STATE_CREATE_INFO);
    let has_multisample = used(&PIPELINE_MULTISAMPLE_STATE_CREATE_INFO);
    let has_depth_stencil = used(&PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO);
    let has_color_blend = used(&PIPELINE_COLOR_BLEND_STATE_CREATE_INFO);
    let may_omit = has_depth_stencil && !has_color_blend;
    vertices(state);
    tessellation(state);
    rasterization(state);
    viewports(state);
    multisample(state);
    depth_stencil(state);
    color_blend(state);
    reset_if(!has_viewports, &mut state.viewports);
    reset_if(!has_viewports, &mut state.scissors);
    reset_if(!has_rasterization, &mut state.rasterization);
    reset_if(!has_multisample, &mut state.multisample);
    state.multisample.omitted = may_omit && !has_multisample;
    reset_if(!has_depth_stencil, &mut state.depth_stencil);
    reset_if(!has_color_blend, &mut state.color_blend);
    extensions(state);
}

/// Drops the shaders, dynamic states, layout and targets of the subsets that the state does not give.
fn library(state: &mut PipelineState) {
    let own = state.own_subsets();
    state.subsets = (own != state.implied_subsets()).then_some(own);
    state
        .stages
        .retain(|stage| own.contains(subsets::of_stage(stage.stage)));
    state
        .dynamic_states
        .retain(|&it| own.intersects(dynamic::subsets_of(it)));
    reset_if(
        !own.intersects(SHADERS) && state.libraries.is_empty(),
        &mut state.layout,
    );
    reset_if(!state.has_targets(), &mut state.targets);
    if let (Targets::Rendering(formats), false) =
        (&mut state.targets, own.contains(FRAGMENT_OUTPUT))
    {
        *formats = Rendering {
            view_mask: formats.view_mask,
            ..Rendering::default()
        };
    }
}

fn extensions(state: &mut PipelineState) {
    let mut links = take(&mut state.extensions.0);
    let blends = !state.color_blend.attachments.is_empty();
    let is_unused = |owner: &&Structure| {
        !state.uses(owner) || (owner.is(&PIPELINE_COLOR_BLEND_STATE_CREATE_INFO) && !blends)
    };
    links.retain_mut(|link| {
        let mut owners = OWNERS.iter().copied();
        let owner = owners.find(|owner| link.structure().is_some_and(|it| it.extends(owner)));
        !owner.as_ref().is_some_and(is_unused) && state.usage().reduce(link)
    });
    state.extensions.0 = links;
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

fn tessellation(state: &mut PipelineState) {
    let is_used = state.uses(&PIPELINE_TESSELLATION_STATE_CREATE_INFO);
    let is_unused = |which| !is_used || state.dynamic_states.contains(&which);
    let patches = &mut state.tessellation;
    reset_if(
        is_unused(Dynamic::PATCH_CONTROL_POINTS_EXT),
        &mut patches.patch_control_points,
    );
    reset_if(
        is_unused(Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT),
        &mut patches.domain_origin,
    );
}

fn vertices(state: &mut PipelineState) {
    reset_if(
        !state.uses(&PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO),
        &mut state.vertex_input,
    );
    if !state.uses(&PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO) {
        return reset_if(true, &mut state.input_assembly);
    }
    let shaders = state.giving(subsets::PRE_RASTERIZATION);
    let may_have_geometry_shader = shaders.is_none_or(|it| it.has(StageFlags::GEOMETRY));
    let tessellates = shaders.is_some_and(|it| it.has(StageFlags::TESSELLATION_CONTROL));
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
    if dynamic(Dynamic::PRIMITIVE_TOPOLOGY) && tessellates {
        assembly.topology = vk::PrimitiveTopology::PATCH_LIST;
    } else if dynamic(Dynamic::PRIMITIVE_TOPOLOGY) && !may_have_geometry_shader {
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
    raster.depth_clamp &= !dynamic(Dynamic::DEPTH_CLAMP_ENABLE_EXT);
    reset_if(dynamic(Dynamic::POLYGON_MODE_EXT), &mut raster.polygon_mode);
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

fn multisample(state: &mut PipelineState) {
    let dynamic = |which| state.dynamic_states.contains(&which);
    let multisample = &mut state.multisample;
    multisample.alpha_to_coverage &= !dynamic(Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT);
    multisample.alpha_to_one &= !dynamic(Dynamic::ALPHA_TO_ONE_ENABLE_EXT);
    let has_any_count = dynamic(Dynamic::RASTERIZATION_SAMPLES_EXT);
    // A dynamic count still tells how many words the mask has.
    let used_bits = match multisample.samples.as_raw() {
        _ if dynamic(Dynamic::SAMPLE_MASK_EXT) => 0,
        samples if has_any_count => samples.min(u64::BITS).next_multiple_of(u32::BITS),
        samples => samples,
    };
    // Unused bits are set, not cleared, so that a variant with more samples writes all of them.
    multisample.sample_mask |= u64::MAX.checked_shl(used_bits).unwrap_or(0);
    if has_any_count && multisample.sample_mask == u64::MAX {
        multisample.samples = vk::SampleCountFlags::TYPE_1;
    }
    plain_zeros(&mut multisample.min_sample_shading);
}

fn depth_stencil(state: &mut PipelineState) {
    let [has_depth, has_stencil] = state.depth_and_stencil_targets();
    let dynamic = |which| state.dynamic_states.contains(&which);
    let tests = &mut state.depth_stencil;
    reset_if(!has_depth && !has_stencil, &mut tests.flags);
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

fn color_blend(state: &mut PipelineState) {
    use vk::BlendFactor as Factor;
    let targets = state.targets.formats().color_formats.len();
    if state.has_dynamic_attachments() {
        state
            .color_blend
            .attachments
            .resize(targets, ColorBlend::OPAQUE);
    }
    let dynamic = |which| state.dynamic_states.contains(&which);
    let has_any_equation = dynamic(Dynamic::COLOR_BLEND_EQUATION_EXT);
    let has_any_switch = dynamic(Dynamic::COLOR_BLEND_ENABLE_EXT);
    let blend = &mut state.color_blend;
    // The operation is held for as long as a draw can switch it on.
    if dynamic(Dynamic::LOGIC_OP_ENABLE_EXT) {
        blend.logic_op.get_or_insert(vk::LogicOp::COPY);
    }
    if dynamic(Dynamic::LOGIC_OP_EXT) {
        blend.logic_op = blend.logic_op.and(Some(vk::LogicOp::COPY));
    }
    reset_if(targets == 0, blend);
    let mut may_blend = false;
    // Equal attachments must stay equal for devices without `independentBlend`, so no rule here
    // looks at an attachment's format.
    for target in &mut blend.attachments {
        if dynamic(Dynamic::COLOR_WRITE_MASK_EXT) {
            target.color_write_mask = vk::ColorComponentFlags::RGBA;
        }
        let mut is_on = target.blend_enable != vk::FALSE && !target.color_write_mask.is_empty();
        let can_be_on = switch(&mut is_on, has_any_switch);
        may_blend |= can_be_on;
        if !can_be_on || has_any_equation {
            *target = ColorBlend::OPAQUE.color_write_mask(target.color_write_mask);
        }
        target.blend_enable = is_on.into();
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
    let is_used = blend.uses_constants() || (may_blend && has_any_equation);
    reset_if(
        dynamic(Dynamic::BLEND_CONSTANTS) || !is_used,
        &mut blend.constants,
    );
    plain_zeros(&mut blend.constants);
}
