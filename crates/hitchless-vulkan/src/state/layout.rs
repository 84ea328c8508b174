//! Pipeline layouts, with their descriptor set layouts and immutable samplers.

use std::sync::{Arc, LazyLock};

use ash::vk;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList, Shared};
use hitchless::ensure;
use hitchless::{InvalidDescription, Key, Part, encode_record};

use super::interner::Interner;
use super::values::{known, repeated};
use super::{PipelineState, Validity};

const SETS: usize = 64;
/// Drivers size a table by the largest binding number.
const LARGEST_BINDING: u32 = 1 << 20;

/// A pipeline layout, checked and hashed once. Clones share it. The default is empty.
///
/// Bindings and ranges keep their order, because Vulkan calls two layouts compatible only when
/// they are defined identically.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout(Arc<Shared<LayoutState>>);

#[derive(Debug, Default)]
struct LayoutState {
    sets: Vec<SetLayout>,
    push_constants: Vec<vk::PushConstantRange>,
}

impl Layout {
    /// A layout with these descriptor sets, numbered from 0, and push constants.
    pub fn new(
        sets: impl Into<Vec<SetLayout>>,
        push_constants: impl Into<Vec<vk::PushConstantRange>>,
    ) -> Result<Self, InvalidDescription> {
        let state = LayoutState {
            sets: sets.into(),
            push_constants: push_constants.into(),
        };
        state.validate()?;
        Ok(Self(Arc::new(Shared::new(state))))
    }

    /// The descriptor sets.
    pub fn sets(&self) -> &[SetLayout] {
        &self.0.sets
    }

    /// The push constants.
    pub fn push_constants(&self) -> &[vk::PushConstantRange] {
        &self.0.push_constants
    }

    /// The hash that equal layouts share.
    pub fn key(&self) -> Key {
        self.0.key()
    }
}

impl Default for Layout {
    fn default() -> Self {
        static EMPTY: LazyLock<Layout> =
            LazyLock::new(|| Layout(Arc::new(Shared::new(LayoutState::default()))));
        EMPTY.clone()
    }
}

impl LayoutState {
    fn validate(&self) -> Validity {
        let count = self.sets.len();
        ensure!(
            count <= SETS,
            "the layout has {count} sets, and the limit is {SETS}"
        );
        for (index, set) in self.sets.iter().enumerate() {
            set.validate()
                .map_err(|error| InvalidDescription::new(format_args!("set {index}: {error}")))?;
        }
        let pushed = self.sets.iter().filter(|set| set.is_pushed()).count();
        ensure!(pushed <= 1, "{pushed} sets hold push descriptors");
        let mut seen = vk::ShaderStageFlags::empty();
        for range in &self.push_constants {
            let (stages, offset, size) = (range.stage_flags, range.offset, range.size);
            known("a push constant range's stages", stages)?;
            ensure!(!stages.is_empty(), "a push constant range has no stage");
            ensure!(
                !seen.intersects(stages),
                "{:?} is in two push constant ranges",
                seen & stages
            );
            ensure!(
                size > 0 && size % 4 == 0 && offset % 4 == 0 && offset.checked_add(size).is_some(),
                "push constants take whole words, not {size} bytes at offset {offset}"
            );
            seen |= stages;
        }
        Ok(())
    }
}

/// `VkDescriptorSetLayoutCreateInfo`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SetLayout {
    /// `UPDATE_AFTER_BIND_POOL` or `PUSH_DESCRIPTOR_KHR`.
    pub flags: vk::DescriptorSetLayoutCreateFlags,
    /// The bindings.
    pub bindings: Vec<Binding>,
}

impl SetLayout {
    /// A set with these bindings and no flags.
    pub fn new(bindings: impl Into<Vec<Binding>>) -> Self {
        Self {
            flags: vk::DescriptorSetLayoutCreateFlags::empty(),
            bindings: bindings.into(),
        }
    }

    pub(crate) fn is_pushed(&self) -> bool {
        self.flags
            .contains(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR)
    }

    pub(crate) fn updates_after_bind(&self) -> bool {
        self.flags
            .contains(vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL)
    }

