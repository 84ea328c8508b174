//! The common changes to a description. Combine them with [`then`](hitchless::Variant::then).

use crate::{Blend, CullMode, FillMode, Format, PipelineState, Variant};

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

/// Like [`msaa`], for pipelines that take `from` samples. Others stay as they are.
pub fn replace_samples(from: u32, to: u32) -> Variant {
    let name = format!("msaa{from}>{to}");
    Variant::new(name, move |state: &mut PipelineState| {
        if state.sample_count == from && from != to {
            state.sample_count = to;
            state.sample_quality = 0;
        }
    })
}

/// Gives the first target this format, such as the swap chain's.
pub fn target_format(format: Format) -> Variant {
    Variant::new(format!("{format:?}"), move |state: &mut PipelineState| {
        let first = state.targets.first_mut();
        if let Some(target) = first.filter(|target| target.format != Format::UNKNOWN) {
            target.format = format;
        }
    })
}

/// Gives every colour or depth target of the format `from` the format `to`.
pub fn replace_format(from: Format, to: Format) -> Variant {
    let name = format!("{from:?}>{to:?}");
    Variant::new(name, move |state: &mut PipelineState| {
        let colors = state.targets.iter_mut().map(|target| &mut target.format);
        let formats = colors.chain([&mut state.depth_format]);
        for format in formats.filter(|format| **format == from) {
            *format = to;
        }
    })
}
