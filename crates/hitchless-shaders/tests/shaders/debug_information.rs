//! What leads a graphics debugger from a shader to its source.

use std::fs;

use hitchless_shaders::{Compiler, Source, Stage, Target};

use crate::project::*;

const FILL: &str = "// A remark to show.\n#include \"value.hlsli\"\n\
    RWStructuredBuffer<uint> cells : register(u0);\n\n[numthreads(1, 1, 1)]\n\
    void main(uint id : SV_DispatchThreadID) {\n    cells[id] = value(id);\n}\n";

fn project(arguments: &str) -> Project {
    let manifest =
        format!("[pipelines.a]\nshader_model = 6.0\ncompute = 'src/fill.hlsl'\n{arguments}");
    Project::new(&[
        (MANIFEST, &manifest),
        ("src/fill.hlsl", FILL),
        (
            "src/value.hlsli",
            "// Doubles.\n\nuint value(uint i) { return 2 * i; }",
        ),
    ])
}

fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|it| it == text.as_bytes())
}

#[test]
fn spirv_names_the_files_and_lines_and_not_where_the_project_is() {
    let [here, there] = [(); 2].map(|()| project("arguments.spirv = '-Zi'").build::<Vulkan>());
    assert_eq!(keys(&here), keys(&there));
    let code = state(&here, "a").stages[0].shader.part().bytes();
    let line_in = |file: &str, line| {
        let mut strings = instructions(code, Op::String);
        let name = strings
            .find(|it| text(&it[1..]).replace('\\', "/").ends_with(file))
            .expect(file);
        instructions(code, Op::Line).any(|it| it[..2] == [name[0], line])
    };
    assert!(line_in("src/fill.hlsl", 7) && line_in("src/value.hlsli", 3));
    // The build for Linux that the tests use never embeds source text.
    assert!(holds(code, "A remark to show.") || !cfg!(windows));
}

#[test]
fn the_pdb_is_written_even_for_a_cached_shader() {
    let project = project("arguments.dxil = ['-Zi', '-Fd', 'symbols/']");
    for compiled in [1, 0] {
        let compiler = Compiler::new().cache_directory(project.path("cache"));
        let build = project.manifest().build::<D3d12>(&compiler);
        let code = state(&build, "a").compute.clone().unwrap();
        assert_eq!(compiler.statistics().compiled, compiled);
        let pdb = fs::read_dir(project.path("symbols"))
            .unwrap()
            .next()
            .unwrap()
            .unwrap();
        assert!(holds(code.bytes(), pdb.file_name().to_str().unwrap()));
        assert!(
            fs::read(pdb.path())
                .unwrap()
                .starts_with(b"Microsoft C/C++ MSF")
        );
        fs::remove_dir_all(project.path("symbols")).unwrap();
    }
}

#[test]
fn a_pdb_can_have_a_name_of_its_own() {
    let project = project("arguments.dxil = ['-Zi', '-Fdout/fill.pdb']");
    keys(&project.build::<D3d12>());
    assert!(project.path("out/fill.pdb").is_file());
}

#[test]
fn a_line_directive_places_an_error() {
    let project = Project::new(&[(
        "a.hlsl",
        "#line 40 \"materials/lava.graph\"\nfloat a = nothing;",
    )]);
    let source = Source::file(project.path("a.hlsl"), Stage::Compute);
    let error = Compiler::new().compile(&source, Target::Dxil).unwrap_err();
    assert_eq!(place(&error), ("lava.graph", 40, 11));
}
