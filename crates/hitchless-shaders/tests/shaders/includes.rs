//! How includes are found, and the preprocessor that WGSL is given.

use hitchless_shaders::{Compiler, Error, Source, Stage, Target};

use crate::project::*;

const MAIN: &str = "\nfloat4 main() : SV_Target { return VALUE; }";

fn compile(source: &Source) -> Result<Vec<u8>, Error> {
    Ok(Compiler::new()
        .compile(source, Target::SpirV)?
        .bytes()
        .into())
}

/// Compiles `top`, which has to define `VALUE`, above a pixel shader that returns it.
fn hlsl(top: &str, files: &[(&str, &str)]) -> Result<Vec<u8>, Error> {
    let project = Project::new(files);
    project.write("src/a.hlsl", top.to_owned() + MAIN);
    let source = Source::file(project.path("src/a.hlsl"), Stage::Pixel);
    compile(&source.include_directory(project.path("library")))
}

#[track_caller]
fn assert_value(top: &str, files: &[(&str, &str)], value: u32) {
    assert!(shown(hlsl(top, files)) == shown(hlsl(&format!("#define VALUE {value}"), &[])));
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
    let error = hlsl("#include \"x.h\"", &files).unwrap_err();
    assert_says(&error, "the includes form a cycle: x.h -> y.h -> x.h");
    assert_eq!(place(&error), ("y.h", 2, 1));
}

#[test]
fn a_missing_include_is_an_error_only_where_its_branch_is_taken() {
    let top = |condition| format!("#if {condition}\n#include \"gone.h\"\n#endif\n#define VALUE 1");
    assert_value(&top(0), &[], 1);
    let error = hlsl(&top(1), &[]).unwrap_err();
    assert_says(&error, "cannot find \"gone.h\" beside a.hlsl");
    assert_eq!(place(&error).1, 2);
}

#[test]
fn an_error_directive_with_no_text_still_has_a_message() {
    assert_says(
        hlsl("#error", &[]).unwrap_err(),
        "this `#error` was reached",
    );
}

#[test]
fn a_macro_can_name_the_include() {
    let files = [("src/five.h", "#define VALUE 5")];
    assert_value("#define MATERIAL \"five.h\"\n#include MATERIAL", &files, 5);
    let unsure = "#if A\n#define M \"x.h\"\n#else\n#define M \"five.h\"\n#endif\n#include M";
    assert_says(hlsl(unsure, &files).unwrap_err(), "outside every `#if`");
}

#[test]
fn includes_that_double_at_each_level_stop_at_the_limit() {
    let project = Project::new(&[("40.hlsl", &"x".repeat(200_000))]);
    for level in 0..40 {
        let twice = format!("#include \"{}.hlsl\"\n", level + 1).repeat(2);
        project.write(&format!("{level}.hlsl"), twice);
    }
    let error = compile(&Source::file(project.path("0.hlsl"), Stage::Pixel)).unwrap_err();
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
