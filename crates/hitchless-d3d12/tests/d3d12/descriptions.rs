//! Formats, variants, fallbacks and replacements.

use hitchless::Aspect;
use hitchless::backend::State;
use hitchless_d3d12::*;

use crate::fixtures::{bytes, compute, draw, materials, shader};

type Change = fn(&mut PipelineState);

#[test]
fn formats_parse_from_their_names_in_any_case() {
    for &format in Format::ALL {
        assert_eq!(format.to_string().parse(), Ok(format));
        assert_eq!(
            format!("DXGI_FORMAT_{format}").to_lowercase().parse(),
            Ok(format)
        );
        assert_eq!(Format::from_raw(format.to_raw()), Some(format));
    }
    assert!(
        "R7_UNORM"
            .parse::<Format>()
            .unwrap_err()
            .to_string()
            .contains("R7_UNORM")
    );
}

#[test]
fn the_changes_for_settings_touch_only_what_they_name() {
    use Format::{B8G8R8A8_UNORM as BGRA, D16_UNORM, D32_FLOAT, R8G8B8A8_UNORM as RGBA};
    use variants::{replace_format, replace_samples, target_format};
    let drawing_to = |[first, second, depth]: [Format; 3], samples| {
        let mut state = draw();
        state.targets.clear();
        state.sample_count = samples;
        let state = state.color_target(first).color_target(second);
        state.depth_target(depth).build().unwrap()
    };
    let formats = [RGBA, RGBA, D32_FLOAT];
    let dispatch = compute().build().unwrap();
    for (variant, formats_after, samples) in [
        (target_format(BGRA), [BGRA, RGBA, D32_FLOAT], 4),
        (replace_format(RGBA, BGRA), [BGRA, BGRA, D32_FLOAT], 4),
        (
            replace_format(D32_FLOAT, D16_UNORM),
            [RGBA, RGBA, D16_UNORM],
            4,
        ),
        (replace_format(BGRA, RGBA), formats, 4),
        (replace_samples(4, 1), formats, 1),
        (replace_samples(1, 2), formats, 4),
    ] {
        let changed = variant.apply(&drawing_to(formats, 4)).unwrap();
        assert_eq!(changed, drawing_to(formats_after, samples), "{variant:?}");
        assert_eq!(variant.apply(&dispatch).unwrap(), dispatch);
    }
}

#[test]
fn variants_compose() {
    let base = draw().color_target(Format::R32_UINT).build().unwrap();
    let all = variants::wireframe()
        .then(&variants::no_cull())
        .then(&variants::alpha_blend())
        .then(&variants::msaa(4));
    let expected = base.with(|state| {
        state.rasterizer.fill = FillMode::Wireframe;
        state.rasterizer.cull = CullMode::None;
        state.targets[0].blend = Some(Blend::ALPHA);
        state.depth_test.as_mut().unwrap().write = false;
        state.sample_count = 4;
    });
    assert_eq!(all.apply(&base).unwrap(), expected.unwrap());
    assert!(variants::msaa(3).apply(&base).is_err());
}

#[test]
fn a_fallback_must_fit_the_draw_call() {
    let wanted = draw().build().unwrap();
    let cases: &[(Change, Option<Aspect>)] = &[
        (|s| s.pixel = Some(shader!("draw.inverted.dxbc")), None),
        (|s| s.targets[0].blend = Some(Blend::ADDITIVE), None),
        (|s| s.input_layout.truncate(1), None),
        (
            |s| {
                (s.vertex, s.root_signature) =
                    (Some(shader!("draw.embedded.dxbc")), RootSignature::Embedded)
            },
            None,
        ),
        (|s| *s = compute(), Some(Aspect::Kind)),
        (
            |s| s.root_signature = RootSignature::from_bytes(bytes!("material.root_1_0")),
            Some(Aspect::Layout),
        ),
        (|s| s.targets.truncate(1), Some(Aspect::Targets)),
        (
            |s| s.depth_format = Format::D16_UNORM,
            Some(Aspect::Targets),
        ),
        (|s| s.sample_count = 2, Some(Aspect::SampleCount)),
        (|s| s.topology = Topology::Line, Some(Aspect::Topology)),
        (|s| s.strip_cut = StripCut::MaxU16, Some(Aspect::Topology)),
        (
            |s| s.input_layout[1].offset = Some(16),
            Some(Aspect::VertexInput),
        ),
        (
            |s| s.flags.dynamic_depth_bias = true,
            Some(Aspect::DynamicState),
        ),
    ];
    for (index, (change, expected)) in cases.iter().enumerate() {
        let checked = wanted
            .state()
            .check_fallback(wanted.with(change).unwrap().state());
        assert_eq!(
            checked.err().map(|error| error.aspect),
            *expected,
            "case {index}"
        );
    }
}

#[test]
fn a_replacement_must_not_read_what_nothing_binds() {
    let old = draw().build().unwrap();
    let check = |change: Change| {
        old.state()
            .check_replacement(old.with(change).unwrap().state())
    };
    assert_eq!(
        check(|s| s.pixel = Some(shader!("draw.inverted.dxbc"))),
        Ok(())
    );
    let error = check(|s| s.pixel = materials()[0].pixel.clone()).unwrap_err();
    assert_eq!(error.aspect, Aspect::Layout);
    let error = check(|s| s.vertex = materials()[0].vertex.clone()).unwrap_err();
    assert!(error.to_string().contains("reads TEXCOORD1"), "{error}");
}

#[test]
fn an_embedded_root_signature_and_the_same_one_given_are_one_pipeline() {
    let with = |root: &RootSignature| {
        let state = draw().shader(Stage::Vertex, &shader!("draw.embedded.dxbc"));
        state.root_signature(root).build().unwrap()
    };
    let embedded = with(&RootSignature::Embedded);
    assert_eq!(
        with(&RootSignature::from_bytes(bytes!("draw.root"))),
        embedded
    );
    assert_ne!(
        with(&RootSignature::from_bytes(bytes!("material.root_1_0"))),
        embedded
    );

    // Also when the only shader that has it is replaced by one that does not.
    let replaced = embedded.with(|state| state.vertex = Some(shader!("draw.vertex.dxbc")));
    assert_eq!(replaced.unwrap(), draw().build().unwrap());
}

#[test]
fn a_root_signature_from_a_shader_keeps_none_of_its_code() {
    let of_shader = RootSignature::Serialized(Part::layout(bytes!("draw.embedded.dxbc")));
    let description = draw().root_signature(&of_shader).build().unwrap();
    assert_eq!(description, draw().build().unwrap());
}

#[test]
fn a_mesh_pipeline_has_the_topology_that_its_shader_outputs() {
    let lines = PipelineState::mesh(&shader!("lines.mesh.dxil"));
    let triangles = PipelineState::mesh(&shader!("material.mesh.dxil"));
    assert_eq!(
        [lines.topology, triangles.topology],
        [Topology::Line, Topology::Triangle]
    );
    let problems = lines.topology(Topology::Triangle).problems();
    assert!(problems.concat().contains("outputs Line"), "{problems:?}");
}
