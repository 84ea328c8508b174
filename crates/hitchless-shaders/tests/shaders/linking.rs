//! Stages that were compiled alone agree on resources, varyings, blend sources and patches.

use hitchless_d3d12::container::Reflection;
use hitchless_shaders::{Build, Compiler, Source, Stage, Target};
use hitchless_spirv::spirv::Decoration;

use crate::project::*;

const CAMERA: &str = "cbuffer Camera { float4 shift; };";
const MODELS: &[&str] = &[
    "6.0",
    #[cfg(windows)]
    "5.1",
    #[cfg(windows)]
    "5.0",
];

/// The vertex shader returns `position`, and the pixel shader `color`.
fn pair(vertex: [&str; 2], pixel: [&str; 2], rest: &str) -> Project {
    let ([before_vertex, position], [before_pixel, color]) = (vertex, pixel);
    let manifest = format!("[pipelines.a]\nvertex = 'v.hlsl'\npixel = 'p.hlsl'\n{rest}");
    let vertex = format!("{before_vertex}\nfloat4 main() : SV_Position {{ return {position}; }}");
    let pixel = format!("{before_pixel}\nfloat4 main() : SV_Target {{ return {color}; }}");
    Project::new(&[
        (MANIFEST, &manifest),
        ("v.hlsl", &vertex),
        ("p.hlsl", &pixel),
    ])
}

fn code<'a>(build: &'a Build<Vulkan>, name: &str, stage: usize) -> &'a [u8] {
    state(build, name).stages[stage].shader.part().bytes()
}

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

fn with_varyings(outputs: &str, inputs: &str, rest: &str) -> Build<Vulkan> {
    let project = Project::plain(&format!("[pipelines.a]\n{rest}"));
    let text = format!(
        "struct Out {{ {outputs} float4 position : SV_Position; }}; struct In {{ {inputs} }};
         Out vertex() {{ return (Out)1; }}
         float4 pixel(In input) : SV_Target {{ return input.a.x + input.b.x; }}"
    );
    project.write("plain.hlsl", text);
    project.build()
}

fn input_location(build: &Build<Vulkan>, stage: usize, semantic: &str) -> u32 {
    let name = format!("in.var.{semantic}");
    decoration(code(build, "a", stage), &name, Decoration::Location).unwrap()
}

#[test]
fn varyings_match_by_semantic() {
    let outputs = "float2 uv : UV; float4x4 m : BASIS; float2 all[3] : TEXCOORD1;";
    let build = with_varyings(outputs, "float2 a : texcoord2; float2 b : UV0;", "");
    assert_eq!(
        ["texcoord2", "UV0"].map(|it| input_location(&build, 1, it)),
        [6, 0]
    );
}

#[test]
fn stated_locations_count_and_not_the_semantics() {
    let outputs = "[[vk::location(0)]] float2 x : A; [[vk::location(1)]] float2 y : B;";
    for second in ["A", "C"] {
        let inputs =
            format!("[[vk::location(0)]] float2 a : B; [[vk::location(1)]] float2 b : {second};");
        assert_eq!(
            input_location(&with_varyings(outputs, &inputs, ""), 1, "B"),
            0
        );
    }
}

#[test]
fn a_varying_that_nothing_writes_is_refused_with_both_sides() {
    let build = with_varyings(
        "float2 x : UV; float2 y : TINT;",
        "float2 a : UV; float2 b : FOG;",
        "",
    );
    let expected = "reads FOG0, which the vertex shader does not write (it writes UV0, TINT0)";
    assert_says(failure(&build, "a"), expected);
}

#[test]
fn tessellation_stages_match_by_semantic_and_the_patch_is_what_the_hull_shader_takes() {
    let project = Project::plain(
        "[pipelines.a]\nhull = { path = 'plain.hlsl', entry = 'hull' }\n\
         domain = { path = 'plain.hlsl', entry = 'domain' }\n\
         [pipelines.unread]\nbase = 'a'\ndefines.UNREAD = true",
    );
    project.write(
        "plain.hlsl",
        r#"struct Corner { float4 z : ZED; float4 a : ALPHA; }; struct Point { float4 z : ZED; };
        struct Factors { float edge[3] : SV_TessFactor; float inside : SV_InsideTessFactor; };
        Corner vertex() { return (Corner)1; }
        Factors factors() { return (Factors)2; }
        [domain("tri")] [partitioning("integer")] [outputtopology("triangle_cw")]
        [outputcontrolpoints(3)] [patchconstantfunc("factors")]
        Corner hull(InputPatch<Point, 9> patch, uint i : SV_OutputControlPointID) {
        #if UNREAD
            return (Corner)1;
        #endif
            return (Corner)patch[8].z.x;
        }
        [domain("tri")] float4 domain(Factors f, const OutputPatch<Point, 3> patch) : SV_Position {
            return patch[0].z;
        }
        float4 pixel() : SV_Target { return 1; }"#,
    );
    let build = project.build::<Vulkan>();
    for name in ["a", "unread"] {
        assert_eq!(state(&build, name).tessellation.patch_control_points, 9);
    }
    for stage in [1, 2] {
        let written = decoration(
            code(&build, "a", stage - 1),
            "out.var.ZED",
            Decoration::Location,
        );
        assert_eq!(Some(input_location(&build, stage, "ZED")), written);
    }
}

