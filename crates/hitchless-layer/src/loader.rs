//! The interface between the Vulkan loader and a layer, which `ash` does not have.

use std::ffi::c_void;
use std::sync::Arc;
use std::{ptr, slice};

use ash::vk::{self, Handle};
use parking_lot::RwLock;

/// `VkNegotiateLayerInterface`.
#[repr(C)]
pub(crate) struct Negotiation {
    _kind: i32,
    _next: *mut c_void,
    pub version: u32,
    pub get_instance_proc_addr: Option<vk::PFN_vkGetInstanceProcAddr>,
    pub get_device_proc_addr: Option<vk::PFN_vkGetDeviceProcAddr>,
    pub get_physical_device_proc_addr: vk::PFN_vkVoidFunction,
}

impl Negotiation {
    pub const VERSION: u32 = 2;
}

/// The start of `VkLayerInstanceCreateInfo` and of `VkLayerDeviceCreateInfo`.
#[repr(C)]
struct LayerCreateInfo {
    kind: vk::StructureType,
    next: *mut Self,
    function: i32,
    link: *mut Link,
}

/// The `function` of the one that has a `link`.
const LINK_INFO: i32 = 0;

/// `VkLayerInstanceLink` or `VkLayerDeviceLink`: the way to the layer below.
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Link {
    next: *mut Self,
    pub get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    /// In an instance's link this is another command, or null.
    pub get_device_proc_addr: Option<vk::PFN_vkGetDeviceProcAddr>,
}

/// Takes this layer's link out of a create-info's chain, which leaves the next for the layer below.
///
/// # Safety
///
/// `chain` is as the loader passes it, and `kind` is the type of its own structures there.
pub(crate) unsafe fn take_link(chain: *const c_void, kind: vk::StructureType) -> Option<Link> {
    let mut info = chain.cast::<LayerCreateInfo>().cast_mut();
    // SAFETY: every structure starts with its type and the next. The loader means layers to write.
    unsafe {
        while !info.is_null() && ((*info).kind != kind || (*info).function != LINK_INFO) {
            info = (*info).next;
        }
        let info = ptr::NonNull::new(info)?.as_ptr();
        let link = *(*info).link.as_ref()?;
        (*info).link = link.next;
        Some(link)
    }
}

/// Our record of each instance, or of each device. A physical device finds its instance's, and a
/// queue its device's, as they start with the same pointer to the loader's table.
pub(crate) struct Records<T>(RwLock<Vec<(usize, Arc<T>)>>);

/// Each method needs `handle` to be a live dispatchable object.
impl<T> Records<T> {
    pub const fn new() -> Self {
        Self(RwLock::new(Vec::new()))
    }

    pub unsafe fn insert(&self, handle: impl Handle, record: T) {
        // SAFETY: the caller's contract.
        let table = unsafe { table_of(handle) };
        self.0.write().push((table, record.into()));
    }

    pub unsafe fn get(&self, handle: impl Handle) -> Option<Arc<T>> {
        // SAFETY: the caller's contract.
        let table = unsafe { table_of(handle) };
        let records = self.0.read();
        let found = records.iter().rfind(|&&(other, _)| other == table);
        found.map(|(_, record)| Arc::clone(record))
    }

    pub unsafe fn remove(&self, handle: impl Handle) -> Option<Arc<T>> {
        // SAFETY: the caller's contract.
        let table = unsafe { table_of(handle) };
        let mut records = self.0.write();
        let place = records.iter().rposition(|&(other, _)| other == table)?;
        Some(records.remove(place).1)
    }
}

/// 0 for a null handle.
///
/// # Safety
///
/// `handle` is null, or a live dispatchable object.
unsafe fn table_of(handle: impl Handle) -> usize {
    let object = ptr::with_exposed_provenance::<usize>(handle.as_raw() as usize);
    // SAFETY: the caller's contract.
    unsafe { object.as_ref() }.copied().unwrap_or(0)
}

/// # Safety
///
/// Unless `count` is 0, `items` points to that many items that live for `'a`.
pub(crate) unsafe fn array<'a, T>(items: *const T, count: u32) -> &'a [T] {
    match count {
        0 => &[],
        // SAFETY: the caller's contract.
        _ => unsafe { slice::from_raw_parts(items, count as usize) },
    }
}

/// The program's array for new handles, set to null, as it may be uninitialised.
///
/// # Safety
///
/// Unless `count` is 0, `handles` has room for that many, and nothing else uses it during `'a`.
pub(crate) unsafe fn output<'a, H: Handle>(handles: *mut H, count: u32) -> &'a mut [H] {
    if count == 0 {
        return &mut [];
    }
    // SAFETY: the caller's contract, and zero is the null handle.
    unsafe {
        handles.write_bytes(0, count as usize);
        slice::from_raw_parts_mut(handles, count as usize)
    }
}
