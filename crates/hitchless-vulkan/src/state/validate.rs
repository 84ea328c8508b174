//! Refuses a state that no device could create.

use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as StageFlags};
use hitchless::backend::State as _;
use hitchless::ensure;

use super::dynamic::subsets_of;
use super::subsets::{OWNERS, PRE_RASTERIZATION, VERTEX_INPUT};
use super::values::{format_with, known, repeated};
use super::{Kind, PipelineState, Validity};
use crate::tables::structures::*;

/// Far above any device's limit on vertex buffers, attributes, viewports or patch vertices.
const COUNT: u32 = 256;

/// What decides which other fields are used: stages, libraries, dynamic states and targets.
pub(super) fn structure(state: &PipelineState) -> Validity {
    state.stages.iter().try_for_each(|stage| stage.validate())?;
    if let Some(ray_tracing) = &state.ray_tracing {
        ensure!(
            state.stages.iter().all(|stage| stage.object.is_none()),
            "a ray-tracing pipeline cannot have a shader object"
        );
        state.validate_libraries()?;
        return ray_tracing.validate(state);
    }
    let mut stages = StageFlags::empty();
    for stage in &state.stages {
        let kind = stage.stage;
        ensure!(!stages.contains(kind), "there are two {kind:?} shaders");
        stages |= kind;
    }
    let mesh = StageFlags::TASK_EXT | StageFlags::MESH_EXT | StageFlags::FRAGMENT;
    let is_one_family = [StageFlags::ALL_GRAPHICS, mesh, StageFlags::COMPUTE]
        .iter()
        .any(|family| family.contains(stages));
    if state.kind() == Kind::ShaderObjects {
        ensure!(
            is_one_family && state.stages.iter().all(|stage| stage.object.is_some()),
            "the stages [{stages:?}] are not shader objects that can be linked"
        );
        return Ok(());
    }
    let needs_start = state.own_subsets().contains(PRE_RASTERIZATION);
    let starts = StageFlags::VERTEX | StageFlags::MESH_EXT | StageFlags::COMPUTE;
    ensure!(
        is_one_family && (stages.intersects(starts) || !needs_start),
        "the stages [{stages:?}] are not a vertex, mesh or compute pipeline"
    );
    if state.kind() == Kind::Compute {
        ensure!(
            !state.is_library(),
            "a compute pipeline cannot be a library"
        );
        return Ok(());
    }
    ensure!(
        stages.contains(StageFlags::TESSELLATION_CONTROL)
            == stages.contains(StageFlags::TESSELLATION_EVALUATION),
        "tessellation needs both a control and an evaluation shader"
    );
    state.validate_libraries()?;
    state.validate_subsets()?;
    dynamic_states(state)
}

fn dynamic_states(state: &PipelineState) -> Validity {
    for &dynamic in &state.dynamic_states {
        known("a dynamic state", dynamic)?;
        let is_for_vertices =
            subsets_of(dynamic) == VERTEX_INPUT || dynamic == Dynamic::PATCH_CONTROL_POINTS_EXT;
        ensure!(
            !is_for_vertices || !state.has(StageFlags::MESH_EXT),
            "{dynamic:?} cannot be dynamic in a mesh pipeline"
        );
        ensure!(
            dynamic != Dynamic::RAY_TRACING_PIPELINE_STACK_SIZE_KHR,
            "{dynamic:?} cannot be dynamic in a graphics pipeline"
        );
    }
    for (plain, counted) in [
        (Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT),
        (Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT),
    ] {
        ensure!(
            !(state.is_dynamic(plain) && state.is_dynamic(counted)),
            "{plain:?} and {counted:?} cannot both be dynamic"
        );
    }
    Ok(())
}

/// Checks the extensions of the pipeline and its stages, and puts them in order.
pub(super) fn extensions(state: &mut PipelineState) -> Validity {
    let of_stage = &PIPELINE_SHADER_STAGE_CREATE_INFO;
    let (of_pipeline, of_stage) = match state.kind() {
        Kind::Graphics => (OWNERS, of_stage),
        Kind::Compute => (&[&COMPUTE_PIPELINE_CREATE_INFO][..], of_stage),
        Kind::RayTracing => (&[&RAY_TRACING_PIPELINE_CREATE_INFO_KHR][..], of_stage),
        Kind::ShaderObjects => (OWNERS, &SHADER_CREATE_INFO_EXT),
    };
    for stage in &mut state.stages {
        stage.extensions.canonicalize(&[of_stage])?;
    }
    state.extensions.canonicalize(of_pipeline)
}

/// Every other field of a canonical state.
pub(super) fn values(state: &PipelineState) -> Validity {
    known("flags", state.flags)?;
    known("flags2", state.flags2)?;
    if state.kind() != Kind::Graphics {
        return Ok(());
    }
    state.targets.validate()?;
    vertex_input(state)?;
    primitives(state)?;
    rasterization(state)?;
    depth_stencil(state)?;
    if state.uses(&PIPELINE_VIEWPORT_STATE_CREATE_INFO) {
        viewports(state)?;
    }
    if state.uses(&PIPELINE_MULTISAMPLE_STATE_CREATE_INFO) {
        multisample(state)?;
    }
    if state.uses(&PIPELINE_COLOR_BLEND_STATE_CREATE_INFO) {
        color_blend(state)?;
    }
    Ok(())
}

fn finite(field: &str, values: &[f32]) -> Validity {
    ensure!(
        values.iter().all(|value| value.is_finite()),
        "{field} cannot be {values:?}"
    );
    Ok(())
}

