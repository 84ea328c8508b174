//! What Vulkan's registry says, as tables. `cargo xtask vulkan-tables VK.XML` writes `generated/`.
//!
//! They do not lean on `ash`, whose headers are older. Wherever a row has `needs`, that lists
//! versions, extensions and features, of which a device must have one. An empty list needs nothing.

mod device;

use ash::vk;

pub(crate) use self::device::{Features, Format, extensions, features, spirv};

pub(crate) mod structures {
    use super::Element::*;
    use super::Shape::*;
    use super::{Structure, counted, member, structure, values};
    include!("generated/structures.rs");
}

pub(crate) mod values {
    use super::{Enumeration, enumeration, value};
    include!("generated/enumerations.rs");
}

/// A structure or a union.
pub(crate) struct Structure {
    pub name: &'static str,
    /// Its `sType`, which is not among the members.
    pub kind: Option<i32>,
    /// The `sType` of each structure that it may be chained to.
    pub owners: &'static [i32],
    pub needs: &'static str,
    /// Of a union: the value that selects each member.
    pub selections: &'static [u64],
    pub members: &'static [Member],
}

pub(crate) struct Member {
    pub name: &'static str,
    pub element: Element,
    pub shape: Shape,
}

#[derive(Clone, Copy)]
pub(crate) enum Element {
    /// With its size in bytes.
    Unsigned(usize),
    Signed,
    Float,
    Boolean,
    Character,
    /// One value of an enum, or one bit.
    Choice(&'static Enumeration),
    Flags(&'static Enumeration),
    /// With the name of its type.
    Handle(#[cfg_attr(not(feature = "foz"), expect(dead_code))] &'static str),
    Nested(&'static Structure),
    /// A `pNext`.
    Chain,
    /// Output, or data of a size that only the driver knows.
    Opaque,
}

/// How many elements a member has, and where. Each `bool` says that a pointer must not be null.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Inline,
    Array(usize),
    /// A union, with the place of the member that selects from it.
    Selected(usize),
    Pointer(bool),
    Text(bool),
    /// As many as the member at `count` says, divided by `divisor` and rounded up.
    Counted {
        count: usize,
        divisor: u64,
        is_required: bool,
    },
}

/// An enum, or the bits of a set of flags.
pub(crate) struct Enumeration {
    pub bytes: usize,
    /// In the order of their numbers.
    pub values: &'static [Named],
}

pub(crate) struct Named {
    pub number: u64,
    pub name: &'static str,
    pub needs: &'static str,
}

impl Structure {
    pub fn of_kind(kind: vk::StructureType) -> Option<&'static Self> {
        let all = structures::BY_TYPE;
        let place = all.binary_search_by_key(&Some(kind.as_raw()), |it| it.kind);
        place.ok().map(|place| all[place])
    }

    pub fn structure_type(&self) -> vk::StructureType {
        vk::StructureType::from_raw(self.kind.unwrap_or_default())
    }

    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }

    pub fn is_among(&self, others: &[&Self]) -> bool {
        others.iter().any(|other| self.is(other))
    }

    pub fn place_of(&self, member: &str) -> Option<usize> {
        self.members.iter().position(|it| it.name == member)
    }

    /// The place of the member of a union that `selector` selects.
    pub fn selected(&self, selector: u64) -> Option<usize> {
        self.selections.iter().position(|&it| it == selector)
    }
}

impl Enumeration {
    pub fn find(&self, number: u64) -> Option<&'static Named> {
        find_by_number(self.values, number, |it| it.number)
    }

    pub fn has_flags(&self, flags: u64) -> bool {
        let (mut rest, mut values) = (flags, self.values.iter());
        while let (1.., Some(value)) = (rest, values.next()) {
            rest &= !value.number;
        }
        rest == 0
    }

    /// The single bits among `flags`.
    pub fn bits(&self, flags: u64) -> impl Iterator<Item = &'static Named> + use<> {
        let values = self.values.iter().take_while(move |it| it.number <= flags);
        values.filter(move |it| it.number.is_power_of_two() && flags & it.number != 0)
    }
}

const fn structure(
    name: &'static str,
    kind: Option<i32>,
    owners: &'static [i32],
    needs: &'static str,
    selections: &'static [u64],
    members: &'static [Member],
) -> Structure {
    Structure {
        name,
        kind,
        owners,
        needs,
        selections,
        members,
    }
}

const fn member(name: &'static str, element: Element, shape: Shape) -> Member {
    Member {
        name,
        element,
        shape,
    }
}

const fn counted(count: usize, divisor: u64, is_required: bool) -> Shape {
    Shape::Counted {
        count,
        divisor,
        is_required,
    }
}

const fn enumeration(bytes: usize, values: &'static [Named]) -> Enumeration {
    Enumeration { bytes, values }
}

const fn value(number: u64, name: &'static str, needs: &'static str) -> Named {
    Named {
        number,
        name,
        needs,
    }
}

/// Core values count up from the first, so most are found with no search. A creation call meets
/// these tables cold, and each step of a search would miss the processor's caches.
fn find_by_number<T>(sorted: &[T], number: u64, number_of: impl Fn(&T) -> u64) -> Option<&T> {
    let place = number.wrapping_sub(number_of(sorted.first()?));
    let guess = usize::try_from(place).ok().and_then(|it| sorted.get(it));
    guess.filter(|it| number_of(it) == number).or_else(|| {
        let place = sorted.binary_search_by_key(&number, &number_of);
        place.ok().map(|place| &sorted[place])
    })
}
