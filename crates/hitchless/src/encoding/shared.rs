//! A structured value that is stored once for all the descriptions that use it.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::{DecodeError, Decoder, Encode, Encoder, FieldList, encode};
use crate::{Key, Part};

/// A layout or render pass, encoded and hashed once. Descriptions hold only its key.
pub struct Shared<T>(Arc<Contents<T>>);

struct Contents<T> {
    value: T,
    part: Part,
    inner_parts: Vec<Part>,
}

impl<T> Shared<T> {
    /// Encodes and hashes `value`, which should be canonical already.
    pub fn new<Api>(value: T) -> Self
    where
        T: Encode<Api>,
    {
        let Encoder { bytes, parts, .. } = encode(&value);
        Self(Arc::new(Contents {
            value,
            part: Part::layout(bytes),
            inner_parts: parts,
        }))
    }

    /// The hash of the value.
    pub fn key(&self) -> Key {
        self.0.part.key()
    }
}

impl<Api, T: Encode<Api>> Encode<Api> for Shared<T> {
    fn encode(&self, out: &mut Encoder) {
        Encode::<Api>::encode(&self.0.part, out);
        for part in &self.0.inner_parts {
            out.depend_on(part);
        }
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let part = input.part()?;
        input.spend(part.bytes().len())?;
        T::decode(input.over(part.bytes())).map(Self::new)
    }

    fn list(&self, out: &mut FieldList) {
        self.0.value.list(out);
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.value
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl<T> Eq for Shared<T> {}

impl<T: fmt::Debug> fmt::Debug for Shared<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.value.fmt(f)
    }
}
