//! Manifests for wgpu.

use hitchless_wgpu::PipelineState;
use hitchless_wgpu::wgpu::{self, BindingType, ShaderStages, TextureFormat};

use crate::project::{MANIFEST, Project, assert_says, failure, state};

const MATERIAL: &str = "
@group(0) @binding(0) var<uniform> transform: mat4x4f;
@group(1) @binding(0) var atlas: texture_2d<f32>;
@group(1) @binding(1) var smoothly: sampler;
@vertex fn place(@location(0) at: vec3f, @location(1) id: u32) -> @builtin(position) vec4f {
    return transform * vec4f(at, f32(id));
}
@fragment fn flat() -> @location(0) vec4f { return vec4f(1); }
@fragment fn textured() -> @location(0) vec4f { return textureSample(atlas, smoothly, vec2f(0)); }
";

fn materials(rest: &str) -> Project {
    let manifest = format!(
        "[defaults]\nvertex = 'material.wgsl'\npixel = {{ path = 'material.wgsl', entry = 'flat' }}\n{rest}"
    );
    Project::new(&[("material.wgsl", MATERIAL), (MANIFEST, &manifest)])
}

#[test]
fn a_pipeline_and_its_fallback_share_one_reflected_layout() {
    let project = materials(
        "[pipelines.plain]\n[pipelines.rock]\npixel.entry = 'textured'\nfallback = 'plain'",
    );
    let build = project.build::<PipelineState>();
    let (plain, rock) = (state(&build, "plain"), state(&build, "rock"));
    assert_eq!(plain.layout, rock.layout);
    let groups = plain.layout.as_ref().unwrap().bind_groups();
    assert_eq!(Vec::from_iter(groups.iter().map(Vec::len)), [1, 2]);
    assert_eq!(groups[0][0].visibility, ShaderStages::VERTEX_FRAGMENT);
    let filtered = BindingType::Texture {
        sample_type: wgpu::TextureSampleType::Float { filterable: true },
        view_dimension: wgpu::TextureViewDimension::D2,
        multisampled: false,
    };
    assert_eq!(groups[1][0].ty, filtered);
    let buffer = rock.buffers[0].as_ref().unwrap();
    assert_eq!(
        buffer.attributes,
        wgpu::vertex_attr_array![0 => Float32x3, 1 => Uint32]
    );
}

#[test]
fn a_manifests_state_becomes_wgpus() {
    let project = materials(
        "[pipelines.glass]
        targets = ['bgra8unorm-srgb']
        blend = 'alpha'
        samples = 4
        topology = 'triangle-strip'
        raster = { cull = 'back', depth_bias = 2 }
        depth = { format = 'depth24plus-stencil8', write = false, compare = 'greater' }",
    );
    let build = project.build::<PipelineState>();
    let glass = state(&build, "glass");
    let target = glass.targets[0].as_ref().unwrap();
    assert_eq!(target.format, TextureFormat::Bgra8UnormSrgb);
    assert_eq!(target.blend, Some(wgpu::BlendState::ALPHA_BLENDING));
    assert_eq!(glass.multisample.count, 4);
    assert_eq!(
        glass.primitive.topology,
        wgpu::PrimitiveTopology::TriangleStrip
    );
    assert_eq!(glass.primitive.cull_mode, Some(wgpu::Face::Back));
    let depth = glass.depth_stencil.as_ref().unwrap();
    assert_eq!(depth.format, TextureFormat::Depth24PlusStencil8);
    assert_eq!(depth.depth_write_enabled, Some(false));
    assert_eq!(depth.depth_compare, Some(wgpu::CompareFunction::Greater));
    assert_eq!(depth.bias.constant, 2);
}

#[test]
fn what_wgpu_lacks_is_named() {
    let project = materials("[pipelines.old]\ntargets = ['B5G6R5_UNORM']");
    assert_says(
        failure(&project.build::<PipelineState>(), "old"),
        "a target cannot be B5G6R5_UNORM",
    );
}

#[test]
fn depth24plus_is_its_own_format() {
    let project =
        materials("[pipelines.a]\ndepth = 'depth24plus'\n[pipelines.b]\ndepth = 'D32_FLOAT'");
    let build = project.build::<PipelineState>();
    let format = |name| state(&build, name).depth_stencil.as_ref().unwrap().format;
    assert_eq!(format("a"), TextureFormat::Depth24Plus);
    assert_eq!(format("b"), TextureFormat::Depth32Float);
}

