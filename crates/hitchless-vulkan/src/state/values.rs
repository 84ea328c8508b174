//! Vulkan's enums and flags: how each is stored, and which of its values a description may hold.

use std::fmt::Debug;

use ash::vk;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::ensure;

use super::{PipelineState, Validity};

/// An enum or a set of flags, which `ash` lets hold any number.
pub(crate) trait Known: Copy + Debug {
    fn is_known(self) -> bool;
}

/// Fails unless `value` is one that this crate knows how to hand to a driver.
pub(crate) fn known(field: &str, value: impl Known) -> Validity {
    ensure!(value.is_known(), "{field} cannot be {value:?}");
    Ok(())
}

macro_rules! stored_as_number {
    ($type:ident as $raw:ty, |$value:ident| $is_known:expr) => {
        impl Encode<PipelineState> for vk::$type {
            fn encode(&self, out: &mut Encoder) {
                <$raw as Encode<PipelineState>>::encode(&self.as_raw(), out);
            }

            fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
                <$raw as Encode<PipelineState>>::decode(input).map(Self::from_raw)
            }

            fn list(&self, out: &mut FieldList) {
                // Empty flags print as nothing.
                let name = format!("{self:?}");
                out.value(if name.is_empty() { "NONE" } else { &name });
            }
        }

        impl Known for vk::$type {
            fn is_known(self) -> bool {
                let $value = self.as_raw();
                $is_known
            }
        }
    };
}

macro_rules! enums {
    ($($type:ident: $values:pat,)+) => {
        $(stored_as_number!($type as i32, |value| matches!(value, $values));)+
    };
}

macro_rules! flags {
    ($raw:ty; $($type:ident: $mask:expr,)+) => {
        $(stored_as_number!($type as $raw, |value| value & !$mask == 0);)+
    };
}

enums! {
    BlendFactor: 0..=18,
    BlendOp: 0..=4,
    BorderColor: 0..=5,
    CompareOp: 0..=7,
    // Then inline uniform blocks and acceleration structures.
    DescriptorType: 0..=10 | 1_000_138_000 | 1_000_150_000,
    DynamicState: 0..=8 | 1_000_267_000..=1_000_267_011 | 1_000_377_001 | 1_000_377_002
        | 1_000_377_004,
    Filter: 0..=1,
    // Compressed and planar formats are neither targets nor vertex attributes.
    Format: 0..=130 | 1_000_340_000..=1_000_340_001 | 1_000_470_000..=1_000_470_001,
    FrontFace: 0..=1,
    LogicOp: 0..=15,
    PolygonMode: 0..=2,
    PrimitiveTopology: 0..=10,
    SamplerAddressMode: 0..=4,
    SamplerMipmapMode: 0..=1,
    SamplerReductionMode: 0..=2,
    StencilOp: 0..=7,
    TessellationDomainOrigin: 0..=1,
    VertexInputRate: 0..=1,
}

flags! { u32;
    AttachmentDescriptionFlags: 0b1,
    ColorComponentFlags: 0b1111,
    CullModeFlags: 0b11,
    DependencyFlags: 0b111,
    DescriptorBindingFlags: 0b1111,
    // Push descriptors and update after bind.
    DescriptorSetLayoutCreateFlags: 0b11,
    ImageAspectFlags: 0b111,
    // No optimisation, allow derivatives, view index from device index, dispatch base.
    PipelineCreateFlags: 0b1_1011,
    PipelineShaderStageCreateFlags: 0b11,
    ShaderStageFlags: vk::ShaderStageFlags::ALL.as_raw(),
}

// The bits that have a meaning in Vulkan 1.3.281 with its extensions.
flags! { u64;
    AccessFlags2: 0x3fff_0fff_ffff_u64,
    PipelineStageFlags2: 0x3ff_7fff_ffff_u64,
}

stored_as_number!(SampleCountFlags as u32, |value| value.is_power_of_two()
    && value <= 64);
stored_as_number!(ResolveModeFlags as u32, |value| matches!(
    value,
    0 | 1 | 2 | 4 | 8
));

/// Whether a format holds colour, depth, stencil, or depth and stencil.
pub(crate) fn aspects(format: vk::Format) -> vk::ImageAspectFlags {
    use vk::{Format as F, ImageAspectFlags as Aspect};
    match format {
        F::UNDEFINED => Aspect::empty(),
        F::D16_UNORM | F::X8_D24_UNORM_PACK32 | F::D32_SFLOAT => Aspect::DEPTH,
        F::S8_UINT => Aspect::STENCIL,
        F::D16_UNORM_S8_UINT | F::D24_UNORM_S8_UINT | F::D32_SFLOAT_S8_UINT => {
            Aspect::DEPTH | Aspect::STENCIL
        }
        _ => Aspect::COLOR,
    }
}

/// Fails unless `format` is known and has one of the aspects in `wanted`.
pub(super) fn format_with(
    field: &str,
    format: vk::Format,
    wanted: vk::ImageAspectFlags,
) -> Validity {
    known(field, format)?;
    ensure!(
        aspects(format).intersects(wanted),
        "{field} is {format:?}, which has no {wanted:?} aspect"
    );
    Ok(())
}

/// The first number that occurs twice.
pub(super) fn repeated(numbers: impl Iterator<Item = u32> + Clone) -> Option<u32> {
    if numbers.clone().is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut sorted: Vec<u32> = numbers.collect();
    sorted.sort_unstable();
    let pair = sorted.windows(2).find(|pair| pair[0] == pair[1])?;
    Some(pair[0])
}
