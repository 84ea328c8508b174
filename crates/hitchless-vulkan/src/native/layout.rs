//! Converts the create-infos of samplers, their conversions, descriptor set layouts and pipeline layouts.

use ash::vk;

use super::chain::{Chain, slice};
use super::{Converted, Registry, Unrepresentable};
use crate::state::ChainedSampler;
use crate::structure::{Reader, Value};
use crate::tables::structures::*;
use crate::{Binding, Layout, Sampler, SetLayout};

impl Sampler {
    /// Copies a create-info, for [`Vulkan::sampler`](crate::Vulkan::sampler). It fails for one with
    /// extensions, which [`register_sampler`](crate::Vulkan::register_sampler) takes.
    ///
    /// # Safety
    ///
    /// The `pNext` chain of `info` is valid.
    pub unsafe fn from_create_info(
        info: &vk::SamplerCreateInfo<'_>,
    ) -> Result<Self, Unrepresentable> {
        // SAFETY: the caller's contract.
        unsafe {
            Reader::default().no_extensions(&SAMPLER_CREATE_INFO, info.p_next)?;
            Self::without_extensions(info)
        }
    }

    /// # Safety
    ///
    /// The `pNext` chain of `info` is valid.
    unsafe fn without_extensions(info: &vk::SamplerCreateInfo<'_>) -> Converted<Self> {
        // SAFETY: the caller's contract.
        let reduction =
            unsafe { Chain::new(info.p_next) }.get::<vk::SamplerReductionModeCreateInfo<'_>>();
        let address_modes = [
            info.address_mode_u,
            info.address_mode_v,
            info.address_mode_w,
        ];
        let has_border = address_modes.contains(&vk::SamplerAddressMode::CLAMP_TO_BORDER);
        let sampler = Self {
            mag_filter: info.mag_filter,
            min_filter: info.min_filter,
            mipmap_mode: info.mipmap_mode,
            address_modes,
            mip_lod_bias: info.mip_lod_bias,
            max_anisotropy: (info.anisotropy_enable != 0).then_some(info.max_anisotropy),
            compare: (info.compare_enable != 0).then_some(info.compare_op),
            min_lod: info.min_lod,
            max_lod: info.max_lod,
            border_color: if has_border {
                info.border_color
            } else {
                vk::BorderColor::default()
            },
            unnormalized_coordinates: info.unnormalized_coordinates != 0,
            reduction: reduction.map(|it| it.reduction_mode).unwrap_or_default(),
            flags: info.flags,
        };
        sampler.validate()?;
        Ok(sampler)
    }
}

/// # Safety
///
/// `info` is valid.
pub(super) unsafe fn conversion(
    info: &vk::SamplerYcbcrConversionCreateInfo<'_>,
) -> Converted<Value> {
    let structure = &SAMPLER_YCBCR_CONVERSION_CREATE_INFO;
    // SAFETY: the caller's contract.
    let value = unsafe { Reader::default().structure(structure, std::ptr::from_ref(info).cast()) };
    Ok(value?.tagged(structure))
}

impl Registry {
    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn sampler(&self, info: &vk::SamplerCreateInfo<'_>) -> Converted<ChainedSampler> {
        // SAFETY: the caller's contract.
        unsafe {
            Ok(ChainedSampler {
                extensions: self.extensions(&SAMPLER_CREATE_INFO, info.p_next)?,
                sampler: Sampler::without_extensions(info)?,
            })
        }
    }

    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn set_layout(
        &self,
        info: &vk::DescriptorSetLayoutCreateInfo<'_>,
    ) -> Converted<SetLayout> {
        // SAFETY: the caller's contract.
        let (extensions, natives, flags) = unsafe {
            let flags =
                Chain::new(info.p_next).get::<vk::DescriptorSetLayoutBindingFlagsCreateInfo<'_>>();
            (
                self.extensions(&DESCRIPTOR_SET_LAYOUT_CREATE_INFO, info.p_next)?,
                slice(info.p_bindings, info.binding_count),
                flags.map_or(&[][..], |it| slice(it.p_binding_flags, it.binding_count)),
            )
        };
        let mut bindings = Vec::with_capacity(natives.len());
        for (index, native) in natives.iter().enumerate() {
            let mut binding =
                Binding::new(native.binding, native.descriptor_type, native.stage_flags)
                    .count(native.descriptor_count)
                    .flags(flags.get(index).copied().unwrap_or_default());
            if binding.has_samplers() {
                // SAFETY: for these descriptor types the pointer is null or valid.
                let handles =
                    unsafe { slice(native.p_immutable_samplers, native.descriptor_count) };
                for &handle in handles {
                    let ChainedSampler {
                        sampler,
                        extensions,
                    } = self.samplers.get(handle)?;
                    binding.immutable_samplers.push(sampler);
                    binding.sampler_extensions.push(extensions);
                }
            }
            bindings.push(binding);
        }
        Ok(SetLayout {
            flags: info.flags,
            bindings,
            extensions,
            is_null: false,
        })
    }

    /// # Safety
    ///
    /// `info` is valid.
    pub unsafe fn pipeline_layout(
        &self,
        info: &vk::PipelineLayoutCreateInfo<'_>,
    ) -> Converted<Layout> {
        // SAFETY: the caller's contract.
        let (sets, ranges) = unsafe {
            Reader::default().no_extensions(&PIPELINE_LAYOUT_CREATE_INFO, info.p_next)?;
            (
                slice(info.p_set_layouts, info.set_layout_count),
                slice(info.p_push_constant_ranges, info.push_constant_range_count),
            )
        };
        Ok(Layout::with_flags(self.sets(sets)?, ranges, info.flags)?)
    }

    pub(super) fn sets(&self, handles: &[vk::DescriptorSetLayout]) -> Converted<Vec<SetLayout>> {
        let set = |&handle: &vk::DescriptorSetLayout| {
            if handle == vk::DescriptorSetLayout::null() {
                return Ok(SetLayout {
                    is_null: true,
                    ..SetLayout::default()
                });
            }
            self.set_layouts.get(handle)
        };
        handles.iter().map(set).collect()
    }
}
