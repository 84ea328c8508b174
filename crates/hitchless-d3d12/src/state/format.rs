//! The DXGI formats that a pipeline can name.

use std::fmt;
use std::str::FromStr;

/// What a format's values are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Unknown,
    Typeless,
    Real,
    Uint,
    Sint,
    Depth,
}

macro_rules! formats {
    ($($name:ident = $value:literal, $bytes:literal, $class:ident;)+) => {
        /// A `DXGI_FORMAT`, apart from the block-compressed and video ones.
        ///
        /// It prints as its name, and parses from that in any letter case, with or without
        /// `DXGI_FORMAT_` in front.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[allow(non_camel_case_types, reason = "these are the names that DXGI users know")]
        #[non_exhaustive]
        pub enum Format {
            $(#[doc = concat!("`DXGI_FORMAT_", stringify!($name), "`.")] $name = $value,)+
        }

        impl Format {
            /// Every format.
            pub const ALL: &[Self] = &[$(Self::$name),+];

            /// The format that has this native number, if any does.
            pub const fn from_raw(raw: u32) -> Option<Self> {
                match raw {
                    $($value => Some(Self::$name),)+
                    _ => None,
                }
            }

            /// The name, without `DXGI_FORMAT_`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)+
                }
            }

            /// The size of one pixel or vertex attribute in bytes.
            pub const fn size(self) -> u32 {
                match self {
                    $(Self::$name => $bytes,)+
                }
            }

            const fn class(self) -> Class {
                match self {
                    $(Self::$name => Class::$class,)+
                }
            }
        }

        hitchless::encode_enum!(super::PipelineState, Format { $($value => $name),+ });
    };
}

