//! One HLSL manifest's stages and state, in the terms of each graphics API.

use ash::vk;
use hitchless_d3d12 as d3d12;

use crate::project::*;

fn decal() -> Project {
    Project::plain(
        r#"
        [pipelines.decal]
        topology = "triangle_strip"
        strip_index = "uint16"
        samples = 4
        alpha_to_coverage = true
        targets = [{ format = "rgba16float", write_mask = "rb" }, "rg16uint"]
        blend.color = { source = "src_alpha", destination = "one", op = "reverse_subtract" }
        depth = { format = "depth24plus-stencil8", compare = "greater_equal", write = false }
        stencil = { compare = "equal", read_mask = 0x0F, back.pass = "increment_wrap" }
        raster = { cull = "front", front_face = "clockwise", depth_bias = -3, depth_bias_slope = 1.5 }
        vertex_buffers = [
            { step = "instance", attributes = [{ semantic = "TINT", format = "unorm8x4" }] },
            { stride = 32, attributes = [{ semantic = "position", format = "float32x3", offset = 8 }] },
        ]
        "#,
    )
}

#[test]
fn state_reaches_direct3d_12() {
    let build = decal().build::<D3d12>();
    let state = state(&build, "decal");
    assert_eq!(state.strip_cut, d3d12::StripCut::MaxU16);
    assert_eq!((state.sample_count, state.alpha_to_coverage), (4, true));
    let [color, unwritten] = state.targets[..] else {
        panic!("{:?}", state.targets);
    };
    assert_eq!(color.format, d3d12::Format::R16G16B16A16_FLOAT);
    assert_eq!((color.write_mask, unwritten.write_mask), (0b101, 0));
    let equation = color.blend.unwrap().color;
    assert_eq!(equation.source, d3d12::BlendFactor::SrcAlpha);
    assert_eq!(equation.destination, d3d12::BlendFactor::One);
    assert_eq!(equation.op, d3d12::BlendOp::RevSubtract);
    assert_eq!(state.depth_format, d3d12::Format::D24_UNORM_S8_UINT);
    let depth = state.depth_test.unwrap();
    assert_eq!(
        (depth.compare, depth.write),
        (d3d12::Comparison::GreaterEqual, false)
    );
    let stencil = state.stencil_test.unwrap().back;
    assert_eq!(
        (stencil.compare, stencil.read_mask),
        (d3d12::Comparison::Equal, 0x0F)
    );
    assert_eq!(stencil.pass, d3d12::StencilOp::Incr);
    let raster = &state.rasterizer;
    assert_eq!(
        (raster.cull, raster.front_counter_clockwise),
        (d3d12::CullMode::Front, false)
    );
    assert_eq!(
        (raster.depth_bias, raster.slope_scaled_depth_bias),
        (-3.0, 1.5)
    );
    let inputs = state.input_layout.iter();
    assert_eq!(
        Vec::from_iter(inputs.map(|it| (&*it.semantic, it.slot, it.offset, it.instance_step))),
        [
            ("TINT", 0, Some(0), Some(1)),
            ("POSITION", 1, Some(8), None)
        ]
    );
}

