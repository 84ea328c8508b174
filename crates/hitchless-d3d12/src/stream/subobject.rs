//! The subobject types, and how each is laid out.

use super::memory::Named;
use crate::Stage;

pub(super) const POINTER: usize = size_of::<usize>();
/// `D3D12_RENDER_TARGET_BLEND_DESC`.
pub(super) const TARGET_BLEND_BYTES: usize = 40;
/// `D3D12_INPUT_ELEMENT_DESC`.
pub(super) const INPUT_ELEMENT_BYTES: usize = POINTER + 24;
/// `D3D12_SO_DECLARATION_ENTRY`.
pub(super) const OUTPUT_ENTRY_BYTES: usize = 2 * POINTER + 8;

macro_rules! subobjects {
    ($($variant:ident = $number:literal, $name:literal, $size:expr, $alignment:expr;)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Subobject {
            $($variant = $number,)+
        }

        impl Named for Subobject {
            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl Subobject {
            #[inline]
            pub(crate) fn from_raw(raw: u32) -> Option<Self> {
                match raw {
                    $($number => Some(Self::$variant),)+
                    _ => None,
                }
            }

            #[inline]
            pub(crate) const fn payload_size(self) -> usize {
                match self {
                    $(Self::$variant => $size,)+
                }
            }

            /// The payload follows the 4-byte type at its own alignment.
            #[inline]
            pub(super) const fn payload_offset(self) -> usize {
                match self {
                    $(Self::$variant => $alignment,)+
                }
            }
        }
    };
}

subobjects! {
    RootSignature = 0, "ROOT_SIGNATURE", POINTER, POINTER;
    Vs = 1, "VS", 2 * POINTER, POINTER;
    Ps = 2, "PS", 2 * POINTER, POINTER;
    Ds = 3, "DS", 2 * POINTER, POINTER;
    Hs = 4, "HS", 2 * POINTER, POINTER;
    Gs = 5, "GS", 2 * POINTER, POINTER;
    Cs = 6, "CS", 2 * POINTER, POINTER;
    StreamOutput = 7, "STREAM_OUTPUT", 3 * POINTER + 8, POINTER;
    Blend = 8, "BLEND", 8 + 8 * TARGET_BLEND_BYTES, 4;
    SampleMask = 9, "SAMPLE_MASK", 4, 4;
    Rasterizer = 10, "RASTERIZER", 44, 4;
    DepthStencil = 11, "DEPTH_STENCIL", 52, 4;
    InputLayout = 12, "INPUT_LAYOUT", 2 * POINTER, POINTER;
    StripCut = 13, "IB_STRIP_CUT_VALUE", 4, 4;
    Topology = 14, "PRIMITIVE_TOPOLOGY", 4, 4;
    TargetFormats = 15, "RENDER_TARGET_FORMATS", 36, 4;
    DepthFormat = 16, "DEPTH_STENCIL_FORMAT", 4, 4;
    SampleDesc = 17, "SAMPLE_DESC", 8, 4;
    NodeMask = 18, "NODE_MASK", 4, 4;
    CachedPso = 19, "CACHED_PSO", 2 * POINTER, POINTER;
    Flags = 20, "FLAGS", 4, 4;
    DepthStencil1 = 21, "DEPTH_STENCIL1", 56, 4;
    ViewInstancing = 22, "VIEW_INSTANCING", 3 * POINTER, POINTER;
    As = 24, "AS", 2 * POINTER, POINTER;
    Ms = 25, "MS", 2 * POINTER, POINTER;
    DepthStencil2 = 26, "DEPTH_STENCIL2", 60, 4;
    Rasterizer1 = 27, "RASTERIZER1", 44, 4;
    Rasterizer2 = 28, "RASTERIZER2", 40, 4;
    SerializedRootSignature = 29, "SERIALIZED_ROOT_SIGNATURE", 2 * POINTER, POINTER;
}

impl Subobject {
    /// One more than the largest type.
    pub(super) const LIMIT: usize = Self::SerializedRootSignature as usize + 1;

    pub(super) const SHADERS: [(Self, Stage); 8] = [
        (Self::Vs, Stage::Vertex),
        (Self::Hs, Stage::Hull),
        (Self::Ds, Stage::Domain),
        (Self::Gs, Stage::Geometry),
        (Self::As, Stage::Amplification),
        (Self::Ms, Stage::Mesh),
        (Self::Ps, Stage::Pixel),
        (Self::Cs, Stage::Compute),
    ];

    /// The distance to the next subobject.
    pub(crate) const fn size(self) -> usize {
        (self.payload_offset() + self.payload_size()).next_multiple_of(POINTER)
    }

    /// A stream may have only one version of a subobject.
    #[inline]
    pub(super) fn first_version(self) -> Self {
        match self {
            Self::DepthStencil1 | Self::DepthStencil2 => Self::DepthStencil,
            Self::Rasterizer1 | Self::Rasterizer2 => Self::Rasterizer,
            other => other,
        }
    }
}
