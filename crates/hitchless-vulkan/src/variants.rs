//! The common variants. [`Variant::new`] makes others, and [`Variant::then`] combines them.
//!
//! A variant changes the canonical state of its base, so it has no effect on what is dynamic. These
//! also change the libraries of a linked pipeline, which one of your own must do itself.

use ash::vk;

use crate::{ColorBlend, PipelineState, RenderPass, RenderPassState, Rendering, Targets, Variant};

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
/// A render pass fixes its sample count. One with a single subpass gets the new count on that
/// subpass's attachments. If it has more subpasses, or its resolve attachments must come or go,
/// combine this with a variant that sets [`targets`](PipelineState::targets).
pub fn msaa(samples: u32) -> Variant {
    everywhere(format!("msaa{samples}"), move |state| {
        set_samples(state, samples)
    })
}

/// Like [`msaa`], for pipelines that take `from` samples. Others stay as they are.
pub fn replace_samples(from: u32, to: u32) -> Variant {
    Variant::new(
        format!("msaa{from}>{to}"),
        move |state: &mut PipelineState| {
            // Asked of the whole, as a library without that state says 1.
            if state.linked().multisample.samples.as_raw() == from {
                change_with_libraries(state, &|state| set_samples(state, to));
            }
        },
    )
}

/// Gives the first colour target this format, such as the swap chain's, and what it is resolved to.
pub fn target_format(format: vk::Format) -> Variant {
    everywhere(format!("{format:?}"), move |state| {
        match &mut state.targets {
            Targets::Rendering(rendering) => {
                let first = rendering.color_formats.first_mut();
                if let Some(first) = first.filter(|first| **first != vk::Format::UNDEFINED) {
                    *first = format;
                }
            }
            Targets::Subpass(pass, index) => {
                let mut changed = RenderPassState::clone(pass);
                if let Some(subpass) = pass.subpasses.get(*index as usize) {
                    let firsts = [&subpass.colors, &subpass.resolves].map(|list| list.first());
                    for &attachment in firsts.into_iter().flatten().flatten() {
                        changed.attachments[attachment as usize].format = format;
                    }
                }
                set_formats(&mut state.targets, changed, format);
            }
        }
    })
}

/// Gives every target or attachment of the format `from` the format `to`.
pub fn replace_format(from: vk::Format, to: vk::Format) -> Variant {
    let replace = move |format: &mut vk::Format| {
        if *format == from {
            *format = to;
        }
    };
    everywhere(format!("{from:?}>{to:?}"), move |state| {
        match &mut state.targets {
            Targets::Rendering(rendering) => {
                rendering.color_formats.iter_mut().for_each(replace);
                let whole = Rendering::new([], Some(from));
                let [depth, stencil] = [&mut rendering.depth_format, &mut rendering.stencil_format];
                if [*depth, *stencil] == [whole.depth_format, whole.stencil_format] {
                    rendering.set_depth_stencil(to);
                } else {
                    // An aspect that was left unattached stays so.
                    [depth, stencil].into_iter().for_each(replace);
                }
            }
            Targets::Subpass(pass, _) => {
                let mut changed = RenderPassState::clone(pass);
                changed
                    .attachments
                    .iter_mut()
                    .for_each(|it| replace(&mut it.format));
                set_formats(&mut state.targets, changed, to);
            }
        }
    })
}

/// A change cannot fail. So if `new` does not suit the pass, the targets become ones that are refused
/// for it when they are built, as no format serves for both colour and depth.
fn set_formats(targets: &mut Targets, changed: RenderPassState, new: vk::Format) {
    match (RenderPass::new(changed), &mut *targets) {
        (Ok(changed), Targets::Subpass(pass, _)) => *pass = changed,
        _ => *targets = Targets::Rendering(Rendering::new([new], Some(new))),
    }
}

fn set_samples(state: &mut PipelineState, samples: u32) {
    let samples = vk::SampleCountFlags::from_raw(samples);
    state.multisample.samples = samples;
    if let Targets::Subpass(pass, _) = &mut state.targets
        && let [subpass] = &pass.subpasses[..]
    {
        let mut changed = RenderPassState::clone(pass);
        for &attachment in subpass
            .colors
            .iter()
            .chain([&subpass.depth_stencil])
            .flatten()
        {
            changed.attachments[attachment as usize].samples = samples;
        }
        // Otherwise the pipeline is refused when it is built, for not matching its pass.
        if let Ok(changed) = RenderPass::new(changed) {
            *pass = changed;
        }
    }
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
