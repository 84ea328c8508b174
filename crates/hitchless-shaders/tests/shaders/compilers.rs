//! Each compiler, run for real, and where its messages point.

use hitchless_d3d12::container::Reflection;
use hitchless_shaders::{
    Compiler, Error, ErrorKind, Job, Language, Output, Severity, Shader, ShaderCompiler, Source,
    Stage, Target,
};

use crate::project::*;

pub const VERTEX_SPIRV: &[u8] =
    include_bytes!("../../../hitchless-vulkan/examples/offscreen/triangle.vert.spv");
pub const PIXEL_SPIRV: &[u8] =
    include_bytes!("../../../hitchless-vulkan/examples/offscreen/triangle.frag.spv");
pub const PIXEL_DXBC: &[u8] =
    include_bytes!("../../../hitchless-d3d12/tests/d3d12/shaders/material.pixel.dxbc");
pub const PIXEL_DXIL: &[u8] =
    include_bytes!("../../../hitchless-d3d12/tests/d3d12/shaders/material.pixel.dxil");

pub const HLSL_TARGETS: &[Target] = &[
    Target::SpirV,
    Target::Dxil,
    #[cfg(windows)]
    Target::Dxbc,
];

fn pixel(project: &Project, name: &str, target: Target) -> Result<Shader, Error> {
    let compiler = Compiler::new().without_glslang();
    compiler.compile(&Source::file(project.path(name), Stage::Pixel), target)
}

fn plain() -> Source {
    Source::text("plain.hlsl", PLAIN, Stage::Pixel).entry("pixel")
}

fn model(source: &Source, target: Target) -> (u8, u8) {
    let shader = shown(Compiler::new().compile(source, target));
    Reflection::of(shader.bytes()).unwrap().model
}

#[test]
fn dxc_writes_dxil_of_the_wanted_model() {
    assert_eq!(model(&plain(), Target::Dxil), (6, 0));
    assert_eq!(model(&plain().shader_model(6, 2), Target::Dxil), (6, 2));
}

#[test]
fn dxil_is_signed_or_comes_with_a_warning() {
    let shader = shown(Compiler::new().compile(&plain(), Target::Dxil));
    let is_signed = shader.bytes()[4..20] != [0; 16];
    assert_eq!(
        is_signed,
        shader.warnings().is_empty(),
        "{:?}",
        shader.warnings()
    );
}

#[test]
#[cfg(windows)]
fn d3dcompile_writes_dxbc_of_the_wanted_model() {
    assert_eq!(model(&plain(), Target::Dxbc), (5, 1));
    let source = plain().shader_model(5, 0).argument(Target::Dxbc, "/O3");
    assert_eq!(model(&source, Target::Dxbc), (5, 0));
    let mistyped = plain().argument(Target::Dxbc, "-Zrp");
    let error = Compiler::new()
        .compile(&mistyped, Target::Dxbc)
        .unwrap_err();
    assert_says(error, "did you mean `-Zpr`?");
}

#[test]
#[cfg(not(windows))]
fn dxbc_off_windows_says_what_to_do() {
    let error = Compiler::new().compile(&plain(), Target::Dxbc).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoCompiler);
    assert_says(error, "set `shader_model = \"6.0\"`");
}

#[test]
fn a_missing_dxc_says_how_to_get_it() {
    let empty = Project::new(&[]);
    let compiler = Compiler::new().dxc(empty.path("tools"));
    let error = compiler.compile(&plain(), Target::SpirV).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoCompiler);
    assert_says(error, "Install the Vulkan SDK or the Windows SDK");
}

#[test]
fn an_hlsl_error_has_the_file_line_and_column_of_the_include() {
    let project = Project::new(&[
        (
            "a.hlsl",
            "#include \"é.hlsli\"\nfloat4 main() : SV_Target { return color(); }",
        ),
        (
            "é.hlsli",
            "// One.\n\nfloat4 color() {\n    return /* é */ typo;\n}",
        ),
    ]);
    for &target in HLSL_TARGETS {
        let error = pixel(&project, "a.hlsl", target).unwrap_err();
        let (file, line, column) = place(&error);
        assert_eq!((file, line), ("é.hlsli", 4), "{target}: {error}");
        // Wine's D3DCompile counts columns after it has changed the spaces between tokens.
        assert!(column == 20 || target == Target::Dxbc, "{target}: {error}");
        assert_says(error, "typo");
    }
}

