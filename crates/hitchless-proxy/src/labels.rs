//! The names that a program gives its pipelines and state objects, as their recipes' labels.

use std::slice;

use windows::Win32::Graphics::Direct3D::{WKPDID_D3DDebugObjectName, WKPDID_D3DDebugObjectNameW};
use windows::Win32::Graphics::Direct3D12::{ID3D12Object_Vtbl, ID3D12Pageable};
use windows::core::{GUID, HRESULT, IUnknown, Interface, PCWSTR};

use crate::devices::Device;
use crate::hook::{Raw, hook};

const NARROW_NAME: GUID = WKPDID_D3DDebugObjectName;
const WIDE_NAME: GUID = WKPDID_D3DDebugObjectNameW;

pub(crate) fn hook_pipeline(pipeline: &ID3D12Pageable) {
    // SAFETY: a pipeline is an `ID3D12Object`.
    unsafe {
        SET_NAME.install(pipeline);
        SET_PRIVATE_DATA.install(pipeline);
    }
}

hook!(SET_NAME on ID3D12Object_Vtbl::SetName(this: Raw, name: PCWSTR) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        if !name.is_null() {
            label(this, || String::from_utf16_lossy(name.as_wide()));
        }
        SET_NAME.original(this)(this, name)
    }
});

hook!(SET_PRIVATE_DATA on ID3D12Object_Vtbl::SetPrivateData(
    this: Raw, slot: *const GUID, size: u32, data: *const u8
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let bytes = || slice::from_raw_parts(data, size as usize);
        match slot.as_ref().filter(|_| !data.is_null()) {
            Some(&NARROW_NAME) => label(this, || String::from_utf8_lossy(bytes()).into()),
            Some(&WIDE_NAME) => label(this, || from_utf16(bytes())),
            _ => {}
        }
        SET_PRIVATE_DATA.original(this)(this, slot, size, data)
    }
});

fn from_utf16(bytes: &[u8]) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(u16::from_ne_bytes);
    String::from_utf16_lossy(&Vec::from_iter(units))
}

/// # Safety
///
/// `this` is a live object.
unsafe fn label(this: Raw, name: impl FnOnce() -> String) {
    // SAFETY: the caller's promise is the same.
    let object = unsafe { IUnknown::from_raw_borrowed(&this) };
    // Other kinds of object may share the table. They have no recipe.
    if let Some(pipeline) = object.and_then(|it| it.cast::<ID3D12Pageable>().ok())
        && let Some(device) = Device::of(&pipeline)
    {
        // A size may or may not count the terminator.
        let name = name();
        let name = name.split('\0').next().unwrap_or_default();
        device.with_calls(|calls| calls.set_label(&pipeline, name));
    }
}