#[test]
fn stated_bindings_give_the_layout_that_a_renderer_writes_by_hand() {
    let project = materials(
        "[pipelines.rock]\npixel.entry = 'textured'
        bindings.transform = { dynamic_offset = true, min_size = 64, visibility = 'vertex' }
        bindings.atlas = { filtering = false, visibility = 'fragment' }
        bindings.'1.1'.visibility = ['fragment']",
    );
    let entry = |binding, visibility, ty| wgpu::BindGroupLayoutEntry {
        binding,
        visibility,
        ty,
        count: None,
    };
    let buffer = BindingType::Buffer {
        ty: wgpu::BufferBindingType::Uniform,
        has_dynamic_offset: true,
        min_binding_size: wgpu::BufferSize::new(64),
    };
    let texture = BindingType::Texture {
        sample_type: wgpu::TextureSampleType::Float { filterable: false },
        view_dimension: wgpu::TextureViewDimension::D2,
        multisampled: false,
    };
    let by_hand = hitchless_wgpu::Layout::new(
        &[
            &[entry(0, ShaderStages::VERTEX, buffer)],
            &[
                entry(0, ShaderStages::FRAGMENT, texture),
                entry(1, ShaderStages::FRAGMENT, NON_FILTERING),
            ],
        ],
        0,
    );
    assert_eq!(
        state(&project.build::<PipelineState>(), "rock").layout,
        by_hand.ok()
    );
}

const NON_FILTERING: BindingType = BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering);

#[test]
fn a_sampler_does_not_filter_if_it_is_told_so_or_reads_integers() {
    let sampler = |project: &Project| {
        let build = project.build::<PipelineState>();
        state(&build, "a").layout.as_ref().unwrap().bind_groups()[1][1].ty
    };
    let pipeline = "[pipelines.a]\npixel.entry = 'textured'\n";
    assert_eq!(
        sampler(&materials(&format!(
            "{pipeline}bindings.smoothly.filtering = false"
        ))),
        NON_FILTERING
    );
    let project = materials(pipeline);
    let gather = "vec4f(textureGather(0, atlas, smoothly, vec2f(0)))";
    let text = MATERIAL.replace("textureSample(atlas, smoothly, vec2f(0))", gather);
    project.write("material.wgsl", text.replace("2d<f32>", "2d<u32>"));
    assert_eq!(sampler(&project), NON_FILTERING);
}

#[test]
fn constants_become_wgpus_by_id_or_by_name() {
    let project = materials("[pipelines.a]\nconstants = { RED = 0.25, on = true }");
    let text = MATERIAL.replace("vec4f(1)", "vec4f(RED, f32(on), 0, 1)");
    project.write(
        "material.wgsl",
        text + "@id(4) override RED = 1.0; override on = false;",
    );
    let build = project.build::<PipelineState>();
    let constants = &state(&build, "a").fragment.as_ref().unwrap().constants;
    assert_eq!(*constants, [("4".into(), 0.25), ("on".into(), 1.0)].into());
}

#[test]
fn a_shader_that_wgpu_cannot_read_is_named_with_the_reason() {
    let text = "float4 main(float4x4 model : MODEL) : SV_Position { return model[0]; }";
    let project = Project::new(&[
        (MANIFEST, "[pipelines.a]\nvertex = 'a.hlsl'"),
        ("a.hlsl", text),
    ]);
    let build = project.build::<PipelineState>();
    assert_says(failure(&build, "a"), "the vertex shader a.hlsl");
    assert_says(
        failure(&build, "a"),
        "Only numeric scalars and vectors are allowed",
    );
}

#[test]
fn glsl_that_naga_cannot_read_reaches_wgpu_through_glslang() {
    let text =
        "#version 450\nlayout(location = 0) out vec3 shade; out gl_PerVertex { vec4 gl_Position; };
        void main() { shade = vec3(1); gl_Position = vec4(1); }";
    let project = Project::new(&[
        (MANIFEST, "[pipelines.a]\nvertex = 'a.vert'"),
        ("a.vert", text),
    ]);
    assert!(
        state(&project.build::<PipelineState>(), "a")
            .vertex
            .is_some()
    );
}