#[test]
fn an_hlsl_warning_has_its_place_and_an_argument_can_make_it_an_error() {
    let text = "float4 main(float4 all : COLOR) : SV_Target {\n\n    float3 some = all;\n\
                return some.xyzz;\n}";
    for &target in HLSL_TARGETS {
        let source = Source::text("a.hlsl", text, Stage::Pixel);
        let shader = shown(Compiler::new().compile(&source, target));
        let warning = &shader.warnings()[0];
        assert_eq!(
            (warning.severity, warning.line),
            (Severity::Warning, Some(3)),
            "{target}"
        );
    }
    let strict = Source::text("a.hlsl", text, Stage::Pixel).argument(Target::SpirV, "-WX");
    assert_eq!(
        place(&Compiler::new().compile(&strict, Target::SpirV).unwrap_err()).1,
        3
    );
}

#[test]
fn a_missing_entry_point_is_reported() {
    for &target in HLSL_TARGETS {
        let error = Compiler::new()
            .compile(&plain().entry("pixl"), target)
            .unwrap_err();
        assert_says(&error, "plain.hlsl");
        assert_says(&error, "pixl");
    }
    let wgsl =
        "@compute @workgroup_size(1) fn first() {} @compute @workgroup_size(1) fn second() {}";
    let source = Source::text("a.wgsl", wgsl, Stage::Compute);
    let compile = |source: &Source| Compiler::new().compile(source, Target::SpirV);
    assert_says(
        compile(&source).unwrap_err(),
        "set `entry` to one of `first`, `second`",
    );
    assert_says(
        compile(&source.clone().entry("secnod")).unwrap_err(),
        "did you mean `second`?",
    );
    assert_eq!(shown(compile(&source.entry("second"))).entry(), "second");
}

#[test]
fn naga_compiles_wgsl_and_glsl_with_includes_and_points_into_them() {
    let project = Project::new(&[
        (
            "a.wgsl",
            "#include \"color.wgsl\"\n@fragment fn shade() -> @location(0) vec4f { return COLOR; }",
        ),
        ("color.wgsl", "// One.\nconst COLOR = vec4f(LEVEL);"),
        (
            "a.frag",
            "#version 450\n#extension GL_GOOGLE_include_directive : require\n\
             #include \"color.glsl\"\nlayout(location = 0) out vec4 target;\n\
             void main() {\n#if FOG\n#error\n#endif\ntarget = COLOR; }",
        ),
        ("color.glsl", "// One.\nconst vec4 COLOR = vec4(LEVEL);"),
    ]);
    for (name, wrong) in [
        ("a.wgsl", ("color.wgsl", 2, 21)),
        ("a.frag", ("color.glsl", 2, 25)),
    ] {
        for target in [Target::SpirV, Target::Wgsl] {
            let source = Source::file(project.path(name), Stage::Pixel);
            let level = |level| {
                shown(Compiler::new().compile(&source.clone().define("LEVEL", level), target))
            };
            assert_ne!(level(0.5).bytes(), level(0.25).bytes());
            assert_eq!(place(&pixel(&project, name, target).unwrap_err()), wrong);
        }
    }
}

#[test]
fn glsl_that_naga_cannot_read_says_what_to_do() {
    let text = "#version 450\nlayout(binding = 0) uniform sampler2D image;\nvoid main() {}";
    let source = Source::text("a.frag", text, Stage::Pixel);
    let compiler = Compiler::new().without_glslang();
    for source in [source, Source::text("a.geom", text, Stage::Geometry)] {
        let error = compiler.compile(&source, Target::SpirV).unwrap_err();
        assert_says(error, "set HITCHLESS_GLSLANG");
    }
}

#[test]
fn precompiled_shaders_pass_through_and_are_checked() {
    let project = Project::new(&[("text.spv", "float4"), ("empty.cso", "")]);
    for (name, bytes, asked, found) in [
        ("a.spv", PIXEL_SPIRV, Target::SpirV, Target::SpirV),
        ("a.cso", PIXEL_DXBC, Target::Dxil, Target::Dxbc),
        ("a.bin", PIXEL_DXIL, Target::Dxbc, Target::Dxil),
    ] {
        project.write(name, bytes);
        let shader = shown(pixel(&project, name, asked));
        assert_eq!((shader.bytes(), shader.target()), (bytes, found));
    }
    project.write("vertex.spv", VERTEX_SPIRV);
    for (name, target, message) in [
        ("a.spv", Target::Dxil, "this is SPIR-V, and DXIL is needed"),
        ("a.cso", Target::SpirV, "this is Direct3D bytecode"),
        (
            "vertex.spv",
            Target::SpirV,
            "a vertex shader, not a pixel shader",
        ),
        ("text.spv", Target::SpirV, "lacks the magic number"),
        ("empty.cso", Target::Dxbc, "the file is empty"),
    ] {
        assert_says(pixel(&project, name, target).unwrap_err(), message);
    }
}

