//! Names and private data on Direct3D 12 objects.

use windows::Win32::Graphics::Direct3D12::{ID3D12Device, ID3D12DeviceChild, ID3D12Object};
use windows::core::{GUID, HSTRING, IUnknown, Interface};

use super::Error;

/// With the address of what is held, names the slot of private data that holds it.
const KEPT_ALIVE: u128 = 0x3e1f7a52_9c04_4b6d_a871_5d20c6f4b901;

/// Keeps `held` alive for as long as `object` is, whoever releases that last. Nothing that it
/// holds already is displaced, as several libraries can hand out one pipeline.
pub(super) fn keep_alive(object: &ID3D12Object, held: &IUnknown) -> Result<(), Error> {
    let slot = GUID::from_u128(KEPT_ALIVE ^ held.as_raw().addr() as u128);
    // SAFETY: the object takes its own reference.
    let attached = unsafe { object.SetPrivateDataInterface(&slot, held) };
    attached.map_err(|error| Error::of("SetPrivateDataInterface", error.code()))
}

pub(super) fn set_name(object: &ID3D12Object, label: &str) {
    if !label.is_empty() {
        // SAFETY: the name is terminated, and is copied. An object without one works as well.
        let _ = unsafe { object.SetName(&HSTRING::from(label)) };
    }
}

/// An object that has no room for it works as well.
pub(super) fn set_private_data(object: &ID3D12Object, slot: &GUID, bytes: &[u8]) {
    if let Ok(size) = u32::try_from(bytes.len()) {
        // SAFETY: the object copies that many bytes.
        let _ = unsafe { object.SetPrivateData(slot, size, Some(bytes.as_ptr().cast())) };
    }
}

pub(super) fn clear_private_data(object: &ID3D12Object, slot: &GUID) {
    // SAFETY: no data is how a slot is emptied.
    let _ = unsafe { object.SetPrivateData(slot, 0, None) };
}

/// `slot` must not hold an interface.
pub(super) fn private_data(object: &ID3D12Object, slot: &GUID) -> Option<Vec<u8>> {
    let mut size = 0;
    // SAFETY: the first call writes only the size, and the second no more bytes than that.
    unsafe {
        object.GetPrivateData(slot, &mut size, None).ok()?;
        let mut bytes = vec![0_u8; size as usize];
        let start = Some(bytes.as_mut_ptr().cast());
        object.GetPrivateData(slot, &mut size, start).ok()?;
        bytes.truncate(size as usize);
        Some(bytes)
    }
}

pub(super) fn device_of(child: &ID3D12DeviceChild) -> Option<ID3D12Device> {
    let mut device = None;
    // SAFETY: the output is a live `Option` of an interface.
    unsafe { child.GetDevice(&mut device) }.ok().and(device)
}

/// COM promises no exact count, so this is only fit to decide what is worth keeping.
pub(super) fn reference_count(object: &IUnknown) -> u32 {
    let (calls, raw) = (object.vtable(), object.as_raw());
    // SAFETY: `object` is alive, and the reference that is released is the one just added.
    unsafe {
        (calls.AddRef)(raw);
        (calls.Release)(raw)
    }
}
