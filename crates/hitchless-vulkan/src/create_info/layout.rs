//! The create-infos of samplers, descriptor set layouts and pipeline layouts.

use ash::vk;

use crate::state::ChainedSampler;
use crate::structure::Writer;
use crate::tables::structures::{DESCRIPTOR_SET_LAYOUT_CREATE_INFO, SAMPLER_CREATE_INFO};
use crate::{Error, Layout, SetLayout};

pub(crate) fn sampler<'a>(
    writer: Writer<'a>,
    ChainedSampler {
        sampler,
        extensions,
    }: &ChainedSampler,
) -> Result<vk::SamplerCreateInfo<'a>, Error> {
    let [u, v, w] = sampler.address_modes;
    let mut info = vk::SamplerCreateInfo::default()
        .flags(sampler.flags)
        .mag_filter(sampler.mag_filter)
        .min_filter(sampler.min_filter)
        .mipmap_mode(sampler.mipmap_mode)
        .address_mode_u(u)
        .address_mode_v(v)
        .address_mode_w(w)
        .mip_lod_bias(sampler.mip_lod_bias)
        .anisotropy_enable(sampler.max_anisotropy.is_some())
        .max_anisotropy(sampler.max_anisotropy.unwrap_or(1.0))
        .compare_enable(sampler.compare.is_some())
        .compare_op(sampler.compare.unwrap_or_default())
        .min_lod(sampler.min_lod)
        .max_lod(sampler.max_lod)
        .border_color(sampler.border_color)
        .unnormalized_coordinates(sampler.unnormalized_coordinates);
    info.p_next = writer.chain(&SAMPLER_CREATE_INFO, &extensions.0)?;
    if sampler.reduction != vk::SamplerReductionMode::WEIGHTED_AVERAGE {
        let reduction = vk::SamplerReductionModeCreateInfo::default();
        writer.prepend(
            &mut info.p_next,
            reduction.reduction_mode(sampler.reduction),
        );
    }
    Ok(info)
}

pub(crate) fn set_layout<'a, E: From<Error>>(
    writer: Writer<'a>,
    set: &SetLayout,
    mut handle_of: impl FnMut(&ChainedSampler) -> Result<vk::Sampler, E>,
) -> Result<vk::DescriptorSetLayoutCreateInfo<'a>, E> {
    let mut bindings = Vec::new();
    for binding in &set.bindings {
        let mut native = vk::DescriptorSetLayoutBinding::default()
            .binding(binding.binding)
            .descriptor_type(binding.descriptor_type)
            .descriptor_count(binding.count)
            .stage_flags(binding.stages);
        let samplers = binding.chained_samplers().map(|it| handle_of(&it));
        let samplers: Vec<_> = samplers.collect::<Result<_, _>>()?;
        if !samplers.is_empty() {
            native = native.immutable_samplers(writer.all(samplers));
        }
        bindings.push(native);
    }
    let mut info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(set.flags)
        .bindings(writer.all(bindings));
    info.p_next = writer.chain(&DESCRIPTOR_SET_LAYOUT_CREATE_INFO, &set.extensions.0)?;
    if set.bindings.iter().any(|binding| !binding.flags.is_empty()) {
        let flags = writer.all(set.bindings.iter().map(|binding| binding.flags));
        let flags = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(flags);
        writer.prepend(&mut info.p_next, flags);
    }
    Ok(info)
}

pub(crate) fn pipeline_layout<'a>(
    layout: &'a Layout,
    sets: &'a [vk::DescriptorSetLayout],
) -> vk::PipelineLayoutCreateInfo<'a> {
    vk::PipelineLayoutCreateInfo::default()
        .flags(layout.flags())
        .set_layouts(sets)
        .push_constant_ranges(layout.push_constants())
}
