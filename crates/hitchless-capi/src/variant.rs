//! Named changes to a pipeline, for requests and for warm-ups.

use std::mem::MaybeUninit;

use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::core::HRESULT;
use hitchless_d3d12::{Format, Variant, variants};

use crate::arguments::{self, cleared, unknown_value};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, Outcome, guard};
use crate::pipeline::{self, HitchlessPipelineId};
use crate::sized::{self, Growing};

/// Draws the edges of triangles only.
pub const HITCHLESS_VARIANT_WIREFRAME: u32 = 1;
/// Draws both faces of triangles.
pub const HITCHLESS_VARIANT_NO_CULL: u32 = 2;
/// Blends the first target by alpha, and turns depth writes off.
pub const HITCHLESS_VARIANT_ALPHA_BLEND: u32 = 4;

/// How a variant differs from its base.
#[repr(C)]
#[derive(Default)]
pub struct HitchlessVariant {
    /// `sizeof(HitchlessVariant)`.
    pub size: u32,
    /// Any of `HITCHLESS_VARIANT_*`.
    pub flags: u32,
    /// Samples per pixel, at quality 0. The default is the count and quality of the base.
    pub sample_count: u32,
    /// Gives `sample_count` only to pipelines that have this count. The default is to all.
    pub from_sample_count: u32,
    /// A `DXGI_FORMAT` for the first render target. The default is that of the base.
    pub target_format: u32,
    /// Gives `target_format` to every colour or depth target of this `DXGI_FORMAT` instead.
    pub from_format: u32,
}

// SAFETY: it is `u32`s.
unsafe impl Growing for HitchlessVariant {
    const NAME: &str = "HitchlessVariant";
    const FIRST_SIZE: usize = 12;
}

impl HitchlessVariant {
    /// `None` if it changes nothing.
    pub(crate) fn convert(&self) -> Outcome<Option<Variant>> {
        let known =
            HITCHLESS_VARIANT_WIREFRAME | HITCHLESS_VARIANT_NO_CULL | HITCHLESS_VARIANT_ALPHA_BLEND;
        let has = arguments::flags(self.flags, known)?;
        let format = |name, raw| Format::from_raw(raw).ok_or_else(|| unknown_value(name, raw));
        let samples = match (self.from_sample_count, self.sample_count) {
            (0, 0) => None,
            (_, 0) => {
                return Err(Failure::invalid(
                    "`from_sample_count` needs a `sample_count`",
                ));
            }
            (0, to) => Some(variants::msaa(to)),
            (from, to) => Some(variants::replace_samples(from, to)),
        };
        let formats = match (self.from_format, self.target_format) {
            (0, 0) => None,
            (_, 0) => return Err(Failure::invalid("`from_format` needs a `target_format`")),
            (0, to) => Some(variants::target_format(format("target_format", to)?)),
            (from, to) => Some(variants::replace_format(
                format("from_format", from)?,
                format("target_format", to)?,
            )),
        };
        let changes = [
            has(HITCHLESS_VARIANT_WIREFRAME).then(variants::wireframe),
            has(HITCHLESS_VARIANT_NO_CULL).then(variants::no_cull),
            has(HITCHLESS_VARIANT_ALPHA_BLEND).then(variants::alpha_blend),
            samples,
            formats,
        ];
        Ok(changes
            .into_iter()
            .flatten()
            .reduce(|all, next| all.then(&next)))
    }
}

/// Requests a variant of `base`, with its label and tags. Asking again gives the same id. When a
/// shader of the base is replaced, its variants follow. Its fallback is the same variant of the
/// base's, until `hitchless_pipeline_set_fallback` gives it another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_request_variant(
    cache: Option<&HitchlessCache>,
    base: HitchlessPipelineId,
    variant: *const HitchlessVariant,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    guard(|| {
        let (id, cache) = (cleared(id, "id")?, cache_of(cache)?);
        // SAFETY: the argument is null or valid.
        let variant = unsafe { sized::read(variant, "variant") }?;
        *id = pipeline::to_c(match variant.convert()? {
            Some(variant) => cache.variant(pipeline::from_c(base), &variant)?,
            None => pipeline::checked(cache, base)?,
        });
        Ok(S_OK)
    })
}
