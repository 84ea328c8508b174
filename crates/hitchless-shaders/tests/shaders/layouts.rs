//! Layouts, vertex input and targets: reflected, shared, embedded or supplied.

use ash::vk::{self, DescriptorType as Type};
use hitchless_d3d12::container::{RegisterKind, RootLayout, RootSlot};
use hitchless_d3d12::{Format, RootSignature};
use hitchless_shaders::{BuildOptions, Compiler, ErrorKind};
use hitchless_vulkan::{Binding, Layout, SetLayout};

use crate::project::*;

const MATERIAL: &str = "
cbuffer Camera : register(b0) { float4x4 view; };
Texture2D albedo[2] : register(t1);
Texture2D fog : register(t0, space1);
SamplerState smooth : register(s0);
RWStructuredBuffer<uint> counts : register(u2);

struct Varyings { float4 position : SV_Position; float2 uv : TEXCOORD; };
struct Outputs { float4 color : SV_Target0; uint id : SV_Target1; float depth : SV_Depth; };

Varyings vertex(float3 position : POSITION, float3 unread : NORMAL, uint2 uv : TEXCOORD1,
                uint index : SV_VertexID) {
    Varyings result = { mul(view, float4(position, index)), float2(uv) };
    return result;
}

Outputs pixel(Varyings input) {
    Outputs result = { albedo[1].Sample(smooth, input.uv), counts[0], 0.5 };
#if FOG
    result.color += fog.Sample(smooth, input.uv);
#endif
    return result;
}";

fn material() -> Project {
    let project = Project::plain("[pipelines.rock]\npermutations.defines.FOG = [0, 1]");
    project.write("plain.hlsl", MATERIAL);
    project
}

fn bindings(layout: &Layout) -> Vec<(usize, u32, Type, u32)> {
    let sets = layout.sets().iter().enumerate();
    Vec::from_iter(sets.flat_map(|(index, set)| {
        let bindings = set.bindings.iter();
        bindings.map(move |it| (index, it.binding, it.descriptor_type, it.count))
    }))
}

fn root_layout(signature: &RootSignature) -> RootLayout {
    let RootSignature::Serialized(part) = signature else {
        panic!("the root signature is not readable");
    };
    RootLayout::parse(part.bytes()).unwrap()
}

#[test]
fn vulkan_permutations_share_a_reflected_layout() {
    let build = material().build::<Vulkan>();
    for pipeline in build.pipelines() {
        assert_eq!(
            bindings(&shown(pipeline.layout())),
            [
                (0, 0, Type::UNIFORM_BUFFER, 1),
                (0, 101, Type::SAMPLED_IMAGE, 2),
                (0, 200, Type::SAMPLER, 1),
                (0, 302, Type::STORAGE_BUFFER, 1),
                (1, 100, Type::SAMPLED_IMAGE, 1),
            ]
        );
    }
    let formats = state(&build, "rock[FOG=0]").targets.formats();
    assert_eq!(
        formats.color_formats,
        [vk::Format::R8G8B8A8_UNORM, vk::Format::R32G32B32A32_UINT]
    );
    assert_eq!(formats.depth_format, vk::Format::D32_SFLOAT);
}

#[test]
fn direct3d_permutations_share_a_reflected_root_signature() {
    use RegisterKind::{ConstantBuffer, Sampler, ShaderResource, UnorderedAccess};
    let build = material().build::<D3d12>();
    for pipeline in build.pipelines() {
        let parameters = root_layout(&shown(pipeline.layout())).parameters;
        let registers = parameters.iter().map(|parameter| match &parameter.slot {
            RootSlot::Table(ranges) => Vec::from_iter(
                ranges
                    .iter()
                    .map(|it| (it.kind, it.space, it.register, it.count)),
            ),
            &RootSlot::Descriptor {
                kind,
                space,
                register,
                ..
            } => vec![(kind, space, register, None)],
            other => panic!("{other:?}"),
        });
        assert_eq!(
            Vec::from_iter(registers),
            [
                vec![(ConstantBuffer, 0, 0, None)],
                vec![
                    (ShaderResource, 0, 1, Some(2)),
                    (ShaderResource, 1, 0, Some(1)),
                    (UnorderedAccess, 0, 2, Some(1)),
                ],
                vec![(Sampler, 0, 0, Some(1))],
            ]
        );
    }
    let state = state(&build, "rock[FOG=0]");
    assert_eq!(state.targets[1].format, Format::R32G32B32A32_UINT);
    assert_eq!(state.depth_format, Format::D32_FLOAT);
}

#[test]
fn both_apis_pack_vertices_alike_even_with_an_input_that_is_not_read() {
    let project = material();
    let d3d12 = project.build::<D3d12>();
    let inputs = state(&d3d12, "rock[FOG=0]").input_layout.iter();
    assert_eq!(
        Vec::from_iter(inputs.map(|it| (&*it.semantic, it.format, it.offset))),
        [
            ("POSITION", Format::R32G32B32_FLOAT, Some(0)),
            ("NORMAL", Format::R32G32B32_FLOAT, Some(12)),
            ("TEXCOORD", Format::R32G32_UINT, Some(24)),
        ]
    );
    let vulkan = project.build::<Vulkan>();
    let input = &state(&vulkan, "rock[FOG=0]").vertex_input;
    let uv = input.attributes.last().unwrap();
    assert_eq!(
        (uv.location, uv.format, uv.offset),
        (2, vk::Format::R32G32_UINT, 24)
    );
    assert_eq!(input.bindings[0].stride, 32);
}

