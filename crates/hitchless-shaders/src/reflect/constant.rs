//! Specialisation constants, and the values that a manifest gives them.

use std::collections::BTreeMap;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Constant {
    /// WGSL may leave it out.
    pub id: Option<u32>,
    pub name: String,
    pub ty: NumberType,
}

/// With its number of bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NumberType {
    Bool,
    Unsigned(u32),
    Signed(u32),
    Float(u32),
}

/// A constant that has been given a value.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Specialized {
    pub id: Option<u32>,
    pub name: String,
    pub bytes: u8,
    pub bits: u64,
    pub number: f64,
}

impl Specialized {
    /// What naga and wgpu know it by.
    pub fn key(&self) -> String {
        self.id
            .map_or_else(|| self.name.clone(), |id| id.to_string())
    }
}

impl NumberType {
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::Unsigned(bits) | Self::Signed(bits) | Self::Float(bits) => bits,
        }
    }
}

impl Constant {
    /// What a manifest can call it: its name, or its id.
    pub fn keys(&self) -> impl Iterator<Item = String> {
        let name = Some(self.name.clone()).filter(|name| !name.is_empty());
        name.into_iter().chain(self.id.map(|id| id.to_string()))
    }

    /// Its value among `values`, if it has one there.
    pub fn specialize(
        &self,
        values: &BTreeMap<String, String>,
    ) -> Result<Option<Specialized>, String> {
        let given = Vec::from_iter(self.keys().filter_map(|key| values.get_key_value(&key)));
        let (key, text) = match given[..] {
            [] => return Ok(None),
            [(name, one), (id, other)] if one != other => {
                return Err(format!("the constant `{name}` is set by its id {id} too"));
            }
            [first, ..] => first,
        };
        let integer = match text.as_str() {
            "false" => Some(0),
            "true" => Some(1),
            digits => digits.parse::<i128>().ok(),
        };
        let number = integer.map(|it| it as f64).or_else(|| text.parse().ok());
        let number = number.filter(|it: &f64| it.is_finite());
        let within = |least: i128, end: i128| integer.filter(|it| (least..end).contains(it));
        let (bits, kind) = match self.ty {
            NumberType::Bool => (within(0, 2).map(|it| it as u64), "Boolean"),
            NumberType::Unsigned(bits) => {
                (within(0, 1 << bits).map(|it| it as u64), "unsigned integer")
            }
            NumberType::Signed(bits) => {
                let value = within(-(1 << (bits - 1)), 1 << (bits - 1));
                (
                    value.map(|it| it as u64 & (u64::MAX >> (64 - bits))),
                    "integer",
                )
            }
            NumberType::Float(bits) => (number.and_then(|it| float_bits(it, bits)), "float"),
        };
        let size = match self.ty {
            NumberType::Bool => 32,
            other => other.bits(),
        };
        let (bits, number) = bits.zip(number).ok_or_else(|| {
            format!("the constant `{key}` is a {size}-bit {kind}, and cannot be {text}")
        })?;
        Ok(Some(Specialized {
            id: self.id,
            name: self.name.clone(),
            bytes: (size / 8) as u8,
            bits,
            number,
        }))
    }
}

fn float_bits(number: f64, bits: u32) -> Option<u64> {
    let (half, single) = (half::f16::from_f64(number), number as f32);
    match bits {
        16 if half.is_finite() => Some(half.to_bits().into()),
        32 if single.is_finite() => Some(single.to_bits().into()),
        64 => Some(number.to_bits()),
        _ => None,
    }
}
