//! Rebuilds structures in memory, for a driver or for the code that reads the application's.

use std::ffi::c_void;
use std::ptr;

use ash::vk;
use bumpalo::Bump;
use hitchless::InvalidDescription;

use super::Value;
use crate::Error;
use crate::tables::structures::SAMPLER_YCBCR_CONVERSION_CREATE_INFO;
use crate::tables::{Element, Member, Shape, Structure};

type MakeConversion<'a> = &'a dyn Fn(&Value) -> Result<vk::SamplerYcbcrConversion, Error>;

/// Whatever the value, each pointer that it writes is null or leads to as many elements as its
/// count says. They live as long as the arena.
#[derive(Clone, Copy)]
pub(crate) struct Writer<'a> {
    pub arena: &'a Bump,
    /// Makes a Y′CbCr conversion from its create-info, which otherwise stays in the chain.
    pub conversions: Option<MakeConversion<'a>>,
}

impl<'a> Writer<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        let conversions = None;
        Self { arena, conversions }
    }

    /// Those of `links` that extend `owner`.
    pub fn chain(self, owner: &Structure, links: &[Value]) -> Result<*const c_void, Error> {
        let mut next = ptr::null();
        for link in links.iter().rev() {
            let Some(structure) = link.structure().filter(|it| it.extends(owner)) else {
                continue;
            };
            let start: *mut vk::BaseInStructure<'_> = match self.conversions {
                Some(make) if structure.is(&SAMPLER_YCBCR_CONVERSION_CREATE_INFO) => {
                    let info = vk::SamplerYcbcrConversionInfo::default().conversion(make(link)?);
                    ptr::from_mut(self.arena.alloc(info)).cast()
                }
                _ if link.at(0).is_zero() => self.structure(structure, link)?.cast(),
                _ => return Err(invalid(structure, "pNext", "has a chain of its own")),
            };
            // SAFETY: a structure that extends another starts with `sType` and `pNext`.
            unsafe { (*start).p_next = next };
            next = start;
        }
        Ok(next.cast())
    }

    pub fn structure(self, structure: &'static Structure, value: &Value) -> Result<*mut u8, Error> {
        self.elements(Element::Nested(structure), std::slice::from_ref(value))
    }

    fn elements(self, element: Element, values: &[Value]) -> Result<*mut u8, Error> {
        if values.is_empty() {
            return Ok(ptr::null_mut());
        }
        // Nothing in Vulkan is aligned more strictly than a word.
        let words = (element.extent().size * values.len()).div_ceil(size_of::<u64>());
        let start = self
            .arena
            .alloc_slice_fill_copy(words, 0_u64)
            .as_mut_ptr()
            .cast();
        // SAFETY: there is zeroed room for all of them.
        unsafe { self.fill(element, values, start) }.map(|()| start)
    }

    /// # Safety
    ///
    /// `start` points to zeroed, aligned room for as many elements as there are `values`.
    unsafe fn fill(self, element: Element, values: &[Value], start: *mut u8) -> Result<(), Error> {
        let size = element.extent().size;
        for (place, value) in values.iter().enumerate() {
            // SAFETY: the caller's contract.
            unsafe {
                let at = start.add(place * size);
                match (element, size) {
                    (Element::Nested(structure), _) => self.members(structure, value, at)?,
                    (_, 1) => at.write(value.number as u8),
                    (_, 2) => at.cast::<u16>().write(value.number as u16),
                    (_, 4) => at.cast::<u32>().write(value.number as u32),
                    _ => at.cast::<u64>().write(value.number),
                }
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// `start` points to zeroed, aligned room for `structure`.
    unsafe fn members(
        self,
        structure: &Structure,
        value: &Value,
        start: *mut u8,
    ) -> Result<(), Error> {
        // SAFETY: the caller's contract, and each member lies at its offset.
        unsafe {
            if let Some(kind) = structure.kind {
                start.cast::<i32>().write(kind);
            }
            for (place, (member, offset)) in structure.placed().enumerate() {
                self.member(structure, member, value, value.at(place), start.add(offset))?;
            }
        }
        Ok(())
    }

    /// # Safety
    ///
    /// `at` points to zeroed, aligned room for `member`.
    unsafe fn member(
        self,
        owner: &Structure,
        member: &Member,
        siblings: &Value,
        value: &Value,
        at: *mut u8,
    ) -> Result<(), Error> {
        let items = &value.items[..];
        if !member.can_hold(value, siblings) {
            return Err(invalid(
                owner,
                member.name,
                "does not fit its type or its count",
            ));
        }
        // SAFETY: the caller's contract, and the value fits.
        unsafe {
            let target = match (member.shape, member.element) {
                (_, Element::Chain) => self.chain(owner, items)?.cast::<u8>(),
                (Shape::Selected(selector), Element::Nested(union)) => {
                    let place = union
                        .selected(siblings.at(selector).number)
                        .unwrap_or_default();
                    return self.member(union, &union.members[place], value, value.at(place), at);
                }
                (Shape::Inline | Shape::Selected(_), element) => {
                    return self.fill(element, std::slice::from_ref(value), at);
                }
                (Shape::Array(_), element) => return self.fill(element, items, at),
                (_, element) => self.elements(element, items)?,
            };
            at.cast::<*const u8>().write(target);
        }
        Ok(())
    }
}

fn invalid(owner: &Structure, member: &str, problem: &str) -> Error {
    InvalidDescription::new(format_args!("{}::{member} {problem}", owner.name)).into()
}

impl Member {
    /// Whether `value` is of the right size, and has as many elements as `siblings` say.
    pub(super) fn can_hold(&self, value: &Value, siblings: &Value) -> bool {
        let length = value.items.len();
        match (self.shape, self.element) {
            (_, Element::Chain) => true,
            (_, Element::Opaque) => length == 0,
            (Shape::Selected(selector), Element::Nested(union)) => {
                union.selected(siblings.at(selector).number).is_some()
            }
            (Shape::Inline, Element::Nested(_)) => true,
            (Shape::Inline | Shape::Selected(_), element) => element.can_hold(value),
            (Shape::Array(most), _) => length <= most,
            (Shape::Pointer(_), _) => length <= 1,
            (Shape::Text(_), _) => {
                value.items.iter().position(Value::is_zero) == length.checked_sub(1)
            }
            (Shape::Counted { count, divisor, .. }, _) => {
                length == 0 || length as u64 == siblings.at(count).number.div_ceil(divisor)
            }
        }
    }
}

impl Element {
    /// Whether a number is within the size of its type.
    pub fn can_hold(self, value: &Value) -> bool {
        let bits = 8 * self.extent().size as u32;
        value.items.is_empty() && value.number.checked_shr(bits).unwrap_or(0) == 0
    }
}
