//! Walks the values in checked structures, and names them for people.

use super::Value;
use crate::tables::{Element, Shape, Structure};

/// Is given the path of a value, its type and its bits.
type Visitor<'a> = &'a mut dyn FnMut(&str, Element, u64);

/// Visits each structure, as an [`Element::Nested`], and each number in it.
pub(crate) fn visit_chain(path: &str, links: &[Value], visit: Visitor<'_>) {
    for link in links {
        if let Some(structure) = link.structure() {
            let path = joined(path, structure.name);
            visit(&path, Element::Nested(structure), 0);
            members(&path, structure, link, visit);
        }
    }
}

fn joined(path: &str, name: &str) -> String {
    let dot = if path.is_empty() { "" } else { "." };
    format!("{path}{dot}{name}")
}

fn members(path: &str, structure: &Structure, value: &Value, visit: Visitor<'_>) {
    for (place, member) in structure.members.iter().enumerate() {
        let (path, own) = (joined(path, member.name), value.at(place));
        let count = match (member.shape, member.element) {
            (_, Element::Chain) => {
                visit_chain(&path, &own.items, visit);
                0
            }
            (Shape::Selected(selector), Element::Nested(union)) => {
                if let Some(place) = union.selected(value.at(selector).number) {
                    let member = &union.members[place];
                    element(
                        &joined(&path, member.name),
                        member.element,
                        own.at(place),
                        visit,
                    );
                }
                0
            }
            (Shape::Inline, _) => {
                element(&path, member.element, own, visit);
                0
            }
            (Shape::Array(length), _) => length,
            _ => own.items.len(),
        };
        for place in 0..count {
            element(
                &format!("{path}[{place}]"),
                member.element,
                own.at(place),
                visit,
            );
        }
    }
}

fn element(path: &str, element: Element, value: &Value, visit: Visitor<'_>) {
    match element {
        Element::Nested(structure) => members(path, structure, value, visit),
        _ => visit(path, element, value.number),
    }
}

pub(crate) fn name_of(element: Element, number: u64) -> String {
    match element {
        Element::Nested(_) => "chained".into(),
        Element::Signed => (number as i32).to_string(),
        Element::Float => format!("{:?}", f32::from_bits(number as u32)),
        Element::Boolean => (number != 0).to_string(),
        Element::Choice(values) => values
            .find(number)
            .map_or(number.to_string(), |it| it.name.into()),
        Element::Flags(_) if number == 0 => "NONE".into(),
        Element::Flags(values) if values.has_flags(number) => {
            Vec::from_iter(values.bits(number).map(|bit| bit.name)).join(" | ")
        }
        _ => number.to_string(),
    }
}
