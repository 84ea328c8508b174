//! The common variants. [`Variant::new`] makes others, and [`Variant::then`] combines them.

use crate::{PipelineState, Variant};

/// Draws the edges of triangles. The device needs [`wgpu::Features::POLYGON_MODE_LINE`].
pub fn wireframe() -> Variant {
    Variant::new("wireframe", |state: &mut PipelineState| {
        state.primitive.polygon_mode = wgpu::PolygonMode::Line;
    })
}

/// Draws both sides of triangles.
pub fn no_cull() -> Variant {
    Variant::new("no_cull", |state: &mut PipelineState| {
        state.primitive.cull_mode = None;
    })
}

/// Blends the first colour target with [`wgpu::BlendState::ALPHA_BLENDING`], and writes no depth.
pub fn alpha_blend() -> Variant {
    Variant::new("alpha_blend", |state: &mut PipelineState| {
        if let Some(Some(target)) = state.targets.first_mut() {
            target.blend = Some(wgpu::BlendState::ALPHA_BLENDING);
        }
        if let Some(tests) = &mut state.depth_stencil {
            tests.depth_write_enabled = Some(false);
        }
    })
}

/// Takes this many samples per pixel.
pub fn msaa(samples: u32) -> Variant {
    Variant::new(
        format!("msaa{samples}"),
        move |state: &mut PipelineState| {
            state.multisample.count = samples;
        },
    )
}
