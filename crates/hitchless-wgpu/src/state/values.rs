//! The stored form of wgpu's fixed-function types. The numbers are ours, and never change.

use std::num::{NonZeroU32, NonZeroU64};

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::{encode_enum, encode_record};

use super::PipelineState;
use super::wgpu;

/// Stores a value as its position in a table, or in several in a row. Validation refuses a value that the table lacks.
macro_rules! encode_by_table {
    ($type:ty, $table:expr $(, $more:expr)*) => {
        impl Encode<PipelineState> for $type {
            fn encode(&self, out: &mut Encoder) {
                let position = $table.iter()$(.chain($more))*.position(|known| known == self);
                out.number(position.map_or(u64::MAX, |position| position as u64));
            }

            fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
                let position: usize = input.number()?;
                $table.iter()$(.chain($more))*.nth(position).copied().ok_or_else(|| {
                    DecodeError::new(format_args!(
                        "{position} is not a known {}",
                        stringify!($type)
                    ))
                })
            }

            fn list(&self, out: &mut FieldList) {
                out.value(format_args!("{self:?}"));
            }
        }
    };
}
pub(super) use encode_by_table;

macro_rules! encode_non_zero {
    ($($type:ty),+) => {$(
        impl Encode<PipelineState> for $type {
            fn encode(&self, out: &mut Encoder) {
                out.number(self.get().into());
            }

            fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
                Self::new(input.number()?).ok_or_else(|| DecodeError::new("cannot be 0"))
            }

            fn list(&self, out: &mut FieldList) {
                out.value(self);
            }
        }
    )+};
}

encode_non_zero!(NonZeroU32, NonZeroU64);

encode_record!(PipelineState, wgpu::VertexAttribute { 1 => shader_location, 2 => format, 3 => offset });
encode_enum!(PipelineState, wgpu::VertexStepMode { 0 => Vertex, 1 => Instance });

encode_record!(PipelineState, wgpu::PrimitiveState {
    1 => topology, 2 => strip_index_format, 3 => front_face, 4 => cull_mode, 5 => unclipped_depth,
    6 => polygon_mode, 7 => conservative,
});
encode_enum!(PipelineState, wgpu::PrimitiveTopology {
    0 => TriangleList, 1 => TriangleStrip, 2 => LineList, 3 => LineStrip, 4 => PointList,
});
encode_enum!(PipelineState, wgpu::IndexFormat { 0 => Uint16, 1 => Uint32 });
encode_enum!(PipelineState, wgpu::FrontFace { 0 => Ccw, 1 => Cw });
encode_enum!(PipelineState, wgpu::Face { 0 => Front, 1 => Back });
encode_enum!(PipelineState, wgpu::PolygonMode { 0 => Fill, 1 => Line, 2 => Point });

encode_record!(PipelineState, wgpu::DepthStencilState {
    1 => format, 2 => depth_write_enabled, 3 => depth_compare, 4 => stencil, 5 => bias,
});
encode_record!(PipelineState, wgpu::StencilState { 1 => front, 2 => back, 3 => read_mask, 4 => write_mask });
encode_record!(PipelineState, wgpu::StencilFaceState {
    1 => compare, 2 => fail_op, 3 => depth_fail_op, 4 => pass_op,
});
encode_record!(PipelineState, wgpu::DepthBiasState { 1 => constant, 2 => slope_scale, 3 => clamp });
encode_enum!(PipelineState, wgpu::CompareFunction {
    0 => Always, 1 => Never, 2 => Less, 3 => Equal, 4 => LessEqual, 5 => Greater, 6 => NotEqual,
    7 => GreaterEqual,
});
encode_enum!(PipelineState, wgpu::StencilOperation {
    0 => Keep, 1 => Zero, 2 => Replace, 3 => Invert, 4 => IncrementClamp, 5 => DecrementClamp,
    6 => IncrementWrap, 7 => DecrementWrap,
});

encode_record!(PipelineState, wgpu::MultisampleState { 1 => count, 2 => mask, 3 => alpha_to_coverage_enabled });

encode_record!(PipelineState, wgpu::ColorTargetState { 1 => format, 2 => blend, 3 => write_mask });
encode_record!(PipelineState, wgpu::BlendState { 1 => color, 2 => alpha });
encode_record!(PipelineState, wgpu::BlendComponent { 1 => src_factor, 2 => dst_factor, 3 => operation });
encode_enum!(PipelineState, wgpu::BlendFactor {
    0 => Zero, 1 => One, 2 => Src, 3 => OneMinusSrc, 4 => SrcAlpha, 5 => OneMinusSrcAlpha, 6 => Dst,
    7 => OneMinusDst, 8 => DstAlpha, 9 => OneMinusDstAlpha, 10 => SrcAlphaSaturated, 11 => Constant,
    12 => OneMinusConstant, 13 => Src1, 14 => OneMinusSrc1, 15 => Src1Alpha, 16 => OneMinusSrc1Alpha,
});
encode_enum!(PipelineState, wgpu::BlendOperation {
    0 => Add, 1 => Subtract, 2 => ReverseSubtract, 3 => Min, 4 => Max,
});

/// The WebGPU standard fixes these bits.
impl Encode<PipelineState> for wgpu::ColorWrites {
    fn encode(&self, out: &mut Encoder) {
        out.number(self.bits().into());
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        input.number().map(Self::from_bits_retain)
    }

    fn list(&self, out: &mut FieldList) {
        let channels = [
            (Self::RED, 'R'),
            (Self::GREEN, 'G'),
            (Self::BLUE, 'B'),
            (Self::ALPHA, 'A'),
        ];
        let shown =
            channels.map(|(channel, letter)| if self.contains(channel) { letter } else { '-' });
        out.value(String::from_iter(shown));
    }
}
