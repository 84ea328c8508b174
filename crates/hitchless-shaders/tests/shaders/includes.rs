//! How includes are found, and the preprocessor that WGSL is given.

use hitchless_shaders::{
    Compiler, Error, Job, Language, Output, ShaderCompiler, Source, Stage, Target,
};

use crate::compilers::HLSL_TARGETS;
use crate::project::*;

const MAIN: &str = "\nfloat4 main() : SV_Target { return VALUE; }";

/// An engine's own compiler that takes one text, and hands that to the real one.
struct OneText;

impl ShaderCompiler for OneText {
    fn accepts(&self, job: &Job) -> bool {
        job.language() == Language::Hlsl
    }

    fn version(&self) -> Result<String, String> {
        Ok("1".into())
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        let source = Source::text(Job::FILE_NAME, job.text(), job.stage()).language(job.language());
        let shader = Compiler::new().compile(&source, job.target());
        Ok(Output::new(
            shader.map_err(|error| error.to_string())?.bytes().into(),
        ))
    }
}

/// Compiles `top`, which has to define `VALUE`, above a pixel shader that returns it.
fn compile(
    (compiler, target): &(Compiler, Target),
    top: &str,
    files: &[(&str, &str)],
) -> Result<Vec<u8>, Error> {
    let project = Project::new(files);
    project.write("src/a.hlsl", top.to_owned() + MAIN);
    let source = Source::file(project.path("src/a.hlsl"), Stage::Pixel)
        .include_directory(project.path("library"))
        .argument(*target, "-I../tools");
    Ok(compiler.compile(&source, *target)?.bytes().into())
}

fn dxc(top: &str, files: &[(&str, &str)]) -> Result<Vec<u8>, Error> {
    compile(&(Compiler::new(), Target::SpirV), top, files)
}

fn one_text(top: &str, files: &[(&str, &str)]) -> Result<Vec<u8>, Error> {
    compile(&(Compiler::new().with(OneText), Target::SpirV), top, files)
}

/// With each compiler that preprocesses, and with our own expansion.
#[track_caller]
fn assert_value(top: &str, files: &[(&str, &str)], value: u32) {
    let plain = format!("#define VALUE {value}");
    assert!(
        shown(one_text(top, files)) == shown(dxc(&plain, &[])),
        "one text"
    );
    for &target in HLSL_TARGETS {
        let way = (Compiler::new(), target);
        assert!(
            shown(compile(&way, top, files)) == shown(compile(&way, &plain, &[])),
            "{target}"
        );
    }
}

#[test]
fn angle_brackets_put_the_include_directories_first() {
    let files = [
        ("src/limits.h", "#error"),
        ("library/limits.h", "#define FAR 20"),
        ("src/near.h", "#define NEAR 1"),
        ("tools/typed.h", "#define TYPED 300"),
    ];
    let top = "#include <limits.h>\n#include <near.h>\n#include <typed.h>\n\
        #define VALUE NEAR + FAR + TYPED";
    assert_value(top, &files, 321);
}

#[test]
fn angle_brackets_that_fall_back_to_a_neighbour_affect_no_other_include() {
    let files = [
        ("src/a/x.h", "#include <y.h>\n#include <outer.h>"),
        ("src/a/y.h", ""),
        ("src/a/z.h", "#error"),
        ("src/b/x.h", "#include <z.h>"),
        ("src/b/z.h", "#define VALUE 1"),
        ("src/outer.h", "/* \0 */"),
    ];
    assert_value("#include \"a/x.h\"\n#include \"b/x.h\"", &files, 1);
}

#[test]
fn a_define_overrides_the_same_one_in_the_arguments() {
    for &target in HLSL_TARGETS {
        let source = Source::text("a.hlsl", MAIN, Stage::Pixel).define("VALUE", 1);
        let compile = |source| {
            shown(Compiler::new().compile(&source, target))
                .bytes()
                .to_vec()
        };
        assert!(compile(source.clone().argument(target, "-DVALUE=2")) == compile(source));
    }
}

#[test]
fn a_backslash_leads_to_the_same_neighbours_as_a_slash() {
    let files = [
        ("src/deep/x.h", "#include \"y.h\""),
        ("src/deep/y.h", "#define VALUE 2"),
        ("src/y.h", "#define VALUE 1"),
    ];
    assert_value("#include \"deep\\x.h\"", &files, 2);
}