#[test]
fn state_reaches_vulkan() {
    let build = decal().build::<Vulkan>();
    let state = state(&build, "decal");
    assert_eq!(
        state.input_assembly.topology,
        vk::PrimitiveTopology::TRIANGLE_STRIP
    );
    assert!(state.input_assembly.primitive_restart && state.multisample.alpha_to_coverage);
    assert_eq!(state.multisample.samples, vk::SampleCountFlags::TYPE_4);
    let formats = state.targets.formats();
    assert_eq!(
        formats.color_formats,
        [vk::Format::R16G16B16A16_SFLOAT, vk::Format::R16G16_UINT]
    );
    assert_eq!(formats.stencil_format, vk::Format::D24_UNORM_S8_UINT);
    let blend = state.color_blend.attachments[0];
    assert_eq!(blend.color_write_mask.as_raw(), 0b101);
    assert_eq!(blend.src_color_blend_factor, vk::BlendFactor::SRC_ALPHA);
    assert_eq!(blend.color_blend_op, vk::BlendOp::REVERSE_SUBTRACT);
    let tests = &state.depth_stencil;
    assert_eq!(
        (tests.depth_compare, tests.depth_write),
        (vk::CompareOp::GREATER_OR_EQUAL, false)
    );
    assert_eq!(
        (tests.back.compare_op, tests.back.compare_mask),
        (vk::CompareOp::EQUAL, 0x0F)
    );
    assert_eq!(tests.back.pass_op, vk::StencilOp::INCREMENT_AND_WRAP);
    let raster = &state.rasterization;
    assert_eq!(raster.cull_mode, vk::CullModeFlags::FRONT);
    assert_eq!(raster.front_face, vk::FrontFace::CLOCKWISE);
    assert_eq!(
        (
            raster.depth_bias.constant_factor,
            raster.depth_bias.slope_factor
        ),
        (-3.0, 1.5)
    );
    let position = state.vertex_input.attributes[0];
    assert_eq!(
        (position.location, position.binding, position.offset),
        (0, 1, 8)
    );
    let buffers = state.vertex_input.bindings.iter();
    assert_eq!(
        Vec::from_iter(buffers.map(|buffer| (buffer.stride, buffer.input_rate))),
        [
            (4, vk::VertexInputRate::INSTANCE),
            (32, vk::VertexInputRate::VERTEX)
        ]
    );
}

const EVERY_STAGE: &str = r#"
struct Point { float4 position : SV_Position; };
struct Factors { float edges[4] : SV_TessFactor; float inside[2] : SV_InsideTessFactor; };

Factors factors() {
    Factors result = { 1, 1, 1, 1, 1, 1 };
    return result;
}

[domain("quad")] [partitioning("integer")] [outputtopology("triangle_cw")]
[outputcontrolpoints(4)] [patchconstantfunc("factors")]
Point hull(InputPatch<Point, 4> patch, uint index : SV_OutputControlPointID) { return patch[index]; }

[domain("quad")]
Point domain(Factors all, const OutputPatch<Point, 4> patch) { return patch[0]; }

[maxvertexcount(3)]
void geometry(triangle Point corners[3], inout TriangleStream<Point> stream) {
    for (int corner = 0; corner < 3; corner++) stream.Append(corners[corner]);
}

[maxvertexcount(1)]
void sprite(point Point centre[1], inout PointStream<Point> stream) { stream.Append(centre[0]); }
"#;

#[test]
fn tessellation_and_geometry_shaders_set_the_topology() {
    let project = Project::plain(
        r#"
        [pipelines.patches]
        hull = { path = "stages.hlsl", entry = "hull" }
        domain = { path = "stages.hlsl", entry = "domain" }
        geometry = { path = "stages.hlsl", entry = "geometry" }
        [pipelines.sprites]
        geometry = { path = "stages.hlsl", entry = "sprite" }
        "#,
    );
    project.write("stages.hlsl", EVERY_STAGE);
    let vulkan = project.build::<Vulkan>();
    let patches = state(&vulkan, "patches");
    assert_eq!(
        (
            patches.stages.len(),
            patches.tessellation.patch_control_points
        ),
        (5, 4)
    );
    let sprites = state(&vulkan, "sprites");
    assert_eq!(
        sprites.input_assembly.topology,
        vk::PrimitiveTopology::POINT_LIST
    );

    let d3d12 = project.build::<D3d12>();
    assert_eq!(state(&d3d12, "patches").topology, d3d12::Topology::Patch);
    assert_eq!(state(&d3d12, "sprites").topology, d3d12::Topology::Point);
}

