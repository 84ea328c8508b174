//! The encoding of numbers, text, lists, keys and parts.

use std::time::Duration;

use super::follow::{Conflict, follow, follow_items, follow_list};
use super::{DecodeError, Decoder, Encode, Encoder, FieldList};
use crate::{Key, Part};

/// A type that maps one to one onto an unsigned number.
macro_rules! encode_as_number {
    ($($type:ty as $raw:ty: $to:expr, $from:expr;)+) => {$(
        impl<Api> Encode<Api> for $type {
            #[inline]
            fn encode(&self, out: &mut Encoder) {
                let raw: $raw = $to(*self);
                out.number(raw.into());
            }

            #[inline]
            fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
                input.number::<$raw>().map($from)
            }

            fn list(&self, out: &mut FieldList) {
                out.value(format_args!("{self:?}"));
            }
        }
    )+};
}

encode_as_number! {
    u8 as u8: u8::from, u8::from;
    u16 as u16: u16::from, u16::from;
    u32 as u32: u32::from, u32::from;
    u64 as u64: u64::from, u64::from;
    i32 as u32: i32::cast_unsigned, u32::cast_signed;
    f32 as u32: f32::to_bits, f32::from_bits;
    f64 as u64: f64::to_bits, f64::from_bits;
    Duration as u64: whole_microseconds, Duration::from_micros;
}

fn whole_microseconds(duration: Duration) -> u64 {
    duration.as_micros().try_into().unwrap_or(u64::MAX)
}

impl<Api> Encode<Api> for bool {
    #[inline]
    fn encode(&self, out: &mut Encoder) {
        out.number(u64::from(*self));
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        match input.bytes {
            [] => Ok(false),
            [1] => Ok(true),
            _ => Err(DecodeError::new("neither true nor false")),
        }
    }

    fn list(&self, out: &mut FieldList) {
        out.value(self);
    }
}

impl<Api> Encode<Api> for String {
    fn encode(&self, out: &mut Encoder) {
        out.bytes.extend_from_slice(self.as_bytes());
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let text = str::from_utf8(input.bytes).map_err(DecodeError::new)?;
        Ok(text.to_owned())
    }

    fn list(&self, out: &mut FieldList) {
        out.value(self);
    }
}

impl<Api> Encode<Api> for Key {
    fn encode(&self, out: &mut Encoder) {
        out.bytes.extend_from_slice(&self.to_bytes());
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        Self::from_slice(input.bytes).ok_or_else(|| DecodeError::new("not a key"))
    }

    fn list(&self, out: &mut FieldList) {
        out.value(self);
    }
}

impl<Api> Encode<Api> for Part {
    fn encode(&self, out: &mut Encoder) {
        Encode::<Api>::encode(&self.key(), out);
        out.depend_on(self);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        input.part()
    }

    fn list(&self, out: &mut FieldList) {
        out.value(format_args!("{self:?}"));
    }
}

impl<Api, T: Encode<Api>> Encode<Api> for Option<T> {
    #[inline]
    fn encode(&self, out: &mut Encoder) {
        if let Some(value) = self {
            out.bytes.push(1);
            value.encode(out);
        }
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        match input.bytes {
            [] => Ok(None),
            [1, payload @ ..] => T::decode(input.over(payload)).map(Some),
            _ => Err(DecodeError::new("not an optional value")),
        }
    }

    fn list(&self, out: &mut FieldList) {
        if let Some(value) = self {
            value.list(out);
        }
    }

    fn follow_members(&mut self, old: &Self, new: &mut Self) -> Result<(), Conflict> {
        match (self, old, new) {
            (Some(own), Some(old), Some(new)) => follow(own, old, new),
            (Some(_), Some(_), None) => Err(Conflict::default()),
            _ => Ok(()),
        }
    }
}

impl<Api, T: Encode<Api>> Encode<Api> for Box<T> {
    fn encode(&self, out: &mut Encoder) {
        T::encode(self, out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        input.spend(size_of::<T>())?;
        T::decode(input).map(Box::new)
    }

    fn list(&self, out: &mut FieldList) {
        T::list(self, out);
    }

    fn follow_members(&mut self, old: &Self, new: &mut Self) -> Result<(), Conflict> {
        T::follow_members(self, old, new)
    }
}

impl<Api, T: Encode<Api>> Encode<Api> for Vec<T> {
    fn encode(&self, out: &mut Encoder) {
        for item in self {
            out.item(item);
        }
    }

    fn decode(mut input: Decoder<'_>) -> Result<Self, DecodeError> {
        let mut items = Vec::new();
        while !input.bytes.is_empty() {
            input.spend(size_of::<T>())?;
            items.push(T::decode(input.item()?)?);
        }
        Ok(items)
    }

    fn list(&self, out: &mut FieldList) {
        out.items(self);
    }

    fn follow_members(&mut self, old: &Self, new: &mut Self) -> Result<(), Conflict> {
        follow_list(self, old, new)
    }
}

/// Like a list, without the empty items at its end, so that an array of zeros is empty too.
impl<Api, T: Encode<Api>, const N: usize> Encode<Api> for [T; N] {
    fn encode(&self, out: &mut Encoder) {
        let mut end = out.bytes.len();
        for item in self {
            if out.item(item) > 0 {
                end = out.bytes.len();
            }
        }
        out.bytes.truncate(end);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        let mut items = <Vec<T> as Encode<Api>>::decode(input)?;
        while items.len() < N {
            items.push(T::decode(input.over(&[]))?);
        }
        let too_many = |_| DecodeError::new(format_args!("more than {N} items"));
        items.try_into().map_err(too_many)
    }

    fn list(&self, out: &mut FieldList) {
        out.items(self);
    }

    fn follow_members(&mut self, old: &Self, new: &mut Self) -> Result<(), Conflict> {
        follow_items(self, old, new)
    }
}