#[test]
fn pragma_once_holds_under_every_spelling_and_only_in_a_branch_that_is_taken() {
    let top = "static const int VALUE = 0\n#include \"x.h\"\n#include \"../src/X.h\"\n;";
    assert_value(top, &[("src/x.h", "/* x */ #pragma once\n+ 1")], 1);
    assert_value(top, &[("src/x.h", "#if 1\n#pragma once\n#endif\n+ 1")], 1);
    assert_value(top, &[("src/x.h", "#if 0\n#pragma once\n#endif\n+ 1")], 2);
}

#[test]
fn one_text_answers_has_include_and_warns_of_the_line_macro() {
    let top = "#if __has_include(\"x.h\") && !__has_include(<y.h>)\n#define VALUE 1\n#endif";
    assert!(shown(one_text(top, &[("src/x.h", "")])) == shown(dxc("#define VALUE 1", &[])));
    let source = Source::text("a.hlsl", MAIN, Stage::Pixel).define("VALUE", "__LINE__");
    let shader = shown(
        Compiler::new()
            .with(OneText)
            .compile(&source, Target::SpirV),
    );
    assert_says(&shader.warnings()[0], "`__LINE__` is not the line");
}

#[test]
fn a_file_beside_the_includer_comes_before_the_include_directories() {
    let files = [
        ("src/near.h", "#define NEAR 1"),
        ("library/near.h", "#error"),
        ("library/deep/far.h", "#include \"../other.h\""),
        ("library/other.h", "#define FAR 20"),
    ];
    let top = "#include \"near.h\"\n#include <deep/far.h>\n#define VALUE NEAR + FAR";
    assert_value(top, &files, 21);
}

#[test]
fn guarded_headers_may_include_each_other() {
    let files = [
        (
            "src/x.h",
            "#pragma once\n#include \"y.h\"\nstatic const int x = 1;",
        ),
        (
            "src/y.h",
            "#ifndef Y\n#define Y\n#include \"x.h\"\nstatic const int y = 2;\n#endif",
        ),
    ];
    let top =
        "#if 0\n#include \"x.h\"\n#endif\n#include \"y.h\"\n#include \"x.h\"\n#define VALUE x + y";
    assert_value(top, &files, 3);
}

#[test]
fn pragmas_around_a_guard_make_no_cycle() {
    let header = |own: &str, other: &str| {
        format!(
            "#pragma warning(push)\n#ifndef HAS_{own}\n#define HAS_{own}\n#include \"{other}.h\"\n\
             static const int {own} = 2;\n#endif\n#pragma warning(pop)"
        )
    };
    let (x, y) = (header("x", "y"), header("y", "x"));
    let top = "#include \"x.h\"\n#include \"y.h\"\n#define VALUE x + y";
    assert_value(top, &[("src/x.h", &x), ("src/y.h", &y)], 4);
}

#[test]
fn an_unguarded_header_counts_each_time() {
    let top = "static const int VALUE = 0\n#include \"more.h\"\n#include \"more.h\"\n;";
    assert_value(top, &[("src/more.h", "+ 2")], 4);
}

#[test]
fn an_include_cycle_is_refused_with_its_members() {
    let files = [
        ("src/x.h", "#include \"y.h\""),
        ("src/y.h", "\n#include \"x.h\""),
    ];
    let doubled = files.map(|(name, text)| (name, format!("{text}\n{text}")));
    let doubled = doubled
        .each_ref()
        .map(|(name, text)| (*name, text.as_str()));
    for &target in HLSL_TARGETS {
        let compile = |top| compile(&(Compiler::new(), target), top, &doubled);
        assert_says(
            compile("#if 1\n#include \"x.h\"\n#endif").unwrap_err(),
            "x.h -> y.h -> x.h",
        );
        shown(compile("#if 0\n#include \"x.h\"\n#endif\n#define VALUE 1"));
    }
    let error = one_text("#include \"x.h\"", &files).unwrap_err();
    assert_says(&error, "the includes form a cycle: x.h -> y.h -> x.h");
    assert_eq!(place(&error), ("y.h", 2, 1));
}

