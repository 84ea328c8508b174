//! Checks recorded structures against the tables, and gives them one form.

use ash::vk;
use hitchless::{InvalidDescription, ensure};

use super::{Treatment, Value};
use crate::tables::values::IMAGE_LAYOUT;
use crate::tables::{Element, Member, Shape, Structure};

/// The most elements in one array.
pub(super) const ELEMENTS: u64 = 1 << 16;

type Validity = Result<(), InvalidDescription>;

/// Sorts `links`, and fails unless each is valid and extends one of `owners`.
pub(crate) fn check_chain(links: &mut [Value], owners: &[&Structure]) -> Validity {
    chain(links, owners, Treatment::of)
}

fn chain(
    links: &mut [Value],
    owners: &[&Structure],
    treatment: fn(&Structure) -> Treatment,
) -> Validity {
    links.sort_by_key(|link| link.number);
    let mut previous = None;
    for link in links {
        let Some(structure) = link.structure() else {
            return Err(InvalidDescription::new(format_args!(
                "structure type {} is unknown; a newer release may have written it",
                link.number
            )));
        };
        let name = structure.name;
        ensure!(
            owners.iter().any(|owner| structure.extends(owner)),
            "{name} does not extend {}",
            owners[0].name
        );
        ensure!(
            treatment(structure) == Treatment::Recorded,
            "{name} cannot be among the extensions"
        );
        ensure!(
            previous.replace(name) != Some(name),
            "{name} is chained twice"
        );
        ensure!(
            link.at(0).is_zero() || structure.has_own_chain(),
            "{name} cannot have a chain of its own"
        );
        members(structure, link)?;
    }
    Ok(())
}

fn members(structure: &Structure, value: &mut Value) -> Validity {
    let (name, count) = (structure.name, structure.members.len());
    ensure!(
        value.items.len() <= count,
        "{name} has only {count} members"
    );
    value.items.resize(count, Value::default());
    for (place, member) in structure.members.iter().enumerate() {
        let mut own = std::mem::take(&mut value.items[place]);
        // What is zero here is not selected, or is checked by its selector.
        if structure.selections.is_empty() || !own.is_zero() {
            self::member(structure, member, &mut own, value).map_err(|error| {
                InvalidDescription::new(format_args!("{name}::{}: {error}", member.name))
            })?;
        }
        value.items[place] = own;
    }
    value.trim();
    Ok(())
}

fn member(owner: &Structure, member: &Member, value: &mut Value, siblings: &Value) -> Validity {
    ensure!(
        member.can_hold(value, siblings),
        "it does not fit its type or its count"
    );
    let is_null = value.items.is_empty();
    match (member.shape, member.element) {
        (Shape::Selected(selector), Element::Nested(union)) => {
            let selected = union.selected(siblings.at(selector).number);
            let mut items = value.items.iter().enumerate();
            ensure!(
                items.all(|(place, item)| item.is_zero() || Some(place) == selected),
                "it has a member that is not selected"
            );
            return element(member.element, value);
        }
        (_, Element::Chain) => chain(&mut value.items, &[owner], Treatment::of_nested)?,
        (Shape::Inline | Shape::Selected(_), _) => return element(member.element, value),
        (Shape::Pointer(is_required) | Shape::Text(is_required), _) => {
            ensure!(!is_required || !is_null, "it is null");
        }
        (
            Shape::Counted {
                count, is_required, ..
            },
            _,
        ) => {
            let count = siblings.at(count).number;
            ensure!(count <= ELEMENTS, "it cannot have {count} elements");
            ensure!(!is_required || !is_null || count == 0, "it is null");
        }
        (Shape::Array(_), _) => {}
    }
    ensure!(value.number == 0, "it is not a number");
    if !matches!(member.element, Element::Chain) {
        value
            .items
            .iter_mut()
            .try_for_each(|item| element(member.element, item))?;
    }
    if matches!(member.shape, Shape::Array(_)) {
        value.trim();
    }
    Ok(())
}

/// Zero is always allowed, as it stands for a value that is ignored.
fn element(element: Element, value: &mut Value) -> Validity {
    let number = value.number;
    let is_valid = match element {
        Element::Nested(structure) if number == 0 => return members(structure, value),
        Element::Nested(_) | Element::Handle(_) | Element::Chain | Element::Opaque => false,
        // Layouts do not count towards compatibility, and this one is valid for every use.
        Element::Choice(values) if std::ptr::eq(values, &IMAGE_LAYOUT) => {
            value.number = vk::ImageLayout::GENERAL.as_raw() as u64;
            true
        }
        Element::Choice(values) => number == 0 || values.find(number).is_some(),
        Element::Flags(values) => values.has_flags(number),
        Element::Boolean => number <= 1,
        Element::Float => !f32::from_bits(number as u32).is_nan(),
        Element::Unsigned(_) | Element::Signed | Element::Character => true,
    };
    ensure!(
        is_valid && element.can_hold(value),
        "it cannot be {number:#x}"
    );
    Ok(())
}