#[test]
fn dxbc_and_dxil_do_not_mix() {
    let project = Project::plain("[pipelines.a]\npixel = \"a.cso\"");
    project.write("a.cso", PIXEL_DXBC);
    assert_says(failure(&project.build::<D3d12>(), "a"), "takes no mixture");
}

/// A language whose whole text is a number: the size of a workgroup.
pub struct GroupSize(pub &'static str);

impl ShaderCompiler for GroupSize {
    fn accepts(&self, job: &Job) -> bool {
        job.language() == Language::Other
    }

    fn version(&self) -> Result<String, String> {
        Ok(self.0.into())
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        assert_ne!(job.text(), "panic\n", "this panic is part of the test");
        let size = job.text().trim().parse::<u32>();
        let size = size.map_err(|error| format!("{}(1,2): error: {error}", Job::FILE_NAME))?;
        let wgsl = format!("@compute @workgroup_size({size}) fn main() {{}}");
        let source = Source::text("generated.wgsl", wgsl, job.stage());
        let shader = shown(Compiler::new().compile(&source, job.target()));
        Ok(Output::new(shader.bytes().into()))
    }
}

#[test]
fn the_engines_own_compiler_gets_includes_diagnostics_and_caching() {
    let project = Project::new(&[("a.size", "#include \"n\""), ("n", "\n\n8")]);
    let compiler = Compiler::new().with(GroupSize("1"));
    let source = Source::file(project.path("a.size"), Stage::Compute);
    let compile = || compiler.compile(&source, Target::SpirV);
    assert_eq!(shown(compile()).bytes(), shown(compile()).bytes());
    assert_eq!(compiler.statistics().compiled, 1);

    project.write("n", "\n\n  8x");
    assert_eq!(place(&compile().unwrap_err()), ("n", 3, 4));
    project.write("n", "panic");
    assert_says(compile().unwrap_err(), "the compiler panicked");

    let error = Compiler::new().compile(&source, Target::SpirV).unwrap_err();
    assert_says(error, "set its `language`");
}

/// The same language, where the text can also be the name of a file that has the number.
struct Indirect;

impl ShaderCompiler for Indirect {
    fn accepts(&self, job: &Job) -> bool {
        job.language() == Language::Other
    }

    fn version(&self) -> Result<String, String> {
        Ok("1".into())
    }

    fn opens_files(&self) -> bool {
        true
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        let name = job.open(job.name()).unwrap();
        let size = job.open(&name).unwrap_or("1".into());
        let size = (size.parse::<u32>()).map_err(|error| format!("{name}:1:2: error: {error}"))?;
        let wgsl = format!("@compute @workgroup_size({size}) fn main() {{}}");
        Ok(Output::new(wgsl.into()))
    }
}

#[test]
fn the_engines_own_compiler_can_open_files_that_are_then_part_of_the_key() {
    let project = Project::new(&[("a.size", "n")]);
    let compiler = Compiler::new().with(Indirect);
    let compile = || {
        compiler.compile(
            &Source::file(project.path("a.size"), Stage::Compute),
            Target::Wgsl,
        )
    };
    let code = || String::from_utf8(shown(compile()).bytes().into()).unwrap();
    assert_says(code(), "(1)");
    project.write("n", "8");
    assert_says(code() + &code(), "(8)");
    assert_eq!(compiler.statistics().compiled, 2);
    project.write("n", "8x");
    assert_eq!(place(&compile().unwrap_err()), ("n", 1, 2));
}

#[test]
fn a_wgsl_vertex_shader_has_a_point_size_on_vulkan() {
    let text = "@vertex fn main() -> @builtin(position) vec4f { return vec4f(1); }";
    let project = Project::new(&[("a.wgsl", text)]);
    let source = Source::file(project.path("a.wgsl"), Stage::Vertex);
    let shader = shown(Compiler::new().compile(&source, Target::SpirV));
    let words = shader.bytes().as_chunks().0.iter();
    let words = Vec::from_iter(words.map(|&word| u32::from_le_bytes(word)));
    // OpDecorate %id BuiltIn PointSize
    assert!(
        words
            .windows(4)
            .any(|it| matches!(it, [0x4_0047, _, 11, 1]))
    );
}
