//! What must keep a key, and what must change it.

use std::collections::HashMap;

use super::dice::Dice;
use super::states::random_state;
use crate::*;

type Change = fn(&mut PipelineState);

#[test]
fn descriptions_survive_storage_and_a_second_canonicalisation() {
    for seed in 0..500 {
        let description = random_state(&mut Dice::new(seed)).build().unwrap();
        let stored = Description::from_bytes(&description.to_bytes(), &description.parts());
        assert_eq!(stored.unwrap().state(), description.state(), "seed {seed}");
    }
}

#[test]
fn noise_in_ignored_fields_keeps_the_key() {
    for seed in 0..500 {
        let dice = &mut Dice::new(seed);
        let description = random_state(dice).build().unwrap();
        let mut noisy = description.state().clone();
        dice.shuffle(&mut noisy.input_layout);
        for element in &mut noisy.input_layout {
            element.semantic.make_ascii_lowercase();
        }
        for entry in noisy
            .stream_output
            .iter_mut()
            .flat_map(|output| &mut output.entries)
        {
            entry.semantic = entry.semantic.as_deref().map(str::to_ascii_lowercase);
        }
        for blend in noisy
            .targets
            .iter_mut()
            .flat_map(|target| &mut target.blend)
        {
            for equation in [&mut blend.color, &mut blend.alpha] {
                if matches!(equation.op, BlendOp::Min | BlendOp::Max) {
                    equation.source = dice.pick(BlendFactor::ALL);
                    equation.destination = dice.pick(BlendFactor::ALL);
                }
            }
        }
        if let (None, Some(stencil)) = (noisy.depth_test, &mut noisy.stencil_test) {
            stencil.front.depth_fail = dice.pick(StencilOp::ALL);
            stencil.back.depth_fail = dice.pick(StencilOp::ALL);
        }
        let raster = &mut noisy.rasterizer;
        if [raster.depth_bias, raster.slope_scaled_depth_bias] == [0.0; 2] {
            (raster.depth_bias, raster.slope_scaled_depth_bias) = (-0.0, -0.0);
            if !noisy.flags.dynamic_depth_bias {
                raster.depth_bias_clamp = 9.0;
            }
        }
        if noisy.compute.is_some() {
            noisy.pixel = Some(Part::shader([7]));
            noisy.sample_count = 3;
        }
        assert_eq!(noisy.build().unwrap(), description, "seed {seed}");
    }
}

fn plain() -> PipelineState {
    PipelineState::graphics(&Part::shader([1])).color_target(Format::R8G8B8A8_UNORM)
}

fn assert_all_differ(base: &PipelineState, changes: &[Change]) {
    let base = base.clone().build().unwrap();
    let mut keys = HashMap::from([(base.key(), None)]);
    for (index, &change) in changes.iter().enumerate() {
        let earlier = keys.insert(base.with(change).unwrap().key(), Some(index));
        assert_eq!(earlier, None, "change {index} made no new key");
    }
}

#[test]
fn state_that_only_looks_idle_changes_the_key() {
    let base = plain().cull(CullMode::None);
    assert_all_differ(
        &base,
        &[
            |s| s.rasterizer.depth_clip = false,
            |s| s.rasterizer.depth_bias = 1.0,
            |s| s.rasterizer.slope_scaled_depth_bias = 1.0,
            |s| s.depth_bounds = true,
            |s| {
                s.depth_test = Some(DepthTest {
                    compare: Comparison::Always,
                    write: false,
                })
            },
            |s| s.stencil_test = Some(StencilTest::default()),
            |s| s.targets[0].write_mask = 1,
            |s| s.alpha_to_coverage = true,
            |s| s.sample_mask = 0,
            |s| s.rasterizer.front_counter_clockwise = true,
            |s| s.rasterizer.lines = LineMode::AlphaAntialiased,
            |s| s.rasterizer.lines = LineMode::QuadrilateralWide,
            |s| s.strip_cut = StripCut::MaxU16,
            |s| s.flags.dynamic_strip_cut = true,
            |s| (s.flags.dynamic_strip_cut, s.strip_cut) = (true, StripCut::MaxU16),
            |s| s.flags.dynamic_depth_bias = true,
            |s| (s.flags.dynamic_depth_bias, s.rasterizer.depth_bias) = (true, 1.0),
            |s| (s.flags.dynamic_depth_bias, s.rasterizer.depth_bias_clamp) = (true, 1.0),
        ],
    );
}

