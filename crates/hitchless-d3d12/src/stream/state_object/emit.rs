//! Writes a canonical state object as a desc.

use hitchless::Part;

use super::{SUBOBJECT_BYTES, Type};
use crate::Description;
use crate::state_object::{Association, Export, Scope, Setting, StateObject};
use crate::stream::emit::{Heap, Storage, Writer};

/// Where the COM objects for a state object's root signatures and collections are.
pub(crate) trait Addresses {
    fn of_root_signature(&self, part: &Part) -> usize;
    fn of_collection(&self, collection: &Description) -> usize;
}

/// Returns the address of the `D3D12_STATE_OBJECT_DESC`.
pub(crate) fn emit(object: &StateObject, addresses: &impl Addresses, heap: &mut Heap) -> usize {
    let mut subobjects = shaders(object, addresses, heap);
    // With the place of its setting among the subobjects, unless that is in a library.
    let mut associations = Vec::new();
    for Association { setting, scope } in &object.associations {
        let payload = setting_payload(setting, addresses, heap);
        let target = match payload {
            (Type::LibraryAssociation, name) => Target::Named(name),
            _ => {
                subobjects.push(payload);
                Target::Entry(subobjects.len() - 1)
            }
        };
        match scope {
            Scope::Declared => {}
            Scope::Default => associations.push((target, &[][..])),
            Scope::Exports(names) => associations.push((target, names)),
        }
    }
    let count = subobjects.len() + associations.len();
    let array = heap.place(count * SUBOBJECT_BYTES, |heap, array| {
        for (target, names) in associations {
            let (subobject, target) = match target {
                Target::Entry(index) => (Type::Association, array + index * SUBOBJECT_BYTES),
                Target::Named(name) => (Type::LibraryAssociation, name),
            };
            let mut list = Writer::default();
            for name in names {
                list.pointer(wide(Some(name), heap));
            }
            let mut out = Writer::default();
            out.pointer(target).words([names.len() as u32]);
            subobjects.push((subobject, out.pointer(list.store(heap)).store(heap)));
        }
        let mut out = Writer::default();
        for (subobject, payload) in subobjects {
            out.words([subobject as u32]).pointer(payload);
        }
        out
    });
    let mut desc = Writer::default();
    desc.words([object.raw_type(), count as u32])
        .pointer(array)
        .store(heap)
}

/// What an association points to.
enum Target {
    /// By its place in the array.
    Entry(usize),
    /// By the address of its name.
    Named(usize),
}

/// The libraries, collections and hit groups, with the address of each payload.
fn shaders(
    object: &StateObject,
    addresses: &impl Addresses,
    heap: &mut Heap,
) -> Vec<(Type, usize)> {
    let mut subobjects = Vec::new();
    for library in &object.libraries {
        let mut out = Writer::default();
        out.pointer(heap.share(&library.bytecode));
        out.pointer(library.bytecode.bytes().len());
        subobjects.push((Type::Library, with_exports(out, &library.exports, heap)));
    }
    for collection in &object.collections {
        let mut out = Writer::default();
        out.pointer(addresses.of_collection(&collection.description));
        subobjects.push((
            Type::Collection,
            with_exports(out, &collection.exports, heap),
        ));
    }
    for group in &object.hit_groups {
        let mut out = Writer::default();
        out.pointer(wide(Some(&group.name), heap));
        out.words([group.is_procedural.into()]);
        for shader in [&group.any_hit, &group.closest_hit, &group.intersection] {
            out.pointer(wide(shader.as_ref(), heap));
        }
        subobjects.push((Type::HitGroup, out.store(heap)));
    }
    subobjects
}

/// Ends a payload with its count and array of exports, and returns its address.
fn with_exports(mut out: Writer, exports: &[Export], heap: &mut Heap) -> usize {
    let mut list = Writer::default();
    for Export { name, renames } in exports {
        list.pointer(wide(Some(name), heap));
        list.pointer(wide(renames.as_ref(), heap)).words([0]);
    }
    out.words([exports.len() as u32]);
    out.pointer(list.store(heap)).store(heap)
}

/// For a subobject in a library, the address is that of its name.
fn setting_payload(
    setting: &Setting,
    addresses: &impl Addresses,
    heap: &mut Heap,
) -> (Type, usize) {
    let mut out = Writer::default();
    let (subobject, out) = match *setting {
        Setting::Config { flags } => (Type::Config, out.words([flags])),
        Setting::GlobalRootSignature(ref part) => {
            let object = addresses.of_root_signature(part);
            (Type::GlobalRootSignature, out.pointer(object))
        }
        Setting::LocalRootSignature(ref part) => {
            let object = addresses.of_root_signature(part);
            (Type::LocalRootSignature, out.pointer(object))
        }
        Setting::NodeMask(mask) => (Type::NodeMask, out.words([mask])),
        Setting::ShaderConfig {
            payload_bytes,
            attribute_bytes,
        } => (
            Type::ShaderConfig,
            out.words([payload_bytes, attribute_bytes]),
        ),
        // The oldest version that holds it, which the most devices read.
        Setting::PipelineConfig {
            recursion_depth,
            flags: 0,
        } => (Type::PipelineConfig, out.words([recursion_depth])),
        Setting::PipelineConfig {
            recursion_depth,
            flags,
        } => (Type::PipelineConfig1, out.words([recursion_depth, flags])),
        Setting::InLibrary(ref name) => return (Type::LibraryAssociation, wide(Some(name), heap)),
    };
    (subobject, out.store(heap))
}

fn wide(name: Option<&String>, heap: &mut Heap) -> usize {
    name.map_or(0, |name| {
        let units = name.encode_utf16().chain([0]);
        heap.copy(&Vec::from_iter(units.flat_map(u16::to_ne_bytes)))
    })
}
