//! Pipeline layouts, with their descriptor set layouts.

use std::sync::{Arc, LazyLock};

use ash::vk;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList, Shared};
use hitchless::ensure;
use hitchless::{InvalidDescription, Key, Part, encode_record};

use super::interner::Interner;
use super::values::{known, repeated};
use super::{ChainedSampler, Extensions, PipelineState, Sampler, Validity};
use crate::tables::structures::{
    DESCRIPTOR_SET_LAYOUT_CREATE_INFO, MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT, SAMPLER_CREATE_INFO,
};

const SETS: usize = 64;
/// Drivers size a table by the largest binding number.
const LARGEST_BINDING: u32 = 1 << 20;

/// A pipeline layout, checked and hashed once. Clones share it. The default is empty.
///
/// Bindings and ranges keep their order, because Vulkan calls two layouts compatible only when
/// they are defined identically.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout(Arc<Shared<LayoutState>>);

#[derive(Debug, Clone, Default)]
struct LayoutState {
    sets: Vec<SetLayout>,
    push_constants: Vec<vk::PushConstantRange>,
    flags: vk::PipelineLayoutCreateFlags,
}

impl Layout {
    /// A layout with these descriptor sets, numbered from 0, and push constants.
    pub fn new(
        sets: impl Into<Vec<SetLayout>>,
        push_constants: impl Into<Vec<vk::PushConstantRange>>,
    ) -> Result<Self, InvalidDescription> {
        Self::with_flags(sets, push_constants, vk::PipelineLayoutCreateFlags::empty())
    }

    /// [`new`](Self::new), with flags such as `INDEPENDENT_SETS_EXT`.
    pub fn with_flags(
        sets: impl Into<Vec<SetLayout>>,
        push_constants: impl Into<Vec<vk::PushConstantRange>>,
        flags: vk::PipelineLayoutCreateFlags,
    ) -> Result<Self, InvalidDescription> {
        let mut state = LayoutState {
            sets: sets.into(),
            push_constants: push_constants.into(),
            flags,
        };
        state.canonicalize()?;
        Ok(Self(Arc::new(Shared::new(state))))
    }

    /// The flags.
    pub fn flags(&self) -> vk::PipelineLayoutCreateFlags {
        self.0.flags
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
    fn canonicalize(&mut self) -> Validity {
        known("the layout's flags", self.flags)?;
        let count = self.sets.len();
        ensure!(
            count <= SETS,
            "the layout has {count} sets, and the limit is {SETS}"
        );
        for (index, set) in self.sets.iter_mut().enumerate() {
            set.canonicalize()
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
    /// Push descriptors, descriptor buffers and the like.
    pub flags: vk::DescriptorSetLayoutCreateFlags,
    /// The bindings.
    pub bindings: Vec<Binding>,
    /// What else is chained to it, such as the types of mutable descriptors.
    pub extensions: Extensions,
    /// Whether this is `VK_NULL_HANDLE`, with which a library leaves a set to another.
    pub is_null: bool,
}

impl SetLayout {
    /// A set with these bindings and no flags.
    pub fn new(bindings: impl Into<Vec<Binding>>) -> Self {
        Self {
            bindings: bindings.into(),
            ..Self::default()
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

    fn lists_types(&self, place: usize) -> bool {
        let structure = &MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT;
        let lists = self.extensions.get(structure);
        lists.is_some_and(|it| {
            !it.member(structure, "pMutableDescriptorTypeLists")
                .at(place)
                .is_zero()
        })
    }

    fn canonicalize(&mut self) -> Validity {
        self.extensions
            .canonicalize(&[&DESCRIPTOR_SET_LAYOUT_CREATE_INFO])?;
        for binding in &mut self.bindings {
            let (all, count) = (
                &mut binding.sampler_extensions,
                binding.immutable_samplers.len(),
            );
            Extensions::canonicalize_each(all, count, &SAMPLER_CREATE_INFO)?;
        }
        self.validate()
    }

    fn validate(&self) -> Validity {
        use vk::DescriptorBindingFlags as Flags;
        ensure!(
            !self.is_null
                || (self.flags.is_empty()
                    && self.bindings.is_empty()
                    && self.extensions.is_empty()),
            "a null set cannot have anything in it"
        );
        known("flags", self.flags)?;
        let numbers = self.bindings.iter().map(|binding| binding.binding);
        let last = numbers.clone().max();
        let twice = repeated(numbers);
        ensure!(
            twice.is_none()
                || self
                    .flags
                    .contains(vk::DescriptorSetLayoutCreateFlags::PER_STAGE_NV),
            "binding {} occurs twice",
            twice.unwrap_or_default()
        );
        for (place, binding) in self.bindings.iter().enumerate() {
            let number = binding.binding;
            ensure!(
                binding.descriptor_type != vk::DescriptorType::MUTABLE_EXT
                    || self.lists_types(place),
                "binding {number} is mutable, and no extension lists its types"
            );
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
    /// What is chained to each of those, such as a Y′CbCr conversion. The list may be shorter.
    pub sampler_extensions: Vec<Extensions>,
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
            sampler_extensions: Vec::new(),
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

    pub(crate) fn chained_samplers(&self) -> impl Iterator<Item = ChainedSampler> {
        self.immutable_samplers
            .iter()
            .enumerate()
            .map(|(place, &sampler)| ChainedSampler {
                sampler,
                extensions: self
                    .sampler_extensions
                    .get(place)
                    .cloned()
                    .unwrap_or_default(),
            })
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
        self.chained_samplers().try_for_each(|it| it.validate())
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
            let mut state = LayoutState::clone(&*Shared::decode(input)?);
            state.canonicalize().map_err(DecodeError::new)?;
            Ok(Shared::new(state))
        });
        decoded.map(Self)
    }

    fn list(&self, out: &mut FieldList) {
        self.0.list(out);
    }
}

encode_record!(PipelineState, LayoutState { 1 => sets, 2 => push_constants, 3 => flags });
encode_record!(PipelineState, vk::PushConstantRange { 1 => stage_flags, 2 => offset, 3 => size });
encode_record!(PipelineState, SetLayout { 1 => flags, 2 => bindings, 3 => extensions, 4 => is_null });
encode_record!(PipelineState, Binding {
    1 => binding, 2 => descriptor_type, 3 => count, 4 => stages, 5 => flags,
    6 => immutable_samplers, 7 => sampler_extensions,
});
