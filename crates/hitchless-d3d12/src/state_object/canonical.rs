//! Validates a state object, and puts its lists in one order.
//!
//! Libraries, hit groups and exports that repeat stay, as the device may refuse them. A library that
//! is listed twice is not joined either, since each listing is a scope for the defaults in it.

use std::mem;

use hitchless::{InvalidDescription, Key, Part, PartKind, ensure};

use super::{Association, Collection, Export, Links, Scope, Setting, StateObject};
use crate::Description;
use crate::state::root_signature::without_shader;

/// UTF-16 units in a name. Mangled ones are long.
pub(crate) const MAX_NAME_UNITS: usize = 4096;
/// An addition counts 1 and a collection 2, as they do towards the depth of a stored recipe.
pub(crate) const MAX_NESTING: u32 = 26;

type Checked = Result<(), InvalidDescription>;

pub(crate) fn canonicalize(object: &mut StateObject) -> Checked {
    names(object).try_for_each(check_name)?;
    ensure!(
        !object.libraries.is_empty() || !object.collections.is_empty() || object.parent.is_some(),
        "the state object has no library, collection or parent"
    );
    for library in &mut object.libraries {
        check_part(&library.bytecode, PartKind::Shader, "a DXIL library")?;
        library.exports.sort_unstable();
    }
    (object.libraries).sort_unstable_by(|a, b| {
        (a.bytecode.key(), &a.exports).cmp(&(b.bytecode.key(), &b.exports))
    });
    join_collections(&mut object.collections);
    object.hit_groups.sort_unstable();
    object.associations.iter_mut().try_for_each(normalize)?;
    join_associations(&mut object.associations);
    object.links = links(object)?;
    Ok(())
}

fn names(object: &StateObject) -> impl Iterator<Item = &String> {
    let of_libraries = object.libraries.iter().flat_map(|it| &it.exports);
    let exports = of_libraries.chain(object.collections.iter().flat_map(|it| &it.exports));
    let exports = exports.flat_map(|Export { name, renames }| [name].into_iter().chain(renames));
    let groups = object.hit_groups.iter().flat_map(|group| {
        let shaders = [&group.any_hit, &group.closest_hit, &group.intersection];
        shaders.into_iter().flatten().chain([&group.name])
    });
    let associated = object.associations.iter().flat_map(|it| match &it.scope {
        Scope::Exports(names) => &names[..],
        Scope::Declared | Scope::Default => &[],
    });
    let subobjects = object.settings().filter_map(|setting| match setting {
        Setting::InLibrary(name) => Some(name),
        _ => None,
    });
    exports.chain(groups).chain(associated).chain(subobjects)
}

#[allow(clippy::ptr_arg, reason = "it is the item of `names`")]
fn check_name(name: &String) -> Checked {
    let units = name.encode_utf16().count();
    ensure!(
        units <= MAX_NAME_UNITS,
        "a name has {units} characters, and the limit is {MAX_NAME_UNITS}"
    );
    ensure!(!name.contains('\0'), "{name:?} is not a name");
    Ok(())
}

fn check_part(part: &Part, kind: PartKind, what: &str) -> Checked {
    let maker = match kind {
        PartKind::Shader => "Part::shader",
        _ => "Part::layout",
    };
    ensure!(
        part.kind() == kind && !part.bytes().is_empty(),
        "{what} is empty, or was not made by `{maker}`"
    );
    Ok(())
}

/// Two lists of one collection's exports become one.
fn join_collections(collections: &mut Vec<Collection>) {
    collections.sort_by_key(|it| (it.description.key(), it.exports.is_empty()));
    collections.dedup_by(|next, kept| {
        let joins = next.description == kept.description && !next.exports.is_empty();
        if joins {
            kept.exports.append(&mut next.exports);
        }
        joins
    });
    for collection in collections {
        collection.exports.sort_unstable();
    }
}

fn normalize(association: &mut Association) -> Checked {
    if association.scope == Scope::Exports(Vec::new()) {
        association.scope = Scope::Default;
    }
    match &mut association.setting {
        Setting::GlobalRootSignature(part) | Setting::LocalRootSignature(part) => {
            check_part(part, PartKind::Layout, "a root signature")?;
            *part = without_shader(part);
        }
        Setting::InLibrary(name) => {
            ensure!(
                association.scope != Scope::Declared,
                "the library's subobject {name:?} needs an association"
            );
        }
        _ => {}
    }
    Ok(())
}

/// Equal settings become one, unless their scopes are of different kinds.
fn join_associations(associations: &mut Vec<Association>) {
    associations
        .sort_unstable_by(|a, b| (a.setting.order(), &a.scope).cmp(&(b.setting.order(), &b.scope)));
    associations.dedup_by(|next, kept| {
        next.setting == kept.setting
            && match (&mut kept.scope, &mut next.scope) {
                (Scope::Exports(all), Scope::Exports(more)) => {
                    all.append(more);
                    true
                }
                (kept, next) => mem::discriminant(kept) == mem::discriminant(next),
            }
    });
    for association in associations {
        if let Scope::Exports(names) = &mut association.scope {
            names.sort_unstable();
            names.dedup();
        }
    }
}

fn links(object: &StateObject) -> Result<Links, InvalidDescription> {
    let mut links = Links::default();
    let mut add = |description: &Description, is_collection: bool| -> Checked {
        let linked = description.state().state_object.as_ref();
        let linked = linked.filter(|it| it.is_collection == is_collection);
        let linked = linked.ok_or_else(|| {
            InvalidDescription::new(if is_collection {
                "an existing collection is no collection"
            } else {
                "the parent is no ray-tracing pipeline"
            })
        })?;
        let nesting = linked.links.nesting + 1 + u32::from(is_collection);
        links.nesting = links.nesting.max(nesting);
        if links.dependencies.last() != Some(description) {
            links.dependencies.push(description.clone());
        }
        Ok(())
    };
    object.parent.iter().try_for_each(|it| add(it, false))?;
    (object.collections.iter()).try_for_each(|it| add(&it.description, true))?;
    ensure!(
        links.nesting <= MAX_NESTING,
        "it is the end of a chain of more than {MAX_NESTING} additions"
    );
    Ok(links)
}

impl Setting {
    /// It is part of the key, so it can never change.
    fn order(&self) -> (u32, Option<Key>, [u32; 2], &str) {
        let flat = self.flatten();
        let name = match self {
            Self::InLibrary(name) => name,
            _ => "",
        };
        let key = flat.root_signature.as_ref().map(Part::key);
        (flat.kind, key, flat.numbers, name)
    }
}
