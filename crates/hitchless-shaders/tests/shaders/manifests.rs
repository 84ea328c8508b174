//! Defaults, inheritance, permutations, names and fallbacks.

use hitchless::Priority;
use hitchless_shaders::{Compiler, ErrorKind, Manifest};

use crate::project::*;

#[test]
fn permutations_multiply_defines_by_variants_by_passes() {
    let project = Project::plain(
        r#"
        [variants.wire]
        raster.fill = "wireframe"
        [passes.main]
        [passes.shadow]
        pixel = false
        [pipelines.rock]
        permutations = { defines = { LOD = [0, 1], FOG = [true] }, variants = ["wire"], passes = ["main", "shadow"] }
        "#,
    );
    let build = project.build::<D3d12>();
    assert_eq!(
        Vec::from_iter(project.manifest().names()),
        [
            "rock[FOG=true,LOD=0]@main",
            "rock[FOG=true,LOD=1]@main",
            "rock[FOG=true,LOD=0]+wire@main",
            "rock[FOG=true,LOD=1]+wire@main",
            "rock[FOG=true,LOD=0]@shadow",
            "rock[FOG=true,LOD=1]@shadow",
            "rock[FOG=true,LOD=0]+wire@shadow",
            "rock[FOG=true,LOD=1]+wire@shadow",
        ]
    );
    let shadow = state(&build, "rock[FOG=true,LOD=1]+wire@shadow");
    assert_eq!(shadow.rasterizer.fill, hitchless_d3d12::FillMode::Wireframe);
    assert_eq!(shadow.depth_format, hitchless_d3d12::Format::D32_FLOAT);
    assert!(shadow.pixel.is_none() && shadow.targets.is_empty());
    assert!(state(&build, "rock[FOG=true,LOD=1]@main").pixel.is_some());
}

#[test]
fn a_pipeline_overrides_its_base_which_overrides_the_defaults() {
    let project = Project::plain(
        r#"
        samples = 4
        tags = ["world"]
        raster = { cull = "back", depth_bias = 2 }
        depth = "depth32float"
        [pipelines.glass]
        base = "surface"
        raster.cull = "none"
        tags = "glass"
        [pipelines.surface]
        abstract = true
        priority = "high"
        raster.depth_bias = 7
        "#,
    );
    let build = project.build::<D3d12>();
    let [glass] = build.pipelines() else {
        panic!("an abstract pipeline was built");
    };
    assert_eq!(glass.tags(), ["glass", "world"]);
    assert_eq!(glass.priority(), Priority::High);
    let glass = state(&build, "glass");
    assert_eq!(glass.sample_count, 4);
    assert_eq!(glass.rasterizer.depth_bias, 7.0);
    assert_eq!(glass.rasterizer.cull, hitchless_d3d12::CullMode::None);
}

#[test]
fn a_permutation_overrides_a_stage_define_which_overrides_the_pipelines() {
    let shader = "#ifdef OFF\n#error\n#endif\n@compute @workgroup_size(X, Y, Z) fn main() {}";
    let manifest = r#"
        [pipelines.layered]
        defines = { X = 2, Y = 9, Z = 9, OFF = true }
        compute = { path = "a.wgsl", defines = { Y = 3, Z = 9, OFF = false } }
        permutations.defines.Z = [4]
        [pipelines.literal]
        compute = "b.wgsl"
        "#;
    let project = Project::new(&[
        (MANIFEST, manifest),
        ("a.wgsl", shader),
        ("b.wgsl", "@compute @workgroup_size(2, 3, 4) fn main() {}"),
    ]);
    let keys = keys(&project.build::<Vulkan>());
    assert_eq!(keys[0], keys[1]);
}

#[test]
fn permutations_share_the_shaders_that_their_defines_do_not_touch() {
    let project = Project::plain(
        r#"
        [pipelines.tinted]
        pixel = { path = "tint.hlsl", entry = "main" }
        permutations.defines.LEVEL = [1, 2, 3]
        "#,
    );
    project.write("tint.hlsl", "float4 main() : SV_Target { return LEVEL; }");
    let compiler = Compiler::new();
    let keys = keys(&project.manifest().build::<Vulkan>(&compiler));
    assert!(keys[0] != keys[1] && keys[1] != keys[2]);
    assert_eq!(compiler.statistics().compiled, 1 + 3);
}

#[test]
fn a_fallback_is_taken_from_the_same_pass() {
    let project = Project::plain(
        r#"
        fallback = "generic"
        permutations.passes = ["main", "shadow"]
        [passes.main]
        [passes.shadow]
        pixel = false
        [pipelines.generic]
        [pipelines.rock]
        raster.cull = "back"
        "#,
    );
    let build = project.build::<Vulkan>();
    assert_eq!(keys(&build).len(), 4);
    assert_eq!(
        Vec::from_iter(build.pipelines().iter().map(|built| built.fallback())),
        [None, None, Some("generic@main"), Some("generic@shadow")]
    );
}

#[test]
fn an_incompatible_fallback_is_refused_with_the_reason() {
    let project = Project::plain(
        "[pipelines.generic]\n[pipelines.rock]\nsamples = 4\nfallback = \"generic\"",
    );
    let build = project.build::<Vulkan>();
    let error = failure(&build, "rock");
    assert_says(error, "`generic` cannot be the fallback of `rock`");
    assert_says(error, "sample count");
    assert_eq!(place(error), (MANIFEST, 8, 12));
}

#[test]
fn one_bad_shader_fails_its_pipeline_and_no_other() {
    let project = Project::plain(
        "[pipelines.missing]\npixel = \"gone.spv\"\n[pipelines.cut]\npixel = \"cut.spv\"\n\
         [pipelines.good]",
    );
    project.write("cut.spv", b"\x03\x02\x23\x07\0\0\x01\0");
    let build = project.build::<Vulkan>();
    assert_eq!(failure(&build, "missing").kind(), ErrorKind::File);
    assert_eq!(place(failure(&build, "missing")), (MANIFEST, 6, 9));
    assert_says(
        failure(&build, "cut"),
        "cut.spv: error: the SPIR-V is cut short",
    );
    assert_eq!(state(&build, "good").stages.len(), 2);
}

#[test]
fn a_long_chain_of_bases_needs_no_deep_stack() {
    let links = (0..5_000).map(|n| format!("p{n} = {{ base = \"p{}\" }}\n", n + 1));
    let text = format!(
        "[pipelines]\n{}p5000.compute = \"a.hlsl\"",
        String::from_iter(links)
    );
    assert_eq!(shown(Manifest::parse(&text, MANIFEST)).names().len(), 5_001);
}
