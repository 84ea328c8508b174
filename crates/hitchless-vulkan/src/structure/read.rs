//! Copies structures out of the application's memory.

use std::ffi::{CStr, c_void};

use ash::vk;

use super::check::ELEMENTS;
use super::{Treatment, Usage, Value};
use crate::Unrepresentable;
use crate::native::Converted;
use crate::native::chain::{Chain, Link};
use crate::tables::structures::SAMPLER_YCBCR_CONVERSION_INFO;
use crate::tables::{Element, Member, Shape, Structure};

type FindConversion<'a> = &'a dyn Fn(vk::SamplerYcbcrConversion) -> Converted<Value>;

/// The default reads what a description records, and follows every pointer that is not null.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reader<'a> {
    /// Leaves alone what a graphics pipeline ignores.
    pub usage: Option<Usage<'a>>,
    /// Gives the create-info of a Y′CbCr conversion.
    pub conversions: Option<FindConversion<'a>>,
    /// Copies every link of every chain, whatever its [`Treatment`].
    pub is_verbatim: bool,
}

impl Reader<'_> {
    /// The links that no typed field of `owner` holds.
    ///
    /// # Safety
    ///
    /// `next` is the chain of a valid `owner`.
    pub unsafe fn chain(self, owner: &Structure, next: *const c_void) -> Converted<Vec<Value>> {
        // SAFETY: the caller's contract.
        unsafe { self.links(owner, next, Treatment::of) }
    }

    /// For an `owner` that has no place for extensions, as the registry has none to record for it.
    ///
    /// # Safety
    ///
    /// As for [`chain`](Self::chain).
    pub unsafe fn no_extensions(self, owner: &Structure, next: *const c_void) -> Converted<()> {
        // SAFETY: the caller's contract.
        match unsafe { self.chain(owner, next) }?
            .first()
            .and_then(Value::structure)
        {
            None => Ok(()),
            Some(link) => Err(Unrepresentable::new(format_args!(
                "the pNext chain of a {} has {}",
                owner.name, link.name
            ))),
        }
    }

    /// # Safety
    ///
    /// As for [`chain`](Self::chain).
    unsafe fn links(
        self,
        owner: &Structure,
        next: *const c_void,
        treatment: fn(&Structure) -> Treatment,
    ) -> Converted<Vec<Value>> {
        let mut links = Vec::new();
        // SAFETY: the caller's contract.
        for link in unsafe { Chain::new(next) } {
            let structure = self.identify(owner, link)?;
            if let Some((info, find)) = link
                .get::<vk::SamplerYcbcrConversionInfo<'_>>()
                .zip(self.conversions)
            {
                links.push(find(info.conversion)?);
                continue;
            }
            let is_ignored = self.usage.is_some_and(|it| it.ignores(structure));
            if !self.is_verbatim && (treatment(structure) != Treatment::Recorded || is_ignored) {
                continue;
            }
            // SAFETY: the caller's contract.
            links.push(unsafe { self.link(structure, link) }?);
        }
        Ok(links)
    }

    /// Fails unless a description can hold an `owner` that has this link.
    pub fn identify(self, owner: &Structure, link: Link<'_>) -> Converted<&'static Structure> {
        let structure = Structure::of_kind(link.kind()).filter(|it| it.extends(owner));
        let problem = match structure.map(|it| (it, Treatment::of(it))) {
            None => format!("{:?}", link.kind()),
            Some((it, Treatment::LeftOut(reason))) => format!("{}, which {reason}", it.name),
            Some((it, _))
                if it.is(&SAMPLER_YCBCR_CONVERSION_INFO) && self.conversions.is_none() =>
            {
                "the handle of a Y′CbCr conversion, in place of its create-info".to_owned()
            }
            Some((it, _)) => return Ok(it),
        };
        let owner = owner.name;
        Err(Unrepresentable::new(format_args!(
            "the pNext chain of a {owner} has {problem}"
        )))
    }

    /// One structure, without the rest of its chain.
    ///
    /// # Safety
    ///
    /// `link` is a valid `structure`.
    pub unsafe fn link(self, structure: &Structure, link: Link<'_>) -> Converted<Value> {
        // SAFETY: the caller's contract.
        let members = unsafe { self.members(structure, link.start(), |it| it.name != "pNext") };
        Ok(members?.tagged(structure))
    }

    /// A structure with its chain.
    ///
    /// # Safety
    ///
    /// `start` points to a valid `structure`.
    pub unsafe fn structure(self, structure: &Structure, start: *const u8) -> Converted<Value> {
        // SAFETY: the caller's contract.
        unsafe { self.members(structure, start, |_| true) }
    }

    /// # Safety
    ///
    /// `start` points to a `structure`, of which the members that are `wanted` are valid.
    unsafe fn members(
        self,
        structure: &Structure,
        start: *const u8,
        wanted: impl Fn(&Member) -> bool,
    ) -> Converted<Value> {
        let mut value = Value::default();
        for (member, offset) in structure.placed() {
            let ignores = |usage: Usage<'_>| usage.ignores_member(structure, member.name, &value);
            let read = if wanted(member) && !self.usage.is_some_and(ignores) {
                // SAFETY: the caller's contract, and the member lies at this offset.
                unsafe { self.member(structure, member, start.add(offset), &value) }?
            } else {
                Value::default()
            };
            value.items.push(read);
        }
        value.trim();
        Ok(value)
    }

    /// # Safety
    ///
    /// `at` points to a valid `member` of an `owner` whose members before it are `earlier`.
    unsafe fn member(
        self,
        owner: &Structure,
        member: &Member,
        at: *const u8,
        earlier: &Value,
    ) -> Converted<Value> {
        let refuse =
            |what| Unrepresentable::new(format_args!("{}::{} {what}", owner.name, member.name));
        // SAFETY: the tables say what lies at `at`, and how many elements a pointer there leads to.
        unsafe {
            let pointer = || at.cast::<*const u8>().read();
            let all = |start: *const u8, count: u64| {
                if start.is_null() || count == 0 {
                    return Ok(Vec::new());
                } else if count > ELEMENTS || matches!(member.element, Element::Opaque) {
                    return Err(refuse("points to more than a description can hold"));
                }
                let size = member.element.extent().size;
                let one = |place| self.element(member.element, start.add(place * size));
                (0..count as usize).map(one).collect()
            };
            match (member.shape, member.element) {
                (_, Element::Chain) => {
                    let links = self.links(owner, pointer().cast(), Treatment::of_nested);
                    links.map(Value::list)
                }
                (Shape::Selected(selector), Element::Nested(union)) => {
                    let place = union.selected(earlier.at(selector).number);
                    let place = place.ok_or_else(|| refuse("is of an unknown kind"))?;
                    self.members(union, at, |it| it.name == union.members[place].name)
                }
                (Shape::Inline | Shape::Selected(_), element) => self.element(element, at),
                (Shape::Array(length), _) => all(at, length as u64).map(Value::record),
                (Shape::Text(_), _) if !pointer().is_null() => {
                    let length = CStr::from_ptr(pointer().cast()).count_bytes() + 1;
                    all(pointer(), length as u64).map(Value::list)
                }
                (Shape::Pointer(_) | Shape::Text(_), _) => all(pointer(), 1).map(Value::list),
                (Shape::Counted { count, divisor, .. }, _) => {
                    all(pointer(), earlier.at(count).number.div_ceil(divisor)).map(Value::list)
                }
            }
        }
    }

    /// # Safety
    ///
    /// `at` points to a valid `element`.
    unsafe fn element(self, element: Element, at: *const u8) -> Converted<Value> {
        // SAFETY: the caller's contract.
        let number = unsafe {
            match element {
                Element::Nested(structure) => return self.structure(structure, at),
                Element::Boolean => at.cast::<u32>().read().min(1).into(),
                _ => match element.extent().size {
                    1 => at.read().into(),
                    2 => at.cast::<u16>().read().into(),
                    4 => at.cast::<u32>().read().into(),
                    _ => at.cast::<u64>().read(),
                },
            }
        };
        Ok(Value::number(number))
    }
}
