//! The words that go with `E_INVALIDARG`.

use hitchless_d3d12::container::{RegisterKind, RootLayout, RootSlot, Visibility};
use hitchless_d3d12::*;

use crate::fixtures::{bytes, compute, draw, materials, shader};

type Change = fn(&mut PipelineState);

fn assert_explains(base: &PipelineState, cases: &[(Change, &str)]) {
    for (change, expected) in cases {
        let changed = base.clone().build().unwrap().with(change).unwrap();
        let problems = changed.state().problems();
        assert!(
            problems.iter().any(|problem| problem.contains(expected)),
            "{expected}: {problems:?}"
        );
    }
}

fn edit_root(state: &mut PipelineState, edit: fn(&mut RootLayout)) {
    let mut layout = RootLayout::parse(bytes!("material.root_1_1")).unwrap();
    edit(&mut layout);
    state.root_signature = RootSignature::from(&layout);
}

fn edit_pixel(state: &mut PipelineState, edit: fn(&mut [u8])) {
    let mut bytes = state.pixel.as_ref().unwrap().bytes().to_vec();
    edit(&mut bytes);
    state.pixel = Some(Part::shader(bytes));
}

/// The second record of the input signature, from its name on.
fn second_input(container: &mut [u8]) -> &mut [u8] {
    let chunk = container.windows(3).position(|tag| tag == b"ISG").unwrap();
    let records = chunk + 16;
    match container[chunk + 3] {
        b'N' => &mut container[records + 24..],
        _ => &mut container[records + 32 + 4..],
    }
}

#[test]
fn sound_pipelines_have_no_problems() {
    let [dxbc, dxil] = materials();
    let embedded = dxil.clone().root_signature(&RootSignature::Embedded);
    let mesh =
        PipelineState::mesh(&shader!("material.mesh.dxil")).pixel(&shader!("material.pixel.dxil"));
    for state in [draw(), compute(), dxbc, dxil, embedded, mesh] {
        assert_eq!(state.problems(), [""; 0]);
    }
}

#[test]
fn shaders_are_checked_against_input_layout_and_root_signature() {
    for material in materials() {
        assert_explains(
            &material,
            &[
                (
                    |s| s.input_layout[1].semantic_index = 0,
                    "the vertex shader reads TEXCOORD1, which the input layout lacks (it has POSITION0, TEXCOORD0)",
                ),
                (
                    |s| edit_root(s, |root| root.static_samplers.clear()),
                    "the pixel shader binds s1",
                ),
                (
                    |s| edit_root(s, |root| root.parameters.truncate(2)),
                    "the pixel shader binds t3",
                ),
                (
                    |s| {
                        edit_root(s, |root| {
                            root.parameters[0].visibility = Visibility::Only(Stage::Vertex)
                        })
                    },
                    "shows to other stages only",
                ),
                (
                    |s| edit_root(s, |root| root.flags |= 0x20),
                    "denies that stage",
                ),
                (
                    |s| edit_root(s, |root| root.flags = 0),
                    "ALLOW_INPUT_ASSEMBLER_INPUT_LAYOUT",
                ),
                (
                    |s| {
                        edit_root(s, |root| {
                            root.parameters[2].slot = RootSlot::Descriptor {
                                kind: RegisterKind::UnorderedAccess,
                                register: 2,
                                space: 0,
                                flags: 0,
                            }
                        })
                    },
                    "which needs a descriptor table",
                ),
                (
                    |s| edit_pixel(s, |bytes| bytes[4..20].fill(0)),
                    "the pixel shader is not signed",
                ),
                (
                    |s| edit_pixel(s, |bytes| bytes[4] ^= 1),
                    "does not match its digest",
                ),
                (
                    |s| edit_pixel(s, |bytes| second_input(bytes)[12] = 1),
                    "writes as another type",
                ),
                (
                    |s| edit_pixel(s, |bytes| second_input(bytes)[20] = 0xf),
                    "writes only some components of",
                ),
                (
                    |s| s.pixel = s.vertex.clone(),
                    "the pixel shader was compiled for the vertex stage",
                ),
            ],
        );
    }
}

#[test]
fn state_that_does_not_fit_is_named() {
    assert_explains(
        &draw(),
        &[
            (
                |s| s.root_signature = RootSignature::Embedded,
                "no shader embeds one",
            ),
            (
                |s| s.root_signature = RootSignature::from_bytes([1]),
                "root signature cannot be read",
            ),
            (
                |s| s.pixel = Some(Part::shader([1])),
                "the pixel shader cannot be read",
            ),
            (|s| s.pixel = Some(shader!("draw.pixel.dxil")), "mix DXBC"),
            (
                |s| s.pixel = Some(shader!("material.pixel.dxbc")),
                "TEXCOORD1, which the vertex shader does not write",
            ),
            (
                |s| s.targets[1].format = Format::D32_FLOAT,
                "target 1 (D32_FLOAT) does not have a colour format",
            ),
            (
                |s| s.targets[0] = Target::new(Format::R32_UINT).blend(Blend::ALPHA),
                "integer formats cannot",
            ),
            (
                |s| {
                    s.targets
                        .iter_mut()
                        .for_each(|t| t.logic_op = Some(LogicOp::Or))
                },
                "needs a UINT format",
            ),
            (
                |s| s.depth_format = Format::R32_FLOAT,
                "the depth format is R32_FLOAT",
            ),
            (
                |s| s.depth_format = Format::UNKNOWN,
                "there is no depth format",
            ),
            (
                |s| {
                    (s.depth_format, s.stencil_test) =
                        (Format::D32_FLOAT, Some(StencilTest::default()))
                },
                "has no stencil",
            ),
            (|s| s.topology = Topology::Patch, "no hull shader"),
            (|s| s.input_layout[1].offset = Some(13), "no multiple of 4"),
            (
                |s| s.input_layout[1].instance_step = Some(1),
                "per-vertex and per-instance",
            ),
        ],
    );
}
