//! Descriptions that the tests share.

use std::num::{NonZeroU32, NonZeroU64};

use hitchless_wgpu::wgpu::{self, BindingType, ShaderStages, TextureFormat};
use hitchless_wgpu::{
    ComputePipelineDescriptor, Description, FragmentState, Layout, PipelineState,
    RenderPipelineDescriptor, Shader, VertexState, variants,
};

pub const COLOR: TextureFormat = TextureFormat::Rgba8Unorm;
pub const SCENE: &str = include_str!("scene.wgsl");

pub const MULTIPLY: &str = "override FACTOR: u32 = 1;
@group(0) @binding(0) var<storage, read_write> numbers: array<u32>;
@compute @workgroup_size(4) fn main(@builtin(local_invocation_index) i: u32) { numbers[i] *= FACTOR; }";

pub const UNIFORM: BindingType = BindingType::Buffer {
    ty: wgpu::BufferBindingType::Uniform,
    has_dynamic_offset: false,
    min_binding_size: None,
};

pub fn entry(binding: u32, ty: BindingType) -> wgpu::BindGroupLayoutEntry {
    wgpu::BindGroupLayoutEntry {
        binding,
        visibility: ShaderStages::FRAGMENT,
        ty,
        count: None,
    }
}

pub fn layout() -> Layout {
    Layout::new(&[&[entry(0, UNIFORM)]], 0).unwrap()
}

/// Draws with `RED`, constant 7 for green, the uniform's blue, and `ALPHA`.
pub fn painted(constants: &[(&str, f64)]) -> Description {
    let module = &Shader::wgsl(SCENE.replace('\r', ""));
    let descriptor = RenderPipelineDescriptor {
        layout: Some(&layout()),
        vertex: VertexState {
            module,
            entry_point: None,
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
            compilation_options: wgpu::PipelineCompilationOptions {
                constants,
                ..Default::default()
            },
            targets: &[Some(COLOR.into())],
        }),
        multiview_mask: None,
    };
    descriptor.build().unwrap()
}

pub fn red() -> Description {
    painted(&[("RED", 1.0)])
}

pub fn changed(change: impl FnOnce(&mut PipelineState)) -> Description {
    red().with(change).unwrap()
}

pub fn compute(module: &Shader, constants: &[(&str, f64)]) -> Description {
    let descriptor = ComputePipelineDescriptor {
        layout: None,
        module,
        entry_point: None,
        compilation_options: wgpu::PipelineCompilationOptions {
            constants,
            ..Default::default()
        },
    };
    descriptor.build().unwrap()
}

pub fn multiply(factor: u32) -> Description {
    compute(&Shader::wgsl(MULTIPLY), &[("FACTOR", factor.into())])
}

pub fn depth(format: TextureFormat) -> wgpu::DepthStencilState {
    wgpu::DepthStencilState {
        format,
        depth_write_enabled: Some(true),
        depth_compare: Some(wgpu::CompareFunction::Less),
        stencil: Default::default(),
        bias: Default::default(),
    }
}

pub fn target(state: &mut PipelineState) -> &mut wgpu::ColorTargetState {
    state.targets[0].as_mut().unwrap()
}

pub fn buffer(state: &mut PipelineState) -> &mut hitchless_wgpu::VertexBuffer {
    state.buffers[0].as_mut().unwrap()
}

/// Between them, every field and every kind of binding differs from its default.
pub fn assortment() -> Vec<Description> {
    let variant = variants::alpha_blend()
        .then(&variants::msaa(4))
        .then(&variants::wireframe());
    let every_field = changed(|state| {
        state.primitive = wgpu::PrimitiveState {
            topology: wgpu::PrimitiveTopology::TriangleStrip,
            strip_index_format: Some(wgpu::IndexFormat::Uint32),
            front_face: wgpu::FrontFace::Cw,
            cull_mode: Some(wgpu::Face::Back),
            unclipped_depth: true,
            polygon_mode: wgpu::PolygonMode::Fill,
            conservative: true,
        };
        let tests = state
            .depth_stencil
            .insert(depth(TextureFormat::Depth24PlusStencil8));
        tests.stencil.front = wgpu::StencilFaceState {
            compare: wgpu::CompareFunction::Equal,
            fail_op: wgpu::StencilOperation::Zero,
            depth_fail_op: wgpu::StencilOperation::Invert,
            pass_op: wgpu::StencilOperation::Replace,
        };
        (tests.stencil.read_mask, tests.stencil.write_mask) = (0xF0, 0x0F);
        tests.bias = wgpu::DepthBiasState {
            constant: -2,
            slope_scale: 1.5,
            clamp: 0.25,
        };
        state.multisample = wgpu::MultisampleState {
            count: 4,
            mask: 5,
            alpha_to_coverage_enabled: true,
        };
        state.multiview_mask = NonZeroU32::new(3);
        target(state).write_mask = wgpu::ColorWrites::COLOR;
        state.targets.insert(0, None);
        buffer(state).step_mode = wgpu::VertexStepMode::Instance;
        state.buffers.insert(0, None);
    });
    let every_binding = changed(|state| state.layout = Some(every_binding()));
    vec![
        red(),
        multiply(3),
        variant.apply(&red()).unwrap(),
        every_field,
        every_binding,
    ]
}

fn every_binding() -> Layout {
    let types = [
        BindingType::Buffer {
            ty: wgpu::BufferBindingType::Storage { read_only: true },
            has_dynamic_offset: true,
            min_binding_size: NonZeroU64::new(64),
        },
        BindingType::Sampler(wgpu::SamplerBindingType::Comparison),
        BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Uint,
            view_dimension: wgpu::TextureViewDimension::D2Array,
            multisampled: true,
        },
        BindingType::StorageTexture {
            access: wgpu::StorageTextureAccess::ReadWrite,
            format: TextureFormat::R32Float,
            view_dimension: wgpu::TextureViewDimension::D3,
        },
        BindingType::AccelerationStructure {
            vertex_return: true,
        },
        BindingType::ExternalTexture,
    ];
    let mut entries = Vec::from_iter((0..).zip(types).map(|(binding, ty)| entry(binding, ty)));
    (entries[1].count, entries[1].visibility) = (NonZeroU32::new(4), ShaderStages::all());
    Layout::new(&[&[], &entries], 16).unwrap()
}
