//! Files as people save them give the keys of clean ones.

use hitchless::Key;
use hitchless_shaders::{Compiler, Manifest, Source, Stage, Target};

use crate::project::*;

const FILES: [(&str, &str); 3] = [
    (
        MANIFEST,
        "# Café\n[pipelines.a]\nshader_model = \"6.0\"\ntargets = [\"rgba8unorm\"]\n\
         raster.cull = \"back\"\nvertex = { path = \"src/terrain.hlsl\", entry = \"vertex\" }\n\
         pixel = { path = \"src/terrain.hlsl\", entry = \"pixel\" }\n",
    ),
    (
        "src/terrain.hlsl",
        "// Café\n#include \"lib/noise.hlsli\"\n",
    ),
    ("src/lib/noise.hlsli", PLAIN),
];

/// For Vulkan and Direct3D 12, each from a compiler that has seen nothing before.
fn both_keys(project: &Project) -> [Vec<Key>; 2] {
    [
        keys(&project.build::<Vulkan>()),
        keys(&project.build::<D3d12>()),
    ]
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_and_line_ends_do_not_change_keys() {
    type Encode = fn(&str) -> Vec<u8>;
    let encodings: [(&str, Encode); 7] = [
        ("UTF-8 with a mark", |text| format!("\u{FEFF}{text}").into()),
        ("UTF-16LE", |text| {
            utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes)
        }),
        ("UTF-16BE", |text| {
            utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes)
        }),
        ("UTF-16LE with no mark", |text| {
            utf16(text, u16::to_le_bytes)
        }),
        ("CRLF", |text| text.replace('\n', "\r\n").into()),
        ("Windows-1252", |text| {
            text.chars().map(|c| c as u8).collect()
        }),
        // The second byte of 表 is a backslash, which must not continue the comment.
        ("Shift JIS", |text| {
            let pieces = Vec::from_iter(text.split('é').map(str::as_bytes));
            pieces.join(&b"\x95\x5C"[..])
        }),
    ];
    let project = Project::new(&FILES);
    let clean = both_keys(&project);
    for (encoding, encode) in encodings {
        for (name, text) in FILES {
            project.write(name, encode(text));
        }
        assert_eq!(both_keys(&project), clean, "{encoding}");
    }
}

#[test]
fn the_spelling_of_paths_and_values_does_not_change_keys() {
    let clean = both_keys(&Project::new(&FILES));
    for (from, to) in [
        ("src/terrain", r"src\terrain"),
        ("src/terrain", r".\\SRC\\Terrain"),
        ("lib/noise.hlsli", r"..\Src\LIB\Noise.HLSLI"),
        (" = ", "\u{A0}=\u{A0}"),
        ("rgba8unorm", "R8G8B8A8_UNORM"),
        ("rgba8unorm", "DXGI_FORMAT_R8G8B8A8_UNORM"),
        ("rgba8unorm", "vk_format_r8g8b8a8_unorm"),
        ("back", "VK_CULL_MODE_BACK_BIT"),
        ("back", "D3D12_CULL_MODE_BACK"),
    ] {
        let project = Project::new(&[]);
        for (name, text) in FILES {
            project.write(name, text.replace(from, to));
        }
        assert_eq!(both_keys(&project), clean, "{to}");
    }
}

#[test]
fn spaces_non_ascii_names_and_very_long_paths_work() {
    let folder = ["мой проект 日本語 with a long name"; 10].join("/");
    let rename = |text: &str| {
        text.replace("noise", "bruit é 音")
            .replace("terrain", "地形 1")
    };
    let project = Project::new(&[]);
    for (name, text) in FILES {
        project.write(&format!("{folder}/{}", rename(name)), rename(text));
    }
    let path = project.path(&format!("{folder}/{MANIFEST}"));
    assert!(path.to_str().unwrap().chars().count() > 300);
    let build = |compiled| {
        let compiler = Compiler::new().cache_directory(path.with_file_name("кэш"));
        let keys = keys(&shown(Manifest::load(&path)).build::<Vulkan>(&compiler));
        assert_eq!(compiler.statistics().compiled, compiled);
        keys
    };
    let clean = keys(&Project::new(&FILES).build::<Vulkan>());
    assert_eq!([build(2), build(0)], [clean.clone(), clean]);
}

#[test]
fn a_legacy_code_page_outside_a_comment_is_not_guessed_at() {
    let project = Project::new(&[]);
    project.write(MANIFEST, b"[pipelines.a]\ncompute = \"caf\xE9.hlsl\"");
    project.write("a.hlsl", b"\n#include \"caf\xE9.h\"");
    let source = Source::file(project.path("a.hlsl"), Stage::Pixel);
    for error in [
        Manifest::load(project.path(MANIFEST)).unwrap_err(),
        Compiler::new().compile(&source, Target::SpirV).unwrap_err(),
    ] {
        assert_says(&error, "save the file as UTF-8");
        assert_eq!(place(&error).1, 2);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_that_two_files_match_is_refused() {
    let project = Project::new(&[("a.hlsl", "#include \"b.H\""), ("b.h", ""), ("B.h", "")]);
    let source = Source::file(project.path("a.hlsl"), Stage::Pixel);
    assert_says(
        Compiler::new().compile(&source, Target::SpirV).unwrap_err(),
        "it could be",
    );
}
