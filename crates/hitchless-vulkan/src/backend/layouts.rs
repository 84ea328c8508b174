//! Creates pipeline layouts, descriptor set layouts and immutable samplers.

use std::sync::Arc;

use ash::vk;
use bumpalo::Bump;
use hitchless::encoding::Shared;

use super::{Context, Error, Failure};
use crate::state::ChainedSampler;
use crate::structure::{Value, Writer};
use crate::tables::structures::SAMPLER_YCBCR_CONVERSION_CREATE_INFO;
use crate::{Layout, SetLayout, create_info};

/// The objects of a [`Layout`]. They live until the backend and all its pipelines are dropped.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LayoutHandles {
    pub(super) pipeline_layout: vk::PipelineLayout,
    pub(super) set_layouts: Arc<[vk::DescriptorSetLayout]>,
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
            let info = create_info::pipeline_layout(layout, &set_layouts);
            // SAFETY: the layout is validated, and checked against the device.
            let created = unsafe { self.device.create_pipeline_layout(&info, None) };
            Ok(LayoutHandles {
                pipeline_layout: created.named("vkCreatePipelineLayout")?,
                set_layouts,
            })
        })
    }

    fn set_layout(&self, set: &SetLayout) -> Result<vk::DescriptorSetLayout, Error> {
        if set.is_null {
            return Ok(vk::DescriptorSetLayout::null());
        }
        let key = Shared::new(set.clone()).key();
        self.objects.set_layouts.get_or_create(key, || {
            let arena = Bump::new();
            let info = create_info::set_layout(Writer::new(&arena), set, |it| self.sampler(it))?;
            self.check_set_size(&info)?;
            // SAFETY: the set is validated, and checked against the device.
            unsafe { self.device.create_descriptor_set_layout(&info, None) }
                .named("vkCreateDescriptorSetLayout")
        })
    }

    pub(super) fn sampler(&self, sampler: &ChainedSampler) -> Result<vk::Sampler, Error> {
        let key = Shared::new(sampler.clone()).key();
        self.objects.samplers.get_or_create(key, || {
            self.check_sampler(sampler)?;
            let (arena, conversions) = (Bump::new(), |it: &_| self.conversion(it));
            let info = create_info::sampler(super::writer(&arena, &conversions), sampler)?;
            // SAFETY: the sampler is validated, and checked against the device.
            unsafe { self.device.create_sampler(&info, None) }.named("vkCreateSampler")
        })
    }

    /// `info` has been checked with the chain that it is in.
    pub(super) fn conversion(&self, info: &Value) -> Result<vk::SamplerYcbcrConversion, Error> {
        let key = Shared::new(info.clone()).key();
        self.objects.conversions.get_or_create(key, || {
            self.need("samplerYcbcrConversion", "a Y′CbCr sampler")?;
            let (arena, mut handle) = (Bump::new(), vk::SamplerYcbcrConversion::null());
            let info =
                Writer::new(&arena).structure(&SAMPLER_YCBCR_CONVERSION_CREATE_INFO, info)?;
            let (create, device) = (self.commands.create_conversion, self.device.handle());
            // SAFETY: the device has the command with the feature, and the create-info is checked.
            let result = unsafe { create(device, info.cast(), std::ptr::null(), &mut handle) };
            result
                .result_with_success(handle)
                .named("vkCreateSamplerYcbcrConversion")
        })
    }
}
