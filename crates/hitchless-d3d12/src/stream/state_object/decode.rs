//! Deep-copies a state object's desc.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap, HashSet};

use hitchless::{Part, limits};

use super::{SUBOBJECT_BYTES, Type};
use crate::Description;
use crate::state::root_signature;
use crate::state_object::canonical::MAX_NAME_UNITS;
use crate::state_object::{Export, HitGroup, Setting, StateObject};
use crate::stream::memory::{Fields, Named, Read};
use crate::stream::subobject::POINTER;
use crate::stream::{Memory, NativeError};

const MAX_ITEMS: usize = 1 << 18;
/// Of all names, each time that it occurs. Many pointers can lead to one long list.
const MAX_NAME_BYTES: usize = 2 * limits::DESCRIPTION_BYTES;

/// What is known of the addresses in a desc.
pub(crate) trait Objects {
    fn shader(&self, address: usize, size: usize) -> Option<Part>;
    fn root_signature(&self, address: usize) -> Option<Part>;
    fn state_object(&self, address: usize) -> Option<Description>;
}

/// The desc itself, and its array.
#[derive(Clone, Copy)]
struct Header;

impl Named for Header {
    fn name(self) -> &'static str {
        "D3D12_STATE_OBJECT_DESC"
    }
}

type Payload<'a> = Fields<'a, Type>;

/// `parent` is the address of what `AddToStateObject` adds to, or 0.
pub(crate) fn decode(
    memory: &dyn Memory,
    address: usize,
    parent: usize,
    objects: &dyn Objects,
) -> Read<Description> {
    let subobject = Header;
    let desc = Fields {
        memory,
        subobject,
        address,
    };
    let mut object = StateObject::of_raw_type(desc.word(0)?).ok_or(NativeError::NotRayTracing)?;
    if parent != 0 {
        let parent = objects.state_object(parent);
        object.parent = Some(parent.ok_or(NativeError::UnknownStateObject)?);
    }
    let count = desc.count(4, "NumSubobjects", MAX_ITEMS)?;
    let subobjects = desc.array(8, count, SUBOBJECT_BYTES, |entry| {
        let subobject = Type::from_raw(entry.word(0)?).ok_or(NativeError::NotRayTracing)?;
        let address = entry.address;
        let entry = Fields {
            memory,
            subobject,
            address,
        };
        Ok((address, entry.follow(POINTER)?))
    })?;
    let mut reader = Reader {
        objects,
        parts: HashMap::new(),
        name_bytes: Cell::new(0),
    };
    Ok(reader.subobjects(object, &subobjects)?.build()?)
}

struct Reader<'a> {
    objects: &'a dyn Objects,
    /// So that bytes that many subobjects point to are hashed once.
    parts: HashMap<(bool, usize, usize), Part>,
    name_bytes: Cell<usize>,
}

