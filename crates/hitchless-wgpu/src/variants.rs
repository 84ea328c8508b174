//! The common variants. [`Variant::new`] makes others, and [`Variant::then`] combines them.

use super::wgpu;
use super::{PipelineState, Variant};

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

/// Like [`msaa`], for pipelines that take `from` samples. Others stay as they are.
pub fn replace_samples(from: u32, to: u32) -> Variant {
    Variant::new(
        format!("msaa{from}>{to}"),
        move |state: &mut PipelineState| {
            if state.multisample.count == from {
                state.multisample.count = to;
            }
        },
    )
}

/// Gives the first colour target this format, such as the surface's.
pub fn target_format(format: wgpu::TextureFormat) -> Variant {
    Variant::new(format!("{format:?}"), move |state: &mut PipelineState| {
        if let Some(Some(target)) = state.targets.first_mut() {
            target.format = format;
        }
    })
}

/// Gives every colour or depth target of the format `from` the format `to`.
pub fn replace_format(from: wgpu::TextureFormat, to: wgpu::TextureFormat) -> Variant {
    Variant::new(
        format!("{from:?}>{to:?}"),
        move |state: &mut PipelineState| {
            let colors = state.targets.iter_mut().flatten().map(|it| &mut it.format);
            let depth = state.depth_stencil.iter_mut().map(|it| &mut it.format);
            for format in colors.chain(depth).filter(|format| **format == from) {
                *format = to;
            }
        },
    )
}
