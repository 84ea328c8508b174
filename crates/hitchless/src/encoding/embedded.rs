//! A description inside another, as a pipeline holds its libraries.

use super::{DecodeError, Decoder, Encode, Encoder, FieldList, encode};
use crate::backend::State;
use crate::{Description, Part};

/// It is stored by content, as one more part, so a recipe never depends on another being kept.
impl<S: State> Encode<S> for Description<S> {
    fn encode(&self, out: &mut Encoder) {
        let Encoder { bytes, parts, .. } = encode(self.state());
        Encode::<S>::encode(&Part::layout(bytes), out);
        for part in &parts {
            out.depend_on(part);
        }
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let part = input.part()?;
        input.spend(part.bytes().len() + size_of::<S>())?;
        Self::new(S::decode(input.over(part.bytes()))?).map_err(DecodeError::new)
    }

    fn list(&self, out: &mut FieldList) {
        self.state().list(out);
    }
}
