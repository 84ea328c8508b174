//! Structures as Fossilize spells them in JSON: by their members' names, with a few exceptions.
//!
//! A pointer's name loses its `p`, a handle is a hash in hexadecimal, and a chain is a list. What is
//! null or ignored may be missing, and so may the count of an array.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Map, Value as Json, json};

use crate::structure::Value;
use crate::tables::structures::*;
use crate::tables::{Element, Member, Shape, Structure};

/// Past the largest `f32`, so it reads back as infinity, which JSON has no word for.
const HUGE: f64 = 1e39;
/// In one entry. Each takes far more memory than its two or three bytes of JSON.
const ELEMENTS: usize = 1 << 18;

fn name_of(member: &Member) -> String {
    match member.name {
        "pNext" => "pNext".into(),
        "pDynamicStates" => "dynamicState".into(),
        "pVertexAttributeDescriptions" => "attributes".into(),
        "pVertexBindingDescriptions" => "bindings".into(),
        name if matches!(
            member.shape,
            Shape::Pointer(_) | Shape::Text(_) | Shape::Counted { .. }
        ) =>
        {
            let name = name.strip_prefix('p').unwrap_or(name);
            name[..1].to_lowercase() + &name[1..]
        }
        name => name.into(),
    }
}

/// Also takes the `NaN` and `Infinity` that Fossilize writes.
pub(super) fn parse(text: &[u8]) -> Result<Json, String> {
    let strictly = serde_json::from_slice(text).or_else(|_| {
        let (mut mended, mut rest, mut is_in_string) = (Vec::new(), text, false);
        while let Some(&byte) = rest.first() {
            let (length, spelling): (usize, &[u8]) = match byte {
                b'\\' => (2, rest.get(..2).unwrap_or(rest)),
                _ if !is_in_string && rest.starts_with(b"NaN") => (3, b"null"),
                _ if !is_in_string && rest.starts_with(b"Infinity") => (8, b"1e39"),
                _ => (1, &rest[..1]),
            };
            is_in_string ^= byte == b'"';
            mended.extend_from_slice(spelling);
            rest = rest.get(length..).unwrap_or_default();
        }
        serde_json::from_slice(&mended)
    });
    strictly.map_err(|error| format!("it is not JSON: {error}"))
}

/// Reads structures, and notes what they refer to.
#[derive(Default)]
pub(super) struct Reader {
    /// The type and the hash of each handle that is not null.
    pub handles: Vec<(&'static str, u64)>,
    /// Of all its arrays and texts.
    pub elements: usize,
}

impl Reader {
    pub fn structure(
        &mut self,
        structure: &'static Structure,
        json: &Json,
    ) -> Result<Value, String> {
        let regular = regular_form(structure, json);
        let object = regular.as_ref().unwrap_or(json).as_object();
        let object = object.ok_or_else(|| format!("a {} is not an object", structure.name))?;
        let names = Vec::from_iter(structure.members.iter().map(name_of));
        if let Some(unknown) = object
            .keys()
            .find(|key| *key != "sType" && !names.contains(key))
        {
            return Err(format!("a {} has no member {unknown:?}", structure.name));
        }
        let mut members = vec![Value::default(); names.len()];
        for (place, member) in structure.members.iter().enumerate() {
            // A derivative is no different from any other pipeline, so its base may well be missing.
            let Some(json) = object
                .get(&names[place])
                .filter(|_| member.name != "basePipelineHandle")
            else {
                continue;
            };
            members[place] = self.member(structure, member, json)?;
            if let Shape::Counted { count, .. } = member.shape
                && members[count].is_zero()
                && !object.contains_key(&names[count])
            {
                members[count].number = members[place].items.len() as u64;
            }
        }
        Ok(Value::record(members))
    }

    fn member(&mut self, owner: &Structure, member: &Member, json: &Json) -> Result<Value, String> {
        let wrong = || format!("{}::{} is of the wrong type", owner.name, member.name);
        self.elements += match json {
            Json::Array(items) => items.len(),
            Json::String(text) if !matches!(member.element, Element::Handle(_)) => text.len(),
            _ => 0,
        };
        if self.elements > ELEMENTS {
            return Err(format!("it has more than {ELEMENTS} elements"));
        }
        let bytes =
            |bytes: &[u8]| Value::list(bytes.iter().map(|&it| Value::number(it.into())).collect());
        let mut element = |json: &Json| match member.element {
            Element::Nested(structure) => self.structure(structure, json),
            Element::Chain => self.link(owner, json),
            element => self.number(element, json).ok_or_else(wrong),
        };
        match (member.shape, member.element, json) {
            (Shape::Text(_), _, Json::String(text)) => Ok(bytes(&[text.as_bytes(), &[0]].concat())),
            (Shape::Counted { .. }, Element::Unsigned(1), Json::String(text)) => BASE64_STANDARD
                .decode(text)
                .map(|it| bytes(&it))
                .map_err(|_| wrong()),
            (Shape::Array(_) | Shape::Counted { .. }, _, Json::Array(items))
            | (_, Element::Chain, Json::Array(items)) => items
                .iter()
                .map(element)
                .collect::<Result<_, _>>()
                .map(Value::list),
            (_, Element::Chain, _) => Err(wrong()),
            (Shape::Inline | Shape::Selected(_), ..) => element(json),
            (Shape::Pointer(_), ..) => Ok(Value::list(vec![element(json)?])),
            _ => Err(wrong()),
        }
    }

