//! Varyings, patches, blend sources and input attachments.

use hitchless_shaders::Build;
use hitchless_spirv::spirv::Decoration;

use super::{code, pair};
use crate::project::*;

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
