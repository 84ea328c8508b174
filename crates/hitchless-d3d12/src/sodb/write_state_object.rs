//! Turns a canonical state object, and those that it is linked from, into rows.

use rusqlite::types::Value;

use super::error::{Fault, Outcome};
use super::schema::links::{self, Link};
use super::schema::{LISTING, STRINGS};
use super::write_state::{RowKey, Writer, hash, row};
use crate::Description;
use crate::state_object::{Association, Export, Scope, Setting, StateObject};
use crate::stream::state_object::Type;

impl Writer<'_> {
    /// Writes nothing if the schema cannot hold it.
    pub fn state_object(&self, description: &Description) -> Outcome<RowKey> {
        check_fits(description)?;
        self.checked_state_object(description)
    }

    fn checked_state_object(&self, description: &Description) -> Outcome<RowKey> {
        let (object, key) = (object_of(description)?, description.key().to_bytes());
        if self.has("state_objects", &key)? {
            return Ok(key.into());
        }
        let flags = object.settings().find_map(|setting| match setting {
            Setting::Config { flags } => Some(*flags),
            _ => None,
        });
        let parent = object.parent.as_ref();
        let parent = parent.map(|it| self.checked_state_object(it)).transpose()?;
        let row = row![object.raw_type(), object.node_mask(), flags, parent];
        self.insert("state_objects", &key, &row)?;

        for (listing, library) in (0..).zip(&object.libraries) {
            let bytecode = self.part("shader_bytecode", "NULL,", &library.bytecode)?;
            self.listing(links::LIBRARIES, &key, bytecode, listing, &library.exports)?;
        }
        for (listing, it) in (0..).zip(&object.collections) {
            let collection = self.checked_state_object(&it.description)?;
            self.listing(links::COLLECTIONS, &key, collection, listing, &it.exports)?;
        }
        for group in &object.hit_groups {
            let shaders = [&group.any_hit, &group.closest_hit, &group.intersection];
            let mut row = row![group.name.clone(), group.is_procedural];
            row.extend(shaders.map(|name| Value::from(name.clone())));
            self.member(links::HIT_GROUPS, &key, hash(&row), &row)?;
        }
        for association in &object.associations {
            self.association(&key, object, association)?;
        }
        Ok(key.into())
    }

    /// Adds a row to the table of `link`, and ties it to `object`.
    fn member(&self, link: Link, object: &[u8], key: RowKey, row: &[Value]) -> Outcome<RowKey> {
        self.insert(link.table, &key, row)?;
        self.insert(link.name, object, &[key.clone().into()])?;
        Ok(key)
    }

    /// The schema cannot say that a library is listed twice, so the keys of its exports do.
    fn listing(
        &self,
        link: Link,
        object: &[u8],
        source: RowKey,
        number: u32,
        exports: &[Export],
    ) -> Outcome<()> {
        if exports.is_empty() {
            return self.insert(link.name, object, &[source.into(), Value::Null]);
        }
        for export in exports {
            let row = row![export.name.clone(), export.renames.clone(), 0];
            let key = [LISTING, &number.to_be_bytes(), &hash(&row)].concat();
            self.insert("exports", &key, &row)?;
            self.insert(link.name, object, &[source.clone().into(), key.into()])?;
        }
        Ok(())
    }

    fn association(&self, key: &[u8], object: &StateObject, it: &Association) -> Outcome<()> {
        let (link, row) = match (&it.setting, subobject(&it.setting)) {
            (Setting::InLibrary(name), _) => (links::LIBRARY_ASSOCIATIONS, row![name.clone()]),
            (_, None) => return Ok(()),
            (_, Some((kind, link, row))) => {
                let mut row_key = hash(&row);
                // A row that an association names does not count as declared.
                let uses = object.settings().filter(|&other| *other == it.setting);
                if it.scope == Scope::Declared && uses.count() > 1 {
                    row_key.push(0);
                }
                let row_key = self.member(link, key, row_key, &row)?;
                (links::ASSOCIATIONS, row![kind as u32, row_key])
            }
        };
        let names = match &it.scope {
            Scope::Declared => return Ok(()),
            Scope::Default => Vec::new(),
            Scope::Exports(names) => Vec::from_iter(names.iter().cloned().map(Value::from)),
        };
        let association = self.member(link, key, hash(&[&row[..], &names].concat()), &row)?;
        (names.into_iter()).try_for_each(|name| self.insert(STRINGS, &association, &[name]))
    }
}

/// `None` for a setting that has no table of its own.
fn subobject(setting: &Setting) -> Option<(Type, Link, Vec<Value>)> {
    Some(match *setting {
        Setting::GlobalRootSignature(ref part) => (
            Type::GlobalRootSignature,
            links::GLOBAL_ROOT_SIGNATURES,
            row![part.bytes().to_vec()],
        ),
        Setting::LocalRootSignature(ref part) => (
            Type::LocalRootSignature,
            links::LOCAL_ROOT_SIGNATURES,
            row![part.bytes().to_vec()],
        ),
        Setting::ShaderConfig {
            payload_bytes,
            attribute_bytes,
        } => (
            Type::ShaderConfig,
            links::SHADER_CONFIGS,
            row![payload_bytes, attribute_bytes],
        ),
        Setting::PipelineConfig {
            recursion_depth,
            flags,
        } => (
            Type::PipelineConfig1,
            links::PIPELINE_CONFIGS,
            row![recursion_depth, flags],
        ),
        Setting::Config { .. } | Setting::NodeMask(_) | Setting::InLibrary(_) => return None,
    })
}

fn object_of(description: &Description) -> Outcome<&StateObject> {
    let object = description.state().state_object.as_deref();
    object.ok_or_else(|| Fault::entry("it is linked from what is no state object"))
}

fn check_fits(description: &Description) -> Outcome<()> {
    let object = object_of(description)?;
    let columns: [fn(&Setting) -> bool; 2] = [
        |it| matches!(it, Setting::Config { .. }),
        |it| matches!(it, Setting::NodeMask(_)),
    ];
    for is_column in columns {
        let uses = (object.associations.iter()).filter(|it| is_column(&it.setting));
        if !matches!(
            Vec::from_iter(uses.map(|it| &it.scope))[..],
            [] | [Scope::Declared]
        ) {
            return Err(Fault::entry(
                "the schema has one config and one node mask for a state object, with no association",
            ));
        }
    }
    let of_libraries = object.libraries.iter().map(|it| &it.exports);
    let mut exports = of_libraries.chain(object.collections.iter().map(|it| &it.exports));
    if repeats(&object.libraries)
        || repeats(&object.collections)
        || repeats(&object.hit_groups)
        || exports.any(|list| repeats(list))
    {
        return Err(Fault::entry("it has the same export twice"));
    }
    object.dependencies().iter().try_for_each(check_fits)
}

fn repeats<T: PartialEq>(sorted: &[T]) -> bool {
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}
