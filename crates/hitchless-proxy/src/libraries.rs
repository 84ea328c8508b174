//! The program's own pipeline libraries. They work as ever, and what they load is recorded.

use std::ffi::c_void;

use hitchless_d3d12::{Desc, Transparent};
use windows::Win32::Graphics::Direct3D12::{
    D3D12_COMPUTE_PIPELINE_STATE_DESC, D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    D3D12_PIPELINE_STATE_STREAM_DESC, ID3D12Device, ID3D12Device1, ID3D12Device1_Vtbl,
    ID3D12DeviceChild, ID3D12PipelineLibrary, ID3D12PipelineLibrary_Vtbl, ID3D12PipelineLibrary1,
    ID3D12PipelineLibrary1_Vtbl, ID3D12PipelineState,
};
use windows::core::{GUID, HRESULT, Interface, PCWSTR};

use crate::creation::{give_pipeline, take_pipeline};
use crate::devices::Device;
use crate::hook::{Raw, created, hook};

pub(crate) fn hook_device(device: &ID3D12Device) {
    if let Ok(device) = device.cast::<ID3D12Device1>() {
        // SAFETY: the hook is of that interface.
        unsafe { CREATE.install(&device) };
    }
}

hook!(CREATE on ID3D12Device1_Vtbl::CreatePipelineLibrary(
    this: Raw, bytes: *const c_void, size: usize, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's, and each hook is of the interface that it goes on.
    unsafe {
        let result = CREATE.original(this)(this, bytes, size, iid, output);
        if let Some(library) = created::<ID3D12PipelineLibrary>(result, output) {
            GRAPHICS.install(&library);
            COMPUTE.install(&library);
        }
        if let Some(library) = created::<ID3D12PipelineLibrary1>(result, output) {
            STREAM.install(&library);
        }
        result
    }
});

hook!(GRAPHICS on ID3D12PipelineLibrary_Vtbl::LoadGraphicsPipeline(
    this: Raw, name: PCWSTR, desc: *const D3D12_GRAPHICS_PIPELINE_STATE_DESC, iid: *const GUID,
    output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let driver = |iid| GRAPHICS.original(this)(this, name, desc, iid, output);
        load(this, desc.as_ref().map(Desc::Graphics), iid, output, driver)
    }
});

hook!(COMPUTE on ID3D12PipelineLibrary_Vtbl::LoadComputePipeline(
    this: Raw, name: PCWSTR, desc: *const D3D12_COMPUTE_PIPELINE_STATE_DESC, iid: *const GUID,
    output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let driver = |iid| COMPUTE.original(this)(this, name, desc, iid, output);
        load(this, desc.as_ref().map(Desc::Compute), iid, output, driver)
    }
});

hook!(STREAM on ID3D12PipelineLibrary1_Vtbl::LoadPipeline(
    this: Raw, name: PCWSTR, desc: *const D3D12_PIPELINE_STATE_STREAM_DESC, iid: *const GUID,
    output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        let driver = |iid| STREAM.original(this)(this, name, desc, iid, output);
        load(this, desc.as_ref().map(Desc::Stream), iid, output, driver)
    }
});

/// # Safety
///
/// The arguments are those of the program's call, and `driver` makes it with another interface id.
unsafe fn load(
    this: Raw,
    desc: Option<Desc<'_>>,
    iid: *const GUID,
    output: *mut Raw,
    driver: impl Fn(*const GUID) -> HRESULT,
) -> HRESULT {
    // SAFETY: a library is a child of its device.
    let device = unsafe { ID3D12DeviceChild::from_raw_borrowed(&this) }.and_then(Device::of);
    let (Some(device), Some(desc), false) = (device, desc, iid.is_null() || output.is_null())
    else {
        return driver(iid);
    };
    // SAFETY: it is asked for that interface.
    let load = || unsafe {
        take_pipeline::<ID3D12PipelineState>(driver(&ID3D12PipelineState::IID), output)
    };
    let loaded = device.with_guest(|guest| {
        // A name that the library lacks costs time, but asks for no pipeline: a creation follows.
        let loaded = guest.creating(0, load)?;
        guest.creating(1, || {
            // SAFETY: the library has just made that pipeline of that desc.
            guest.with_cache(|cache| unsafe { Transparent::new(cache).record(desc, &loaded) })
        });
        Ok(loaded)
    });
    // SAFETY: the arguments are the program's.
    unsafe { give_pipeline(loaded.unwrap_or_else(load), iid, output) }
}