#[test]
fn every_other_meaningful_field_changes_the_key() {
    fn part() -> Option<Part> {
        Some(Part::shader([2]))
    }
    fn blend(state: &mut PipelineState) -> &mut Blend {
        state.targets[1].blend.as_mut().unwrap()
    }
    fn stencil(state: &mut PipelineState) -> &mut StencilTest {
        state.stencil_test.as_mut().unwrap()
    }
    fn output(state: &mut PipelineState) -> &mut StreamOutput {
        state.stream_output.as_mut().unwrap()
    }
    fn views(state: &mut PipelineState) -> &mut ViewInstancing {
        state.view_instancing.as_mut().unwrap()
    }
    let entry = |semantic: &str| StreamOutputEntry {
        stream: 0,
        semantic: Some(semantic.into()),
        semantic_index: 0,
        start_component: 0,
        component_count: 2,
        slot: 0,
    };
    let mut base = plain()
        .input(InputElement::new("POSITION", 0, Format::R32_FLOAT))
        .color_target(Target::new(Format::R8_UNORM).blend(Blend::ALPHA))
        .depth_target(Format::D24_UNORM_S8_UINT)
        .stencil_test(StencilTest::default());
    base.rasterizer.depth_bias = 1.0;
    base.stream_output = Some(StreamOutput {
        entries: vec![entry("A"), entry("B")],
        strides: vec![16],
        rasterized_stream: Some(0),
    });
    base.view_instancing = Some(ViewInstancing {
        locations: vec![ViewLocation {
            viewport: 0,
            array_slice: 0,
        }],
        masking: false,
    });
    assert_all_differ(
        &base,
        &[
            |s| s.root_signature = RootSignature::from_bytes([1]),
            |s| s.root_signature = RootSignature::from_bytes([2]),
            |s| s.vertex = part(),
            |s| s.pixel = part(),
            |s| s.geometry = part(),
            |s| (s.hull, s.domain) = (part(), part()),
            |s| (s.hull, s.domain) = (part(), s.vertex.clone()),
            |s| (s.hull, s.domain) = (s.vertex.clone(), part()),
            |s| s.mesh = s.vertex.take(),
            |s| (s.mesh, s.amplification) = (s.vertex.take(), part()),
            |s| s.compute = s.vertex.take(),
            |s| (s.compute, s.node_mask) = (s.vertex.take(), 2),
            |s| (s.compute, s.flags.tool_debug) = (s.vertex.take(), true),
            |s| s.input_layout[0].semantic = "NORMAL".into(),
            |s| s.input_layout[0].semantic_index = 1,
            |s| s.input_layout[0].format = Format::R32_UINT,
            |s| s.input_layout[0].slot = 1,
            |s| s.input_layout[0].offset = Some(4),
            |s| s.input_layout[0].instance_step = Some(0),
            |s| s.input_layout[0].instance_step = Some(1),
            |s| s.topology = Topology::Line,
            |s| output(s).entries.reverse(),
            |s| output(s).entries[0].stream = 1,
            |s| output(s).entries[0].semantic = None,
            |s| output(s).entries[0].semantic_index = 1,
            |s| output(s).entries[0].start_component = 1,
            |s| output(s).entries[0].component_count = 1,
            |s| output(s).entries[0].slot = 1,
            |s| output(s).strides[0] = 32,
            |s| output(s).rasterized_stream = None,
            |s| views(s).masking = true,
            |s| views(s).locations[0].viewport = 1,
            |s| views(s).locations[0].array_slice = 1,
            |s| s.rasterizer.fill = FillMode::Wireframe,
            |s| s.rasterizer.cull = CullMode::Front,
            |s| s.rasterizer.depth_bias = 1.5,
            |s| s.rasterizer.depth_bias_clamp = 1.0,
            |s| s.rasterizer.forced_sample_count = 4,
            |s| s.rasterizer.conservative = true,
            |s| s.targets[0].format = Format::B8G8R8A8_UNORM,
            |s| s.targets.push(Format::UNKNOWN.into()),
            |s| s.targets.truncate(1),
            |s| {
                s.targets = vec![Target {
                    logic_op: Some(LogicOp::Clear),
                    ..s.targets[0]
                }]
            },
            |s| {
                s.targets = vec![Target {
                    logic_op: Some(LogicOp::Xor),
                    ..s.targets[0]
                }]
            },
            |s| s.targets[1].blend = None,
            |s| blend(s).color.source = BlendFactor::Zero,
            |s| blend(s).color.destination = BlendFactor::Zero,
            |s| blend(s).color.op = BlendOp::Min,
            |s| blend(s).alpha.source = BlendFactor::Zero,
            |s| blend(s).alpha.destination = BlendFactor::Zero,
            |s| blend(s).alpha.op = BlendOp::Max,
            |s| s.depth_format = Format::D32_FLOAT_S8X24_UINT,
            |s| {
                s.depth_test = Some(DepthTest {
                    compare: Comparison::Greater,
                    write: true,
                })
            },
            |s| {
                s.depth_test = Some(DepthTest {
                    compare: Comparison::Less,
                    write: false,
                })
            },
            |s| stencil(s).front.compare = Comparison::Equal,
            |s| stencil(s).front.fail = StencilOp::Zero,
            |s| stencil(s).front.depth_fail = StencilOp::Zero,
            |s| stencil(s).front.pass = StencilOp::Zero,
            |s| stencil(s).front.read_mask = 1,
            |s| stencil(s).front.write_mask = 1,
            |s| stencil(s).back.pass = StencilOp::Zero,
            |s| s.sample_count = 4,
            |s| s.sample_quality = 1,
            |s| s.node_mask = 2,
            |s| s.flags.tool_debug = true,
        ],
    );
}

