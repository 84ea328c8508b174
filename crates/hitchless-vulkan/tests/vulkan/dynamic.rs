//! What each dynamic state takes out of the key, for the state that has typed fields.

use ash::vk::{self, DynamicState as Dynamic};
use hitchless_vulkan::{ColorBlend, Extensions, PipelineState};

use crate::fixtures::*;

type Change = fn(&mut PipelineState);

#[test]
fn what_an_extensions_dynamic_state_replaces_is_out_of_the_key_and_nothing_else_is() {
    #[rustfmt::skip]
    let cases: [(Dynamic, Change); 15] = [
        (Dynamic::VERTEX_INPUT_EXT, |s| s.vertex_input.attributes[0].offset = 4),
        (Dynamic::PATCH_CONTROL_POINTS_EXT, |s| s.tessellation.patch_control_points = 4),
        (Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT, |s| s.tessellation.domain_origin = vk::TessellationDomainOrigin::LOWER_LEFT),
        (Dynamic::DEPTH_CLAMP_ENABLE_EXT, |s| s.rasterization.depth_clamp = true),
        (Dynamic::POLYGON_MODE_EXT, |s| s.rasterization.polygon_mode = vk::PolygonMode::LINE),
        (Dynamic::RASTERIZATION_SAMPLES_EXT, |s| s.multisample.samples = vk::SampleCountFlags::TYPE_4),
        (Dynamic::SAMPLE_MASK_EXT, |s| s.multisample.sample_mask &= !1),
        (Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT, |s| s.multisample.alpha_to_coverage = true),
        (Dynamic::ALPHA_TO_ONE_ENABLE_EXT, |s| s.multisample.alpha_to_one = true),
        (Dynamic::LOGIC_OP_ENABLE_EXT, |s| s.color_blend.logic_op = None),
        (Dynamic::LOGIC_OP_EXT, |s| s.color_blend.logic_op = Some(vk::LogicOp::XOR)),
        (Dynamic::COLOR_BLEND_ENABLE_EXT, |s| s.color_blend.attachments[0].blend_enable = vk::FALSE),
        (Dynamic::COLOR_BLEND_EQUATION_EXT, |s| s.color_blend.attachments[0].color_blend_op = vk::BlendOp::SUBTRACT),
        (Dynamic::COLOR_WRITE_MASK_EXT, |s| s.color_blend.attachments[0].color_write_mask = vk::ColorComponentFlags::R),
        (Dynamic::BLEND_CONSTANTS, |s| s.color_blend.constants[0] = 1.0),
    ];
    let blend = ColorBlend::ALPHA.src_color_blend_factor(vk::BlendFactor::CONSTANT_COLOR);
    let base = every_stage()
        .blend(blend)
        .with(|s| s.color_blend.logic_op = Some(vk::LogicOp::COPY));
    let base = base.build().unwrap();
    for (dynamic, _) in cases {
        let with_dynamic = |state: &mut PipelineState| state.dynamic_states.push(dynamic);
        for (replacing, change) in cases {
            let changed = base.with(|state| (with_dynamic(state), change(state)).1);
            let is_same = changed.unwrap() == base.with(with_dynamic).unwrap();
            assert_eq!(
                is_same,
                dynamic == replacing,
                "{replacing:?} under {dynamic:?}"
            );
        }
    }
}

#[test]
fn every_dynamic_state_of_the_registry_can_be_described() {
    let extensions = (1_000_000_000..1_000_700_000).step_by(1000);
    let numbers = (0..9).chain(extensions.flat_map(|first| first..first + 33));
    let base = triangles().build().unwrap();
    let mut state = base.state().clone();
    (state.viewports, state.scissors) = (vec![crate::canvas::VIEWPORT], vec![crate::canvas::AREA]);
    let is_taken = |&number: &i32| {
        state.dynamic_states = vec![Dynamic::from_raw(number)];
        hitchless::backend::State::canonicalize(&mut state.clone()).is_ok()
    };
    // The 73rd is the stack size of ray tracing.
    assert_eq!(numbers.filter(is_taken).count(), 72);
}

#[test]
fn extensions_are_copied_listed_and_without_order() {
    let divisors = [vk::VertexInputBindingDivisorDescriptionKHR::default().divisor(3)];
    let divisors = vk::PipelineVertexInputDivisorStateCreateInfoKHR::default()
        .vertex_binding_divisors(&divisors);
    let lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default().line_stipple_factor(9);
    let smooth = lines.line_rasterization_mode(vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH);
    let [mut one, mut other, mut default] = [(); 3].map(|()| Extensions::default());
    // SAFETY: the structures are valid.
    unsafe {
        one.insert(&divisors).and(one.insert(&smooth)).unwrap();
        other
            .insert(&lines)
            .and(other.insert(&smooth))
            .and(other.insert(&divisors))
            .unwrap();
        default.insert(&lines).unwrap();
        assert_fails(
            one.insert(&vk::PipelineRenderingCreateInfo::default()),
            "fields of its own",
        );
        assert_fails(
            one.insert(&vk::BufferCreateInfo::default()),
            "extends nothing",
        );
    }
    let with = |extensions: &Extensions| {
        triangles()
            .with(|state| state.extensions = extensions.clone())
            .build()
    };
    assert_eq!(with(&one).unwrap(), with(&other).unwrap());
    assert_eq!(with(&default).unwrap(), triangles().build().unwrap());
    let fields = with(&one).unwrap().fields();
    let lines = Vec::from_iter(
        fields
            .iter()
            .map(|it| format!("{} = {}", it.path, it.value)),
    );
    for expected in [
        "extensions.VkPipelineRasterizationLineStateCreateInfo.lineRasterizationMode = RECTANGULAR_SMOOTH",
        "extensions.VkPipelineVertexInputDivisorStateCreateInfo.pVertexBindingDivisors[0].divisor = 3",
    ] {
        assert!(lines.iter().any(|line| line == expected), "{lines:#?}");
    }
    let on_a_stage = triangles().with(|state| state.stages[0].extensions = one.clone());
    assert_fails(
        on_a_stage.build(),
        "does not extend VkPipelineShaderStageCreateInfo",
    );
}
