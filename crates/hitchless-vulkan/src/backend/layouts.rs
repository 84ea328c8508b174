//! Creates pipeline layouts, descriptor set layouts and immutable samplers.

use std::sync::Arc;

use ash::vk;
use hitchless::encoding::Shared;

use super::{Context, Error, Failure};
use crate::{Binding, Layout, Sampler, SetLayout};

/// The objects of a [`Layout`]. They live until the backend and all its pipelines are dropped.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LayoutHandles {
    pipeline_layout: vk::PipelineLayout,
    set_layouts: Arc<[vk::DescriptorSetLayout]>,
}

impl LayoutHandles {
    /// For binding descriptor sets and pushing constants.
    pub fn pipeline_layout(&self) -> vk::PipelineLayout {
        self.pipeline_layout
    }

    /// For allocating descriptor sets, by set number.
    pub fn set_layouts(&self) -> &[vk::DescriptorSetLayout] {
        &self.set_layouts
    }
}

impl Context {
    pub(super) fn layout(&self, layout: &Layout) -> Result<LayoutHandles, Error> {
        self.objects.layouts.get_or_create(layout.key(), || {
            self.check_layout(layout)?;
            let sets = layout.sets().iter().map(|set| self.set_layout(set));
            let set_layouts: Arc<[_]> = sets.collect::<Result<_, _>>()?;
            let info = vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&set_layouts)
                .push_constant_ranges(layout.push_constants());
            // SAFETY: the layout is validated, and checked against the device.
            let created = unsafe { self.device.create_pipeline_layout(&info, None) };
            Ok(LayoutHandles {
                pipeline_layout: created.named("vkCreatePipelineLayout")?,
                set_layouts,
            })
        })
    }

    fn set_layout(&self, set: &SetLayout) -> Result<vk::DescriptorSetLayout, Error> {
        let key = Shared::new(set.clone()).key();
        self.objects.set_layouts.get_or_create(key, || {
            let samplers_of = |binding: &Binding| {
                let samplers = binding.immutable_samplers.iter();
                samplers.map(|sampler| self.sampler(sampler)).collect()
            };
            let samplers = set.bindings.iter().map(samplers_of);
            let samplers: Vec<Vec<_>> = samplers.collect::<Result<_, Error>>()?;
            let bindings = set.bindings.iter().zip(&samplers);
            let bindings: Vec<_> = bindings.map(|(b, s)| native_binding(b, s)).collect();
            let flags: Vec<_> = set.bindings.iter().map(|binding| binding.flags).collect();
            let mut flags_info =
                vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&flags);
            let mut info = vk::DescriptorSetLayoutCreateInfo::default()
                .flags(set.flags)
                .bindings(&bindings);
            if flags.iter().any(|flags| !flags.is_empty()) {
                info = info.push_next(&mut flags_info);
            }
            self.check_set_size(&info)?;
            // SAFETY: the set is validated, and checked against the device.
            unsafe { self.device.create_descriptor_set_layout(&info, None) }
                .named("vkCreateDescriptorSetLayout")
        })
    }

    pub(super) fn sampler(&self, sampler: &Sampler) -> Result<vk::Sampler, Error> {
        let create = || {
            self.check_sampler(sampler)?;
            let [u, v, w] = sampler.address_modes;
            let mut reduction =
                vk::SamplerReductionModeCreateInfo::default().reduction_mode(sampler.reduction);
            let mut info = vk::SamplerCreateInfo::default()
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
            if sampler.reduction != vk::SamplerReductionMode::WEIGHTED_AVERAGE {
                info = info.push_next(&mut reduction);
            }
            // SAFETY: the sampler is validated, and checked against the device.
            let handle = unsafe { self.device.create_sampler(&info, None) };
            Ok((handle.named("vkCreateSampler")?, *sampler))
        };
        let key = Shared::new(*sampler).key();
        Ok(self.objects.samplers.get_or_create(key, create)?.0)
    }
}

fn native_binding<'a>(
    binding: &Binding,
    samplers: &'a [vk::Sampler],
) -> vk::DescriptorSetLayoutBinding<'a> {
    let native = vk::DescriptorSetLayoutBinding::default()
        .binding(binding.binding)
        .descriptor_type(binding.descriptor_type)
        .descriptor_count(binding.count)
        .stage_flags(binding.stages);
    match samplers {
        [] => native,
        _ => native.immutable_samplers(samplers),
    }
}