    fn link(&mut self, owner: &Structure, json: &Json) -> Result<Value, String> {
        let kind = &json["sType"];
        let structure = kind
            .as_u64()
            .and_then(|kind| Value::number(kind).structure());
        let structure = structure.filter(|structure| structure.extends(owner));
        let unknown = || {
            format!(
                "the pNext chain of a {} has the structure type {kind}",
                owner.name
            )
        };
        let structure = structure.ok_or_else(unknown)?;
        Ok(self.structure(structure, json)?.tagged(structure))
    }

    fn number(&mut self, element: Element, json: &Json) -> Option<Value> {
        let number = match element {
            Element::Float if json.is_null() => f32::NAN.to_bits().into(),
            Element::Float => (json.as_f64()? as f32).to_bits().into(),
            Element::Handle(kind) => {
                let hash = u64::from_str_radix(json.as_str()?, 16).ok()?;
                self.handles.extend((hash != 0).then_some((kind, hash)));
                hash
            }
            // What is ignored may hold anything, which an enum writes with a sign.
            _ if json.is_u64() => json.as_u64()?,
            Element::Signed | Element::Choice(_) => {
                i32::try_from(json.as_i64()?).ok()?.cast_unsigned().into()
            }
            _ => return None,
        };
        Some(Value::number(number)).filter(|value| element.can_hold(value))
    }
}

/// Undoes [`irregular_form`].
fn regular_form(structure: &Structure, json: &Json) -> Option<Json> {
    if structure.is(&RECT2_D) {
        let offset = json!({"x": json["x"], "y": json["y"]});
        Some(
            json!({"offset": offset, "extent": {"width": json["width"], "height": json["height"]}}),
        )
    } else if structure.is(&COMPONENT_MAPPING) && json.is_array() {
        Some(json!({"r": json[0], "g": json[1], "b": json[2], "a": json[3]}))
    } else if structure.is(&MUTABLE_DESCRIPTOR_TYPE_LIST_EXT) {
        Some(json!({"descriptorTypes": json}))
    } else {
        None
    }
}

fn irregular_form(structure: &Structure, mut json: Json) -> Json {
    if structure.is(&RECT2_D) {
        let (offset, extent) = (&json["offset"], &json["extent"]);
        return json!({"x": offset["x"], "y": offset["y"], "width": extent["width"], "height": extent["height"]});
    } else if structure.is(&SAMPLER_YCBCR_CONVERSION_CREATE_INFO) {
        json["components"] = ["r", "g", "b", "a"]
            .map(|it| json["components"][it].clone())
            .into();
    } else if structure.is(&MUTABLE_DESCRIPTOR_TYPE_LIST_EXT) {
        return json["descriptorTypes"].take();
    }
    json
}

/// Fails with the first chained structure that is not `writable`.
pub(super) fn write(
    structure: &Structure,
    value: &Value,
    writable: &[&Structure],
) -> Result<Json, &'static Structure> {
    let mut object = Map::from_iter(structure.kind.map(|kind| ("sType".to_owned(), kind.into())));
    for (place, member) in structure.members.iter().enumerate() {
        let own = value.at(place);
        let element = |value: &Value| write_element(member.element, value, writable);
        let bytes = || Vec::from_iter(own.items.iter().map(|item| item.number as u8));
        let json = match (member.shape, member.element) {
            (_, Element::Chain) | (Shape::Pointer(_) | Shape::Text(_), _) if own.is_zero() => {
                continue;
            }
            (Shape::Counted { count, .. }, _) if own.is_zero() && !value.at(count).is_zero() => {
                continue;
            }
            (Shape::Selected(selector), Element::Nested(union)) => {
                let place = union
                    .selected(value.at(selector).number)
                    .unwrap_or_default();
                let selected = &union.members[place];
                json!({selected.name: write_element(selected.element, own.at(place), writable)?})
            }
            (Shape::Text(_), _) => String::from_utf8_lossy(&bytes())
                .trim_end_matches('\0')
                .into(),
            (Shape::Counted { .. }, Element::Unsigned(1)) => BASE64_STANDARD.encode(bytes()).into(),
            (_, Element::Chain) | (Shape::Counted { .. }, _) => {
                own.items.iter().map(element).collect::<Result<_, _>>()?
            }
            (Shape::Array(length), _) => (0..length)
                .map(|at| element(own.at(at)))
                .collect::<Result<_, _>>()?,
            (Shape::Pointer(_), _) => element(own.at(0))?,
            (Shape::Inline | Shape::Selected(_), _) => element(own)?,
        };
        object.insert(name_of(member), json);
    }
    Ok(irregular_form(structure, object.into()))
}

fn write_element(
    element: Element,
    value: &Value,
    writable: &[&Structure],
) -> Result<Json, &'static Structure> {
    Ok(match (element, value.structure()) {
        (Element::Nested(structure), _) => write(structure, value, writable)?,
        (Element::Chain, Some(link)) if link.is_among(writable) => write(link, value, writable)?,
        (Element::Chain, Some(link)) => return Err(link),
        (Element::Handle(_), _) => format!("{:016x}", value.number).into(),
        (Element::Float, _) => f64::from(f32::from_bits(value.number as u32))
            .clamp(-HUGE, HUGE)
            .into(),
        (Element::Signed, _) => (value.number as i32).into(),
        _ => value.number.into(),
    })
}
