//! Shaders, descriptions and devices that several tests use.
//!
//! Each `.spv` file is the output of `glslangValidator -V` on the source beside it, with
//! `--target-env spirv1.4` for the mesh shader and `vulkan1.2` for `trace` and `recent`, or of
//! `spirv-as --target-env vulkan1.0` on a `.spvasm`. Recompiling one changes the golden keys.

use std::fmt::{Debug, Display};

use ash::vk::{self, DescriptorType, SampleCountFlags as Samples, ShaderStageFlags as Stages};
use hitchless::Cache;
use hitchless_vulkan::device::{AdapterChoice, Device};
use hitchless_vulkan::*;

use crate::canvas::{ATTRIBUTES, COLOR, DEPTH, STRIDE};

pub const VERTEX: &[u8] = include_bytes!("../../examples/offscreen/triangle.vert.spv");
pub const FRAGMENT: &[u8] = include_bytes!("../../examples/offscreen/triangle.frag.spv");
pub const COMPUTE: &[u8] = include_bytes!("shaders/fill.comp.spv");
pub const COPIES: &[u8] = include_bytes!("shaders/copies.spv");
pub const CONTROL: &[u8] = include_bytes!("shaders/patch.tesc.spv");
pub const EVALUATION: &[u8] = include_bytes!("shaders/patch.tese.spv");
pub const GEOMETRY: &[u8] = include_bytes!("shaders/shrink.geom.spv");
pub const SUBPASS: &[u8] = include_bytes!("shaders/subpass.frag.spv");
pub const MESH: &[u8] = include_bytes!("shaders/triangle.mesh.spv");

pub const TINT: vk::PushConstantRange = vk::PushConstantRange {
    stage_flags: Stages::FRAGMENT,
    offset: 0,
    size: 16,
};

pub fn shader(bytes: &[u8]) -> Shader {
    Shader::new(bytes).unwrap()
}

pub fn stage(stage: Stages, bytes: &[u8]) -> Stage {
    Stage::new(stage, &shader(bytes))
}

/// The shaders and vertices of the canvas, with no target.
pub fn shaded() -> GraphicsBuilder {
    PipelineState::graphics(&Layout::new([], [TINT]).unwrap())
        .vertex(&shader(VERTEX))
        .fragment(&shader(FRAGMENT))
        .vertex_buffer(STRIDE, vk::VertexInputRate::VERTEX, &ATTRIBUTES)
}

pub fn triangles() -> GraphicsBuilder {
    shaded().color_target(COLOR).depth_target(DEPTH)
}

pub fn in_render_pass() -> GraphicsBuilder {
    let pass = RenderPass::single(&[COLOR], Some(DEPTH), Samples::TYPE_1);
    shaded().subpass(&pass.unwrap(), 0)
}

pub fn every_stage() -> GraphicsBuilder {
    triangles()
        .stage(stage(Stages::TESSELLATION_CONTROL, CONTROL))
        .stage(stage(Stages::TESSELLATION_EVALUATION, EVALUATION))
        .stage(stage(Stages::GEOMETRY, GEOMETRY))
        .patches(3)
}

pub fn mesh() -> GraphicsBuilder {
    triangles().with(|state| state.stages[0] = stage(Stages::MESH_EXT, MESH))
}

pub fn output_binding() -> Binding {
    Binding::new(0, DescriptorType::STORAGE_BUFFER, Stages::COMPUTE)
}

pub fn fill_with(bindings: &[Binding]) -> ComputeBuilder {
    let layout = Layout::new([SetLayout::new(bindings)], []).unwrap();
    PipelineState::compute(&layout, &shader(COMPUTE))
}

pub fn fill(value: u32) -> Description {
    let sampler = Sampler::new(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT);
    let image = Binding::new(5, DescriptorType::COMBINED_IMAGE_SAMPLER, Stages::COMPUTE);
    let builder = fill_with(&[output_binding(), image.immutable_samplers([sampler])]);
    builder.constant(3, value).build().unwrap()
}

/// The first subpass draws with four samples and resolves, and the second reads the result.
pub fn two_subpasses() -> RenderPassState {
    let mut first = Subpass::default();
    (first.colors, first.resolves) = (vec![Some(0)], vec![Some(1)]);
    let mut second = Subpass::default();
    second.colors = vec![Some(2)];
    second.inputs = vec![Some(InputAttachment {
        attachment: 1,
        aspects: vk::ImageAspectFlags::COLOR,
    })];
    let mut dependency = Dependency::default();
    (dependency.src_subpass, dependency.dst_subpass) = (Some(0), Some(1));
    dependency.src_stages = vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT;
    dependency.dst_stages = vk::PipelineStageFlags2::FRAGMENT_SHADER;
    dependency.src_access = vk::AccessFlags2::COLOR_ATTACHMENT_WRITE;
    dependency.dst_access = vk::AccessFlags2::INPUT_ATTACHMENT_READ;
    let mut pass = RenderPassState::default();
    let samples = [Samples::TYPE_4, Samples::TYPE_1, Samples::TYPE_1];
    pass.attachments = samples.map(|count| Attachment::new(COLOR, count)).into();
    (pass.subpasses, pass.dependencies) = (vec![first, second], vec![dependency]);
    pass
}

pub fn second_subpass() -> GraphicsBuilder {
    let input = Binding::new(0, DescriptorType::INPUT_ATTACHMENT, Stages::FRAGMENT);
    shaded()
        .fragment(&shader(SUBPASS))
        .subpass(&RenderPass::new(two_subpasses()).unwrap(), 1)
        .with(|state| state.layout = Layout::new([SetLayout::new([input])], []).unwrap())
}

/// One of each kind that every test device can create.
pub fn assortment() -> Vec<Description> {
    let graphics = [
        triangles(),
        in_render_pass(),
        every_stage(),
        second_subpass(),
    ];
    let graphics = graphics.map(|builder| builder.build().unwrap());
    graphics.into_iter().chain([fill(7)]).collect()
}

/// Wine's Vulkan loader has no layers, so Windows builds run without.
pub const VALIDATED: bool = !cfg!(windows);

/// Runs `test` on a device that draws. It must cause no validation error, and leak nothing.
pub fn on_device<T>(test: impl FnOnce(&Device) -> T) -> T {
    let open = if VALIDATED {
        Device::open_validated
    } else {
        Device::open
    };
    let device = open(&AdapterChoice::Drawing).unwrap();
    let log = device.validation_log();
    let result = test(&device);
    drop(device);
    assert_eq!(log.take(), [""; 0]);
    result
}

/// Takes the validation errors so far, which may only be about `excused`.
pub fn excuse(device: &Device, excused: &str) {
    for error in device.validation_log().take() {
        assert!(error.contains(excused), "{error}");
    }
}

pub fn backend(device: &Device) -> Vulkan {
    // SAFETY: the shaders are valid, and the canvas waits for each submission.
    unsafe { device.backend() }
}

pub fn memory_cache(backend: Vulkan) -> Cache<Vulkan> {
    Cache::builder(backend).memory_only().open().unwrap()
}

#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T, impl Display>, expected: &str) {
    match result {
        Ok(value) => panic!("expected an error with {expected:?}, got {value:?}"),
        Err(error) => assert!(error.to_string().contains(expected), "{error}"),
    }
}
