//! Immutable samplers.

use ash::vk;
use hitchless::{encode_record, ensure};

use super::values::known;
use super::{Extensions, PipelineState, Validity};

/// `VkSamplerCreateInfo`, for an immutable sampler.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sampler {
    /// The filter for magnification.
    pub mag_filter: vk::Filter,
    /// The filter for minification.
    pub min_filter: vk::Filter,
    /// The filter between mip levels.
    pub mipmap_mode: vk::SamplerMipmapMode,
    /// For U, V and W.
    pub address_modes: [vk::SamplerAddressMode; 3],
    /// Added to the mip level.
    pub mip_lod_bias: f32,
    /// Turns anisotropic filtering on.
    pub max_anisotropy: Option<f32>,
    /// Makes it a comparison sampler.
    pub compare: Option<vk::CompareOp>,
    /// The most detailed mip level.
    pub min_lod: f32,
    /// The least detailed mip level.
    pub max_lod: f32,
    /// For `CLAMP_TO_BORDER`.
    pub border_color: vk::BorderColor,
    /// Whether coordinates count texels.
    pub unnormalized_coordinates: bool,
    /// Average, minimum or maximum.
    pub reduction: vk::SamplerReductionMode,
    /// Subsampling, cube map seams and the like.
    pub flags: vk::SamplerCreateFlags,
}

impl Sampler {
    /// Filters and addresses every way alike, over all mip levels.
    pub fn new(filter: vk::Filter, address_mode: vk::SamplerAddressMode) -> Self {
        Self {
            mag_filter: filter,
            min_filter: filter,
            mipmap_mode: match filter {
                vk::Filter::NEAREST => vk::SamplerMipmapMode::NEAREST,
                _ => vk::SamplerMipmapMode::LINEAR,
            },
            address_modes: [address_mode; 3],
            mip_lod_bias: 0.0,
            max_anisotropy: None,
            compare: None,
            min_lod: 0.0,
            max_lod: vk::LOD_CLAMP_NONE,
            border_color: vk::BorderColor::FLOAT_TRANSPARENT_BLACK,
            unnormalized_coordinates: false,
            reduction: vk::SamplerReductionMode::WEIGHTED_AVERAGE,
            flags: vk::SamplerCreateFlags::empty(),
        }
    }

    pub(crate) fn validate(&self) -> Validity {
        known("a sampler's mag_filter", self.mag_filter)?;
        known("a sampler's min_filter", self.min_filter)?;
        known("a sampler's mipmap_mode", self.mipmap_mode)?;
        for mode in self.address_modes {
            known("a sampler's address mode", mode)?;
        }
        known("a sampler's compare", self.compare.unwrap_or_default())?;
        known("a sampler's border_color", self.border_color)?;
        known("a sampler's reduction", self.reduction)?;
        known("a sampler's flags", self.flags)?;
        let (bias, min, max) = (self.mip_lod_bias, self.min_lod, self.max_lod);
        ensure!(
            bias.is_finite() && min <= max,
            "a sampler cannot have mip levels {min} to {max} with bias {bias}"
        );
        let anisotropy = self.max_anisotropy.unwrap_or(1.0);
        ensure!(
            anisotropy >= 1.0,
            "a sampler's max_anisotropy cannot be {anisotropy}"
        );
        Ok(())
    }
}

encode_record!(PipelineState, Sampler {
    1 => mag_filter, 2 => min_filter, 3 => mipmap_mode, 4 => address_modes, 5 => mip_lod_bias,
    6 => max_anisotropy, 7 => compare, 8 => min_lod, 9 => max_lod, 10 => border_color,
    11 => unnormalized_coordinates, 12 => reduction, 13 => flags,
});

/// A sampler with what is chained to it, which a [`Sampler`] cannot hold, being `Copy`.
#[derive(Clone)]
pub(crate) struct ChainedSampler {
    pub sampler: Sampler,
    pub extensions: Extensions,
}

encode_record!(PipelineState, ChainedSampler { 1 => sampler, 2 => extensions });

impl ChainedSampler {
    pub fn validate(&self) -> Validity {
        use vk::BorderColor as Color;
        let custom = vk::StructureType::SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT;
        ensure!(
            !matches!(
                self.sampler.border_color,
                Color::FLOAT_CUSTOM_EXT | Color::INT_CUSTOM_EXT
            ) || self.extensions.contains(custom),
            "a sampler's border colour is custom, and no extension gives it"
        );
        self.sampler.validate()
    }
}