formats! {
    UNKNOWN = 0, 0, Unknown;
    R32G32B32A32_TYPELESS = 1, 16, Typeless;
    R32G32B32A32_FLOAT = 2, 16, Real;
    R32G32B32A32_UINT = 3, 16, Uint;
    R32G32B32A32_SINT = 4, 16, Sint;
    R32G32B32_TYPELESS = 5, 12, Typeless;
    R32G32B32_FLOAT = 6, 12, Real;
    R32G32B32_UINT = 7, 12, Uint;
    R32G32B32_SINT = 8, 12, Sint;
    R16G16B16A16_TYPELESS = 9, 8, Typeless;
    R16G16B16A16_FLOAT = 10, 8, Real;
    R16G16B16A16_UNORM = 11, 8, Real;
    R16G16B16A16_UINT = 12, 8, Uint;
    R16G16B16A16_SNORM = 13, 8, Real;
    R16G16B16A16_SINT = 14, 8, Sint;
    R32G32_TYPELESS = 15, 8, Typeless;
    R32G32_FLOAT = 16, 8, Real;
    R32G32_UINT = 17, 8, Uint;
    R32G32_SINT = 18, 8, Sint;
    R32G8X24_TYPELESS = 19, 8, Typeless;
    D32_FLOAT_S8X24_UINT = 20, 8, Depth;
    R32_FLOAT_X8X24_TYPELESS = 21, 8, Typeless;
    X32_TYPELESS_G8X24_UINT = 22, 8, Typeless;
    R10G10B10A2_TYPELESS = 23, 4, Typeless;
    R10G10B10A2_UNORM = 24, 4, Real;
    R10G10B10A2_UINT = 25, 4, Uint;
    R11G11B10_FLOAT = 26, 4, Real;
    R8G8B8A8_TYPELESS = 27, 4, Typeless;
    R8G8B8A8_UNORM = 28, 4, Real;
    R8G8B8A8_UNORM_SRGB = 29, 4, Real;
    R8G8B8A8_UINT = 30, 4, Uint;
    R8G8B8A8_SNORM = 31, 4, Real;
    R8G8B8A8_SINT = 32, 4, Sint;
    R16G16_TYPELESS = 33, 4, Typeless;
    R16G16_FLOAT = 34, 4, Real;
    R16G16_UNORM = 35, 4, Real;
    R16G16_UINT = 36, 4, Uint;
    R16G16_SNORM = 37, 4, Real;
    R16G16_SINT = 38, 4, Sint;
    R32_TYPELESS = 39, 4, Typeless;
    D32_FLOAT = 40, 4, Depth;
    R32_FLOAT = 41, 4, Real;
    R32_UINT = 42, 4, Uint;
    R32_SINT = 43, 4, Sint;
    R24G8_TYPELESS = 44, 4, Typeless;
    D24_UNORM_S8_UINT = 45, 4, Depth;
    R24_UNORM_X8_TYPELESS = 46, 4, Typeless;
    X24_TYPELESS_G8_UINT = 47, 4, Typeless;
    R8G8_TYPELESS = 48, 2, Typeless;
    R8G8_UNORM = 49, 2, Real;
    R8G8_UINT = 50, 2, Uint;
    R8G8_SNORM = 51, 2, Real;
    R8G8_SINT = 52, 2, Sint;
    R16_TYPELESS = 53, 2, Typeless;
    R16_FLOAT = 54, 2, Real;
    D16_UNORM = 55, 2, Depth;
    R16_UNORM = 56, 2, Real;
    R16_UINT = 57, 2, Uint;
    R16_SNORM = 58, 2, Real;
    R16_SINT = 59, 2, Sint;
    R8_TYPELESS = 60, 1, Typeless;
    R8_UNORM = 61, 1, Real;
    R8_UINT = 62, 1, Uint;
    R8_SNORM = 63, 1, Real;
    R8_SINT = 64, 1, Sint;
    A8_UNORM = 65, 1, Real;
    R9G9B9E5_SHAREDEXP = 67, 4, Real;
    B5G6R5_UNORM = 85, 2, Real;
    B5G5R5A1_UNORM = 86, 2, Real;
    B8G8R8A8_UNORM = 87, 4, Real;
    B8G8R8X8_UNORM = 88, 4, Real;
    R10G10B10_XR_BIAS_A2_UNORM = 89, 4, Real;
    B8G8R8A8_TYPELESS = 90, 4, Typeless;
    B8G8R8A8_UNORM_SRGB = 91, 4, Real;
    B8G8R8X8_TYPELESS = 92, 4, Typeless;
    B8G8R8X8_UNORM_SRGB = 93, 4, Real;
    B4G4R4A4_UNORM = 115, 2, Real;
    A4B4G4R4_UNORM = 191, 2, Real;
}

impl Format {
    /// The native number.
    pub const fn to_raw(self) -> u32 {
        self as u32
    }

    /// Whether this is the format of a depth-stencil target.
    pub fn is_depth(self) -> bool {
        self.class() == Class::Depth
    }

    /// Whether this is a depth-stencil format with stencil bits.
    pub fn has_stencil(self) -> bool {
        matches!(self, Self::D24_UNORM_S8_UINT | Self::D32_FLOAT_S8X24_UINT)
    }

    pub(crate) fn is_color(self) -> bool {
        matches!(self.class(), Class::Real | Class::Uint | Class::Sint)
    }

    pub(crate) fn is_uint(self) -> bool {
        self.class() == Class::Uint
    }

    pub(crate) fn can_blend(self) -> bool {
        self.class() == Class::Real
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The text names no [`Format`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{name:?} is not a DXGI format that a pipeline can use, such as R8G8B8A8_UNORM")]
pub struct ParseFormatError {
    name: String,
}

impl FromStr for Format {
    type Err = ParseFormatError;

    fn from_str(text: &str) -> Result<Self, ParseFormatError> {
        let upper = text.to_ascii_uppercase();
        let name = upper.strip_prefix("DXGI_FORMAT_").unwrap_or(&upper);
        let found = Self::ALL.iter().find(|format| format.name() == name);
        found.copied().ok_or_else(|| ParseFormatError {
            name: text.to_owned(),
        })
    }
}
