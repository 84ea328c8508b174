//! Creates state objects, and knows the descriptions of those that others can be linked from.

use std::cell::RefCell;
use std::ptr;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use hitchless::{Key, Part};
use parking_lot::Mutex;
use windows::Win32::Graphics::Direct3D12::{
    D3D12_STATE_OBJECT_DESC, ID3D12Device5, ID3D12Device7, ID3D12PipelineState,
    ID3D12RootSignature, ID3D12StateObject,
};
use windows::core::{IUnknown, Interface, implement};

use super::holder::{Holder, as_state_object, stack_bytes};
use super::hooked::own_call;
use super::{D3d12, Error, objects};
use crate::Description;
use crate::state_object::{Setting, StateObject};
use crate::stream::state_object::{Addresses, Objects, decode, emit};
use crate::stream::{Heap, NativeError, Process};

type ByAddress = Mutex<HashMap<usize, Description>>;

/// The descriptions of live state objects. It holds no reference to them.
#[derive(Default)]
pub(super) struct Linkable(Arc<ByAddress>);

/// Kept in an object's private data, so that its entry goes when it does.
#[implement]
struct Entry {
    table: Weak<ByAddress>,
    address: usize,
}

impl Drop for Entry {
    fn drop(&mut self) {
        if let Some(table) = self.table.upgrade() {
            let _description = table.lock().remove(&self.address);
        }
    }
}

impl Linkable {
    /// Of any kind, since a library can hold the config that allows additions.
    pub fn insert(&self, object: &ID3D12StateObject, description: &Description) {
        let (table, address) = (Arc::downgrade(&self.0), object.as_raw().addr());
        let entry = IUnknown::from(Entry { table, address });
        if objects::keep_alive(object, &entry).is_ok() {
            self.0.lock().insert(address, description.clone());
        }
    }
}

/// A native desc, deep-copied.
pub(super) struct Described {
    pub description: Description,
    /// The collections and the parent that it points to.
    pub linked: Vec<ID3D12StateObject>,
}

/// Looks up the pointers of a valid desc.
struct Lookup<'a> {
    backend: &'a D3d12,
    linked: RefCell<Vec<ID3D12StateObject>>,
}

impl Objects for Lookup<'_> {
    fn shader(&self, address: usize, size: usize) -> Option<Part> {
        let known = self.backend.known.read();
        known.registry.shaders.get(&(address, size)).cloned()
    }

    fn root_signature(&self, address: usize) -> Option<Part> {
        // SAFETY: a valid desc has a live root signature there.
        unsafe { self.backend.root_signature_at(address) }
    }

    fn state_object(&self, address: usize) -> Option<Description> {
        let description = self.backend.linkable.0.lock().get(&address).cloned()?;
        let pointer = ptr::with_exposed_provenance_mut(address);
        // SAFETY: a valid desc has a live state object there.
        let object = unsafe { ID3D12StateObject::from_raw_borrowed(&pointer) }?;
        self.linked.borrow_mut().push(object.clone());
        Some(description)
    }
}

/// The objects that a desc is about to point to.
#[derive(Default)]
struct Referenced<'a> {
    root_signatures: HashMap<Key, ID3D12RootSignature>,
    linked: HashMap<Key, &'a ID3D12StateObject>,
}

impl Addresses for Referenced<'_> {
    fn of_root_signature(&self, part: &Part) -> usize {
        self.root_signatures[&part.key()]
            .as_raw()
            .expose_provenance()
    }

    fn of_collection(&self, collection: &Description) -> usize {
        self.linked[&collection.key()].as_raw().expose_provenance()
    }
}

impl D3d12 {
    /// Deep-copies the desc of a ray-tracing pipeline or a collection. `parent` is what
    /// `AddToStateObject` would add it to. That, and each existing collection, must have come from
    /// this backend or its cache.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` and its subobjects must be valid, as for `CreateStateObject`.
    pub unsafe fn describe_state_object(
        &self,
        desc: &D3D12_STATE_OBJECT_DESC,
        parent: Option<&ID3D12StateObject>,
    ) -> Result<Description, NativeError> {
        // SAFETY: the caller's promise is the same.
        unsafe { self.describe_with_links(desc, parent) }.map(|it| it.description)
    }

