//! Whether the device has what a layout or a sampler needs.

use ash::vk::{self, DescriptorBindingFlags as Flags, DescriptorType as Type};

use super::limits::within;
use super::requirements::{Support, needs};
use super::{Context, Error};
use crate::state::ChainedSampler;
use crate::{Binding, Layout};

impl Context {
    pub(super) fn check_layout(&self, layout: &Layout) -> Support {
        let limits = &self.identity.properties.limits;
        let sets = layout.sets().len() as u64;
        within(
            "the number of descriptor sets",
            sets,
            limits.max_bound_descriptor_sets,
        )?;
        for range in layout.push_constants() {
            let end = range.offset + range.size;
            within(
                "the size of the push constants",
                end,
                limits.max_push_constants_size,
            )?;
        }
        self.check_value("a layout", layout.flags())?;
        for set in layout.sets() {
            needs! { self; set.is_null => "graphicsPipelineLibrary", "a null set"; }
            self.check_value("a descriptor set", set.flags)?;
            self.check_extensions(&set.extensions)?;
            set.bindings
                .iter()
                .try_for_each(|b| self.check_binding(b))?;
        }
        self.check_descriptor_counts(layout)
    }

    fn check_binding(&self, binding: &Binding) -> Support {
        let (kind, flags) = (binding.descriptor_type, binding.flags);
        let user = format_args!("binding {} ({kind:?})", binding.binding);
        self.check_value(user, kind)?;
        let after_bind = match kind {
            Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER | Type::SAMPLED_IMAGE => {
                "descriptorBindingSampledImageUpdateAfterBind"
            }
            Type::STORAGE_IMAGE => "descriptorBindingStorageImageUpdateAfterBind",
            Type::UNIFORM_BUFFER => "descriptorBindingUniformBufferUpdateAfterBind",
            Type::STORAGE_BUFFER => "descriptorBindingStorageBufferUpdateAfterBind",
            Type::UNIFORM_TEXEL_BUFFER => "descriptorBindingUniformTexelBufferUpdateAfterBind",
            Type::STORAGE_TEXEL_BUFFER => "descriptorBindingStorageTexelBufferUpdateAfterBind",
            Type::INPUT_ATTACHMENT
            | Type::UNIFORM_BUFFER_DYNAMIC
            | Type::STORAGE_BUFFER_DYNAMIC => "UpdateAfterBind",
            _ => "",
        };
        needs! { self;
            kind == Type::INLINE_UNIFORM_BLOCK => "inlineUniformBlock", user;
            flags.contains(Flags::PARTIALLY_BOUND) => "descriptorBindingPartiallyBound", user;
            flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT)
                => "descriptorBindingVariableDescriptorCount", user;
            flags.contains(Flags::UPDATE_UNUSED_WHILE_PENDING)
                => "descriptorBindingUpdateUnusedWhilePending", user;
            flags.contains(Flags::UPDATE_AFTER_BIND) => after_bind, user;
        }
        Ok(())
    }

    /// Sets that update after bind or lie in a buffer have limits of their own, which only their size is held to.
    #[rustfmt::skip]
    fn check_descriptor_counts(&self, layout: &Layout) -> Support {
        let limits = &self.identity.properties.limits;
        let count = |types: &[Type], stages: vk::ShaderStageFlags| -> u64 {
            let sets = layout.sets().iter().filter(|set| !set.updates_after_bind() && !set.flags.contains(vk::DescriptorSetLayoutCreateFlags::DESCRIPTOR_BUFFER_EXT));
            sets.flat_map(|set| &set.bindings)
                .filter(|b| types.contains(&b.descriptor_type) && b.stages.intersects(stages))
                .map(|binding| u64::from(binding.count))
                .sum()
        };
        let per_stage: [(&str, &[Type], u32); 6] = [
            ("samplers", &[Type::SAMPLER, Type::COMBINED_IMAGE_SAMPLER], limits.max_per_stage_descriptor_samplers),
            ("uniform buffers", &[Type::UNIFORM_BUFFER, Type::UNIFORM_BUFFER_DYNAMIC], limits.max_per_stage_descriptor_uniform_buffers),
            ("storage buffers", &[Type::STORAGE_BUFFER, Type::STORAGE_BUFFER_DYNAMIC], limits.max_per_stage_descriptor_storage_buffers),
            ("sampled images", &[Type::SAMPLED_IMAGE, Type::COMBINED_IMAGE_SAMPLER, Type::UNIFORM_TEXEL_BUFFER], limits.max_per_stage_descriptor_sampled_images),
            ("storage images", &[Type::STORAGE_IMAGE, Type::STORAGE_TEXEL_BUFFER], limits.max_per_stage_descriptor_storage_images),
            ("input attachments", &[Type::INPUT_ATTACHMENT], limits.max_per_stage_descriptor_input_attachments),
        ];
        for stage in (0..8).map(|bit| vk::ShaderStageFlags::from_raw(1 << bit)) {
            for (name, types, limit) in per_stage {
                within(format_args!("the number of {name} for {stage:?}"), count(types, stage), limit)?;
            }
        }
        let all = vk::ShaderStageFlags::ALL;
        within("the number of dynamic uniform buffers", count(&[Type::UNIFORM_BUFFER_DYNAMIC], all), limits.max_descriptor_set_uniform_buffers_dynamic)?;
        within("the number of dynamic storage buffers", count(&[Type::STORAGE_BUFFER_DYNAMIC], all), limits.max_descriptor_set_storage_buffers_dynamic)
    }

    pub(super) fn check_set_size(&self, info: &vk::DescriptorSetLayoutCreateInfo<'_>) -> Support {
        if self.enabled.version < vk::API_VERSION_1_1 {
            return Ok(());
        }
        let mut support = vk::DescriptorSetLayoutSupport::default();
        // SAFETY: the command is core in Vulkan 1.1, and the create-info is valid.
        unsafe {
            self.device
                .get_descriptor_set_layout_support(info, &mut support)
        };
        if support.supported == vk::FALSE {
            let reason = "a descriptor set is larger than the device supports";
            return Err(Error::Unsupported(reason.into()));
        }
        Ok(())
    }

    pub(super) fn check_sampler(
        &self,
        ChainedSampler {
            sampler,
            extensions,
        }: &ChainedSampler,
    ) -> Support {
        let (user, limits) = ("a sampler", &self.identity.properties.limits);
        self.check_extensions(extensions)?;
        self.check_value(user, sampler.flags)?;
        self.check_value(user, sampler.mag_filter)?;
        self.check_value(user, sampler.min_filter)?;
        self.check_value(user, sampler.border_color)?;
        self.check_value(user, sampler.reduction)?;
        needs! { self;
            sampler.max_anisotropy.is_some() => "samplerAnisotropy", user;
            sampler.address_modes.contains(&vk::SamplerAddressMode::MIRROR_CLAMP_TO_EDGE)
                => "samplerMirrorClampToEdge", user;
            sampler.reduction != vk::SamplerReductionMode::WEIGHTED_AVERAGE
                => "samplerFilterMinmax", user;
        }
        let anisotropy = sampler.max_anisotropy.unwrap_or(0.0);
        for (what, value, limit) in [
            ("anisotropy", anisotropy, limits.max_sampler_anisotropy),
            ("bias", sampler.mip_lod_bias, limits.max_sampler_lod_bias),
        ] {
            if value.abs() > limit {
                return Err(Error::Unsupported(format!(
                    "a sampler's {what} is {value}, and the device's limit is {limit}"
                )));
            }
        }
        Ok(())
    }
}
