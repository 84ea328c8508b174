//! Which pipelines can stand in for which.

use hitchless::Aspect;
use hitchless::backend::State;
use hitchless_wgpu::{Description, Layout, PipelineState, Shader, variants};
use wgpu::{PrimitiveTopology, TextureFormat};

use crate::fixtures::*;

fn obstacle(wanted: &Description, fallback: &Description) -> Option<Aspect> {
    wanted
        .state()
        .check_fallback(fallback.state())
        .err()
        .map(|error| error.aspect)
}

#[test]
fn other_shading_and_blending_can_be_a_fallback() {
    assert_eq!(obstacle(&red(), &painted(&[])), None);
    assert_eq!(
        obstacle(&variants::alpha_blend().apply(&red()).unwrap(), &red()),
        None
    );
    assert_eq!(
        obstacle(&red(), &changed(|state| state.buffers.clear())),
        None
    );
}

#[test]
fn what_the_draw_relies_on_must_match() {
    type Change = fn(&mut PipelineState);
    let cases: [(Change, Aspect); 9] = [
        (
            |state| state.layout = Layout::new(&[], 0).ok(),
            Aspect::Layout,
        ),
        (|state| state.layout = None, Aspect::Layout),
        (
            |state| target(state).format = TextureFormat::Bgra8Unorm,
            Aspect::Targets,
        ),
        (
            |state| state.depth_stencil = Some(depth(TextureFormat::Depth32Float)),
            Aspect::Targets,
        ),
        (|state| state.multisample.count = 4, Aspect::SampleCount),
        (
            |state| state.primitive.topology = PrimitiveTopology::LineList,
            Aspect::Topology,
        ),
        (|state| buffer(state).array_stride = 16, Aspect::VertexInput),
        (
            |state| buffer(state).attributes[0].format = wgpu::VertexFormat::Float16x2,
            Aspect::VertexInput,
        ),
        (
            |state| {
                target(state)
                    .blend
                    .insert(wgpu::BlendState::REPLACE)
                    .color
                    .src_factor = wgpu::BlendFactor::Constant
            },
            Aspect::DynamicState,
        ),
    ];
    for (change, aspect) in cases {
        assert_eq!(obstacle(&red(), &changed(change)), Some(aspect));
    }
    assert_eq!(obstacle(&red(), &multiply(2)), Some(Aspect::Kind));
}

#[test]
fn a_replacement_may_change_the_topology() {
    let lines = changed(|state| state.primitive.topology = PrimitiveTopology::LineList);
    assert_eq!(red().state().check_replacement(lines.state()), Ok(()));
}

#[test]
fn automatic_layouts_fit_each_other_only_if_they_bind_nothing() {
    assert_eq!(obstacle(&multiply(2), &multiply(3)), Some(Aspect::Layout));
    let idle = |size| {
        compute(
            &Shader::wgsl(format!("@compute @workgroup_size({size}) fn main() {{}}")),
            &[],
        )
    };
    assert_eq!(obstacle(&idle(1), &idle(2)), None);
}
