//! GLSL through glslang, compared with what that program makes of the same files.

use std::process::Command;

use hitchless_shaders::{Compiler, Error, ErrorKind, Shader, Source, Stage, Target};

use crate::project::*;

const TOP: &str = "#version 450\n#extension GL_GOOGLE_include_directive : require\n";
const MAIN: &str =
    "\nlayout(binding = 0) buffer Cells { uint cell; };\nvoid main() { cell = VALUE; }\n";

fn project() -> Project {
    Project::new(&[
        ("src/one.h", "#define VALUE 1"),
        ("src/two.h", "#define VALUE 2"),
        ("src/both.h", "#define VALUE 1"),
        ("library/both.h", "#define VALUE 2"),
        ("library/far.h", "#define VALUE 3"),
        ("src/deep/inner.h", "#include \"one.h\""),
        ("src/deep/outer.h", "#include \"two.h\""),
        ("src/deep/one.h", "#define VALUE 4"),
        (
            "src/more.h",
            "#ifdef __cplusplus\n#pragma once\n#endif\n+ 1",
        ),
        ("src/once.h", "#pragma once\n+ 1"),
        ("src/line.h", "// One.\n\nconst uint VALUE = __LINE__;"),
        ("src/empty.h", ""),
        (
            "src/extension.h",
            "#extension GL_GOOGLE_include_directive : require\n#include \"one.h\"",
        ),
        ("src/version.h", "#version 460"),
        ("src/back.h", "#include \"main.comp\"\n#define VALUE 6"),
        ("src/guarded.h", "#pragma once\n#include \"x.h\""),
        ("src/x.h", "#include \"y.h\""),
        ("src/y.h", "\n#include \"x.h\""),
    ])
}

fn compile(project: &Project, text: &str, arguments: &[&str]) -> Result<Shader, Error> {
    project.write("src/main.comp", text);
    let source = Source::file(project.path("src/main.comp"), Stage::Compute);
    let source = (arguments.iter()).fold(source, |it, own| it.argument(Target::SpirV, *own));
    Compiler::new().compile(&source, Target::SpirV)
}

#[track_caller]
fn assert_stores(shader: &Shader, value: u32) {
    let constants = Vec::from_iter(instructions(shader.bytes(), Op::Constant));
    assert!(constants.iter().any(|it| it[2] == value), "{constants:?}");
}

#[test]
fn each_use_of_the_preprocessor_gives_glslangs_own_bytes() {
    let project = project();
    for (top, arguments, value) in [
        ("#include \"both.h\"", &["-I../library"][..], 1),
        ("#include \"far.h\"", &["-I../library"], 3),
        ("#include \"deep/../../library/far.h\"", &[], 3),
        ("#include \"deep/inner.h\"", &[], 4),
        ("#include \"deep/outer.h\"", &[], 2),
        (
            "#if LEVEL > 4\n#include \"two.h\"\n#else\n#include \"gone.h\"\n#endif",
            &["-DLEVEL=5"],
            2,
        ),
        ("#ifdef VULKAN\n#define VALUE VULKAN\n#endif", &[], 100),
        (
            "// Three.\n\n/* Five,\nsix. */\nconst uint VALUE = __LINE__;",
            &[],
            7,
        ),
        (
            "#line 500 \"lava.graph\"\nconst uint VALUE = __LINE__;",
            &[],
            500,
        ),
        ("#include \"line.h\"", &[], 3),
        ("#include \"line.h\"", &["-g"], 3),
        (
            "#include \"line.h\"",
            &["-Os", "--target-env", "vulkan1.2"],
            3,
        ),
        (
            "#ifndef AGAIN\n#define AGAIN\n#include \"deep/one.h\"\n#else\n#include \"x.h\"\n#endif",
            &[],
            4,
        ),
    ] {
        let ours = shown(compile(&project, &format!("{TOP}{top}{MAIN}"), arguments));
        let ran = Command::new("glslangValidator")
            .args(["-V", "-S", "comp", "main.comp", "-o", "own.spv"])
            .args(arguments)
            .current_dir(project.path("src"))
            .output();
        assert!(ran.unwrap().status.success(), "{top}");
        assert!(
            ours.bytes() == std::fs::read(project.path("src/own.spv")).unwrap(),
            "{top}"
        );
        assert_stores(&ours, value);
    }
}

