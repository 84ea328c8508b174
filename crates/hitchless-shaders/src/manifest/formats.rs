//! The formats of targets and vertex attributes, under the names of WebGPU, DXGI and Vulkan.

use std::fmt;

use super::keywords::Keyword;
use crate::reflect::Scalar::{self, Float, Sint, Uint};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Format {
    /// The first is WebGPU's for a texture, where it has one.
    pub names: &'static [&'static str],
    /// The value of the `VkFormat`.
    pub vulkan: i32,
    pub bytes: u32,
    pub components: u32,
    /// What a shader reads or writes. `None` for depth.
    pub scalar: Option<Scalar>,
    pub has_stencil: bool,
}

const fn color(
    names: &'static [&'static str],
    vulkan: i32,
    bytes: u32,
    components: u32,
    scalar: Scalar,
) -> Format {
    Format {
        names,
        vulkan,
        bytes,
        components,
        scalar: Some(scalar),
        has_stencil: false,
    }
}

const fn depth(names: &'static [&'static str], vulkan: i32, has_stencil: bool) -> Format {
    Format {
        scalar: None,
        has_stencil,
        ..color(names, vulkan, 0, 0, Float)
    }
}

#[rustfmt::skip]
const FORMATS: &[Format] = &[
    color(&["r8unorm", "unorm8", "R8_UNORM"], 9, 1, 1, Float),
    color(&["r8snorm", "snorm8", "R8_SNORM"], 10, 1, 1, Float),
    color(&["r8uint", "uint8", "R8_UINT"], 13, 1, 1, Uint),
    color(&["r8sint", "sint8", "R8_SINT"], 14, 1, 1, Sint),
    color(&["rg8unorm", "unorm8x2", "R8G8_UNORM"], 16, 2, 2, Float),
    color(&["rg8snorm", "snorm8x2", "R8G8_SNORM"], 17, 2, 2, Float),
    color(&["rg8uint", "uint8x2", "R8G8_UINT"], 20, 2, 2, Uint),
    color(&["rg8sint", "sint8x2", "R8G8_SINT"], 21, 2, 2, Sint),
    color(&["rgba8unorm", "unorm8x4", "R8G8B8A8_UNORM"], 37, 4, 4, Float),
    color(&["rgba8snorm", "snorm8x4", "R8G8B8A8_SNORM"], 38, 4, 4, Float),
    color(&["rgba8uint", "uint8x4", "R8G8B8A8_UINT"], 41, 4, 4, Uint),
    color(&["rgba8sint", "sint8x4", "R8G8B8A8_SINT"], 42, 4, 4, Sint),
    color(&["r16unorm", "unorm16", "R16_UNORM"], 70, 2, 1, Float),
    color(&["r16snorm", "snorm16", "R16_SNORM"], 71, 2, 1, Float),
    color(&["r16uint", "uint16", "R16_UINT"], 74, 2, 1, Uint),
    color(&["r16sint", "sint16", "R16_SINT"], 75, 2, 1, Sint),
    color(&["r16float", "float16", "R16_FLOAT", "R16_SFLOAT"], 76, 2, 1, Float),
    color(&["rg16unorm", "unorm16x2", "R16G16_UNORM"], 77, 4, 2, Float),
    color(&["rg16snorm", "snorm16x2", "R16G16_SNORM"], 78, 4, 2, Float),
    color(&["rg16uint", "uint16x2", "R16G16_UINT"], 81, 4, 2, Uint),
    color(&["rg16sint", "sint16x2", "R16G16_SINT"], 82, 4, 2, Sint),
    color(&["rg16float", "float16x2", "R16G16_FLOAT", "R16G16_SFLOAT"], 83, 4, 2, Float),
    color(&["rgba16unorm", "unorm16x4", "R16G16B16A16_UNORM"], 91, 8, 4, Float),
    color(&["rgba16snorm", "snorm16x4", "R16G16B16A16_SNORM"], 92, 8, 4, Float),
    color(&["rgba16uint", "uint16x4", "R16G16B16A16_UINT"], 95, 8, 4, Uint),
    color(&["rgba16sint", "sint16x4", "R16G16B16A16_SINT"], 96, 8, 4, Sint),
    color(&["rgba16float", "float16x4", "R16G16B16A16_FLOAT", "R16G16B16A16_SFLOAT"], 97, 8, 4, Float),
    color(&["r32uint", "uint32", "R32_UINT"], 98, 4, 1, Uint),
    color(&["r32sint", "sint32", "R32_SINT"], 99, 4, 1, Sint),
    color(&["r32float", "float32", "R32_FLOAT", "R32_SFLOAT"], 100, 4, 1, Float),
    color(&["rg32uint", "uint32x2", "R32G32_UINT"], 101, 8, 2, Uint),
    color(&["rg32sint", "sint32x2", "R32G32_SINT"], 102, 8, 2, Sint),
    color(&["rg32float", "float32x2", "R32G32_FLOAT", "R32G32_SFLOAT"], 103, 8, 2, Float),
    color(&["rgb32uint", "uint32x3", "R32G32B32_UINT"], 104, 12, 3, Uint),
    color(&["rgb32sint", "sint32x3", "R32G32B32_SINT"], 105, 12, 3, Sint),
    color(&["rgb32float", "float32x3", "R32G32B32_FLOAT", "R32G32B32_SFLOAT"], 106, 12, 3, Float),
    color(&["rgba32uint", "uint32x4", "R32G32B32A32_UINT"], 107, 16, 4, Uint),
    color(&["rgba32sint", "sint32x4", "R32G32B32A32_SINT"], 108, 16, 4, Sint),
    color(&["rgba32float", "float32x4", "R32G32B32A32_FLOAT", "R32G32B32A32_SFLOAT"], 109, 16, 4, Float),
    color(&["rgba8unorm-srgb", "R8G8B8A8_UNORM_SRGB", "R8G8B8A8_SRGB"], 43, 4, 4, Float),
    color(&["bgra8unorm", "unorm8x4-bgra", "B8G8R8A8_UNORM"], 44, 4, 4, Float),
    color(&["bgra8unorm-srgb", "B8G8R8A8_UNORM_SRGB", "B8G8R8A8_SRGB"], 50, 4, 4, Float),
    color(&["rgb10a2unorm", "unorm10-10-10-2", "R10G10B10A2_UNORM", "A2B10G10R10_UNORM_PACK32"], 64, 4, 4, Float),
    color(&["rgb10a2uint", "R10G10B10A2_UINT", "A2B10G10R10_UINT_PACK32"], 68, 4, 4, Uint),
    color(&["rg11b10ufloat", "R11G11B10_FLOAT", "B10G11R11_UFLOAT_PACK32"], 122, 4, 3, Float),
    color(&["B5G6R5_UNORM", "R5G6B5_UNORM_PACK16"], 4, 2, 3, Float),
    depth(&["depth16unorm", "D16_UNORM"], 124, false),
    depth(&["depth24plus-stencil8", "D24_UNORM_S8_UINT"], 129, true),
    depth(&["depth32float-stencil8", "D32_FLOAT_S8X24_UINT", "D32_SFLOAT_S8_UINT"], 130, true),
    Format::DEPTH,
    // Only wgpu has it. It comes last, so that `D32_FLOAT` names the format above.
    depth(&["depth24plus", "D32_FLOAT"], 126, false),
];