    fn validate(&self) -> Validity {
        use vk::DescriptorBindingFlags as Flags;
        known("flags", self.flags)?;
        let numbers = self.bindings.iter().map(|binding| binding.binding);
        let last = numbers.clone().max();
        let twice = repeated(numbers);
        ensure!(
            twice.is_none(),
            "binding {} occurs twice",
            twice.unwrap_or_default()
        );
        for binding in &self.bindings {
            let number = binding.binding;
            binding.validate().map_err(|error| {
                InvalidDescription::new(format_args!("binding {number}: {error}"))
            })?;
            ensure!(
                !binding.flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT) || Some(number) == last,
                "binding {number} has a variable count, but is not the last"
            );
            ensure!(
                !binding.flags.contains(Flags::UPDATE_AFTER_BIND) || self.updates_after_bind(),
                "binding {number} updates after bind, but the set lacks UPDATE_AFTER_BIND_POOL"
            );
        }
        Ok(())
    }
}

/// `VkDescriptorSetLayoutBinding`, with its binding flags.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Binding {
    /// The binding number.
    pub binding: u32,
    /// What is bound.
    pub descriptor_type: vk::DescriptorType,
    /// The length of the array, or the bytes in an inline uniform block.
    pub count: u32,
    /// The stages that use it.
    pub stages: vk::ShaderStageFlags,
    /// Descriptor indexing.
    pub flags: vk::DescriptorBindingFlags,
    /// None, or one for each descriptor.
    pub immutable_samplers: Vec<Sampler>,
}

impl Binding {
    /// One descriptor.
    pub fn new(
        binding: u32,
        descriptor_type: vk::DescriptorType,
        stages: vk::ShaderStageFlags,
    ) -> Self {
        Self {
            binding,
            descriptor_type,
            count: 1,
            stages,
            flags: vk::DescriptorBindingFlags::empty(),
            immutable_samplers: Vec::new(),
        }
    }

    /// An array of this many descriptors.
    #[must_use]
    pub fn count(mut self, count: u32) -> Self {
        self.count = count;
        self
    }

    /// Sets the descriptor indexing flags.
    #[must_use]
    pub fn flags(mut self, flags: vk::DescriptorBindingFlags) -> Self {
        self.flags = flags;
        self
    }

    /// One descriptor for each of these samplers, which are fixed in the layout.
    #[must_use]
    pub fn immutable_samplers(mut self, samplers: impl Into<Vec<Sampler>>) -> Self {
        self.immutable_samplers = samplers.into();
        self.count = self.immutable_samplers.len() as u32;
        self
    }

    pub(crate) fn has_samplers(&self) -> bool {
        use vk::DescriptorType as Type;
        matches!(
            self.descriptor_type,
            Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER
        )
    }

    fn validate(&self) -> Validity {
        ensure!(
            self.binding <= LARGEST_BINDING,
            "the limit is {LARGEST_BINDING}"
        );
        known("the descriptor type", self.descriptor_type)?;
        known("stages", self.stages)?;
        known("flags", self.flags)?;
        let samplers = self.immutable_samplers.len();
        ensure!(
            samplers == 0 || (self.has_samplers() && samplers == self.count as usize),
            "{} of {:?} cannot have {samplers} immutable samplers",
            self.count,
            self.descriptor_type
        );
        self.immutable_samplers
            .iter()
            .try_for_each(Sampler::validate)
    }
}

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

impl Encode<PipelineState> for Layout {
    fn encode(&self, out: &mut Encoder) {
        self.0.encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        static DECODED: Interner<Shared<LayoutState>> = Interner::new();
        let part: Part = Encode::<PipelineState>::decode(input)?;
        let decoded = DECODED.get_or_parse(part.key(), || {
            let state = Shared::<LayoutState>::decode(input)?;
            state.validate().map_err(DecodeError::new)?;
            Ok(state)
        });
        decoded.map(Self)
    }

    fn list(&self, out: &mut FieldList) {
        self.0.list(out);
    }
}

encode_record!(PipelineState, LayoutState { 1 => sets, 2 => push_constants });
encode_record!(PipelineState, vk::PushConstantRange { 1 => stage_flags, 2 => offset, 3 => size });
encode_record!(PipelineState, SetLayout { 1 => flags, 2 => bindings });
encode_record!(PipelineState, Binding {
    1 => binding, 2 => descriptor_type, 3 => count, 4 => stages, 5 => flags,
    6 => immutable_samplers,
});
encode_record!(PipelineState, Sampler {
    1 => mag_filter, 2 => min_filter, 3 => mipmap_mode, 4 => address_modes, 5 => mip_lod_bias,
    6 => max_anisotropy, 7 => compare, 8 => min_lod, 9 => max_lod, 10 => border_color,
    11 => unnormalized_coordinates, 12 => reduction,
});