/// Wine cannot compile geometry shaders, so this one is assembled here.
#[test]
fn the_primitive_of_a_dxbc_geometry_shader_is_reflected() {
    let (geometry_5_0, custom_data, takes_lines) = (0x0002_0050, 0x35, 0x0100_105D);
    let code = [geometry_5_0, 6, custom_data, 3, 0x0100_085D, takes_lines];
    let [magic, name] = [*b"DXBC", *b"SHEX"].map(u32::from_le_bytes);
    let header = [magic, 0, 0, 0, 0, 1, 68, 1, 36, name, 24];
    let bytes = Vec::from_iter(header.into_iter().chain(code).flat_map(u32::to_le_bytes));
    let reflection = d3d12::container::Reflection::of(&bytes).unwrap();
    assert_eq!(reflection.input_primitive, Some(2));
}

#[test]
fn attributes_with_no_semantic_go_by_order_and_skip_system_values() {
    let project = Project::plain(
        "[pipelines.a]\nvertex.path = \"a.hlsl\"\nvertex_buffers.attributes = [\"float32x3\", \"uint16\"]",
    );
    project.write(
        "a.hlsl",
        "float4 vertex(uint id : SV_VertexID, float3 at : POSITION, uint bone : BONE) : SV_Position {
            return float4(at, id + bone);
        }",
    );
    let build = project.build::<D3d12>();
    let inputs = state(&build, "a").input_layout.iter();
    assert_eq!(
        Vec::from_iter(inputs.map(|it| (&*it.semantic, it.offset))),
        [("POSITION", Some(0)), ("BONE", Some(12))]
    );
    assert_eq!(
        state(&project.build::<Vulkan>(), "a")
            .vertex_input
            .attributes[1]
            .offset,
        12
    );
}

#[test]
fn a_mesh_pipeline_needs_no_shader_model() {
    let shaders = r#"
        struct Payload { uint unused; };
        struct Point { float4 position : SV_Position; };
        groupshared Payload payload;
        [numthreads(1, 1, 1)] void task() { DispatchMesh(1, 1, 1, payload); }
        [outputtopology("triangle")] [numthreads(1, 1, 1)]
        void mesh(in payload Payload given, out vertices Point points[3], out indices uint3 faces[1]) {
            SetMeshOutputCounts(3, 1);
            for (uint corner = 0; corner < 3; corner++) points[corner].position = corner;
            faces[0] = uint3(0, 1, 2);
        }
        float4 pixel() : SV_Target { return 1; }"#;
    let manifest = r#"
        [pipelines.grass]
        task = { path = "grass.hlsl", entry = "task" }
        mesh = { path = "grass.hlsl", entry = "mesh" }
        pixel = { path = "grass.hlsl", entry = "pixel" }"#;
    let build = Project::new(&[("grass.hlsl", shaders), (MANIFEST, manifest)]).build::<D3d12>();
    assert_eq!(state(&build, "grass").kind(), d3d12::Kind::Mesh);
    assert!(state(&build, "grass").amplification.is_some());
}

#[test]
fn state_that_does_not_fit_the_shaders_is_refused() {
    let project = Project::plain(
        r#"
        [pipelines.integers]
        targets = "r32uint"
        [pipelines.unfed]
        vertex_buffers = { attributes = { semantic = "NORMAL", format = "float32x3" } }
        [pipelines.mistyped]
        vertex_buffers = { attributes = "uint32x3" }
        [pipelines.stencil]
        stencil.pass = "replace"
        "#,
    );
    let (vulkan, d3d12) = (project.build::<Vulkan>(), project.build::<D3d12>());
    for (name, message) in [
        ("integers", "writes Float to target 0, which is r32uint"),
        ("unfed", "uses POSITION0, which the vertex input lacks"),
        (
            "mistyped",
            "reads POSITION0 as Float, and its attribute is rgb32uint",
        ),
        ("stencil", "needs a `depth` format with stencil"),
    ] {
        assert_says(failure(&vulkan, name), message);
        assert_says(failure(&d3d12, name), message);
    }
}