#[test]
fn a_missing_include_is_an_error_only_where_its_branch_is_taken() {
    let top = |condition| format!("#if {condition}\n#include \"gone.h\"\n#endif\n#define VALUE 1");
    assert_value(&top(0), &[], 1);
    for error in [dxc(&top(1), &[]), one_text(&top(1), &[])].map(Result::unwrap_err) {
        assert_says(&error, "gone.h");
        assert_eq!(place(&error).1, 2);
    }
}

#[test]
fn an_error_directive_with_no_text_still_has_a_message() {
    assert_says(dxc("#error", &[]).unwrap_err(), "this `#error` was reached");
}

#[test]
fn a_macro_can_name_the_include() {
    let files = [("src/five.h", "#define VALUE 5")];
    let five = shown(dxc("#define VALUE 5", &[]));
    assert!(
        shown(one_text(
            "#define MATERIAL \"five.h\"\n#include MATERIAL",
            &files
        )) == five
    );
    let unsure = "#if A\n#define M \"x.h\"\n#else\n#define M \"five.h\"\n#endif\n#include M";
    assert!(shown(dxc(unsure, &files)) == five);
    assert_says(one_text(unsure, &files).unwrap_err(), "outside every `#if`");
}

#[test]
fn one_text_of_includes_that_double_at_each_level_stops_at_the_limit() {
    let project = Project::new(&[("40.hlsl", &"x".repeat(200_000))]);
    for level in 0..40 {
        let twice = format!("#include \"{}.hlsl\"\n", level + 1).repeat(2);
        project.write(&format!("{level}.hlsl"), twice);
    }
    let source = Source::file(project.path("0.hlsl"), Stage::Pixel);
    let error = Compiler::new()
        .with(OneText)
        .compile(&source, Target::SpirV)
        .unwrap_err();
    assert_says(error, "larger than the limit");
}

fn wgsl(top: &str) -> Result<String, Error> {
    let text = format!("{top}\n@compute @workgroup_size(1) fn main() {{}}");
    let source = Source::text("a.wgsl", text, Stage::Compute).define("LEVEL", 2);
    let shader = Compiler::new().compile(&source, Target::Wgsl)?;
    Ok(str::from_utf8(shader.bytes()).unwrap().into())
}

#[test]
fn wgsl_conditions_follow_c() {
    for (condition, expected) in [
        ("LEVEL == 2 && !defined(FOG)", true),
        ("1 + 2 * 3 == 7", true),
        ("10 - 4 - 3 == 3", true),
        ("(LEVEL << 2 | 1) == 0x9", true),
        ("FOG || LEVEL > 2", false),
        ("defined LEVEL && -LEVEL >= 0", false),
    ] {
        let text = format!("#if {condition}\nconst a = true;\n#else\nconst a = false;\n#endif");
        assert_says(shown(wgsl(&text)), &format!("const a = {expected};"));
    }
}

#[test]
fn wgsl_directives_that_do_not_pair_up_are_refused() {
    for (text, line, message) in [
        ("\n#ifdef A", 2, "has no `#endif`"),
        ("#if 1\n#else\n#else\n#endif", 3, "has no `#if`"),
        ("#if (1\n#endif", 1, "lacks a `)`"),
        ("#error", 1, "this `#error` was reached"),
        ("#import a", 1, "is not a directive in WGSL"),
    ] {
        let error = wgsl(text).unwrap_err();
        assert_says(&error, message);
        assert_eq!(place(&error), ("a.wgsl", line, 1));
    }
}

#[test]
fn wgsl_includes_only_what_its_conditions_choose_and_each_file_once() {
    let project = Project::new(&[("0.wgsl", "const v0 = 7;")]);
    for level in 1..32 {
        let lower = (0..level).map(|it| format!("#if LEVEL\n#include \"{it}.wgsl\"\n#endif\n"));
        project.write(&format!("{level}.wgsl"), String::from_iter(lower));
    }
    let text = "#if __has_include(\"31.wgsl\")\n#define TOP \"31.wgsl\"\n#else\n\
        #define TOP \"gone\"\n#endif\n#include TOP\n@compute @workgroup_size(v0) fn main() {}";
    let source = Source::text(project.path("a.wgsl"), text, Stage::Compute).define("LEVEL", 1);
    let shader = shown(Compiler::new().compile(&source, Target::Wgsl));
    assert_eq!(
        shader.bytes(),
        b"const v0 = 7;\n@compute @workgroup_size(v0) fn main() {}\n"
    );
}
