//! Reflection and root signatures, against what real compilers wrote.

use hitchless_d3d12::Stage;
use hitchless_d3d12::container::*;

use crate::dice::Dice;
use crate::fixtures::bytes;

#[test]
fn both_kinds_of_container_give_stage_and_signatures() {
    for (bytecode, model) in [
        (bytes!("material.vertex.dxbc"), (5, 0)),
        (bytes!("material.vertex.dxil"), (6, 0)),
    ] {
        let shader = Reflection::of(bytecode).unwrap();
        assert_eq!((shader.stage, shader.model), (Stage::Vertex, model));
        let inputs = shader.inputs.iter().map(|input| {
            (
                &*input.semantic,
                input.semantic_index,
                input.component_type,
                input.components(),
                input.system_value,
            )
        });
        let expected = [
            ("POSITION", 0, ComponentType::Float, 3, 0),
            ("TEXCOORD", 1, ComponentType::Uint, 2, 0),
            ("SV_InstanceID", 0, ComponentType::Uint, 1, 8),
        ];
        assert_eq!(inputs.collect::<Vec<_>>(), expected);
        let outputs = shader
            .outputs
            .iter()
            .map(|output| (&*output.semantic, output.register));
        assert_eq!(
            outputs.collect::<Vec<_>>(),
            [("SV_Position", 0), ("TEXCOORD", 1)]
        );
    }
    let mesh = Reflection::of(bytes!("material.mesh.dxil")).unwrap();
    assert_eq!((mesh.stage, mesh.model), (Stage::Mesh, (6, 5)));
}

fn bindings(bytecode: &[u8]) -> Vec<(String, bool)> {
    let bindings = Reflection::of(bytecode).unwrap().bindings.unwrap();
    let mut shown: Vec<_> = bindings
        .iter()
        .map(|binding| (binding.to_string(), binding.is_plain_buffer))
        .collect();
    shown.sort();
    shown
}

#[test]
fn both_kinds_of_container_give_bindings() {
    let owned = |list: &[(&str, bool)]| -> Vec<_> {
        list.iter()
            .map(|&(name, plain)| (name.to_owned(), plain))
            .collect()
    };
    let mut expected = vec![
        ("b0", true),
        ("s1", false),
        ("t3, space1", false),
        ("u2", false),
    ];
    assert_eq!(bindings(bytes!("material.pixel.dxbc")), owned(&expected));
    expected.splice(
        2..3,
        [("t0 and up, space2", false), ("t3 to t4, space1", false)],
    );
    assert_eq!(bindings(bytes!("material.pixel.dxil")), owned(&expected));
    assert_eq!(
        bindings(bytes!("material.vertex.dxil")),
        owned(&[("t0", true)])
    );
    assert_eq!(bindings(bytes!("draw.pixel.dxbc")), owned(&[("b0", true)]));
    assert_eq!(bindings(bytes!("draw.vertex.dxil")), []);
}

#[test]
fn root_signatures_are_read_whole() {
    let layout = RootLayout::parse(bytes!("material.root_1_1")).unwrap();
    assert_eq!((layout.version, layout.flags), (RootVersion::V1_1, 0x11));
    let [constants, buffer, table] = &layout.parameters[..] else {
        panic!("{layout:?}");
    };
    assert_eq!(
        constants.slot,
        RootSlot::Constants {
            register: 0,
            space: 0,
            count: 4
        }
    );
    assert_eq!(buffer.visibility, Visibility::Only(Stage::Vertex));
    let RootSlot::Table(ranges) = &table.slot else {
        panic!("{table:?}");
    };
    let ranges = ranges
        .iter()
        .map(|r| (r.kind, r.register, r.space, r.count, r.offset));
    let expected = [
        (RegisterKind::ShaderResource, 3, 1, Some(2), None),
        (RegisterKind::UnorderedAccess, 2, 0, Some(1), Some(5)),
        (RegisterKind::ShaderResource, 0, 2, None, None),
    ];
    assert_eq!(ranges.collect::<Vec<_>>(), expected);
    let sampler = layout.static_samplers[0];
    assert_eq!((sampler.register, sampler.max_lod), (1, 4.0));

    let embedded = Reflection::of(bytes!("material.pixel.dxil"))
        .unwrap()
        .root_layout;
    assert_eq!(embedded, Some(layout));
}

#[test]
fn root_signatures_are_written_byte_for_byte_as_dxc_writes_them() {
    for original in [
        bytes!("draw.root"),
        bytes!("material.root_1_0"),
        bytes!("material.root_1_1"),
    ] {
        assert_eq!(RootLayout::parse(original).unwrap().to_bytes(), original);
    }
}

#[test]
fn version_1_2_keeps_sampler_flags() {
    let mut layout = RootLayout::parse(bytes!("material.root_1_1")).unwrap();
    layout.version = RootVersion::V1_2;
    layout.static_samplers.push(layout.static_samplers[0]);
    layout.static_samplers[0].flags = 1;
    assert_eq!(RootLayout::parse(&layout.to_bytes()), Ok(layout));
}

#[test]
fn other_bytes_are_refused_with_the_reason() {
    let cases: [(&[u8], &str); 4] = [
        (b"", "not a DXBC or DXIL container"),
        (&[3, 2, 0x23, 7], "SPIR-V"),
        (bytes!("draw.root"), "no shader code"),
        (&bytes!("draw.pixel.dxil")[..100], "cut short"),
    ];
    for (bytes, expected) in cases {
        let error = Reflection::of(bytes).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn damaged_containers_never_panic() {
    let originals = [
        bytes!("material.pixel.dxbc"),
        bytes!("material.pixel.dxil"),
        bytes!("material.root_1_0"),
    ];
    let mut refused = 0;
    for seed in 0..10_000 {
        let dice = &mut Dice::new(seed);
        let mut bytes = dice.pick(&originals).to_vec();
        for _ in 0..=dice.below(3) {
            let (start, noise) = (4 * dice.below(bytes.len().min(900) / 4), dice.word());
            let value = dice.pick(&[0, 1, u32::MAX, u32::MAX - 3, noise, noise % 512]);
            bytes[start..][..4].copy_from_slice(&value.to_le_bytes());
        }
        let layout = RootLayout::parse(&bytes).unwrap_or_default();
        match Reflection::of(&bytes) {
            Ok(shader) => shader.bindings.iter().flatten().for_each(|binding| {
                layout.provides(shader.stage, binding);
                assert!(!binding.to_string().is_empty());
            }),
            Err(_) => refused += 1,
        }
    }
    assert!((4000..9000).contains(&refused), "{refused}");
}