#[test]
fn sv_target1_is_the_second_source_only_under_dual_source_blending() {
    let blend = "{ color = { source = 'src1', destination = 'zero' } }";
    let project = Project::plain(&format!(
        "[pipelines.a]\nblend = {blend}\n[pipelines.two]\n\
         [pipelines.stated]\ntargets = [{{ format = 'rgba8unorm', blend = {blend} }}]\n\
         [pipelines.lacking]\nblend = {blend}\npixel.entry = 'single'"
    ));
    let pixel = "void pixel(out float4 a : SV_Target, out float4 b : SV_Target1) { a = b = 1; }";
    project.write("plain.hlsl", PLAIN.replace("pixel", "single") + pixel);
    let build = project.build::<Vulkan>();
    let second = |name| {
        [Decoration::Location, Decoration::Index]
            .map(|it| decoration(code(&build, name, 1), "out.var.SV_Target1", it))
    };
    assert_eq!([second("a"), second("stated")], [[Some(0), Some(1)]; 2]);
    assert_eq!(second("two"), [Some(1), None]);
    assert_says(failure(&build, "lacking"), "writes no second source");
}

#[test]
fn permutations_fit_one_render_pass_though_one_reads_no_input_attachment() {
    let attachment = "[[vk::input_attachment_index(0)]] SubpassInput scene;";
    let color = "\n#if SOFT\nscene.SubpassLoad()\n#else\n1\n#endif\n";
    let rest = "permutations.defines.SOFT = [0, 1]\n[pipelines.alone]\nvertex = 'v.hlsl'\npixel = 'p.hlsl'";
    let build = pair(["", "1"], [attachment, color], rest).build::<Vulkan>();
    let reading = &state(&build, "a[SOFT=1]").targets;
    assert!(matches!(reading, hitchless_vulkan::Targets::Subpass(..)));
    for name in ["a[SOFT=0]", "alone"] {
        assert_eq!(&state(&build, name).targets, reading, "{name}");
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

#[test]
fn a_varying_that_is_written_as_another_type_is_refused() {
    for (inputs, message) in [
        (
            "float4 a : UV; uint b : ID;",
            "writes as 2 x Float, not 4 x Float",
        ),
        (
            "float a : UV; float b : ID;",
            "writes as 1 x Uint, not 1 x Float",
        ),
    ] {
        assert_says(
            failure(
                &with_varyings("float2 x : UV; uint y : ID;", inputs, ""),
                "a",
            ),
            message,
        );
    }
}

#[test]
fn a_function_named_location_does_not_hide_whether_locations_are_stated() {
    let inputs = |stated: [&str; 2]| {
        format!(
            "{} float a : B; {} float b : A; float location(float x) {{ return x; }}",
            stated[0], stated[1]
        )
    };
    for (stated, location) in [
        (["[[vk::location(0)]]", "[[vk::location(1)]]"], 0),
        (["", ""], 1),
    ] {
        let build = with_varyings("float x : A; float y : B;", &inputs(stated), "");
        assert_eq!(input_location(&build, 1, "B"), location);
    }
}

#[test]
fn each_permutation_keeps_the_type_of_its_own_input_attachment() {
    let attachment = "[[vk::input_attachment_index(0)]] SubpassInput<TYPE> scene;";
    let rest = "permutations.defines.TYPE = ['float4', 'uint4']";
    let build = pair(["", "1"], [attachment, "scene.SubpassLoad()"], rest).build::<Vulkan>();
    assert_ne!(
        state(&build, "a[TYPE=float4]").targets,
        state(&build, "a[TYPE=uint4]").targets
    );
}
