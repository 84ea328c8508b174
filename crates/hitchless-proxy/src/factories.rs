//! The ways in which a program gets a device: `D3D12CreateDevice`, and device factories.

use std::mem::transmute;

use hitchless_d3d12::hooked::{is_own_call, own_call};
use windows::Win32::Foundation::E_NOINTERFACE;
use windows::Win32::Graphics::Direct3D::D3D_FEATURE_LEVEL;
use windows::Win32::Graphics::Direct3D12::{
    ID3D12Device, ID3D12DeviceFactory, ID3D12DeviceFactory_Vtbl, ID3D12SDKConfiguration1,
    ID3D12SDKConfiguration1_Vtbl,
};
use windows::Win32::Graphics::Dxgi::DXGI_ERROR_UNSUPPORTED;
use windows::core::{GUID, HRESULT, PCSTR, s};

use crate::exports::system;
use crate::hook::{Raw, created, hook};
use crate::lifetime;

type Export = unsafe extern "system" fn() -> isize;
type CreateDevice =
    unsafe extern "system" fn(Raw, D3D_FEATURE_LEVEL, *const GUID, *mut Raw) -> HRESULT;
type GetInterface = unsafe extern "system" fn(*const GUID, *const GUID, *mut Raw) -> HRESULT;

pub(crate) unsafe extern "system" fn create_device(
    adapter: Raw,
    level: D3D_FEATURE_LEVEL,
    iid: *const GUID,
    output: *mut Raw,
) -> HRESULT {
    // SAFETY: that is the export's type, and the arguments are the program's.
    unsafe {
        let Some(export) = system::export(s!("D3D12CreateDevice")) else {
            return DXGI_ERROR_UNSUPPORTED;
        };
        let create = transmute::<Export, CreateDevice>(export);
        adopting(output, || create(adapter, level, iid, output))
    }
}

pub(crate) unsafe extern "system" fn get_interface(
    class: *const GUID,
    iid: *const GUID,
    output: *mut Raw,
) -> HRESULT {
    // SAFETY: that is the export's type, and the arguments are the program's.
    unsafe {
        let Some(export) = system::export(s!("D3D12GetInterface")) else {
            if let Some(output) = output.as_mut() {
                *output = Raw::default();
            }
            return E_NOINTERFACE;
        };
        let result = transmute::<Export, GetInterface>(export)(class, iid, output);
        if let Some(configuration) = created::<ID3D12SDKConfiguration1>(result, output) {
            CREATE_FACTORY.install(&configuration);
        }
        hook_factory(result, output);
        result
    }
}

hook!(CREATE_FACTORY on ID3D12SDKConfiguration1_Vtbl::CreateDeviceFactory(
    this: Raw, version: u32, path: PCSTR, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let result = CREATE_FACTORY.original(this)(this, version, path, iid, output);
        hook_factory(result, output);
        result
    }
});

hook!(CREATE_DEVICE on ID3D12DeviceFactory_Vtbl::CreateDevice(
    this: Raw, adapter: Raw, level: D3D_FEATURE_LEVEL, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe { adopting(output, || CREATE_DEVICE.original(this)(this, adapter, level, iid, output)) }
});

/// # Safety
///
/// As for [`created`].
unsafe fn hook_factory(result: HRESULT, output: *mut Raw) {
    // SAFETY: the caller's promise is the same, and the hook is of that interface.
    unsafe {
        if let Some(factory) = created::<ID3D12DeviceFactory>(result, output) {
            CREATE_DEVICE.install(&factory);
        }
    }
}

/// # Safety
///
/// `output` is null, or is where `create` writes a device.
unsafe fn adopting(output: *mut Raw, create: impl FnOnce() -> HRESULT) -> HRESULT {
    if is_own_call() {
        return create();
    }
    // Or else the adapter would give its old device again, or fail if that was removed.
    lifetime::close_abandoned();
    own_call(|| {
        let result = create();
        // SAFETY: the caller's promise is the same.
        if let Some(device) = unsafe { created::<ID3D12Device>(result, output) } {
            lifetime::adopt(device);
        }
        result
    })
}
