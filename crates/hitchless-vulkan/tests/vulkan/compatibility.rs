//! Which pipelines may stand in for which.

use ash::vk;
use hitchless::Aspect;
use hitchless::backend::State;
use hitchless_vulkan::{ColorBlend, GraphicsBuilder, Layout};

use crate::canvas::COLOR;
use crate::fixtures::*;

/// Why `other` is not a fallback, and why it is not a replacement, for the plain pipeline.
fn objections(other: GraphicsBuilder) -> [Option<Aspect>; 2] {
    let [wanted, other] = [triangles(), other].map(|builder| builder.build().unwrap());
    let (wanted, other) = (wanted.state(), other.state());
    [
        wanted.check_fallback(other),
        wanted.check_replacement(other),
    ]
    .map(|result| result.err().map(|error| error.aspect))
}

#[test]
fn other_shaders_blending_and_fewer_attributes_are_compatible() {
    let other = triangles()
        .fragment(&shader(SUBPASS))
        .blend(ColorBlend::ALPHA)
        .with(|state| state.vertex_input.attributes.truncate(1));
    assert_eq!(objections(other), [None, None]);
}

#[test]
fn what_the_command_buffer_relies_on_must_match() {
    let vertices = |change: fn(&mut hitchless_vulkan::VertexInput)| {
        triangles().with(|state| change(&mut state.vertex_input))
    };
    for (aspect, other) in [
        (Aspect::Kind, mesh()),
        (
            Aspect::Layout,
            triangles().with(|state| state.layout = Layout::default()),
        ),
        (Aspect::Targets, shaded().color_target(COLOR)),
        (Aspect::Targets, in_render_pass()),
        (
            Aspect::SampleCount,
            triangles().samples(vk::SampleCountFlags::TYPE_4),
        ),
        (
            Aspect::DynamicState,
            triangles().dynamic(&[vk::DynamicState::CULL_MODE]),
        ),
        (
            Aspect::VertexInput,
            vertices(|input| input.bindings[0].stride = 32),
        ),
        (
            Aspect::VertexInput,
            vertices(|input| input.attributes[1].offset = 8),
        ),
    ] {
        assert_eq!(objections(other), [Some(aspect); 2]);
    }
}

#[test]
fn a_replacement_may_change_the_topology_and_a_fallback_may_not() {
    let lines = triangles().topology(vk::PrimitiveTopology::LINE_LIST);
    assert_eq!(objections(lines), [Some(Aspect::Topology), None]);
}

#[test]
fn a_fallback_may_not_read_dynamic_state_that_the_draw_need_not_set() {
    let [plain, biased] = [false, true].map(|is_on| {
        let builder = triangles().dynamic(&[vk::DynamicState::DEPTH_BIAS]);
        let builder = builder.with(|state| state.rasterization.depth_bias_enable = is_on);
        builder.build().unwrap()
    });
    let objection = plain.state().check_fallback(biased.state()).unwrap_err();
    assert_eq!(objection.aspect, Aspect::DynamicState);
    biased.state().check_fallback(plain.state()).unwrap();
}
