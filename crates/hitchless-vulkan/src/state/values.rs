//! Vulkan's enums and flags: how each is stored, and which of its values a description may hold.

use std::fmt::Debug;

use ash::vk;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::ensure;

use super::{PipelineState, Validity};
use crate::structure::name_of;
use crate::tables::{Element, Format, values};

/// An enum or a set of flags, which `ash` lets hold any number.
pub(crate) trait Known: Copy + Debug {
    fn element() -> Element;

    fn number(self) -> u64;

    fn is_known(self) -> bool {
        match Self::element() {
            Element::Flags(values) => values.has_flags(self.number()),
            Element::Choice(values) => values.find(self.number()).is_some(),
            _ => false,
        }
    }

    /// As `ash` spells it, unless it is newer than `ash`.
    fn name(self) -> String {
        let name = format!("{self:?}");
        let is_number = |word: &str| word.chars().all(|it| it.is_ascii_digit());
        if name.split(" | ").any(is_number) {
            return name_of(Self::element(), self.number());
        }
        name
    }
}

/// Fails unless `value` is one that this crate knows how to hand to a driver.
pub(crate) fn known(field: &str, value: impl Known) -> Validity {
    ensure!(value.is_known(), "{field} cannot be {value:?}");
    Ok(())
}

macro_rules! stored_as_numbers {
    ($($element:ident, $raw:ty { $($type:ident: $values:ident,)+ })+) => {$($(
        impl Encode<PipelineState> for vk::$type {
            fn encode(&self, out: &mut Encoder) {
                <$raw as Encode<PipelineState>>::encode(&self.as_raw(), out);
            }

            fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
                <$raw as Encode<PipelineState>>::decode(input).map(Self::from_raw)
            }

            fn list(&self, out: &mut FieldList) {
                out.value(self.name());
            }
        }

        impl Known for vk::$type {
            fn element() -> Element {
                Element::$element(&values::$values)
            }

            fn number(self) -> u64 {
                self.as_raw() as u64
            }
        }
    )+)+};
}

stored_as_numbers! {
    Choice, i32 {
        BlendFactor: BLEND_FACTOR,
        BlendOp: BLEND_OP,
        BorderColor: BORDER_COLOR,
        CompareOp: COMPARE_OP,
        DescriptorType: DESCRIPTOR_TYPE,
        DynamicState: DYNAMIC_STATE,
        Filter: FILTER,
        Format: FORMAT,
        FrontFace: FRONT_FACE,
        LogicOp: LOGIC_OP,
        PolygonMode: POLYGON_MODE,
        PrimitiveTopology: PRIMITIVE_TOPOLOGY,
        RayTracingShaderGroupTypeKHR: RAY_TRACING_SHADER_GROUP_TYPE_KHR,
        SamplerAddressMode: SAMPLER_ADDRESS_MODE,
        SamplerMipmapMode: SAMPLER_MIPMAP_MODE,
        SamplerReductionMode: SAMPLER_REDUCTION_MODE,
        StencilOp: STENCIL_OP,
        TessellationDomainOrigin: TESSELLATION_DOMAIN_ORIGIN,
        VertexInputRate: VERTEX_INPUT_RATE,
    }
    Choice, u32 {
        ResolveModeFlags: RESOLVE_MODE_FLAG_BITS,
        SampleCountFlags: SAMPLE_COUNT_FLAG_BITS,
    }
    Flags, u32 {
        AttachmentDescriptionFlags: ATTACHMENT_DESCRIPTION_FLAG_BITS,
        ColorComponentFlags: COLOR_COMPONENT_FLAG_BITS,
        CullModeFlags: CULL_MODE_FLAG_BITS,
        DependencyFlags: DEPENDENCY_FLAG_BITS,
        DescriptorBindingFlags: DESCRIPTOR_BINDING_FLAG_BITS,
        DescriptorSetLayoutCreateFlags: DESCRIPTOR_SET_LAYOUT_CREATE_FLAG_BITS,
        GraphicsPipelineLibraryFlagsEXT: GRAPHICS_PIPELINE_LIBRARY_FLAG_BITS_EXT,
        ImageAspectFlags: IMAGE_ASPECT_FLAG_BITS,
        PipelineColorBlendStateCreateFlags: PIPELINE_COLOR_BLEND_STATE_CREATE_FLAG_BITS,
        PipelineCreateFlags: PIPELINE_CREATE_FLAG_BITS,
        PipelineDepthStencilStateCreateFlags: PIPELINE_DEPTH_STENCIL_STATE_CREATE_FLAG_BITS,
        PipelineLayoutCreateFlags: PIPELINE_LAYOUT_CREATE_FLAG_BITS,
        PipelineShaderStageCreateFlags: PIPELINE_SHADER_STAGE_CREATE_FLAG_BITS,
        RenderPassCreateFlags: RENDER_PASS_CREATE_FLAG_BITS,
        SamplerCreateFlags: SAMPLER_CREATE_FLAG_BITS,
        ShaderCreateFlagsEXT: SHADER_CREATE_FLAG_BITS_EXT,
        ShaderStageFlags: SHADER_STAGE_FLAG_BITS,
        SubpassDescriptionFlags: SUBPASS_DESCRIPTION_FLAG_BITS,
    }
    Flags, u64 {
        AccessFlags2: ACCESS_FLAG_BITS2,
        PipelineCreateFlags2KHR: PIPELINE_CREATE_FLAG_BITS2,
        PipelineStageFlags2: PIPELINE_STAGE_FLAG_BITS2,
    }
}

/// Whether a format holds colour, depth, stencil, or depth and stencil.
pub(crate) fn aspects(format: vk::Format) -> vk::ImageAspectFlags {
    match Format::of(format) {
        Some(format) => format.aspects,
        None if format == vk::Format::UNDEFINED => vk::ImageAspectFlags::empty(),
        None => vk::ImageAspectFlags::COLOR,
    }
}

/// Fails unless `format` is known and has one of the aspects in `wanted`.
pub(super) fn format_with(
    field: &str,
    format: vk::Format,
    wanted: vk::ImageAspectFlags,
) -> Validity {
    let is_plain = format == vk::Format::UNDEFINED || Format::of(format).is_some();
    ensure!(is_plain, "{field} cannot be {format:?}");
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