#[test]
fn appended_elements_are_placed_before_they_are_sorted() {
    let description = plain()
        .input(InputElement::new("Z", 0, Format::R8_UNORM))
        .input(
            InputElement::new("Y", 0, Format::R32G32_FLOAT)
                .slot(1)
                .offset(8),
        )
        .input(InputElement::new("X", 0, Format::R16_FLOAT))
        .input(
            InputElement::new("W", 0, Format::R8_UNORM)
                .slot(1)
                .offset(0),
        )
        .input(InputElement::new("V", 0, Format::R32G32_FLOAT).slot(1))
        .build()
        .unwrap();
    let places = description.state().input_layout.iter();
    let places: Vec<_> = places
        .map(|e| (&*e.semantic, e.slot, e.offset.unwrap()))
        .collect();
    assert_eq!(
        places,
        [
            ("Z", 0, 0),
            ("X", 0, 2),
            ("W", 1, 0),
            ("V", 1, 4),
            ("Y", 1, 8)
        ]
    );
}

#[test]
fn invalid_states_are_refused_with_the_reason() {
    fn element() -> InputElement {
        InputElement::new("UV", 0, Format::R32_FLOAT)
    }
    fn output(entries: usize, strides: usize) -> Option<StreamOutput> {
        let gap = StreamOutputEntry {
            stream: 0,
            semantic: None,
            semantic_index: 0,
            start_component: 0,
            component_count: 1,
            slot: 0,
        };
        Some(StreamOutput {
            entries: vec![gap; entries],
            strides: vec![4; strides],
            rasterized_stream: None,
        })
    }
    let cases: &[(Change, &str)] = &[
        (|s| s.vertex = None, "no vertex, mesh or compute shader"),
        (
            |s| s.compute = s.vertex.clone(),
            "rules out the vertex shader",
        ),
        (
            |s| s.amplification = s.vertex.clone(),
            "rules out the amplification",
        ),
        (|s| s.hull = s.vertex.clone(), "both a hull and a domain"),
        (
            |s| s.pixel = Some(Part::shader([])),
            "the pixel shader is empty",
        ),
        (
            |s| s.root_signature = RootSignature::from_bytes([]),
            "root signature is empty",
        ),
        (|s| s.targets = vec![s.targets[0]; 9], "9 render targets"),
        (|s| s.targets[0].write_mask = 16, "write mask 0x10"),
        (
            |s| {
                let location = ViewLocation {
                    viewport: 0,
                    array_slice: 0,
                };
                s.view_instancing = Some(ViewInstancing {
                    locations: vec![location; 5],
                    masking: false,
                });
            },
            "5 views",
        ),
        (
            |s| s.stream_output = output(513, 1),
            "513 stream-output entries",
        ),
        (
            |s| s.stream_output = output(1, 5),
            "5 stream-output strides",
        ),
        (|s| s.sample_count = 3, "sample count is 3"),
        (
            |s| s.rasterizer.forced_sample_count = 3,
            "forced sample count is 3",
        ),
        (|s| s.rasterizer.depth_bias_clamp = f32::NAN, "clamp is NaN"),
        (
            |s| s.topology = Topology::Undefined,
            "topology is undefined",
        ),
        (
            |s| s.input_layout = vec![element(); 33],
            "33 input elements",
        ),
        (|s| s.input_layout = vec![element(); 2], "UV0 twice"),
        (|s| s.input_layout = vec![element().slot(32)], "slot 32"),
        (
            |s| s.input_layout = vec![element().offset(u32::MAX)],
            "offset 4294967295",
        ),
        (
            |s| s.input_layout = vec![InputElement::new("A\0", 0, Format::R8_UINT)],
            "not a semantic",
        ),
        (
            |s| s.input_layout = vec![InputElement::new("A", 0, Format::UNKNOWN)],
            "no format",
        ),
        (
            |s| {
                (s.targets[0].blend, s.targets[0].logic_op) =
                    (Some(Blend::ALPHA), Some(LogicOp::Or))
            },
            "both blending",
        ),
        (
            |s| {
                s.targets.push(Target {
                    logic_op: Some(LogicOp::Or),
                    ..s.targets[0]
                })
            },
            "all need that one",
        ),
    ];
    for (change, expected) in cases {
        let error = plain().build().unwrap().with(change).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

/// A change here orphans every recipe that users have recorded.
#[test]
fn golden_keys() {
    let compute =
        PipelineState::compute(&Part::shader([1])).root_signature(&RootSignature::from_bytes([2]));
    assert_eq!(
        compute.build().unwrap().key().to_string(),
        "566168daec9597ce4034622806ad424d"
    );
    assert_eq!(
        plain().build().unwrap().key().to_string(),
        "0a447e651a837ef5e945c50c8d92ddc3"
    );
    let keys = (0..200).map(|seed| random_state(&mut Dice::new(seed)).build().unwrap().key());
    let all = Part::shader(keys.flat_map(|key| key.to_bytes()).collect::<Vec<u8>>());
    assert_eq!(all.key().to_string(), "9da6942a867af06d7c5e9e8e78de00de");
}
