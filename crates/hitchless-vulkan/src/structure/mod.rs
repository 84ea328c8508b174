//! Any Vulkan structure as an owned tree, which the [tables](crate::tables) give a meaning.

mod check;
mod ignored;
mod memory;
mod names;
mod read;
#[cfg(test)]
mod tests;
mod treatment;
mod write;

use ash::vk;
use hitchless::encode_record;

pub(crate) use self::check::check_chain;
pub(crate) use self::ignored::Usage;
pub(crate) use self::names::{name_of, visit_chain};
pub(crate) use self::read::Reader;
pub(crate) use self::treatment::Treatment;
pub(crate) use self::write::Writer;
use crate::PipelineState;
use crate::tables::Structure;

/// One member, or one element of a member. The default stands for zeroed memory of any type.
///
/// | What | `number` | `items` |
/// |---|---|---|
/// | A number, enum, flag set or handle | Its bits | |
/// | A structure or union | Its `sType`, if it is in a chain | Its members |
/// | An array, or a pointer | | Its elements. Text ends with its zero |
/// | A `pNext` | | The structures of the chain |
///
/// Structures and inline arrays leave out the zeros at their end.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Value {
    pub number: u64,
    pub items: Vec<Value>,
}

encode_record!(PipelineState, Value { 1 => number, 2 => items });

impl Value {
    pub fn number(number: u64) -> Self {
        let items = Vec::new();
        Self { number, items }
    }

    pub fn list(items: Vec<Self>) -> Self {
        Self { number: 0, items }
    }

    /// A structure, a union or an inline array.
    pub fn record(items: Vec<Self>) -> Self {
        let mut record = Self::list(items);
        record.trim();
        record
    }

    /// The same structure, as a link in a chain.
    pub fn tagged(mut self, structure: &Structure) -> Self {
        self.number = structure.kind.unwrap_or_default().cast_unsigned().into();
        self
    }

    pub fn is_zero(&self) -> bool {
        self.number == 0 && self.items.is_empty()
    }

    pub fn at(&self, place: usize) -> &Self {
        static ZERO: Value = Value {
            number: 0,
            items: Vec::new(),
        };
        self.items.get(place).unwrap_or(&ZERO)
    }

    /// Zero, if `structure` has no such member.
    pub fn member(&self, structure: &Structure, name: &str) -> &Self {
        self.at(structure.place_of(name).unwrap_or(usize::MAX))
    }

    /// What a link in a chain is.
    pub fn structure(&self) -> Option<&'static Structure> {
        Structure::of_kind(vk::StructureType::from_raw(self.number.try_into().ok()?))
    }

    fn trim(&mut self) {
        while self.items.pop_if(|item| item.is_zero()).is_some() {}
    }
}