#[test]
fn includes_that_glslang_lacks_work_too() {
    let project = project();
    let absolute = format!("#include \"{}\"", project.path("library/far.h").display());
    project.write(
        "src/wide.h",
        b"\xFF\xFE#\0d\0e\0f\0i\0n\0e\0 \0V\0A\0L\0U\0E\0 \09\0",
    );
    for (top, value) in [
        ("#include <both.h> /* Its\ncomment. */", 2),
        (
            "#include <empty.h> // As *.h, /*.frag.\n#define VALUE 5 /* Five. */",
            5,
        ),
        ("#include <two.h>", 2),
        ("#include \"extension.h\"", 1),
        ("#if 0\n#include \"x.h\"\n#endif\n#include TYPED", 2),
        ("#pragma once\n#include \"back.h\"", 6),
        (&absolute, 3),
        ("#include \"DEEP\\Inner.H\"", 4),
        ("#include \"wide.h\"", 9),
        (
            "#ifndef NAME\n#define NAME \"two.h\"\n#endif\n#include NAME",
            2,
        ),
        (
            "const uint VALUE = 10\n#include \"once.h\"\n#include \"deep/../once.h\"\n;",
            11,
        ),
        (
            "const uint VALUE = 10\n#include \"more.h\"\n#include \"more.h\"\n;",
            12,
        ),
        (
            "#include \"one.h\"\n#undef VALUE\nconst uint VALUE = __LINE__;",
            4,
        ),
    ] {
        let text = format!("#version 450\n{top}{MAIN}");
        assert_stores(
            &shown(compile(
                &project,
                &text,
                &["-I", "../library", "-DTYPED=<both.h>"],
            )),
            value,
        );
    }
}

#[test]
fn a_shader_with_no_version_is_450_as_it_is_for_naga() {
    let text = format!(
        "#include \"one.h\"\n#undef VALUE\nconst uint VALUE = __VERSION__ + __LINE__;{MAIN}"
    );
    assert_stores(&shown(compile(&project(), &text, &[])), 453);
}

#[test]
fn a_macro_that_could_name_either_of_two_includes_is_refused() {
    let top = "#if A\n#define NAME \"one.h\"\n#else\n#define NAME \"two.h\"\n#endif\n#include NAME";
    let error = compile(&project(), &format!("{TOP}{top}{MAIN}"), &[]).unwrap_err();
    assert_says(error, "must be followed by a header name");
}

#[test]
fn an_include_cycle_is_refused_with_its_members() {
    let text = format!("{TOP}#include \"guarded.h\"{MAIN}");
    let error = compile(&project(), &text, &[]).unwrap_err();
    assert_says(&error, "y.h:2: error");
    assert_says(&error, "the includes form a cycle: x.h -> y.h -> x.h");
}

#[test]
fn the_version_can_be_old_or_in_a_header() {
    let project = project();
    for (top, value) in [
        (
            "#include \"version.h\"\nconst uint VALUE = __VERSION__ + __LINE__;",
            462,
        ),
        (
            "#version 150\n#include \"empty.h\"\nconst int VALUE = 150 + __LINE__;",
            153,
        ),
    ] {
        let text =
            format!("{top}\nvoid main() {{ gl_Position = vec4(gl_VertexIndex * int(VALUE)); }}");
        let source = Source::text(project.path("src/a.vert"), text, Stage::Vertex);
        assert_stores(
            &shown(Compiler::new().compile(&source, Target::SpirV)),
            value,
        );
    }
}

#[test]
fn dots_after_a_link_lead_where_they_do_on_the_disk() {
    let project = project();
    project.write("library/linked/up.h", "#include \"../both.h\"");
    std::os::unix::fs::symlink(project.path("library/linked"), project.path("src/link")).unwrap();
    let top = "#include \"both.h\"\n#undef VALUE\n#include \"link/up.h\"";
    assert_stores(
        &shown(compile(&project, &format!("{TOP}{top}{MAIN}"), &[])),
        2,
    );
}

