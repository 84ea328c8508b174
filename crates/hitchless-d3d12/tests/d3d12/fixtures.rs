//! The compiled shaders, and the pipelines that they make.

use hitchless_d3d12::state_object::{Export, HitGroup, Setting, StateObject};
use hitchless_d3d12::{Description, Format, InputElement, Part, PipelineState, RootSignature};

macro_rules! bytes {
    ($name:literal) => {
        include_bytes!(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/d3d12/shaders/",
            $name
        ))
        .as_slice()
    };
}
pub(crate) use bytes;

macro_rules! shader {
    ($name:literal) => {
        hitchless_d3d12::Part::shader(
            include_bytes!(concat!(
                env!("CARGO_MANIFEST_DIR"),
                "/tests/d3d12/shaders/",
                $name
            ))
            .as_slice(),
        )
    };
}
pub(crate) use shader;

/// `draw.hlsl`, on two targets with depth and stencil.
pub fn draw() -> PipelineState {
    PipelineState::graphics(&shader!("draw.vertex.dxbc"))
        .pixel(&shader!("draw.pixel.dxbc"))
        .root_signature(&RootSignature::from_bytes(bytes!("draw.root")))
        .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
        .input(InputElement::new("COLOR", 0, Format::R32G32B32A32_FLOAT))
        .color_target(Format::R8G8B8A8_UNORM)
        .color_target(Format::R8G8B8A8_UNORM)
        .depth_target(Format::D32_FLOAT_S8X24_UINT)
}

pub fn compute() -> PipelineState {
    PipelineState::compute(&shader!("draw.compute.dxbc"))
        .root_signature(&RootSignature::from_bytes(bytes!("draw.root")))
}

/// `material.hlsl`, as DXBC and as DXIL.
pub fn materials() -> [PipelineState; 2] {
    let material = |vertex: Part, pixel: Part| {
        PipelineState::graphics(&vertex)
            .pixel(&pixel)
            .root_signature(&RootSignature::from_bytes(bytes!("material.root_1_1")))
            .input(InputElement::new("POSITION", 0, Format::R32G32B32_FLOAT))
            .input(InputElement::new("TEXCOORD", 1, Format::R32G32_UINT))
            .color_target(Format::R8G8B8A8_UNORM)
    };
    [
        material(
            shader!("material.vertex.dxbc"),
            shader!("material.pixel.dxbc"),
        ),
        material(
            shader!("material.vertex.dxil"),
            shader!("material.pixel.dxil"),
        ),
    ]
}

/// A collection, a pipeline that is linked from it and an addition to that, with every kind of subobject.
pub fn state_objects() -> [Description; 3] {
    let (library, root) = (shader!("rays.dxil"), Part::layout(bytes!("draw.root")));
    let sizes = Setting::ShaderConfig {
        payload_bytes: 4,
        attribute_bytes: 8,
    };
    let config = Setting::Config {
        flags: Setting::ALLOW_ADDITIONS,
    };
    let collection = StateObject::collection()
        .library(&library, [Export::renamed("wet", "surface")])
        .library(&library, [Export::new("surface")])
        .hit_group(
            HitGroup::triangles("stone")
                .closest_hit("surface")
                .any_hit("wet"),
        )
        .hit_group(HitGroup::procedural("ball", "sphere"))
        .associate(Setting::LocalRootSignature(root.clone()), ["stone", "ball"])
        .associate(Setting::InLibrary("sizes".into()), ["wet"])
        .associate(sizes.clone(), ["stone"])
        .setting(sizes.clone());
    let collection = collection.build().unwrap();
    let pipeline = StateObject::pipeline()
        .library(&library, [])
        .link(&collection, [Export::renamed("rock é", "stone")])
        .associate(Setting::GlobalRootSignature(root), [""; 0])
        .setting(Setting::PipelineConfig {
            recursion_depth: 2,
            flags: 0x100,
        })
        .setting(Setting::NodeMask(1))
        .setting(config.clone());
    let pipeline = pipeline.build().unwrap();
    let addition = StateObject::addition(&pipeline).link(&collection, []);
    let addition = addition.setting(config).setting(sizes).build().unwrap();
    [collection, pipeline, addition]
}
