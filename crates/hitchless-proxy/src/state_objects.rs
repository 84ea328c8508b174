//! The device's calls that create state objects.

use hitchless_d3d12::Transparent;
use windows::Win32::Graphics::Direct3D12::{
    D3D12_STATE_OBJECT_DESC, ID3D12Device, ID3D12Device5, ID3D12Device5_Vtbl, ID3D12Device7,
    ID3D12Device7_Vtbl, ID3D12StateObject,
};
use windows::core::{GUID, HRESULT, Interface};

use crate::creation::{give_pipeline, take_pipeline};
use crate::devices::Device;
use crate::hook::{Raw, hook};

pub(crate) fn hook_device(device: &ID3D12Device) {
    // SAFETY: each hook is of the interface that it is installed on.
    unsafe {
        if let Ok(device) = device.cast::<ID3D12Device5>() {
            CREATE.install(&device);
        }
        if let Ok(device) = device.cast::<ID3D12Device7>() {
            ADD.install(&device);
        }
    }
}

hook!(CREATE on ID3D12Device5_Vtbl::CreateStateObject(
    this: Raw, desc: *const D3D12_STATE_OBJECT_DESC, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let driver = |iid| CREATE.original(this)(this, desc, iid, output);
        create(this, desc, None, iid, output, driver)
    }
});

hook!(ADD on ID3D12Device7_Vtbl::AddToStateObject(
    this: Raw, desc: *const D3D12_STATE_OBJECT_DESC, parent: Raw, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let driver = |iid| ADD.original(this)(this, desc, parent, iid, output);
        match ID3D12StateObject::from_raw_borrowed(&parent) {
            None => driver(iid),
            parent => create(this, desc, parent, iid, output, driver),
        }
    }
});

/// # Safety
///
/// The arguments are those of the program's call, and `driver` makes it with another interface id.
unsafe fn create(
    this: Raw,
    desc: *const D3D12_STATE_OBJECT_DESC,
    parent: Option<&ID3D12StateObject>,
    iid: *const GUID,
    output: *mut Raw,
    driver: impl Fn(*const GUID) -> HRESULT,
) -> HRESULT {
    // SAFETY: the desc is null or valid.
    let desc = unsafe { desc.as_ref() }.filter(|_| !iid.is_null() && !output.is_null());
    let (Some(device), Some(desc)) = (Device::called(this), desc) else {
        return driver(iid);
    };
    // SAFETY: it is asked for that interface.
    let make = || unsafe { take_pipeline(driver(&ID3D12StateObject::IID), output) };
    // SAFETY: the desc is the program's, and `make` calls the cache's device.
    let serve =
        |cache: &_| unsafe { Transparent::new(cache).create_state_object_with(desc, parent, make) };
    let created = device
        .with_guest(|guest| guest.creating(1, || guest.with_cache(serve).unwrap_or_else(make)));
    // SAFETY: the arguments are the program's.
    unsafe { give_pipeline(created.unwrap_or_else(make), iid, output) }
}
