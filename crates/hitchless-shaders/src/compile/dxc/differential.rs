//! Compares our output with that of DXC reading the same files through its own include handler.

use std::fs;
use std::path::Path;

use super::locale::Turn;
use super::{Dxc, Loaded};
use crate::{Compiler, Source, Stage, Target};

const MAIN: &str = "\nRWStructuredBuffer<uint> cells : register(u0);\n\
    [numthreads(1, 1, 1)] void main() { cells[0] = VALUE; }\n";

const FILES: &[(&str, &[u8])] = &[
    ("one.h", b"#define VALUE 1"),
    ("two.h", b"#define VALUE 2"),
    ("empty.h", b""),
    ("both.h", b"#define VALUE 1"),
    ("library/both.h", b"#define VALUE 2"),
    ("library/far.h", b"#define VALUE 3"),
    ("deep/inner.h", b"#include \"one.h\""),
    ("deep/outer.h", b"#include \"two.h\""),
    ("deep/one.h", b"#define VALUE 4"),
    (
        "choice.h",
        b"#ifndef CHOICE\n#define CHOICE\n#define NAME \"two.h\"\n#endif",
    ),
    ("more.h", b"#ifdef __cplusplus\n#pragma once\n#endif\n+ 1"),
    ("once.h", b"#pragma once\n+ 1"),
    (
        "host.h",
        b"const char *a = \"\xA9\", *b = R\"(\n/*.hlsl\n)\";",
    ),
    ("line.h", b"// One.\n\nstatic const uint VALUE = __LINE__;"),
];

/// What comes before [`MAIN`], the arguments, and the value that is stored.
const CASES: &[(&str, &[&str], u32)] = &[
    ("#include \"empty.h\"\n#include \"one.h\"", &[], 1),
    (
        "#if __has_include(\"two.h\")\n#include \"two.h\"\n#else\n#define VALUE 1\n#endif",
        &[],
        2,
    ),
    (
        "#if __has_include(\"none/two.h\")\n#error\n#endif\n#define VALUE 1",
        &[],
        1,
    ),
    (
        "#if __has_include(<two.h>)\n#error\n#endif\n#define VALUE 1",
        &[],
        1,
    ),
    ("#include <both.h>", &["-I", "library"], 2),
    ("#include \"both.h\"", &["-I", "library"], 1),
    ("#include \"far.h\"", &["-I", "library"], 3),
    ("#include \"deep/inner.h\"", &[], 4),
    ("#include \"deep/outer.h\"", &[], 2),
    ("#include NAME", &["-D", "NAME=\"two.h\""], 2),
    (
        "#ifndef NAME\n#define NAME \"one.h\"\n#endif\n#include NAME",
        &[],
        1,
    ),
    (
        "#include \"choice.h\"\n#define ALIAS NAME\n#include ALIAS",
        &[],
        2,
    ),
    ("#define TEXT(x) #x\n#include TEXT(two.h)", &[], 2),
    (
        "// One.\n\n/* Three,\nfour. */\nstatic const uint VALUE = __LINE__;",
        &[],
        5,
    ),
    (
        "#line 500 \"lava.graph\"\nstatic const uint VALUE = __LINE__;",
        &[],
        500,
    ),
    ("#include \"line.h\"", &[], 3),
    (
        "static const uint VALUE = 0\n#include \"more.h\"\n#include \"more.h\"\n;",
        &[],
        2,
    ),
    (
        "static const uint VALUE = 0\n#include \"once.h\"\n#include \"once.h\"\n;",
        &[],
        1,
    ),
    (
        "#ifdef __cplusplus\n#include \"host.h\"\n#include <stdint.h>\n#endif\n#define VALUE 1",
        &[],
        1,
    ),
    (
        "static const uint VALUE = '\"'; /*\n#include \"two.h\"\n*/",
        &[],
        34,
    ),
    (
        "#ifndef AGAIN\n#define AGAIN\n#define main unused\n#define cells others\n\
         #include \"main.hlsl\"\n#undef main\n#undef cells\n#else\n#define VALUE 7\n#endif",
        &[],
        7,
    ),
];

fn dxcs_own(path: &Path, arguments: &[&str], target: Target) -> Vec<u8> {
    let _turn = Turn::take();
    let library = Loaded::new(Dxc::default().installed().unwrap()).unwrap();
    let listed = path.with_file_name("library");
    let mut all = vec![path.to_str().unwrap(), "-T", "cs_6_0"];
    if target == Target::SpirV {
        all.extend([
            "-spirv",
            "-fspv-target-env=vulkan1.1",
            "-fvk-u-shift",
            "300",
            "all",
        ]);
    }
    all.extend(arguments.iter().map(|&it| {
        if it == "library" {
            listed.to_str().unwrap()
        } else {
            it
        }
    }));
    let all = Vec::from_iter(all.into_iter().map(String::from));
    let (text, handler) = (fs::read_to_string(path).unwrap(), library.default_handler());
    // SAFETY: the handler is DXC's own, and is dropped last.
    let outcome = unsafe { library.compile(&text, &all, handler.pointer()) }.unwrap();
    outcome
        .code()
        .unwrap_or_else(|log| panic!("DXC refuses:\n{text}\n{log}"))
}

fn assert_same(folder: &Path, top: &str, arguments: &[&str], value: u32) {
    let (path, compiler) = (folder.join("main.hlsl"), Compiler::new());
    fs::write(&path, top.to_owned() + MAIN).unwrap();
    for target in [Target::SpirV, Target::Dxil] {
        let compile = |source| match compiler.compile(&source, target) {
            Ok(shader) => shader.bytes().to_vec(),
            Err(error) => panic!("{top}\n{error}"),
        };
        let source = Source::file(&path, Stage::Compute);
        let ours = compile(
            arguments
                .iter()
                .fold(source, |it, own| it.argument(target, *own)),
        );
        let plain = Source::text("plain.hlsl", MAIN, Stage::Compute).define("VALUE", value);
        assert!(
            ours == dxcs_own(&path, arguments, target),
            "{target}: {top}"
        );
        assert!(ours == compile(plain), "{target}: not {value}: {top}");
    }
}

#[test]
fn each_use_of_the_preprocessor_gives_dxcs_own_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in FILES {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    for (top, arguments, value) in CASES {
        assert_same(folder.path(), top, arguments, *value);
    }
}

#[test]
fn layers_of_guarded_headers_do_not_multiply() {
    let folder = tempfile::tempdir().unwrap();
    for level in 0..32 {
        let lower = (0..level).map(|it| format!("#if !SKIP\n#include \"{it}.h\"\n#endif\n"));
        let text = format!(
            "#ifndef H{level}\n#define H{level}\n{}#define V{level} {level}\n#endif\n",
            String::from_iter(lower)
        );
        fs::write(folder.path().join(format!("{level}.h")), text).unwrap();
    }
    assert_same(
        folder.path(),
        "#include \"31.h\"\n#define VALUE V31 + V2",
        &[],
        33,
    );
}