#[test]
fn an_include_that_climbs_finds_nothing_beside_the_temporary_copy() {
    let (project, stray) = (project(), tempfile::NamedTempFile::new().unwrap());
    let name = stray.path().file_name().unwrap().to_str().unwrap();
    std::fs::write(stray.path(), "#error").unwrap();
    project.write(&format!("src/deep/{name}"), "#define VALUE 8");
    let text = format!("{TOP}#include \"../../{name}\"{MAIN}");
    let source = Source::text(project.path("src/deep/main.comp"), text, Stage::Compute);
    let source = source.include_directory(project.path("src/deep/a/b"));
    project.write("src/deep/a/b/other.h", "");
    assert_stores(&shown(Compiler::new().compile(&source, Target::SpirV)), 8);
}

#[test]
fn an_error_names_the_file_and_line_of_the_include() {
    let project = project();
    project.write("src/deep/bad.h", "// One.\nconst uint VALUE = typo;");
    let error = compile(
        &project,
        &format!("{TOP}#include \"deep/bad.h\"{MAIN}"),
        &[],
    )
    .unwrap_err();
    let first = &error.diagnostics()[0];
    assert_eq!(
        (first.file.clone(), first.line),
        (Some(project.path("src/deep/bad.h")), Some(2))
    );
    assert_says(&first.message, "typo");
}

#[test]
fn every_stage_and_what_naga_lacks_builds() {
    let stages = |rest: &str| format!("[pipelines.{rest}\n");
    let manifest = [
        "plain]\nvertex = 'a.vert'\npixel = 'a.frag'",
        "patches]\nbase = 'plain'\nhull = 'a.tesc'\ndomain = 'a.tese'\ngeometry = 'a.geom'",
        "meshlets]\ntask = 'a.task'\nmesh = 'a.mesh'",
        "subgroups]\ncompute = 'a.comp'",
    ];
    let mesh = "#version 450\n#extension GL_EXT_mesh_shader : require\n";
    let project = Project::new(&[
        (MANIFEST, &String::from_iter(manifest.map(stages))),
        (
            "a.vert",
            "#version 320 es\nlayout(push_constant) uniform Draw { layout(offset = 16) vec4 shift; };
             layout(location = 0) out int layer; out gl_PerVertex { vec4 gl_Position; };
             void main() { layer = gl_InstanceIndex; gl_Position = shift; }",
        ),
        (
            "a.frag",
            "#version 450\nlayout(binding = 0) uniform sampler2D picture;
             layout(location = 0) out vec4 color; void main() { color = texture(picture, vec2(0)); }",
        ),
        (
            "a.tesc",
            "#version 450\nlayout(vertices = 4) out;
             void main() { gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position; }",
        ),
        ("a.tese", "#version 450\nlayout(quads) in; void main() { gl_Position = vec4(1); }"),
        (
            "a.geom",
            "#version 450\nlayout(triangles) in; layout(points, max_vertices = 1) out; void main() {}",
        ),
        ("a.task", &format!("{mesh}void main() {{ EmitMeshTasksEXT(1, 1, 1); }}")),
        (
            "a.mesh",
            &format!("{mesh}layout(points, max_vertices = 1, max_primitives = 1) out; void main() {{}}"),
        ),
        (
            "a.comp",
            "#version 450\n#extension GL_KHR_shader_subgroup_arithmetic : require
             layout(binding = 0) writeonly buffer Cells { uint cell; };
             void main() { cell = subgroupAdd(1u); }",
        ),
    ]);
    let build = project.build::<Vulkan>();
    assert_eq!(keys(&build).len(), 4);
    assert_eq!(state(&build, "plain").layout.push_constants()[0].size, 32);
    assert_eq!(
        state(&build, "patches").tessellation.patch_control_points,
        4
    );
}

#[test]
fn a_glslang_that_is_named_and_missing_is_an_error() {
    let source = Source::text("a.comp", "#version 450\nvoid main() {}", Stage::Compute);
    let compiler = Compiler::new().glslang(project().path("library"));
    let error = compiler.compile(&source, Target::SpirV).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NoCompiler);
    assert_says(error, "set HITCHLESS_GLSLANG");
}
