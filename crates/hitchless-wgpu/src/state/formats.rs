//! The stored numbers of texture and vertex formats. They never change.

use hitchless::encode_enum;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use wgpu::TextureFormat::{self, *};

use super::PipelineState;
use super::values::encode_by_table;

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

encode_enum!(PipelineState, wgpu::VertexFormat {
    0 => Uint8, 1 => Uint8x2, 2 => Uint8x4, 3 => Sint8, 4 => Sint8x2, 5 => Sint8x4, 6 => Unorm8,
    7 => Unorm8x2, 8 => Unorm8x4, 9 => Snorm8, 10 => Snorm8x2, 11 => Snorm8x4, 12 => Uint16,
    13 => Uint16x2, 14 => Uint16x4, 15 => Sint16, 16 => Sint16x2, 17 => Sint16x4, 18 => Unorm16,
    19 => Unorm16x2, 20 => Unorm16x4, 21 => Snorm16, 22 => Snorm16x2, 23 => Snorm16x4,
    24 => Float16, 25 => Float16x2, 26 => Float16x4, 27 => Float32, 28 => Float32x2,
    29 => Float32x3, 30 => Float32x4, 31 => Uint32, 32 => Uint32x2, 33 => Uint32x3, 34 => Uint32x4,
    35 => Sint32, 36 => Sint32x2, 37 => Sint32x3, 38 => Sint32x4, 39 => Float64, 40 => Float64x2,
    41 => Float64x3, 42 => Float64x4, 43 => Unorm10_10_10_2, 44 => Unorm8x4Bgra,
    45 => Snorm10_10_10_2,
});
