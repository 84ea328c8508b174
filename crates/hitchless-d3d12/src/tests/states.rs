//! Random valid states, which between them use every subobject.

use super::dice::Dice;
use crate::*;

fn maybe<T>(dice: &mut Dice, make: impl FnOnce(&mut Dice) -> T) -> Option<T> {
    dice.flip().then(|| make(dice))
}

fn several<T>(dice: &mut Dice, most: usize, make: impl Fn(&mut Dice, usize) -> T) -> Vec<T> {
    (0..dice.below(most + 1))
        .map(|index| make(dice, index))
        .collect()
}

fn shader(dice: &mut Dice) -> Part {
    Part::shader(dice.word().to_le_bytes())
}

fn equation(dice: &mut Dice) -> BlendEquation {
    BlendEquation {
        source: dice.pick(BlendFactor::ALL),
        destination: dice.pick(BlendFactor::ALL),
        op: dice.pick(BlendOp::ALL),
    }
}

fn targets(dice: &mut Dice) -> Vec<Target> {
    let mut targets = several(dice, 8, |dice, _| Target {
        format: dice.pick(Format::ALL),
        blend: maybe(dice, |dice| Blend {
            color: equation(dice),
            alpha: equation(dice),
        }),
        logic_op: None,
        write_mask: dice.below(16) as u8,
    });
    if let (Some(mut shared), true) = (targets.first().copied(), dice.flip()) {
        if shared.blend.is_none() {
            shared.logic_op = maybe(dice, |dice| dice.pick(LogicOp::ALL));
        }
        for target in &mut targets {
            *target = Target {
                format: target.format,
                ..shared
            };
        }
    }
    targets
}

fn face(dice: &mut Dice) -> StencilFace {
    StencilFace {
        compare: dice.pick(Comparison::ALL),
        fail: dice.pick(StencilOp::ALL),
        depth_fail: dice.pick(StencilOp::ALL),
        pass: dice.pick(StencilOp::ALL),
        read_mask: dice.pick(&[0xff, 0xff, 0x0f]),
        write_mask: dice.pick(&[0xfe, 0xfe, 0x01]),
    }
}

fn input_element(dice: &mut Dice, index: usize) -> InputElement {
    InputElement {
        semantic: dice.pick(&["POSITION", "TexCoord", "color"]).into(),
        semantic_index: index as u32,
        format: dice.pick(&Format::ALL[1..]),
        slot: dice.pick(&[0, 1, 31]),
        offset: maybe(dice, |dice| dice.below(64) as u32),
        instance_step: maybe(dice, |dice| dice.below(3) as u32),
    }
}

fn stream_output(dice: &mut Dice) -> StreamOutput {
    let entry = |dice: &mut Dice| StreamOutputEntry {
        stream: dice.below(4) as u32,
        semantic: maybe(dice, |dice| dice.pick(&["SV_Position", "NORMAL"]).into()),
        semantic_index: dice.below(3) as u32,
        start_component: dice.below(2) as u8,
        component_count: 1 + dice.below(3) as u8,
        slot: dice.below(4) as u8,
    };
    StreamOutput {
        entries: several(dice, 3, |dice, _| entry(dice)),
        strides: several(dice, 4, |dice, _| dice.below(64) as u32),
        rasterized_stream: maybe(dice, |dice| dice.below(4) as u32),
    }
}

fn rasterizer(dice: &mut Dice) -> Rasterizer {
    let mut float = || dice.pick(&[0.0, -0.0, 3.0, -7.0, 0.5, 4e9, 2_147_483_648.0]);
    Rasterizer {
        depth_bias: float(),
        depth_bias_clamp: float(),
        slope_scaled_depth_bias: float(),
        fill: dice.pick(FillMode::ALL),
        cull: dice.pick(CullMode::ALL),
        front_counter_clockwise: dice.flip(),
        depth_clip: dice.flip(),
        lines: dice.pick(LineMode::ALL),
        forced_sample_count: dice.pick(&[0, 4]),
        conservative: dice.flip(),
    }
}

/// The root signature is left embedded, as a stream can only point to one.
pub fn random_state(dice: &mut Dice) -> PipelineState {
    use Stage::*;
    let stages: &[&[Stage]] = &[
        &[Vertex],
        &[Vertex, Pixel],
        &[Vertex, Geometry, Pixel],
        &[Vertex, Hull, Domain, Pixel],
        &[Mesh, Pixel],
        &[Amplification, Mesh],
        &[Compute],
    ];
    let mut state = PipelineState {
        input_layout: several(dice, 5, input_element),
        strip_cut: dice.pick(StripCut::ALL),
        topology: dice.pick(&Topology::ALL[1..]),
        stream_output: maybe(dice, stream_output),
        view_instancing: maybe(dice, |dice| ViewInstancing {
            locations: several(dice, 4, |dice, index| ViewLocation {
                viewport: dice.below(4) as u32,
                array_slice: index as u32,
            }),
            masking: dice.flip(),
        }),
        rasterizer: rasterizer(dice),
        targets: targets(dice),
        alpha_to_coverage: dice.flip(),
        depth_format: dice.pick(&[Format::UNKNOWN, Format::D24_UNORM_S8_UINT]),
        depth_test: maybe(dice, |dice| DepthTest {
            compare: dice.pick(Comparison::ALL),
            write: dice.flip(),
        }),
        stencil_test: maybe(dice, |dice| StencilTest {
            front: face(dice),
            back: face(dice),
        }),
        depth_bounds: dice.flip(),
        sample_count: 1 << dice.below(4),
        sample_quality: dice.below(2) as u32,
        sample_mask: dice.word(),
        node_mask: dice.below(3) as u32,
        flags: Flags::from_raw(dice.word() & 0b1101).unwrap(),
        ..PipelineState::default()
    };
    for &stage in dice.pick(stages) {
        *state.shader_mut(stage) = Some(shader(dice));
    }
    state
}
