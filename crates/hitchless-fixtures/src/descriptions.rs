//! The pipelines in the fixtures, for each graphics API.

use crate::Result;

/// A shader from the tests of another crate.
macro_rules! shader {
    ($path:literal) => {
        include_bytes!(concat!("../../", $path)).as_slice()
    };
}

pub fn d3d12() -> Result<Vec<hitchless_d3d12::Description>> {
    use hitchless_d3d12::container::RootLayout;
    use hitchless_d3d12::{Format, InputElement, Part, PipelineState, RootSignature, variants};

    let root = RootLayout::parse(shader!("hitchless-d3d12/tests/d3d12/shaders/draw.root"))?;
    let root = RootSignature::from(&root);
    let [vertex, pixel, compute] = [
        shader!("hitchless-d3d12/tests/d3d12/shaders/draw.vertex.dxbc"),
        shader!("hitchless-d3d12/tests/d3d12/shaders/draw.pixel.dxbc"),
        shader!("hitchless-d3d12/tests/d3d12/shaders/draw.compute.dxbc"),
    ]
    .map(Part::shader);
    let plain = PipelineState::graphics(&vertex)
        .pixel(&pixel)
        .root_signature(&root)
        .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
        .input(
            InputElement::new("COLOR", 0, Format::R8G8B8A8_UNORM)
                .slot(1)
                .per_instance(2),
        )
        .color_target(Format::R8G8B8A8_UNORM)
        .depth_target(Format::D32_FLOAT)
        .build()?;
    let blended =
        plain.with(|state| state.targets[0].blend = Some(hitchless_d3d12::Blend::ALPHA))?;
    let changed = (variants::msaa(4).then(&variants::wireframe())).apply(&blended)?;
    let compute = PipelineState::compute(&compute).root_signature(&root);
    Ok(vec![plain, changed, compute.build()?])
}

pub fn vulkan() -> Result<Vec<hitchless_vulkan::Description>> {
    use hitchless_vulkan::ash::vk::{self, DescriptorType, Format, ShaderStageFlags as Stages};
    use hitchless_vulkan::{Binding, Layout, PipelineState, RenderPass, Sampler, SetLayout};
    use hitchless_vulkan::{Shader, variants};

    let vertex = Shader::new(shader!(
        "hitchless-vulkan/examples/offscreen/triangle.vert.spv"
    ))?;
    let fragment = Shader::new(shader!(
        "hitchless-vulkan/examples/offscreen/triangle.frag.spv"
    ))?;
    let compute = Shader::new(shader!(
        "hitchless-vulkan/tests/vulkan/shaders/fill.comp.spv"
    ))?;
    let sampler = Sampler::new(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT);
    let set = SetLayout::new([
        Binding::new(0, DescriptorType::STORAGE_BUFFER, Stages::COMPUTE),
        Binding::new(1, DescriptorType::SAMPLER, Stages::ALL).immutable_samplers([sampler]),
    ]);
    let constants = vk::PushConstantRange::default().stage_flags(Stages::FRAGMENT);
    let layout = Layout::new([set], [constants.size(16)])?;
    let (color, depth) = (Format::R8G8B8A8_UNORM, Format::D32_SFLOAT);
    let attributes = [(0, Format::R32G32B32_SFLOAT, 0), (1, color, 12)];
    let graphics = || {
        PipelineState::graphics(&layout)
            .vertex(&vertex)
            .fragment(&fragment)
            .vertex_buffer(16, vk::VertexInputRate::VERTEX, &attributes)
            .depth_test(vk::CompareOp::LESS, true)
    };
    let dynamic = graphics().color_target(color).depth_target(depth).build()?;
    let pass = RenderPass::single(&[color], Some(depth), vk::SampleCountFlags::TYPE_1)?;
    Ok(vec![
        graphics().subpass(&pass, 0).build()?,
        (variants::alpha_blend().then(&variants::msaa(4))).apply(&dynamic)?,
        PipelineState::compute(&layout, &compute)
            .constant(3, 7u32)
            .build()?,
    ])
}

const WGSL: &str = "override SCALE: f32 = 1;
@group(0) @binding(0) var<uniform> tint: vec4f;
@vertex fn place(@location(0) at: vec2f) -> @builtin(position) vec4f { return vec4f(at, 0, 1); }
@fragment fn paint() -> @location(0) vec4f { return tint * SCALE; }
@compute @workgroup_size(1) fn idle() { _ = SCALE; }";

pub fn wgpu() -> Result<Vec<hitchless_wgpu::Description>> {
    use hitchless_wgpu::{ComputePipelineDescriptor, FragmentState, RenderPipelineDescriptor};
    use hitchless_wgpu::{Layout, Shader, VertexState, variants, wgpu};

    let module = &Shader::wgsl(WGSL);
    let tint = wgpu::BindGroupLayoutEntry {
        binding: 0,
        visibility: wgpu::ShaderStages::FRAGMENT,
        ty: wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: true,
            min_binding_size: None,
        },
        count: None,
    };
    let scaled = || wgpu::PipelineCompilationOptions {
        constants: &[("SCALE", 0.5)],
        ..Default::default()
    };
    let plain = RenderPipelineDescriptor {
        layout: Some(&Layout::new(&[&[tint]], 0)?),
        vertex: VertexState {
            module,
            entry_point: Some("place"),
            compilation_options: Default::default(),
            buffers: &[Some(wgpu::VertexBufferLayout {
                array_stride: 8,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes: &wgpu::vertex_attr_array![0 => Float32x2],
            })],
        },
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        fragment: Some(FragmentState {
            module,
            entry_point: Some("paint"),
            compilation_options: scaled(),
            targets: &[Some(wgpu::TextureFormat::Rgba8Unorm.into())],
        }),
        multiview_mask: None,
    }
    .build()?;
    let changed = (variants::alpha_blend().then(&variants::msaa(4))).apply(&plain)?;
    let compute = ComputePipelineDescriptor {
        layout: None,
        module,
        entry_point: Some("idle"),
        compilation_options: scaled(),
    };
    Ok(vec![plain, changed, compute.build()?])
}

/// A simulated pipeline whose shader is long enough to be compressed.
pub fn long_material(number: u32) -> hitchless_simulated::Description {
    let short = hitchless_simulated::material(number);
    let shader = hitchless::Part::shader(short.state().shader.bytes().repeat(2));
    short
        .with(|state| state.shader = shader)
        .expect("the shader is not empty")
}
