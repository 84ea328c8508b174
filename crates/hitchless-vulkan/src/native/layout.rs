//! Converts the create-infos of samplers, descriptor set layouts and pipeline layouts.

use ash::vk::{self, StructureType as Kind};

use super::chain::{Chain, slice};
use super::{Converted, Registry, Unrepresentable, no_flags};
use crate::{Binding, Layout, Sampler, SetLayout, Vulkan};

impl Sampler {
    /// Copies a create-info, for [`Vulkan::sampler`].
    ///
    /// # Safety
    ///
    /// The `pNext` chain of `info` is valid.
    pub unsafe fn from_create_info(
        info: &vk::SamplerCreateInfo<'_>,
    ) -> Result<Self, Unrepresentable> {
        no_flags("a sampler", info.flags)?;
        let known = [Kind::SAMPLER_REDUCTION_MODE_CREATE_INFO];
        // SAFETY: the caller's contract.
        let chain = unsafe { Chain::of("a sampler", info.p_next, &known) }?;
        let reduction = chain.get::<vk::SamplerReductionModeCreateInfo<'_>>();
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
        };
        sampler.validate()?;
        Ok(sampler)
    }
}

/// # Safety
///
/// `info` is valid.
pub(super) unsafe fn set_layout(
    backend: &Vulkan,
    info: &vk::DescriptorSetLayoutCreateInfo<'_>,
) -> Converted<SetLayout> {
    let known = [Kind::DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO];
    // SAFETY: the caller's contract.
    let (natives, flags) = unsafe {
        let chain = Chain::of("a descriptor set layout", info.p_next, &known)?;
        let flags = chain.get::<vk::DescriptorSetLayoutBindingFlagsCreateInfo<'_>>();
        (
            slice(info.p_bindings, info.binding_count),
            flags.map_or(&[][..], |it| slice(it.p_binding_flags, it.binding_count)),
        )
    };
    let mut bindings = Vec::with_capacity(natives.len());
    for (index, native) in natives.iter().enumerate() {
        let mut binding = Binding::new(native.binding, native.descriptor_type, native.stage_flags)
            .count(native.descriptor_count)
            .flags(flags.get(index).copied().unwrap_or_default());
        if binding.has_samplers() {
            // SAFETY: for these descriptor types the pointer is null or valid.
            let samplers = unsafe { slice(native.p_immutable_samplers, native.descriptor_count) };
            let samplers = samplers.iter().map(|&handle| backend.find_sampler(handle));
            binding.immutable_samplers = samplers.collect::<Option<_>>().ok_or_else(|| {
                Unrepresentable::new("an immutable sampler did not come from Vulkan::sampler")
            })?;
        }
        bindings.push(binding);
    }
    Ok(SetLayout {
        flags: info.flags,
        bindings,
    })
}

/// # Safety
///
/// `info` is valid.
pub(super) unsafe fn pipeline_layout(
    registry: &Registry,
    info: &vk::PipelineLayoutCreateInfo<'_>,
) -> Converted<Layout> {
    no_flags("a pipeline layout", info.flags)?;
    // SAFETY: the caller's contract.
    let (sets, ranges) = unsafe {
        Chain::of("a pipeline layout", info.p_next, &[])?;
        (
            slice(info.p_set_layouts, info.set_layout_count),
            slice(info.p_push_constant_ranges, info.push_constant_range_count),
        )
    };
    let sets = sets.iter().map(|&set| registry.set_layouts.get(set));
    Ok(Layout::new(sets.collect::<Converted<Vec<_>>>()?, ranges)?)
}
