//! The stored numbers of texture and vertex formats. They never change.

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use wgpu::TextureFormat::{self, *};

use super::super::release;
use super::PipelineState;
use super::values::encode_by_table;
use super::wgpu;
use wgpu::VertexFormat::{self, *};

/// What a pipeline can draw to or store in: no compressed or planar format. New ones go at the end.
#[rustfmt::skip]
const TEXTURE_FORMATS: &[TextureFormat] = &[
    R8Unorm, R8Snorm, R8Uint, R8Sint, R16Uint, R16Sint, R16Unorm, R16Snorm, R16Float, Rg8Unorm,
    Rg8Snorm, Rg8Uint, Rg8Sint, R32Uint, R32Sint, R32Float, Rg16Uint, Rg16Sint, Rg16Unorm,
    Rg16Snorm, Rg16Float, Rgba8Unorm, Rgba8UnormSrgb, Rgba8Snorm, Rgba8Uint, Rgba8Sint, Bgra8Unorm,
    Bgra8UnormSrgb, Rgb9e5Ufloat, Rgb10a2Uint, Rgb10a2Unorm, Rg11b10Ufloat, R64Uint, Rg32Uint,
    Rg32Sint, Rg32Float, Rgba16Uint, Rgba16Sint, Rgba16Unorm, Rgba16Snorm, Rgba16Float, Rgba32Uint,
    Rgba32Sint, Rgba32Float, Stencil8, Depth16Unorm, Depth24Plus, Depth24PlusStencil8, Depth32Float,
    Depth32FloatStencil8,
];

encode_by_table!(TextureFormat, TEXTURE_FORMATS);

pub(super) fn is_color(format: TextureFormat) -> bool {
    TEXTURE_FORMATS.contains(&format) && !format.is_depth_stencil_format()
}

/// Those that every supported release of wgpu has. The release's own follow them.
#[rustfmt::skip]
const VERTEX_FORMATS: &[VertexFormat] = &[
    Uint8, Uint8x2, Uint8x4, Sint8, Sint8x2, Sint8x4, Unorm8, Unorm8x2, Unorm8x4, Snorm8, Snorm8x2,
    Snorm8x4, Uint16, Uint16x2, Uint16x4, Sint16, Sint16x2, Sint16x4, Unorm16, Unorm16x2, Unorm16x4,
    Snorm16, Snorm16x2, Snorm16x4, Float16, Float16x2, Float16x4, Float32, Float32x2, Float32x3,
    Float32x4, Uint32, Uint32x2, Uint32x3, Uint32x4, Sint32, Sint32x2, Sint32x3, Sint32x4, Float64,
    Float64x2, Float64x3, Float64x4, Unorm10_10_10_2, Unorm8x4Bgra,
];

encode_by_table!(VertexFormat, VERTEX_FORMATS, release::VERTEX_FORMATS);