    /// # Safety
    ///
    /// Every pointer in `desc` must be valid.
    pub(super) unsafe fn describe_with_links(
        &self,
        desc: &D3D12_STATE_OBJECT_DESC,
        parent: Option<&ID3D12StateObject>,
    ) -> Result<Described, NativeError> {
        let lookup = Lookup {
            backend: self,
            linked: RefCell::default(),
        };
        // SAFETY: only `desc` is read through it.
        let memory = unsafe { Process::new() };
        let parent = parent.map_or(0, |parent| parent.as_raw().expose_provenance());
        let address = ptr::from_ref(desc).expose_provenance();
        Ok(Described {
            description: decode(&memory, address, parent, &lookup)?,
            linked: lookup.linked.into_inner(),
        })
    }

    /// `dependencies` has a pipeline for each of those of `object`, which is that of `description`.
    pub(super) fn link_state_object(
        &self,
        description: &Description,
        object: &StateObject,
        dependencies: &[&ID3D12PipelineState],
        label: &str,
    ) -> Result<ID3D12PipelineState, Error> {
        let referenced = self.referenced_by(object, dependencies)?;
        let mut heap = Heap::default();
        let desc = ptr::with_exposed_provenance(emit(object, &referenced, &mut heap));
        let parent = (object.parent.as_ref()).map(|parent| referenced.linked[&parent.key()]);
        let explain = || self.reasons_to_refuse(description.state());
        own_call(|| {
            let inherited_stack_bytes = parent.and_then(stack_bytes);
            // SAFETY: `heap` and `referenced` hold the desc and all that it points to.
            let made = unsafe { self.create_native_state_object(&*desc, parent, label, explain) }?;
            if let Some(share) = &self.share {
                share.references.count(&made);
            }
            objects::set_name(&made, label);
            // Not every implementation counts an object's references to its root signatures.
            for root_signature in referenced.root_signatures.values() {
                objects::keep_alive(&made, root_signature.into())?;
            }
            self.linkable.insert(&made, description);
            let linked = referenced.linked.values().map(|&it| it.clone());
            Ok(Holder::wrap(made, linked.collect(), inherited_stack_bytes))
        })
    }

    fn referenced_by<'a>(
        &self,
        object: &StateObject,
        dependencies: &[&'a ID3D12PipelineState],
    ) -> Result<Referenced<'a>, Error> {
        let mut referenced = Referenced::default();
        for (index, description) in object.dependencies().iter().enumerate() {
            let given = dependencies.get(index).and_then(|it| as_state_object(it));
            let missing =
                || Error::InvalidArgument("a state object to link from is missing".into());
            (referenced.linked).insert(description.key(), given.ok_or_else(missing)?);
        }
        for setting in object.settings() {
            if let Setting::GlobalRootSignature(part) | Setting::LocalRootSignature(part) = setting
            {
                let made = (self.root_signatures).get(part, object.node_mask().unwrap_or(0))?;
                referenced.root_signatures.insert(part.key(), made);
            }
        }
        Ok(referenced)
    }

    /// # Safety
    ///
    /// Every pointer in `desc` must be valid.
    pub(super) unsafe fn create_native_state_object(
        &self,
        desc: &D3D12_STATE_OBJECT_DESC,
        parent: Option<&ID3D12StateObject>,
        label: &str,
        explain: impl FnOnce() -> Vec<String>,
    ) -> Result<ID3D12StateObject, Error> {
        // SAFETY: `desc` is valid, and a device may be called from many threads at once.
        self.explained(label, explain, || unsafe {
            Ok(match parent {
                None => {
                    let device = self.device().cast::<ID3D12Device5>();
                    let device = device.map_err(|_| Error::Unsupported("ray tracing"))?;
                    ("CreateStateObject", device.CreateStateObject(desc))
                }
                Some(parent) => {
                    let device = self.device().cast::<ID3D12Device7>();
                    let device = device.map_err(|_| Error::Unsupported("`AddToStateObject`"))?;
                    ("AddToStateObject", device.AddToStateObject(desc, parent))
                }
            })
        })
    }
}
