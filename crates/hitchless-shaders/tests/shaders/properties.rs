//! No manifest, source or precompiled shader makes a parser panic.

use hitchless_shaders::{Compiler, Error, Manifest, Severity, Source, Stage, Target};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::compilers::{PIXEL_DXBC, PIXEL_DXIL, PIXEL_SPIRV, VERTEX_SPIRV};
use crate::project::*;

/// `PROPTEST_CASES` makes a run longer.
fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A panic that a compiler's guard caught counts too.
fn assert_explained(error: &Error) {
    let mut diagnostics = error.diagnostics().iter();
    assert!(diagnostics.any(|it| it.severity == Severity::Error && !it.message.is_empty()));
    assert!(!error.to_string().contains("panicked"), "{error}");
}

fn words(list: &'static str) -> impl Strategy<Value = &'static str> {
    select(Vec::from_iter(list.split('|')))
}

fn assignment() -> impl Strategy<Value = String> {
    let keys = words(
        "vertex|pixel|pixel.entry|compute|hull|base|abstract|fallback|layout|tags|priority|\
         defines.A|permutations|permutations.defines.A|permutations.variants|permutations.passes|\
         targets|blend|blend.color.op|depth|depth.format|stencil|stencil.front|raster.depth_bias|\
         samples|views|topology|control_points|strip_index|write_mask|vertex_buffers|\
         vertex_buffers.attributes|vertex_buffers.stride|shader_model|register_shifts.t|array_size",
    );
    let values = words(
        r#""a"|"b"|"v"|"v.spv"|"p.spv"|""|"é\"|true|false|0|1|4|32|-1|65536|9223372036854775807|6.5|inf|[]|[0, 1]|["v", "v"]|{}|"none"|"alpha"|"float32x4"|["rgb32float", "rgba32float"]|"D24_UNORM_S8_UINT"|"patch_list"|{ format = "r8uint", offset = 65536 }|1979-05-27"#,
    );
    (keys, values).prop_map(|(key, value)| format!("{key} = {value}\n"))
}

fn shader_text() -> impl Strategy<Value = String> {
    let pieces = words(
        "\n|\n|\n| |#include \"0.wgsl\"\n|#include \"1.wgsl\"\n|#include <2.wgsl>\n|#include |\
         #if |#ifdef A\n|#ifndef A\n|#define A|#define A\n|#define B A A\n|#undef A\n|#elif |#else\n|\
         #endif\n|#pragma once\n|#error|#|defined|A|B|(|)|!|-|<<|/|%|0|9223372036854775807|\
         //|/*|*/|\\|\"|é|\u{FEFF}|\r|const a = 1;|@compute @workgroup_size(1) fn main() {}",
    );
    vec(pieces, 0..16).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_bytes_as_a_manifest_or_shader(bytes in vec(any::<u8>(), 0..64)) {
        let project = Project::new(&[]);
        project.write("a.wgsl", bytes);
        let source = Source::file(project.path("a.wgsl"), Stage::Compute);
        assert_explained(&Compiler::new().compile(&source, Target::SpirV).unwrap_err());
        Manifest::load(project.path("a.wgsl")).err().inspect(assert_explained);
    }

    #[test]
    fn any_value_for_any_key_of_a_manifest(
        assignments in vec(assignment(), 12),
        table in words("defaults|pipelines.b|variants.v"),
    ) {
        let project = Project::new(&[]);
        project.write("v.spv", VERTEX_SPIRV);
        project.write("p.spv", PIXEL_SPIRV);
        let mut text = format!(
            "[pipelines.a]\nvertex = 'v.spv'\npixel = 'p.spv'\npermutations.variants = 'v'\n{}[{table}]\n{}",
            if table == "variants.v" { "" } else { "[variants.v]\n" },
            if table == "pipelines.b" { "base = 'a'\n" } else { "" },
        );
        let parse = |text: &str| Manifest::parse(text, project.path(MANIFEST));
        // Keeping the lines that are accepted reaches manifests that go on to be built.
        for assignment in assignments {
            match parse(&(text.clone() + &assignment)) {
                Ok(_) => text += &assignment,
                Err(error) => prop_assert_eq!(place(&error).0, MANIFEST),
            }
        }
        for pipeline in shown(parse(&text)).build::<Vulkan>(&Compiler::new()).pipelines() {
            pipeline.description().err().map(assert_explained);
        }
    }

    #[test]
    fn any_directives_and_includes(texts in vec(shader_text(), 3)) {
        let project = Project::new(&[("0.wgsl", &texts[0]), ("1.wgsl", &texts[1]), ("2.wgsl", &texts[2])]);
        let source = Source::file(project.path("0.wgsl"), Stage::Compute);
        Compiler::new().compile(&source, Target::Wgsl).err().inspect(assert_explained);
    }

    #[test]
    fn any_damage_to_a_precompiled_shader(
        original in select(vec![VERTEX_SPIRV, PIXEL_SPIRV, PIXEL_DXBC, PIXEL_DXIL]),
        changes in vec((any::<Index>(), prop_oneof![0..64_u32, any::<u32>(), Just(u32::MAX)]), 1..6),
    ) {
        let mut bytes = original.to_vec();
        for (word, value) in changes {
            word.get_mut(bytes.as_chunks_mut().0).clone_from(&value.to_le_bytes());
        }
        let stages = if original == VERTEX_SPIRV {
            "vertex = 'damaged.spv'"
        } else if original == PIXEL_SPIRV {
            "vertex = 'vertex.spv'\npixel = 'damaged.spv'"
        } else if original == PIXEL_DXBC {
            "vertex = 'vertex.dxbc'\npixel = 'damaged.spv'"
        } else {
            "vertex = 'vertex.dxil'\npixel = 'damaged.spv'"
        };
        let project = Project::new(&[(MANIFEST, &format!("[pipelines.a]\n{stages}"))]);
        project.write("damaged.spv", bytes);
        project.write("vertex.spv", VERTEX_SPIRV);
        project.write("vertex.dxbc", include_bytes!("../../../hitchless-d3d12/tests/d3d12/shaders/material.vertex.dxbc"));
        project.write("vertex.dxil", include_bytes!("../../../hitchless-d3d12/tests/d3d12/shaders/material.vertex.dxil"));
        project.build::<Vulkan>().pipelines()[0].description().err().map(assert_explained);
        project.build::<D3d12>().pipelines()[0].description().err().map(assert_explained);
    }
}
