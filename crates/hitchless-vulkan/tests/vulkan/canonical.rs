//! What cannot affect a draw leaves the key alone, and everything else changes it.

use std::collections::HashMap;

use ash::vk::{self, DynamicState as Dynamic};
use hitchless_vulkan::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::canvas::{AREA, COLOR, VIEWPORT};
use crate::fixtures::*;

pub fn seeded(cases: u32) -> TestRunner {
    let mut config = Config::with_cases(cases);
    config.failure_persistence = None;
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

/// Sets one field from a number. In [`all_on`], 1 is valid and is not the field's value.
type Edit = fn(&mut PipelineState, i32);

fn blend(state: &mut PipelineState) -> &mut vk::PipelineColorBlendAttachmentState {
    &mut state.color_blend.attachments[0]
}

/// A state in which every field counts.
fn all_on() -> PipelineState {
    let stencil = vk::StencilOpState::default();
    let builder = triangles()
        .topology(vk::PrimitiveTopology::TRIANGLE_STRIP)
        .depth_test(vk::CompareOp::GREATER, true)
        .depth_bias(DepthBias::default())
        .stencil(stencil, stencil)
        .blend(ColorBlend::ALPHA.dst_alpha_blend_factor(vk::BlendFactor::CONSTANT_ALPHA))
        .with(|state| {
            (state.viewports, state.scissors) = (vec![VIEWPORT], vec![AREA]);
            state.dynamic_states.clear();
            state.depth_stencil.depth_bounds_test = true;
        });
    builder.build().unwrap().state().clone()
}

/// Each field that can be dynamic, with the state that makes it so.
#[rustfmt::skip]
const DYNAMIC_FIELDS: &[(Dynamic, Edit)] = &[
    (Dynamic::VIEWPORT, |s, n| s.viewports[0].x = n as f32),
    (Dynamic::SCISSOR, |s, n| s.scissors[0].offset.y = n),
    (Dynamic::LINE_WIDTH, |s, n| s.rasterization.line_width = n as f32 + 1.0),
    (Dynamic::DEPTH_BIAS, |s, n| s.rasterization.depth_bias.slope_factor = n as f32),
    (Dynamic::BLEND_CONSTANTS, |s, n| s.color_blend.constants[3] = n as f32),
    (Dynamic::DEPTH_BOUNDS, |s, n| s.depth_stencil.depth_bounds[1] = n as f32),
    (Dynamic::STENCIL_COMPARE_MASK, |s, n| s.depth_stencil.front.compare_mask = n as u32),
    (Dynamic::STENCIL_WRITE_MASK, |s, n| s.depth_stencil.back.write_mask = n as u32),
    (Dynamic::STENCIL_REFERENCE, |s, n| s.depth_stencil.back.reference = n as u32),
    (Dynamic::CULL_MODE, |s, n| s.rasterization.cull_mode = vk::CullModeFlags::from_raw(n as u32)),
    (Dynamic::FRONT_FACE, |s, n| s.rasterization.front_face = vk::FrontFace::from_raw(n)),
    (Dynamic::PRIMITIVE_TOPOLOGY, |s, n| s.input_assembly.topology = vk::PrimitiveTopology::from_raw(4 + n % 2)),
    (Dynamic::VERTEX_INPUT_BINDING_STRIDE, |s, n| s.vertex_input.bindings[0].stride = n as u32),
    (Dynamic::DEPTH_TEST_ENABLE, |s, n| s.depth_stencil.depth_test = n % 2 == 0),
    (Dynamic::DEPTH_WRITE_ENABLE, |s, n| s.depth_stencil.depth_write = n % 2 == 0),
    (Dynamic::DEPTH_COMPARE_OP, |s, n| s.depth_stencil.depth_compare = vk::CompareOp::from_raw(n)),
    (Dynamic::DEPTH_BOUNDS_TEST_ENABLE, |s, n| s.depth_stencil.depth_bounds_test = n % 2 == 0),
    (Dynamic::STENCIL_TEST_ENABLE, |s, n| s.depth_stencil.stencil_test = n % 2 == 0),
    (Dynamic::STENCIL_OP, |s, n| s.depth_stencil.front.pass_op = vk::StencilOp::from_raw(n)),
    (Dynamic::RASTERIZER_DISCARD_ENABLE, |s, n| s.rasterization.discard = n % 2 != 0),
    (Dynamic::DEPTH_BIAS_ENABLE, |s, n| s.rasterization.depth_bias_enable = n % 2 == 0),
    (Dynamic::PRIMITIVE_RESTART_ENABLE, |s, n| s.input_assembly.primitive_restart = n % 2 != 0),
];

#[rustfmt::skip]
const STATIC_FIELDS: &[Edit] = &[
    |s, n| s.flags = vk::PipelineCreateFlags::from_raw(n as u32),
    |s, _| s.layout = Layout::new([], [TINT.size(32)]).unwrap(),
    |s, n| s.stages[1].set_constant(1, n),
    |s, n| s.stages[1].set_constant(2, n),
    |s, n| s.stages[1].set_constant(1, i64::from(n)),
    |s, n| s.stages[0].set_constant(1, n),
    |s, n| s.stages[0].flags = vk::PipelineShaderStageCreateFlags::from_raw(n as u32),
    |s, _| s.stages[0].required_subgroup_size = Some(32),
    |s, _| s.stages[1].shader = shader(SUBPASS),
    |s, n| s.vertex_input.bindings[0].input_rate = vk::VertexInputRate::from_raw(n),
    |s, n| s.vertex_input.attributes[0].offset = n as u32,
    |s, _| s.vertex_input.attributes[0].format = COLOR,
    |s, _| s.vertex_input.attributes[1].location = 2,
    |s, _| s.rasterization.depth_clamp = true,
    |s, n| s.rasterization.polygon_mode = vk::PolygonMode::from_raw(n),
    |s, _| s.multisample.samples = vk::SampleCountFlags::TYPE_4,
    |s, _| s.multisample.min_sample_shading = Some(0.0),
    |s, _| s.multisample.sample_mask = 0,
    |s, _| s.multisample.alpha_to_coverage = true,
    |s, _| s.multisample.alpha_to_one = true,
    |s, _| s.color_blend.logic_op = Some(vk::LogicOp::CLEAR),
    |s, _| blend(s).blend_enable = vk::FALSE,
    |s, n| blend(s).src_color_blend_factor = vk::BlendFactor::from_raw(n),
    |s, n| blend(s).alpha_blend_op = vk::BlendOp::from_raw(n),
    |s, n| blend(s).color_write_mask = vk::ColorComponentFlags::from_raw(n as u32),
    |s, _| s.targets = Targets::Rendering(Rendering::new([COLOR], Some(vk::Format::D24_UNORM_S8_UINT))),
    |s, _| s.targets = in_render_pass().build().unwrap().state().targets.clone(),
];

type Switch = fn(&mut PipelineState);

/// Each pair is a switch, then noise in what it turns off.
#[rustfmt::skip]
const DISABLED_FIELDS: &[(Switch, Edit)] = &[
    (|_| {}, |s, n| s.tessellation.patch_control_points = n as u32),
    (|_| {}, |s, n| s.multisample.sample_mask = (n as u64) << 1 | 1),
    (|_| {}, |s, _| s.flags = vk::PipelineCreateFlags::DERIVATIVE),
    (|_| {}, |s, _| s.rasterization.depth_bias.clamp = -0.0),
    (|s| s.stages[1].constants = vec![Constant::new(1, 1), Constant::new(2, 2)], |s, _| s.stages[1].constants.reverse()),
    (|_| {}, |s, _| s.stages.reverse()),
    (|_| {}, |s, _| s.vertex_input.attributes.reverse()),
    (|_| {}, |s, _| s.dynamic_states.extend_from_within(..)),
    (|s| s.rasterization.depth_bias_enable = false, |s, n| s.rasterization.depth_bias.clamp = f32::from_bits(n as u32)),
    (|s| s.depth_stencil.depth_test = false, |s, n| s.depth_stencil.depth_compare = vk::CompareOp::from_raw(n)),
    (|s| s.depth_stencil.depth_test = false, |s, _| s.depth_stencil.depth_write = false),
    (|s| s.depth_stencil.depth_bounds_test = false, |s, n| s.depth_stencil.depth_bounds[0] = n as f32),
    (|s| s.depth_stencil.stencil_test = false, |s, n| s.depth_stencil.back.fail_op = vk::StencilOp::from_raw(n)),
    (|s| s.targets = Targets::Rendering(Rendering::new([COLOR], None)), |s, _| s.depth_stencil = DepthStencil::default()),
    (|s| blend(s).blend_enable = vk::FALSE, |s, n| blend(s).color_blend_op = vk::BlendOp::from_raw(n)),
    (|s| blend(s).blend_enable = vk::FALSE, |s, n| s.color_blend.constants[0] = n as f32),
    (|s| blend(s).color_write_mask = vk::ColorComponentFlags::empty(), |s, _| blend(s).blend_enable = vk::FALSE),
    (|s| blend(s).color_blend_op = vk::BlendOp::MAX, |s, n| blend(s).src_color_blend_factor = vk::BlendFactor::from_raw(n)),
    (|s| s.rasterization.discard = true, |s, n| s.multisample.samples = vk::SampleCountFlags::from_raw(n as u32)),
    (|s| s.rasterization.discard = true, |s, _| s.viewports.clear()),
    (|s| s.dynamic_states = vec![Dynamic::SCISSOR_WITH_COUNT], |s, _| s.scissors.clear()),
    (|s| s.stages = fill(1).state().stages.clone(), |s, n| s.rasterization.polygon_mode = vk::PolygonMode::from_raw(n)),
];

fn describe(state: &PipelineState) -> Description {
    Description::new(state.clone()).unwrap()
}

#[test]
fn each_meaningful_field_has_a_key_of_its_own() {
    let mut keys = HashMap::from([(describe(&all_on()).key(), usize::MAX)]);
    let edits = DYNAMIC_FIELDS.iter().map(|(_, edit)| edit);
    for (index, edit) in edits.chain(STATIC_FIELDS).enumerate() {
        let mut state = all_on();
        edit(&mut state, 1);
        assert_eq!(keys.insert(describe(&state).key(), index), None, "{index}");
    }
}

#[test]
fn a_field_counts_exactly_when_it_is_not_dynamic() {
    let count = DYNAMIC_FIELDS.len();
    let inputs = prop::collection::vec((any::<bool>(), any::<i32>()), count);
    let result = seeded(128).run(&inputs, |choices| {
        let (mut clean, mut noisy) = (all_on(), all_on());
        for (&(dynamic, edit), &(is_dynamic, noise)) in DYNAMIC_FIELDS.iter().zip(&choices) {
            if is_dynamic {
                clean.dynamic_states.push(dynamic);
                noisy.dynamic_states.insert(0, dynamic);
                edit(&mut noisy, noise);
            }
        }
        let canonical = describe(&noisy);
        prop_assert_eq!(canonical.key(), describe(&clean).key());
        prop_assert_eq!(canonical.key(), describe(canonical.state()).key());
        for (dynamic, edit) in DYNAMIC_FIELDS {
            let changed = canonical.with(|state| edit(state, 1)).unwrap();
            let is_dynamic = clean.dynamic_states.contains(dynamic);
            prop_assert_eq!(changed == canonical, is_dynamic, "{:?}", dynamic);
        }
        Ok(())
    });
    result.unwrap();
}

#[test]
fn noise_in_disabled_state_keeps_the_key() {
    let result = seeded(32).run(&any::<i32>(), |noise| {
        for (index, (disable, edit)) in DISABLED_FIELDS.iter().enumerate() {
            let mut state = all_on();
            disable(&mut state);
            let clean = describe(&state);
            edit(&mut state, noise);
            prop_assert_eq!(describe(&state).key(), clean.key(), "{}", index);
        }
        Ok(())
    });
    result.unwrap();
}

#[test]
fn a_dynamic_topology_keeps_its_class_and_its_restart() {
    use vk::PrimitiveTopology as Topology;
    let topology = |topology, restart| {
        let builder = triangles()
            .dynamic(&[Dynamic::PRIMITIVE_TOPOLOGY])
            .topology(topology);
        let builder = builder.with(|state| state.input_assembly.primitive_restart = restart);
        builder.build().unwrap().state().input_assembly.topology
    };
    assert_eq!(topology(Topology::LINE_STRIP, false), Topology::LINE_LIST);
    assert_eq!(
        topology(Topology::TRIANGLE_FAN, true),
        Topology::TRIANGLE_STRIP
    );
}

#[test]
fn the_msaa_variant_writes_every_sample() {
    let base = triangles().with(|state| state.multisample.sample_mask = 1);
    let variant = variants::msaa(4).apply(&base.build().unwrap()).unwrap();
    let expected = triangles().samples(vk::SampleCountFlags::TYPE_4);
    assert_eq!(variant, expected.build().unwrap());
}

#[test]
fn the_changes_for_settings_touch_only_what_they_name_in_either_kind_of_target() {
    use variants::{msaa, replace_format, replace_samples, target_format};
    use vk::Format as F;
    let (rgba, bgra, depth) = (F::R8G8B8A8_UNORM, F::B8G8R8A8_UNORM, F::D24_UNORM_S8_UINT);
    for has_pass in [false, true] {
        let drawing_to = |[first, second, depth]: [F; 3], samples| {
            let samples = vk::SampleCountFlags::from_raw(samples);
            let pass = RenderPass::single(&[first, second], Some(depth), samples).unwrap();
            let builder = match has_pass {
                true => shaded().subpass(&pass, 0),
                false => shaded()
                    .color_target(first)
                    .color_target(second)
                    .depth_target(depth),
            };
            builder.samples(samples).build().unwrap()
        };
        let formats = [rgba, rgba, depth];
        for (variant, formats_after, samples) in [
            (target_format(bgra), [bgra, rgba, depth], 4),
            (replace_format(rgba, bgra), [bgra, bgra, depth], 4),
            (
                replace_format(depth, F::D16_UNORM),
                [rgba, rgba, F::D16_UNORM],
                4,
            ),
            (replace_format(bgra, rgba), formats, 4),
            (replace_samples(4, 1), formats, 1),
            (replace_samples(1, 2), formats, 4),
            (msaa(2), formats, 2),
        ] {
            let changed = variant.apply(&drawing_to(formats, 4)).unwrap();
            assert_eq!(changed, drawing_to(formats_after, samples), "{variant:?}");
        }
        let refused = target_format(F::D16_UNORM).apply(&drawing_to(formats, 4));
        assert_fails(refused, "D16_UNORM");
    }
}

/// Zink leaves them uninitialised.
#[test]
fn a_library_without_fragment_output_ignores_any_depth_and_stencil_format() {
    use vk::GraphicsPipelineLibraryFlagsEXT as Subsets;
    for subsets in [
        Subsets::VERTEX_INPUT_INTERFACE,
        Subsets::PRE_RASTERIZATION_SHADERS | Subsets::FRAGMENT_SHADER,
    ] {
        let library = |format| {
            triangles().build().unwrap().with(|state| {
                state.flags |= vk::PipelineCreateFlags::LIBRARY_KHR;
                state.subsets = Some(subsets);
                let mut formats = Rendering::default();
                (formats.depth_format, formats.stencil_format) = (format, format);
                state.targets = Targets::Rendering(formats);
            })
        };
        let plain = library(vk::Format::UNDEFINED).unwrap();
        for rubbish in [vk::Format::from_raw(-77), vk::Format::R16G16_SSCALED] {
            assert_eq!(library(rubbish), Ok(plain.clone()));
        }
    }
}
