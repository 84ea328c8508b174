//! The common changes to a description. Combine them with [`then`](hitchless::Variant::then).

use crate::{Blend, CullMode, FillMode, PipelineState, Variant};

/// Draws the edges of triangles only.
pub fn wireframe() -> Variant {
    Variant::new("wireframe", |state: &mut PipelineState| {
        state.rasterizer.fill = FillMode::Wireframe;
    })
}

/// Draws both faces of triangles.
pub fn no_cull() -> Variant {
    Variant::new("no_cull", |state: &mut PipelineState| {
        state.rasterizer.cull = CullMode::None;
    })
}

/// Blends the first target with [`Blend::ALPHA`], and writes no depth.
pub fn alpha_blend() -> Variant {
    Variant::new("alpha_blend", |state: &mut PipelineState| {
        if let Some(target) = state.targets.first_mut() {
            target.blend = Some(Blend::ALPHA);
        }
        if let Some(test) = &mut state.depth_test {
            test.write = false;
        }
    })
}

/// Draws to targets that have `samples` samples per pixel, at quality 0.
pub fn msaa(samples: u32) -> Variant {
    let name = format!("msaa{samples}");
    Variant::new(name, move |state: &mut PipelineState| {
        state.sample_count = samples;
        state.sample_quality = 0;
    })
}