impl Format {
    /// The depth format that every device has.
    pub const DEPTH: Self = depth(&["depth32float", "D32_FLOAT", "D32_SFLOAT"], 126, false);

    /// The format of a vertex attribute that holds exactly what the shader reads.
    pub fn vector(scalar: Scalar, components: u32) -> Option<Self> {
        Self::first(scalar, components, 4 * components)
    }

    /// The format of a target that the manifest says nothing about.
    pub fn target(scalar: Scalar) -> Option<Self> {
        Self::first(scalar, 4, if scalar == Float { 4 } else { 16 })
    }

    fn first(scalar: Scalar, components: u32, bytes: u32) -> Option<Self> {
        let wanted = (Some(scalar), components, bytes);
        let mut formats = FORMATS.iter().copied();
        formats.find(|format| (format.scalar, format.components, format.bytes) == wanted)
    }

    /// Every format, for tests that each graphics API has them.
    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        FORMATS.iter().copied()
    }
}

/// `None` leaves a slot without a target.
impl Keyword for Option<Format> {
    const PREFIXES: &[&str] = &["dxgiformat", "vkformat"];

    fn names() -> impl Iterator<Item = (Self, &'static [&'static str])> {
        let formats = FORMATS.iter().map(|format| (Some(*format), format.names));
        formats.chain([(None, &["none", "unknown", "undefined"][..])])
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names[0])
    }
}
