//! Registers and bindings.

use hitchless_d3d12::container::Reflection;
use hitchless_shaders::{Build, Compiler, Source, Stage, Target};
use hitchless_spirv::spirv::Decoration;

use super::{code, pair};
use crate::project::*;

const CAMERA: &str = "cbuffer Camera { float4 shift; };";
const MODELS: &[&str] = &[
    "6.0",
    #[cfg(windows)]
    "5.1",
    #[cfg(windows)]
    "5.0",
];

fn binding(build: &Build<Vulkan>, stage: usize, resource: &str) -> u32 {
    decoration(code(build, "a", stage), resource, Decoration::Binding).unwrap()
}

/// Those of the vertex shader, and those of the pixel shader.
fn registers(build: &Build<D3d12>, name: &str) -> [Vec<String>; 2] {
    let state = state(build, name);
    [&state.vertex, &state.pixel].map(|part| {
        let reflection = Reflection::of(part.as_ref().unwrap().bytes()).unwrap();
        let mut all = Vec::from_iter(reflection.bindings.unwrap().iter().map(ToString::to_string));
        all.sort();
        all
    })
}

fn warnings<S: hitchless_shaders::Api>(build: &Build<S>) -> String {
    build.warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn resources_with_no_register_get_one_each() {
    let vertex = [
        &format!("{CAMERA} Texture2D height;"),
        "shift + height.Load(0)",
    ];
    let pixel = [
        "cbuffer Material { float4 tint; }; Texture2D layers[2];",
        "tint + layers[1].Load(0)",
    ];
    let build = pair(vertex, pixel, "").build::<Vulkan>();
    let all = [(0, "Camera"), (0, "height"), (1, "Material"), (1, "layers")];
    assert_eq!(
        all.map(|(stage, name)| binding(&build, stage, name)),
        [0, 1, 2, 3]
    );
    assert_says(warnings(&build), "`Material` has no register");
    let build = pair(vertex, pixel, "shader_model = 6.0").build();
    assert_eq!(registers(&build, "a"), [["b0", "t0"], ["b1", "t2 to t3"]]);
    let pixel = [
        "cbuffer Material { float4 tint; }; Texture2D sky;",
        "tint + sky.Load(0)",
    ];
    for model in MODELS {
        let build = pair(vertex, pixel, &format!("shader_model = {model}")).build();
        assert_eq!(
            registers(&build, "a"),
            [["b0", "t0"], ["b1", "t1"]],
            "{model}"
        );
    }
}

#[test]
fn a_stated_register_stays_and_the_other_resource_moves() {
    let pixel = ["cbuffer Material : register(b0) { float4 tint; };", "tint"];
    let build = pair([CAMERA, "shift"], pixel, "").build::<Vulkan>();
    assert_eq!(
        [binding(&build, 0, "Camera"), binding(&build, 1, "Material")],
        [1, 0]
    );
    let stated = [
        "[[vk::binding(0)]] cbuffer Material { float4 tint; };",
        "tint",
    ];
    assert_eq!(
        binding(&pair([CAMERA, "shift"], stated, "").build(), 1, "Material"),
        0
    );
    for model in MODELS {
        let build = pair([CAMERA, "shift"], pixel, &format!("shader_model = {model}")).build();
        assert_eq!(registers(&build, "a"), [["b1"], ["b0"]], "{model}");
    }
}

#[test]
fn a_buffer_that_both_stages_use_ends_up_in_one_place() {
    let pixel = [
        &format!("cbuffer Material {{ float4 tint; }}; {CAMERA}"),
        "tint + shift",
    ];
    let project = pair([CAMERA, "shift"], pixel, "shader_model = 6.0");
    let build = project.build::<Vulkan>();
    assert_eq!(binding(&build, 0, "Camera"), binding(&build, 1, "Camera"));
    assert_ne!(binding(&build, 0, "Camera"), binding(&build, 1, "Material"));
    assert_eq!(
        registers(&project.build(), "a"),
        [vec!["b2"], vec!["b0", "b2"]]
    );
}

#[test]
fn the_globals_of_two_files_are_two_buffers_even_with_no_reflection_data() {
    let rest = "shader_model = 6.0\narguments.dxil = '-Qstrip_reflect'";
    let project = pair(["float4 shift;", "shift"], ["float4 tint;", "tint"], rest);
    let build = project.build::<Vulkan>();
    assert_eq!(
        [0, 1].map(|stage| binding(&build, stage, "$Globals")),
        [0, 1]
    );
    assert_eq!(registers(&project.build(), "a"), [["b0"], ["b1"]]);
}

#[test]
fn stages_that_agree_keep_the_compilers_own_bytes() {
    let project = pair([CAMERA, "shift"], [CAMERA, "shift"], "");
    let build = project.build::<Vulkan>();
    let alone = Source::file(project.path("p.hlsl"), Stage::Pixel);
    assert!(code(&build, "a", 1) == shown(Compiler::new().compile(&alone, Target::SpirV)).bytes());
    assert_eq!(warnings(&build), "");
}

#[test]
fn a_resource_moves_in_every_permutation_and_in_the_fallback() {
    let rest = "shader_model = 6.0\npermutations.defines.STILL = [0, 1]";
    let pixel = ["cbuffer Material { float4 tint; };", "tint"];
    let build = pair(
        [CAMERA, "\n#if STILL\n1\n#else\nshift\n#endif\n"],
        pixel,
        rest,
    )
    .build();
    assert_eq!(registers(&build, "a[STILL=0]"), [["b0"], ["b1"]]);
    assert_eq!(registers(&build, "a[STILL=1]"), [vec![], vec!["b1"]]);
}

#[test]
fn a_hidden_counter_gets_a_free_binding() {
    let vertex = ["cbuffer Camera : register(b0) { float4 shift; };", "shift"];
    let pixel = [
        "RWStructuredBuffer<uint> hits : register(u1);",
        "hits[hits.IncrementCounter()]",
    ];
    let build = pair(vertex, pixel, "").build::<Vulkan>();
    let all = [(0, "Camera"), (1, "hits"), (1, "counter.var.hits")];
    assert_eq!(
        all.map(|(stage, name)| binding(&build, stage, name)),
        [0, 301, 1]
    );
}

#[test]
fn two_resources_at_one_stated_register_are_both_named_and_a_stage_can_shift_its_own() {
    let vertex = ["cbuffer Camera : register(b0) { float4 shift; };", "shift"];
    let pixel = ["cbuffer Material : register(b0) { float4 tint; };", "tint"];
    let project = pair(vertex, pixel, "shader_model = 6.0");
    for said in [
        warnings(&project.build::<Vulkan>()),
        warnings(&project.build::<D3d12>()),
    ] {
        assert_says(
            said,
            "the vertex shader's `Camera` and the pixel shader's `Material`",
        );
    }
    project.write(
        MANIFEST,
        "[pipelines.a]\nvertex = 'v.hlsl'\npixel = { path = 'p.hlsl', register_shifts.b = 50 }",
    );
    let build = project.build::<Vulkan>();
    assert_eq!(
        (binding(&build, 1, "Material"), &*warnings(&build)),
        (50, "")
    );

    let vertex = [
        "StructuredBuffer<float4> corners : register(t0);",
        "corners[0]",
    ];
    let build =
        pair(vertex, ["Texture2D sky : register(t0);", "sky.Load(0)"], "").build::<Vulkan>();
    for side in [
        "`corners`",
        "the vertex shader v.hlsl",
        "`sky`",
        "the pixel shader p.hlsl",
    ] {
        assert_says(failure(&build, "a"), side);
    }
}

#[test]
fn namesakes_of_another_type_are_other_resources() {
    let vertex = [
        "Texture2D<float> map; StructuredBuffer<float4> data;",
        "map.Load(0) + data[0]",
    ];
    let pixel = [
        "Texture3D<float> map; StructuredBuffer<uint> data;",
        "map.Load(0) + data[0]",
    ];
    let project = pair(vertex, pixel, "shader_model = 6.0");
    let build = project.build::<Vulkan>();
    assert_eq!(["map", "data"].map(|it| binding(&build, 1, it)), [2, 3]);
    assert_eq!(
        registers(&project.build(), "a"),
        [["t0", "t1"], ["t2", "t3"]]
    );
}

#[test]
fn a_buffer_whose_members_a_define_changes_moves_to_one_place() {
    let pixel = [
        "cbuffer Material {\n#if RIM\nfloat4 rim;\n#endif\nfloat4 tint; };",
        "tint",
    ];
    let build = pair(
        [CAMERA, "shift"],
        pixel,
        "shader_model = 6.0\npermutations.defines.RIM = [0, 1]",
    )
    .build();
    assert_eq!(registers(&build, "a[RIM=0]"), registers(&build, "a[RIM=1]"));
}

#[test]
fn different_resources_at_one_binding_of_one_shader_are_no_heap() {
    let pixel = [
        "cbuffer M : register(b0) { float4 tint; }; Texture2D sky : register(t0);",
        "tint + sky.Load(0)",
    ];
    let build = pair(["", "1"], pixel, "register_shifts.t = 0").build::<Vulkan>();
    assert_says(failure(&build, "a"), "one binding is both");
}
