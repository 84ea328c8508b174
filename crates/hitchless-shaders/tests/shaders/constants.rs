//! Specialisation constants, which a manifest sets and permutes.

use hitchless_shaders::{Build, Compiler};
use hitchless_spirv::spirv::Decoration;
use hitchless_vulkan::Constant;

use crate::project::*;

const WGSL: &str = "
@id(3) override STEPS: u32 = 1111;
override scale = 0.5;
override
    on: bool = true;
override group: i32 = 8;
@group(0) @binding(0) var<storage, read_write> cells: array<f32>;
@compute @workgroup_size(group, 2) fn main() { if on { cells[STEPS * 2] = scale; } }";

fn wgsl(text: &str, rest: &str) -> Build<Vulkan> {
    let manifest = format!("[pipelines.a]\ncompute = 'a.wgsl'\n{rest}");
    Project::new(&[(MANIFEST, &manifest), ("a.wgsl", text)]).build()
}

fn code<'a>(build: &'a Build<Vulkan>, name: &str) -> &'a [u8] {
    state(build, name).stages[0].shader.part().bytes()
}

#[test]
fn wgsl_overrides_stay_specialisation_constants() {
    let rest =
        "constants = { scale = 2, on = false, group = 4 }\npermutations.constants.3 = [1, 2]";
    let build = wgsl(WGSL, rest);
    let first = code(&build, "a[3=1]");
    assert!(first == code(&build, "a[3=2]") && first == code(&wgsl(WGSL, ""), "a"));
    let id = |name| decoration(first, name, Decoration::SpecId);
    assert_eq!(
        ["STEPS", "scale", "on", "group"].map(id),
        [3, 0, 1, 2].map(Some)
    );
    assert!(instructions(first, Op::SpecConstant).any(|it| it[2] == 1111));
    assert_eq!(instructions(first, Op::SpecConstantTrue).count(), 1);
    assert_eq!(
        state(&build, "a[3=2]").stages[0].constants,
        [
            Constant::new(0, 2.0_f32),
            Constant::new(1, false),
            Constant::new(2, 4),
            Constant::new(3, 2_u32)
        ]
    );
    assert_eq!(build.warnings(), []);
    #[cfg(not(windows))]
    assert_valid(first);
}

#[test]
fn an_override_that_sizes_an_array_gets_the_manifests_value_when_it_is_compiled() {
    let text = "override N = 4u; override TWICE = N * 2; var<workgroup> cells: array<u32, N>;
        @compute @workgroup_size(1) fn main() { cells[0] = TWICE; }";
    let build = wgsl(text, "constants.N = 777");
    let has = |value| instructions(code(&build, "a"), Op::Constant).any(|it| it[2] == value);
    assert!(has(777) && has(1554));
    let warnings = Vec::from_iter(build.warnings().iter().map(|it| &it.message));
    assert!(
        matches!(warnings[..], [only] if only.contains("`TWICE`")),
        "{warnings:?}"
    );
}

#[test]
fn an_override_with_no_default_has_to_be_set() {
    let text = "override N: u32; @compute @workgroup_size(N) fn main() {}";
    assert_says(failure(&wgsl(text, ""), "a"), "`N` has no default");
    assert_eq!(
        state(&wgsl(text, "constants.N = 3"), "a").stages[0]
            .constants
            .len(),
        1
    );
}

#[test]
fn a_value_that_does_not_fit_is_refused_and_an_unknown_name_is_pointed_out() {
    for (setting, message) in [
        (
            "STEPS = -1",
            "`STEPS` is a 32-bit unsigned integer, and cannot be -1",
        ),
        ("group = 1.5", "cannot be 1.5"),
        ("on = 2", "cannot be 2"),
        ("scale = 1e300", "cannot be 1e300"),
        ("STEPS = 1, 3 = 2", "is set by its id 3 too"),
    ] {
        assert_says(
            failure(&wgsl(WGSL, &format!("constants = {{ {setting} }}")), "a"),
            message,
        );
    }
    assert_says(
        &wgsl(WGSL, "constants.STESP = 1").warnings()[0],
        "did you mean `STEPS`?",
    );
}

#[test]
fn hlsl_has_them_on_vulkan_and_direct3d_says_that_it_has_none() {
    let project = Project::plain("[pipelines.a]\nconstants.LEVEL = 1\npixel.constants.LEVEL = 5");
    let text = "[[vk::constant_id(7)]] const int LEVEL = 1;\n".to_owned()
        + &PLAIN.replace("return 1", "return LEVEL");
    project.write("plain.hlsl", text);
    assert_eq!(
        state(&project.build::<Vulkan>(), "a").stages[1].constants,
        [Constant::new(7, 5)]
    );
    assert_says(failure(&project.build::<D3d12>(), "a"), "use `defines`");
}

#[test]
fn glsl_is_compiled_once_for_all_values_or_with_naga_once_for_each() {
    let text = "#version 450\nlayout(constant_id = 3) const uint STEPS = 1111;
        layout(binding = 0) buffer Cells { uint cell; }; void main() { cell = STEPS; }";
    let manifest = "[pipelines.a]\ncompute = 'a.comp'\npermutations.constants.STEPS = [5, 6]";
    let project = Project::new(&[(MANIFEST, manifest), ("a.comp", text)]);
    let by_naga = project.manifest().build(&Compiler::new().without_glslang());
    assert!(instructions(code(&by_naga, "a[STEPS=6]"), Op::Constant).any(|it| it[2] == 6));
    #[cfg(not(windows))]
    {
        let compiler = Compiler::new();
        let build = project.manifest().build::<Vulkan>(&compiler);
        assert_eq!(
            state(&build, "a[STEPS=6]").stages[0].constants,
            [Constant::new(3, 6_u32)]
        );
        assert_eq!(compiler.statistics().compiled, 1);
    }
}

#[cfg(not(windows))]
fn assert_valid(code: &[u8]) {
    let project = Project::new(&[]);
    project.write("a.spv", code);
    let mut validate = std::process::Command::new("spirv-val");
    let ran = validate
        .arg("--target-env")
        .arg("vulkan1.1")
        .arg(project.path("a.spv"))
        .output()
        .unwrap();
    assert!(
        ran.status.success(),
        "{}",
        String::from_utf8_lossy(&ran.stderr)
    );
}