impl Reader<'_> {
    /// Each payload comes with the address of its entry in the array.
    fn subobjects(
        &mut self,
        mut object: StateObject,
        subobjects: &[(usize, Payload<'_>)],
    ) -> Read<StateObject> {
        let mut settings = BTreeMap::new();
        for &(entry, fields) in subobjects {
            settings.extend(self.setting(fields)?.map(|setting| (entry, setting)));
        }
        let mut associated = HashSet::new();
        for &(_, fields) in subobjects {
            object = match fields.subobject {
                Type::Library => {
                    object.library(&self.part(fields)?, self.exports(fields.at(2 * POINTER))?)
                }
                Type::Collection => {
                    let collection = self.objects.state_object(fields.follow(0)?.address);
                    let collection = collection.ok_or(NativeError::UnknownStateObject)?;
                    object.link(&collection, self.exports(fields.at(POINTER))?)
                }
                Type::HitGroup => object.hit_group(self.hit_group(fields)?),
                Type::Association => {
                    let entry = fields.pointer(0)?;
                    let setting = settings.get(&entry).cloned().ok_or_else(|| {
                        let problem = "it points to no config or root signature in the array";
                        fields.subobject.error(problem)
                    })?;
                    associated.insert(entry);
                    object.associate(setting, self.names(fields.at(POINTER))?)
                }
                Type::LibraryAssociation => {
                    let setting = Setting::InLibrary(self.name(fields, 0)?);
                    object.associate(setting, self.names(fields.at(POINTER))?)
                }
                _ => object,
            };
        }
        settings.retain(|entry, _| !associated.contains(entry));
        Ok(settings.into_values().fold(object, StateObject::setting))
    }

    fn setting(&mut self, fields: Payload<'_>) -> Read<Option<Setting>> {
        let registered = || {
            let part = self.objects.root_signature(fields.follow(0)?.address);
            part.ok_or(NativeError::UnregisteredRootSignature)
        };
        Ok(Some(match fields.subobject {
            Type::Config => Setting::Config {
                flags: fields.word(0)?,
            },
            Type::GlobalRootSignature => Setting::GlobalRootSignature(registered()?),
            Type::LocalRootSignature => Setting::LocalRootSignature(registered()?),
            Type::GlobalSerializedRootSignature => Setting::GlobalRootSignature(self.part(fields)?),
            Type::LocalSerializedRootSignature => Setting::LocalRootSignature(self.part(fields)?),
            Type::NodeMask => Setting::NodeMask(fields.word(0)?),
            Type::ShaderConfig => Setting::ShaderConfig {
                payload_bytes: fields.word(0)?,
                attribute_bytes: fields.word(4)?,
            },
            Type::PipelineConfig => Setting::PipelineConfig {
                recursion_depth: fields.word(0)?,
                flags: 0,
            },
            Type::PipelineConfig1 => Setting::PipelineConfig {
                recursion_depth: fields.word(0)?,
                flags: fields.word(4)?,
            },
            _ => return Ok(None),
        }))
    }

    /// A library or a serialised root signature.
    fn part(&mut self, fields: Payload<'_>) -> Read<Part> {
        let (address, size) = (fields.pointer(0)?, fields.pointer(POINTER)?);
        let is_library = fields.subobject == Type::Library;
        if let Some(part) = self.parts.get(&(is_library, address, size)) {
            return Ok(part.clone());
        }
        if self.parts.len() == limits::PARTS {
            let problem = format_args!("there are more than the limit of {}", limits::PARTS);
            return Err(fields.subobject.error(problem));
        }
        let bytes = || Ok::<_, NativeError>(fields.blob()?.unwrap_or_default());
        let part = match self.objects.shader(address, size) {
            Some(registered) if is_library => registered,
            _ if is_library => Part::shader(bytes()?),
            _ => root_signature::part_of(bytes()?),
        };
        self.parts.insert((is_library, address, size), part.clone());
        Ok(part)
    }

    /// `list` is at a count, which a pointer follows.
    fn exports(&self, list: Payload<'_>) -> Read<Vec<Export>> {
        let count = list.count(0, "NumExports", MAX_ITEMS)?;
        list.array(POINTER, count, 3 * POINTER, |export| {
            export.value(2 * POINTER, "Flags", |flags| (flags == 0).then_some(()))?;
            Ok(Export {
                name: self.name(export, 0)?,
                renames: self.optional_name(export, POINTER)?,
            })
        })
    }

    /// As for [`exports`](Self::exports).
    fn names(&self, list: Payload<'_>) -> Read<Vec<String>> {
        let count = list.count(0, "NumExports", MAX_ITEMS)?;
        list.array(POINTER, count, POINTER, |item| self.name(item, 0))
    }

    fn hit_group(&self, fields: Payload<'_>) -> Read<HitGroup> {
        Ok(HitGroup {
            name: self.name(fields, 0)?,
            is_procedural: fields.switch(POINTER, "Type")?,
            any_hit: self.optional_name(fields, 2 * POINTER)?,
            closest_hit: self.optional_name(fields, 3 * POINTER)?,
            intersection: self.optional_name(fields, 4 * POINTER)?,
        })
    }

    fn optional_name(&self, fields: Payload<'_>, offset: usize) -> Read<Option<String>> {
        let is_given = fields.pointer(offset)? != 0;
        is_given.then(|| self.name(fields, offset)).transpose()
    }

    fn name(&self, fields: Payload<'_>, offset: usize) -> Read<String> {
        let (text, mut units) = (fields.follow(offset)?, Vec::new());
        while units.len() <= MAX_NAME_UNITS {
            let bytes = text.at(2 * units.len()).bytes(2)?;
            match u16::from_ne_bytes([bytes[0], bytes[1]]) {
                0 => break,
                unit => units.push(unit),
            }
        }
        self.name_bytes.set(self.name_bytes.get() + units.len() + 4);
        if self.name_bytes.get() > MAX_NAME_BYTES {
            let problem = format_args!("the names have more than {MAX_NAME_BYTES} bytes in all");
            return Err(fields.subobject.error(problem));
        }
        String::from_utf16(&units).map_err(|_| fields.subobject.error("a name is not UTF-16"))
    }
}
