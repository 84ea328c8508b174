//! A desc as the application wrote it, beside the canonical state that it means.
//!
//! Pipeline libraries and cached blobs compare raw fields, idle ones too. A pipeline that stands in
//! for the application's own must therefore be made from the application's own values.

use hitchless::encode_record;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList};
use xxhash_rust::xxh3::xxh3_64;

use super::PipelineState;

/// It has no pointers or padding, so it is the same on every platform. Shaders and the root
/// signature stay in the state.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Verbatim {
    pub(crate) is_stream: bool,
    /// Without `CACHED_PSO`, and in the order of their first versions.
    pub(crate) subobjects: Vec<RawSubobject>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct RawSubobject {
    /// Its `D3D12_PIPELINE_STATE_SUBOBJECT_TYPE`.
    pub(crate) number: u32,
    pub(crate) words: Vec<u32>,
    /// Input elements, stream-output entries or view locations.
    pub(crate) items: Vec<RawItem>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct RawItem {
    pub(crate) semantic: Option<String>,
    pub(crate) words: Vec<u32>,
}

encode_record!(PipelineState, RawSubobject { 1 => number, 2 => words, 3 => items });
encode_record!(PipelineState, RawItem { 1 => semantic, 2 => words });

impl Encode<PipelineState> for Verbatim {
    fn encode(&self, out: &mut Encoder) {
        out.field::<PipelineState, _>(1, &self.is_stream);
        out.field::<PipelineState, _>(2, &self.subobjects);
    }

    fn decode(mut input: Decoder<'_>) -> Result<Self, DecodeError> {
        let verbatim = Self {
            is_stream: input.field::<PipelineState, _>(1, "is_stream")?,
            subobjects: input.field::<PipelineState, _>(2, "subobjects")?,
        };
        input.finish()?;
        Ok(verbatim)
    }

    /// The state lists all that has an effect, so this only has to tell two spellings apart.
    fn list(&self, out: &mut FieldList) {
        let form = if self.is_stream { "stream" } else { "struct" };
        let hash = xxh3_64(format!("{:?}", self.subobjects).as_bytes()) as u32;
        out.value(format_args!("{form} {hash:08x}"));
    }
}
