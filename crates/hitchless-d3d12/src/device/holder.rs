//! Carries a state object through a cache, whose pipelines are `ID3D12PipelineState`s.

use std::ffi::c_void;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use windows::Win32::Foundation::E_NOTIMPL;
use windows::Win32::Graphics::Direct3D::ID3DBlob;
use windows::Win32::Graphics::Direct3D12::{
    ID3D12DeviceChild, ID3D12DeviceChild_Impl, ID3D12Object, ID3D12Object_Impl,
    ID3D12Pageable_Impl, ID3D12PipelineState, ID3D12PipelineState_Impl, ID3D12StateObject,
    ID3D12StateObjectProperties,
};
use windows::core::{AsImpl, GUID, IUnknown, Interface, PCWSTR, Ref, Result, implement};

/// The address of the table that every holder has, once there is one.
static TABLE: AtomicUsize = AtomicUsize::new(0);

#[implement(ID3D12PipelineState)]
pub(super) struct Holder {
    pub object: ID3D12StateObject,
    /// What it was linked from. Their shader identifiers are the ones that work with it.
    linked: Vec<ID3D12StateObject>,
    /// That of its parent, when it was added to that.
    inherited_stack_bytes: Option<u64>,
}

/// The state object that a cache's pipeline stands for, if its description is
/// [one](crate::state_object). Bind that, with `SetPipelineState1`: the `ID3D12PipelineState` only
/// holds it, and no Direct3D 12 call may be given it.
///
/// ```no_run
/// # use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::*;
/// use hitchless::{Frame, PipelineId};
/// use hitchless_d3d12::{D3d12, as_state_object};
///
/// fn bind(frame: &Frame<D3d12>, rays: PipelineId, list: &ID3D12GraphicsCommandList4) {
///     if let Some(object) = frame.get(rays).pipeline().and_then(as_state_object) {
///         unsafe { list.SetPipelineState1(object) };
///     }
/// }
/// ```
#[inline]
pub fn as_state_object(pipeline: &ID3D12PipelineState) -> Option<&ID3D12StateObject> {
    Holder::of(pipeline).map(|holder| &holder.object)
}

pub(super) fn stack_bytes(object: &ID3D12StateObject) -> Option<u64> {
    let properties = object.cast::<ID3D12StateObjectProperties>().ok()?;
    // SAFETY: the call takes no arguments.
    Some(unsafe { properties.GetPipelineStackSize() })
}

impl Holder {
    /// Not inlined, so that there is one copy of the table.
    #[inline(never)]
    pub fn wrap(
        object: ID3D12StateObject,
        linked: Vec<ID3D12StateObject>,
        inherited_stack_bytes: Option<u64>,
    ) -> ID3D12PipelineState {
        let pipeline = ID3D12PipelineState::from(Self {
            object,
            linked,
            inherited_stack_bytes,
        });
        // Whoever gets the pipeline from this thread sees this too.
        TABLE.store(ptr::from_ref(pipeline.vtable()).addr(), Relaxed);
        pipeline
    }

    #[inline]
    pub fn of(pipeline: &ID3D12PipelineState) -> Option<&Self> {
        let is_holder = ptr::from_ref(pipeline.vtable()).addr() == TABLE.load(Relaxed);
        // SAFETY: only a `Holder` has that table.
        is_holder.then(|| unsafe { pipeline.as_impl() })
    }

    pub fn is_linked_from(&self, objects: &[ID3D12StateObject]) -> bool {
        let addresses = |objects: &[ID3D12StateObject]| {
            let mut addresses = Vec::from_iter(objects.iter().map(Interface::as_raw));
            addresses.sort_unstable();
            addresses.dedup();
            addresses
        };
        addresses(&self.linked) == addresses(objects)
    }

    /// An addition starts with its parent's stack size, which may have been set since it was made.
    pub fn follow_stack_size(&self, parent: Option<&ID3D12StateObject>) {
        let changed =
            (parent.and_then(stack_bytes)).filter(|&it| Some(it) != self.inherited_stack_bytes);
        if let (Some(bytes), Ok(own)) = (changed, self.object.cast::<ID3D12StateObjectProperties>())
        {
            // SAFETY: the call takes only a number.
            unsafe { own.SetPipelineStackSize(bytes) };
        }
    }

    fn named(&self) -> &ID3D12Object {
        &self.object
    }
}

impl ID3D12Object_Impl for Holder_Impl {
    fn GetPrivateData(&self, slot: *const GUID, size: *mut u32, data: *mut c_void) -> Result<()> {
        // SAFETY: the arguments are those of the same call.
        unsafe { self.named().GetPrivateData(slot, size, Some(data)) }
    }

    fn SetPrivateData(&self, slot: *const GUID, size: u32, data: *const c_void) -> Result<()> {
        // SAFETY: the arguments are those of the same call.
        unsafe { self.named().SetPrivateData(slot, size, Some(data)) }
    }

    fn SetPrivateDataInterface(&self, slot: *const GUID, data: Ref<'_, IUnknown>) -> Result<()> {
        // SAFETY: the arguments are those of the same call.
        unsafe { self.named().SetPrivateDataInterface(slot, data.as_ref()) }
    }

    fn SetName(&self, name: &PCWSTR) -> Result<()> {
        // SAFETY: the argument is that of the same call.
        unsafe { self.named().SetName(*name) }
    }
}

impl ID3D12DeviceChild_Impl for Holder_Impl {
    fn GetDevice(&self, iid: *const GUID, output: *mut *mut c_void) -> Result<()> {
        let child: &ID3D12DeviceChild = &self.object;
        // SAFETY: the arguments are those of the same call.
        unsafe { (child.vtable().GetDevice)(child.as_raw(), iid, output) }.ok()
    }
}

impl ID3D12Pageable_Impl for Holder_Impl {}

impl ID3D12PipelineState_Impl for Holder_Impl {
    fn GetCachedBlob(&self) -> Result<ID3DBlob> {
        Err(windows::core::Error::from_hresult(E_NOTIMPL))
    }
}
