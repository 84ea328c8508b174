//! Writes payloads, and collects the parts they refer to.

use super::Encode;
use crate::Part;
use crate::key::KeySet;

/// From this many parts on, a set is quicker than a search of the list.
const FEW_PARTS: usize = 32;

/// The output of [`Encode::encode`].
pub struct Encoder {
    pub(crate) bytes: Vec<u8>,
    /// Each part once, in the order met.
    pub(crate) parts: Vec<Part>,
    /// The keys of those after the first few.
    later_parts: KeySet,
}

pub(crate) fn encode<Api, T: Encode<Api>>(value: &T) -> Encoder {
    let mut out = Encoder {
        bytes: Vec::with_capacity(512),
        parts: Vec::new(),
        later_parts: KeySet::default(),
    };
    value.encode(&mut out);
    out
}

impl Encoder {
    /// Writes a number as the whole payload.
    #[inline]
    pub fn number(&mut self, value: u64) {
        let significant = 8 - value.leading_zeros() as usize / 8;
        let end = self.bytes.len() + significant;
        self.bytes.extend_from_slice(&value.to_le_bytes());
        self.bytes.truncate(end);
    }

    /// Writes one field of a record. Write fields in rising order of `number`.
    #[inline]
    pub fn field<Api, T: Encode<Api>>(&mut self, number: u8, value: &T) {
        let start = self.bytes.len();
        self.bytes.push(number);
        if self.item(value) == 0 {
            self.bytes.truncate(start);
        }
    }

    /// Writes a payload behind its length, and returns that length.
    #[inline]
    pub(super) fn item<Api, T: Encode<Api>>(&mut self, value: &T) -> usize {
        let at = self.bytes.len();
        self.bytes.push(0);
        value.encode(self);
        let length = self.bytes.len() - at - 1;
        if length < 0x80 {
            self.bytes[at] = length as u8;
        } else {
            self.widen_length(at, length);
        }
        length
    }

    fn widen_length(&mut self, at: usize, mut length: usize) {
        let mut digits = Vec::with_capacity(4);
        while length >= 0x80 {
            digits.push(length as u8 | 0x80);
            length >>= 7;
        }
        digits.push(length as u8);
        self.bytes.splice(at..=at, digits);
    }

    pub(super) fn depend_on(&mut self, part: &Part) {
        let few = &self.parts[..self.parts.len().min(FEW_PARTS)];
        if !few.contains(part) && (few.len() < FEW_PARTS || self.later_parts.insert(part.key())) {
            self.parts.push(part.clone());
        }
    }
}
