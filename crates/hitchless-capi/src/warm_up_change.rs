//! Changing or dropping each pipeline of a warm-up, for the player's settings.

use std::ffi::{CString, c_char, c_void};

use hitchless::{InvalidDescription, WarmUpBuilder};
use hitchless_d3d12::windows::core::BOOL;
use hitchless_d3d12::{D3d12, Description};

use crate::arguments;
use crate::callback::Callback;
use crate::error::{Outcome, c_string};
use crate::key::HitchlessKey;
use crate::sized;
use crate::variant::HitchlessVariant;

/// A variant that a warm-up creates in place of some of its pipelines.
#[repr(C)]
pub struct HitchlessWarmUpVariant {
    /// Only pipelines with this tag. Null means all.
    pub tag: *const c_char,
    /// What changes.
    pub variant: *const HitchlessVariant,
}

/// A pipeline that a warm-up is about to create.
#[repr(C)]
pub struct HitchlessRecipe {
    /// How many bytes of this struct the library has.
    pub size: u32,
    /// Samples per pixel.
    pub sample_count: u32,
    /// Its key, after the warm-up's `variants`.
    pub key: HitchlessKey,
    /// Its tags. A requested pipeline's fallback comes with that pipeline's.
    pub tags: *const *const c_char,
    /// The length of `tags`.
    pub tag_count: usize,
    /// The `DXGI_FORMAT` of each render target, or 0.
    pub target_formats: [u32; 8],
    /// The `DXGI_FORMAT` of the depth target, or 0.
    pub depth_format: u32,
    /// Zero.
    pub reserved: u32,
}

/// Returns `FALSE` to drop the pipeline. Otherwise it may set members of `variant`, which changes
/// nothing at first. Several threads may call it at once. It must not throw or call Hitchless.
pub type HitchlessChangeCallback = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        recipe: *const HitchlessRecipe,
        variant: *mut HitchlessVariant,
    ) -> BOOL,
>;

type Builder<'a> = WarmUpBuilder<'a, D3d12>;

/// The pointers in `variants` must be null or valid.
pub(crate) unsafe fn with_variants<'a>(
    mut builder: Builder<'a>,
    variants: &[HitchlessWarmUpVariant],
) -> Outcome<Builder<'a>> {
    for item in variants {
        // SAFETY: the caller's promise.
        let (tag, variant) = unsafe {
            let tag = arguments::text(item.tag, "tag")?;
            (tag, sized::read(item.variant, "variant")?)
        };
        builder = match (tag, variant.convert()?) {
            (Some(tag), Some(variant)) => builder.variant_for_tag(tag, &variant),
            (None, Some(variant)) => builder.variant(&variant),
            (_, None) => builder,
        };
    }
    Ok(builder)
}

pub(crate) fn with_callback(
    builder: Builder<'_>,
    change: HitchlessChangeCallback,
    context: *mut c_void,
) -> Builder<'_> {
    let Some(callback) = Callback::new(change, context) else {
        return builder;
    };
    builder.change(move |description, tags| {
        let tags = Vec::<CString>::from_iter(tags.iter().map(c_string));
        let tags = Vec::from_iter(tags.iter().map(|tag| tag.as_ptr()));
        let mut variant = HitchlessVariant {
            size: size_of::<HitchlessVariant>() as u32,
            ..HitchlessVariant::default()
        };
        let (change, context) = callback.parts();
        // SAFETY: the engine keeps the callback and its context valid while the cache is open.
        if !unsafe { change(context, &recipe(&description, &tags), &mut variant) }.as_bool() {
            return Ok(None);
        }
        match variant
            .convert()
            .map_err(|failure| InvalidDescription::new(failure.message()))?
        {
            Some(variant) => variant.apply(&description).map(Some),
            None => Ok(Some(description)),
        }
    })
}

fn recipe(description: &Description, tags: &[*const c_char]) -> HitchlessRecipe {
    let state = description.state();
    HitchlessRecipe {
        size: size_of::<HitchlessRecipe>() as u32,
        sample_count: state.sample_count,
        key: description.key().into(),
        tags: tags.as_ptr(),
        tag_count: tags.len(),
        target_formats: std::array::from_fn(|at| {
            state
                .targets
                .get(at)
                .map_or(0, |target| target.format as u32)
        }),
        depth_format: state.depth_format as u32,
        reserved: 0,
    }
}
