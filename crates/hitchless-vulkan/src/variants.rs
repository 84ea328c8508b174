//! The common variants. [`Variant::new`] makes others, and [`Variant::then`] combines them.
//!
//! A variant changes the canonical state of its base, so it has no effect on what is dynamic. These
//! also change the libraries of a linked pipeline, which one of your own must do itself.

use ash::vk;

use crate::{ColorBlend, PipelineState, Variant};

/// Draws the edges of triangles. The device needs `fillModeNonSolid`.
pub fn wireframe() -> Variant {
    everywhere("wireframe", |state: &mut PipelineState| {
        state.rasterization.polygon_mode = vk::PolygonMode::LINE;
    })
}

/// Draws both sides of triangles.
pub fn no_cull() -> Variant {
    everywhere("no_cull", |state: &mut PipelineState| {
        state.rasterization.cull_mode = vk::CullModeFlags::NONE;
    })
}

/// Blends the first colour target with [`ColorBlend::ALPHA`], and writes no depth.
pub fn alpha_blend() -> Variant {
    everywhere("alpha_blend", |state: &mut PipelineState| {
        if let Some(target) = state.color_blend.attachments.first_mut() {
            *target = ColorBlend::ALPHA.color_write_mask(target.color_write_mask);
        }
        state.depth_stencil.depth_write = false;
    })
}

/// Takes this many samples per pixel.
///
/// A render pass fixes its sample count, so unless the base uses dynamic rendering, combine this
/// with a variant that sets [`targets`](PipelineState::targets).
pub fn msaa(samples: u32) -> Variant {
    everywhere(
        format!("msaa{samples}"),
        move |state: &mut PipelineState| {
            state.multisample.samples = vk::SampleCountFlags::from_raw(samples);
        },
    )
}

fn everywhere(
    name: impl AsRef<str>,
    change: impl Fn(&mut PipelineState) + Send + Sync + 'static,
) -> Variant {
    Variant::new(name, move |state: &mut PipelineState| {
        change_with_libraries(state, &change)
    })
}

fn change_with_libraries(state: &mut PipelineState, change: &dyn Fn(&mut PipelineState)) {
    let libraries = state.libraries.iter();
    let changed = libraries.map(|it| it.with(|state| change_with_libraries(state, change)));
    match changed.collect() {
        Ok(libraries) => state.libraries = libraries,
        // A change cannot fail. As one pipeline, it is refused for the same reason when it is built.
        Err(_) => *state = state.linked().into_owned(),
    }
    change(state);
}
