//! What makes a shader compile again, and what does not.

use std::fs;

use hitchless_shaders::{Compiler, Source, Stage, Target};

use crate::compilers::GroupSize;
use crate::project::*;

fn project() -> Project {
    Project::new(&[
        (
            "a.hlsl",
            "#include \"b.hlsli\"\nfloat4 main() : SV_Target { return B * A; }",
        ),
        ("b.hlsli", "#define B 1"),
    ])
}

fn source(project: &Project) -> Source {
    Source::file(project.path("a.hlsl"), Stage::Pixel).define("A", 1)
}

/// As a new process would find it.
fn compiles(project: &Project, source: &Source, target: Target) -> bool {
    let compiler = Compiler::new().cache_directory(project.path("cache"));
    shown(compiler.compile(source, target));
    compiler.statistics().compiled == 1
}

#[test]
fn an_unchanged_build_compiles_no_shader() {
    let project = Project::plain("[pipelines.a]");
    project.write(
        "plain.hlsl",
        PLAIN.replace("POSITION", "POSITION, float unread : FOG"),
    );
    let [first, second] = [(); 2].map(|()| {
        let compiler = Compiler::new().cache_directory(project.path("cache"));
        let keys = keys(&project.manifest().build::<Vulkan>(&compiler));
        (
            keys,
            compiler.statistics().compiled,
            compiler.statistics().cached,
        )
    });
    assert_eq!((first.1, first.2), (2, 0));
    assert_eq!(second, (first.0, 0, 2));
}

#[test]
fn each_input_is_part_of_the_key_and_comments_are_not() {
    let project = project();
    let (source, target) = (source(&project), Target::SpirV);
    for changed in [
        source.clone(),
        source.clone().define("A", 2),
        source.clone().shader_model(6, 1),
        source.clone().argument(target, "-O1"),
        source.clone().register_shifts([1, 2, 3, 4]),
    ] {
        assert!(compiles(&project, &changed, target), "{changed:?}");
    }
    assert!(compiles(&project, &source, Target::Dxil));
    project.write("b.hlsli", "#define B 2");
    assert!(compiles(&project, &source, target));
    project.write("b.hlsli", "// Two.\n\n#define B 2");
    assert!(!compiles(&project, &source, target));
}

#[test]
fn another_version_of_the_compiler_compiles_again() {
    let project = Project::new(&[]);
    let compiled = ["1", "1", "2"].map(|version| {
        let compiler = Compiler::new().cache_directory(project.path("cache"));
        let compiler = compiler.with(GroupSize(version));
        shown(compiler.compile(&Source::text("a.size", "8", Stage::Compute), Target::SpirV));
        compiler.statistics().compiled
    });
    assert_eq!(compiled, [1, 0, 1]);
}

#[test]
fn a_damaged_result_is_compiled_again_and_replaced() {
    let project = project();
    let compiles = || compiles(&project, &source(&project), Target::SpirV);
    assert!(compiles());
    for stored in Vec::from_iter(fs::read_dir(project.path("cache")).unwrap()) {
        let path = stored.unwrap().path();
        let mut flipped = fs::read(&path).unwrap();
        flipped[24] ^= 1;
        for damaged in [&flipped[..], &flipped[..18], &[]] {
            fs::write(&path, damaged).unwrap();
            assert!(compiles());
            assert!(!compiles());
        }
    }
}

#[test]
fn shaders_compile_when_the_folder_cannot_be_made() {
    let project = project();
    project.write("cache", "a file");
    assert!(compiles(&project, &source(&project), Target::SpirV));
}

#[test]
fn a_file_that_was_looked_for_in_vain_is_part_of_the_key() {
    let project = project();
    project.write(
        "b.hlsli",
        "#if __has_include(\"new/c.h\")\n#define B 2\n#else\n#define B 1\n#endif",
    );
    let compiles = || compiles(&project, &source(&project), Target::SpirV);
    assert_eq!([compiles(), compiles()], [true, false]);
    project.write("new/c.h", "");
    assert_eq!([compiles(), compiles()], [true, false]);
}

#[test]
fn permutations_that_include_other_files_are_all_kept() {
    let project = project();
    project.write("b.hlsli", "#include NAME");
    for is_first_build in [true, false] {
        for name in ["c.h", "d.h"] {
            project.write(name, "#define B 1");
            let source = source(&project).define("NAME", format!("\"{name}\""));
            assert_eq!(compiles(&project, &source, Target::SpirV), is_first_build);
        }
    }
    let unused = source(&project).define("NAME", "\"c.h\"").define("FOG", 1);
    assert!(!compiles(&project, &unused, Target::SpirV));
}

#[test]
fn a_comment_is_part_of_the_key_where_line_numbers_show() {
    for (header, argument) in [
        ("static const uint B = __LINE__;", "-O3"),
        (
            "static const float2 B = float3(1, 1, 1);\n#define B B.x",
            "-O3",
        ),
        ("#define B 1", "-Zi"),
    ] {
        let project = project();
        let source = source(&project).argument(Target::SpirV, argument);
        for (comment, is_new) in [("", true), ("", false), ("// Moved.\n", true)] {
            project.write("b.hlsli", format!("{comment}{header}"));
            assert_eq!(
                compiles(&project, &source, Target::SpirV),
                is_new,
                "{header}"
            );
        }
    }
}