#[test]
fn spirv_from_another_compiler_needs_nothing_but_its_path() {
    let manifest = "[pipelines.a]\nvertex = \"a.vert.spv\"\nfragment = \"a.frag.spv\"";
    let project = Project::new(&[(MANIFEST, manifest)]);
    project.write("a.vert.spv", crate::compilers::VERTEX_SPIRV);
    project.write("a.frag.spv", crate::compilers::PIXEL_SPIRV);
    let build = project.build::<Vulkan>();
    let state = state(&build, "a");
    assert_eq!(state.layout.push_constants()[0].size, 16);
    assert_eq!(state.vertex_input.bindings[0].stride, 12 + 16);
    assert_eq!(state.targets.formats().color_formats.len(), 1);
}

#[test]
fn an_embedded_root_signature_is_used_and_can_be_read() {
    let project = Project::new(&[
        (
            MANIFEST,
            "[pipelines.a]\ncompute = \"a.hlsl\"\nshader_model = 6.0",
        ),
        (
            "a.hlsl",
            r#"[RootSignature("RootConstants(num32BitConstants = 3, b4)")]
            [numthreads(1, 1, 1)] void main() {}"#,
        ),
    ]);
    let build = project.build::<D3d12>();
    assert_eq!(state(&build, "a").root_signature, RootSignature::Embedded);
    let layout = root_layout(&shown(build.pipelines()[0].layout()));
    let (register, space, count) = (4, 0, 3);
    assert_eq!(
        layout.parameters[0].slot,
        RootSlot::Constants {
            register,
            space,
            count
        }
    );
}

#[test]
fn the_application_can_supply_a_layout_by_name() {
    let manifest = Project::plain("[pipelines.a]\nlayout = \"scene\"\n[pipelines.b]");
    let binding = Binding::new(7, Type::STORAGE_IMAGE, vk::ShaderStageFlags::FRAGMENT);
    let own = Layout::new([SetLayout::new([binding])], []).unwrap();
    let build = |name| {
        let options = BuildOptions::<Vulkan>::new().layout(name, own.clone());
        manifest.manifest().build_with(&Compiler::new(), &options)
    };
    let built = shown(build("scene"));
    assert_eq!(state(&built, "a").layout, own);
    assert!(state(&built, "b").layout.sets().is_empty());
    assert_says(build("sceen").unwrap_err(), "did you mean `scene`?");
}

#[test]
fn a_supplied_layout_that_lacks_a_resource_is_refused() {
    let (project, compiler) = (material(), Compiler::new());
    let manifest = project.manifest();
    let options = BuildOptions::<Vulkan>::new().layout("rock", Layout::default());
    let vulkan = shown(manifest.build_with(&compiler, &options));
    let options = BuildOptions::<D3d12>::new().layout("rock", (&RootLayout::default()).into());
    let d3d12 = shown(manifest.build_with(&compiler, &options));
    for (error, needed) in [
        (failure(&vulkan, "rock[FOG=0]"), "set 0, binding 0"),
        (failure(&d3d12, "rock[FOG=0]"), "register b0"),
    ] {
        assert_eq!(error.kind(), ErrorKind::Layout);
        assert_says(error, needed);
    }
}

#[test]
fn an_adjustment_changes_the_state_and_its_panic_fails_one_pipeline() {
    let project = Project::plain("[pipelines.a]\n[pipelines.b]");
    let options = BuildOptions::<D3d12>::new().adjust(|name, state| {
        assert_eq!(name, "a", "this panic is part of the test");
        state.node_mask = 2;
    });
    let build = shown(project.manifest().build_with(&Compiler::new(), &options));
    assert_eq!(state(&build, "a").node_mask, 2);
    assert_says(failure(&build, "b"), "panicked");
}

#[test]
fn direct_indexing_of_a_heap_sets_its_root_signature_flag() {
    let bindless = "float4 main() : SV_Target {
        Texture2D albedo = ResourceDescriptorHeap[3];
        return albedo.Load(0);
    }";
    let project = Project::plain(
        "[pipelines.plain]\n[pipelines.rock]\nshader_model = '6.6'\n\
         pixel = { path = 'bindless.hlsl', entry = 'main' }",
    );
    project.write("bindless.hlsl", bindless);
    let build = project.build::<D3d12>();
    let flags = |name| root_layout(&state(&build, name).root_signature).flags;
    assert_eq!([flags("plain"), flags("rock")], [0x1, 0x401]);
}

#[test]
fn a_manifest_can_state_dynamic_offsets_and_visibility() {
    let project = material();
    let build = |bindings: &str| {
        project.write(
            MANIFEST,
            format!("[pipelines.a]{PLAIN_STAGES}bindings = {{ {bindings} }}"),
        );
        project.build::<Vulkan>()
    };
    let built = build(
        "Camera = { dynamic_offset = true, visibility = 'vertex' }, '0.302'.dynamic_offset = true",
    );
    let stated = &state(&built, "a").layout.sets()[0].bindings;
    assert_eq!(
        [&stated[0], &stated[3]].map(|it| (it.descriptor_type, it.stages)),
        [
            (Type::UNIFORM_BUFFER_DYNAMIC, vk::ShaderStageFlags::VERTEX),
            (Type::STORAGE_BUFFER_DYNAMIC, vk::ShaderStageFlags::ALL)
        ]
    );
    assert_says(
        failure(&build("albedo.dynamic_offset = true"), "a"),
        "cannot have a `dynamic_offset`",
    );
    assert_says(
        failure(&build("Camera.visibility = 'pixel'"), "a"),
        "which the layout lacks",
    );
    assert_says(
        &build("Camrea.dynamic_offset = true").warnings()[0],
        "did you mean `Camera`?",
    );
}