fn vertex_input(state: &PipelineState) -> Validity {
    let input = &state.vertex_input;
    let bindings = input.bindings.iter().map(|binding| binding.binding);
    let locations = input.attributes.iter().map(|attribute| attribute.location);
    for (what, twice, last) in [
        ("buffer", repeated(bindings.clone()), bindings.clone().max()),
        ("attribute", repeated(locations.clone()), locations.max()),
    ] {
        let (number, last) = (twice.unwrap_or_default(), last.unwrap_or_default());
        ensure!(twice.is_none(), "vertex {what} {number} occurs twice");
        ensure!(
            last < COUNT,
            "vertex {what} {last} is past the limit of {COUNT}"
        );
    }
    for binding in &input.bindings {
        known("a vertex buffer's input rate", binding.input_rate)?;
    }
    for attribute in &input.attributes {
        let color = vk::ImageAspectFlags::COLOR;
        format_with("a vertex attribute's format", attribute.format, color)?;
        ensure!(
            bindings.clone().any(|binding| binding == attribute.binding),
            "vertex attribute {} reads vertex buffer {}, which is not declared",
            attribute.location,
            attribute.binding
        );
    }
    Ok(())
}

fn primitives(state: &PipelineState) -> Validity {
    let topology = state.input_assembly.topology;
    known("the topology", topology)?;
    let tessellates = state.has(StageFlags::TESSELLATION_CONTROL);
    let has_both =
        state.has(StageFlags::VERTEX) && state.uses(&PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO);
    let is_patches = topology == vk::PrimitiveTopology::PATCH_LIST;
    ensure!(
        !has_both || tessellates == is_patches,
        "the topology is {topology:?}, but PATCH_LIST and tessellation shaders need each other"
    );
    let points = state.tessellation.patch_control_points;
    ensure!(
        !tessellates
            || state.is_dynamic(Dynamic::PATCH_CONTROL_POINTS_EXT)
            || (1..=COUNT).contains(&points),
        "a patch cannot have {points} control points"
    );
    known("the domain origin", state.tessellation.domain_origin)
}

fn rasterization(state: &PipelineState) -> Validity {
    let raster = &state.rasterization;
    known("the polygon mode", raster.polygon_mode)?;
    known("the cull mode", raster.cull_mode)?;
    known("the front face", raster.front_face)?;
    let bias = raster.depth_bias;
    let bias = [bias.constant_factor, bias.clamp, bias.slope_factor];
    finite("the depth bias", &bias)?;
    finite("the line width", &[raster.line_width])
}

fn viewports(state: &PipelineState) -> Validity {
    let (viewports, scissors) = (state.viewports.len(), state.scissors.len());
    for (what, count, dynamic) in [
        ("viewports", viewports, Dynamic::VIEWPORT_WITH_COUNT),
        ("scissors", scissors, Dynamic::SCISSOR_WITH_COUNT),
    ] {
        ensure!(
            state.is_dynamic(dynamic) || (1..=COUNT as usize).contains(&count),
            "there cannot be {count} {what} unless {dynamic:?} is dynamic"
        );
    }
    ensure!(
        viewports == scissors || viewports == 0 || scissors == 0,
        "there are {viewports} viewports but {scissors} scissors"
    );
    for v in &state.viewports {
        let values = [v.x, v.y, v.width, v.height, v.min_depth, v.max_depth];
        finite("a viewport", &values)?;
        ensure!(
            v.width > 0.0 || state.is_dynamic(Dynamic::VIEWPORT),
            "a viewport's width cannot be {}",
            v.width
        );
    }
    for scissor @ vk::Rect2D { offset, extent } in &state.scissors {
        let fits = |start: i32, size| start >= 0 && start.checked_add_unsigned(size).is_some();
        ensure!(
            fits(offset.x, extent.width) && fits(offset.y, extent.height),
            "a scissor cannot be {scissor:?}"
        );
    }
    Ok(())
}

fn multisample(state: &PipelineState) -> Validity {
    let samples = state.multisample.samples;
    known("the sample count", samples)?;
    let may_differ = state.is_dynamic(Dynamic::RASTERIZATION_SAMPLES_EXT) || state.mixes_samples();
    for attachment in state.targets.sample_counts().filter(|_| !may_differ) {
        ensure!(
            attachment == samples,
            "the pipeline has {} samples, but an attachment of its subpass has {}",
            samples.as_raw(),
            attachment.as_raw()
        );
    }
    let fraction = state.multisample.min_sample_shading.unwrap_or_default();
    ensure!(
        (0.0..=1.0).contains(&fraction),
        "min_sample_shading cannot be {fraction}"
    );
    Ok(())
}

fn depth_stencil(state: &PipelineState) -> Validity {
    let tests = &state.depth_stencil;
    known("the depth and stencil flags", tests.flags)?;
    known("the depth comparison", tests.depth_compare)?;
    finite("the depth bounds", &tests.depth_bounds)?;
    for face in [tests.front, tests.back] {
        known("the stencil comparison", face.compare_op)?;
        for op in [face.fail_op, face.pass_op, face.depth_fail_op] {
            known("a stencil operation", op)?;
        }
    }
    Ok(())
}

fn color_blend(state: &PipelineState) -> Validity {
    let blend = &state.color_blend;
    let formats = state.targets.formats().color_formats;
    let (targets, blends) = (formats.len(), blend.attachments.len());
    ensure!(
        targets == blends,
        "there are {targets} colour targets but {blends} blend attachments"
    );
    known("the blend flags", blend.flags)?;
    known("the logic operation", blend.logic_op.unwrap_or_default())?;
    for factor in blend.factors() {
        known("a blend factor", factor)?;
    }
    for target in &blend.attachments {
        known("a blend operation", target.color_blend_op)?;
        known("a blend operation", target.alpha_blend_op)?;
        known("a colour write mask", target.color_write_mask)?;
    }
    finite("the blend constants", &blend.constants)
}
