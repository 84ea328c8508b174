//! The stored form. These numbers are in every key and recipe: never change or reuse one.

use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::{Part, encode_record};

use super::{
    Blend, BlendEquation, DepthTest, Flags, InputElement, PipelineState, Rasterizer, RootSignature,
    StencilFace, StencilTest, StreamOutput, StreamOutputEntry, Target, ViewInstancing,
    ViewLocation,
};

encode_record!(PipelineState, PipelineState {
    1 => root_signature,
    2 => vertex,
    3 => hull,
    4 => domain,
    5 => geometry,
    6 => amplification,
    7 => mesh,
    8 => pixel,
    9 => compute,
    10 => input_layout,
    11 => strip_cut,
    12 => topology,
    13 => stream_output,
    14 => view_instancing,
    15 => rasterizer,
    16 => targets,
    17 => alpha_to_coverage,
    18 => depth_format,
    19 => depth_test,
    20 => stencil_test,
    21 => depth_bounds,
    22 => sample_count,
    23 => sample_quality,
    24 => sample_mask,
    25 => node_mask,
    26 => flags,
    27 => verbatim,
    28 => state_object,
});
encode_record!(PipelineState, Flags {
    1 => tool_debug,
    2 => dynamic_depth_bias,
    3 => dynamic_strip_cut,
    4 => disable_cached_blob,
});
encode_record!(PipelineState, InputElement {
    1 => semantic,
    2 => semantic_index,
    3 => format,
    4 => slot,
    5 => offset,
    6 => instance_step,
});
encode_record!(PipelineState, StreamOutput { 1 => entries, 2 => strides, 3 => rasterized_stream });
encode_record!(PipelineState, StreamOutputEntry {
    1 => stream,
    2 => semantic,
    3 => semantic_index,
    4 => start_component,
    5 => component_count,
    6 => slot,
});
encode_record!(PipelineState, ViewInstancing { 1 => locations, 2 => masking });
encode_record!(PipelineState, ViewLocation { 1 => viewport, 2 => array_slice });
encode_record!(PipelineState, Rasterizer {
    1 => fill,
    2 => cull,
    3 => front_counter_clockwise,
    4 => depth_bias,
    5 => depth_bias_clamp,
    6 => slope_scaled_depth_bias,
    7 => depth_clip,
    8 => lines,
    9 => forced_sample_count,
    10 => conservative,
});
encode_record!(PipelineState, Target { 1 => format, 2 => blend, 3 => logic_op, 4 => write_mask });
encode_record!(PipelineState, Blend { 1 => color, 2 => alpha });
encode_record!(PipelineState, BlendEquation { 1 => source, 2 => destination, 3 => op });
encode_record!(PipelineState, DepthTest { 1 => compare, 2 => write });
encode_record!(PipelineState, StencilTest { 1 => front, 2 => back });
encode_record!(PipelineState, StencilFace {
    1 => compare,
    2 => fail,
    3 => depth_fail,
    4 => pass,
    5 => read_mask,
    6 => write_mask,
});

impl Encode<PipelineState> for RootSignature {
    fn encode(&self, out: &mut Encoder) {
        let part = match self {
            Self::Embedded => None,
            Self::Serialized(part) => Some(part.clone()),
        };
        Encode::<PipelineState>::encode(&part, out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let part: Option<Part> = Encode::<PipelineState>::decode(input)?;
        Ok(part.map_or(Self::Embedded, Self::Serialized))
    }

    fn list(&self, out: &mut FieldList) {
        match self {
            Self::Embedded => out.value("embedded"),
            Self::Serialized(part) => Encode::<PipelineState>::list(part, out),
        }
    }
}
