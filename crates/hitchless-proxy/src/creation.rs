//! The device's calls that create root signatures and pipelines.

use std::ops::Deref;
use std::slice;

use hitchless_d3d12::{Desc, Transparent};
use windows::Win32::Foundation::E_POINTER;
use windows::Win32::Graphics::Direct3D12::{
    D3D12_COMPUTE_PIPELINE_STATE_DESC, D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    D3D12_PIPELINE_STATE_STREAM_DESC, ID3D12Device, ID3D12Device_Vtbl, ID3D12Device2,
    ID3D12Device2_Vtbl, ID3D12Pageable, ID3D12PipelineState, ID3D12RootSignature,
};
use windows::core::{Error, GUID, HRESULT, Interface, Result};

use crate::devices::Device;
use crate::hook::{Raw, created, give, hook};
use crate::labels;

pub(crate) fn hook_device(device: &ID3D12Device) {
    // SAFETY: each hook is of the interface that it is installed on.
    unsafe {
        ROOT_SIGNATURE.install(device);
        GRAPHICS.install(device);
        COMPUTE.install(device);
        if let Ok(device) = device.cast::<ID3D12Device2>() {
            STREAM.install(&device);
        }
    }
}

hook!(ROOT_SIGNATURE on ID3D12Device_Vtbl::CreateRootSignature(
    this: Raw, node_mask: u32, bytes: *const u8, size: usize, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's, and the device has just read those bytes.
    unsafe {
        let result = ROOT_SIGNATURE.original(this)(this, node_mask, bytes, size, iid, output);
        if let Some(device) = Device::called(this)
            && let Some(object) = created::<ID3D12RootSignature>(result, output)
            && !bytes.is_null()
        {
            let bytes = slice::from_raw_parts(bytes, size);
            device.with_calls(|calls| calls.register_root_signature(&object, bytes));
        }
        result
    }
});

hook!(GRAPHICS on ID3D12Device_Vtbl::CreateGraphicsPipelineState(
    this: Raw, desc: *const D3D12_GRAPHICS_PIPELINE_STATE_DESC, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        create_pipeline(this, desc.as_ref().map(Desc::Graphics), iid, output)
            .unwrap_or_else(|| GRAPHICS.original(this)(this, desc, iid, output))
    }
});

hook!(COMPUTE on ID3D12Device_Vtbl::CreateComputePipelineState(
    this: Raw, desc: *const D3D12_COMPUTE_PIPELINE_STATE_DESC, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        create_pipeline(this, desc.as_ref().map(Desc::Compute), iid, output)
            .unwrap_or_else(|| COMPUTE.original(this)(this, desc, iid, output))
    }
});

hook!(STREAM on ID3D12Device2_Vtbl::CreatePipelineState(
    this: Raw, desc: *const D3D12_PIPELINE_STATE_STREAM_DESC, iid: *const GUID, output: *mut Raw
) -> HRESULT {
    // SAFETY: the arguments are the program's.
    unsafe {
        create_pipeline(this, desc.as_ref().map(Desc::Stream), iid, output)
            .unwrap_or_else(|| STREAM.original(this)(this, desc, iid, output))
    }
});

/// `None` if the call is for the driver alone, as one that only checks its desc is.
///
/// # Safety
///
/// The arguments are those of the program's call.
unsafe fn create_pipeline(
    this: Raw,
    desc: Option<Desc<'_>>,
    iid: *const GUID,
    output: *mut Raw,
) -> Option<HRESULT> {
    let (device, desc) = (Device::called(this)?, desc?);
    if iid.is_null() || output.is_null() {
        return None;
    }
    // With the program's own output, so that a failure leaves there what the driver does.
    let driver = |desc: Desc<'_>| {
        let iid = &ID3D12PipelineState::IID;
        // SAFETY: the desc is of the kind that was called, so `this` has that method.
        unsafe {
            let result = match desc {
                Desc::Graphics(desc) => GRAPHICS.original(this)(this, desc, iid, output),
                Desc::Compute(desc) => COMPUTE.original(this)(this, desc, iid, output),
                Desc::Stream(desc) => STREAM.original(this)(this, desc, iid, output),
            };
            take_pipeline(result, output)
        }
    };
    let created = device.with_guest(|guest| {
        guest.creating(1, || {
            // SAFETY: the desc is the program's, and `driver` calls the cache's device.
            let serve =
                |cache: &_| unsafe { Transparent::new(cache).create_pipeline_with(desc, driver) };
            guest.with_cache(serve).unwrap_or_else(|| driver(desc))
        })
    })?;
    // SAFETY: the arguments are the program's.
    Some(unsafe { give_pipeline(created, iid, output) })
}

/// # Safety
///
/// A call that returned `result` was asked to write an `I` to `output`.
pub(crate) unsafe fn take_pipeline<I: Interface>(result: HRESULT, output: *mut Raw) -> Result<I> {
    if result.is_err() {
        return Err(Error::from_hresult(result));
    }
    // SAFETY: the call wrote null or a reference, which is taken over.
    let pipeline = unsafe { output.cast::<Option<I>>().replace(None) };
    pipeline.ok_or_else(|| Error::from_hresult(E_POINTER))
}

/// # Safety
///
/// As for [`give`].
pub(crate) unsafe fn give_pipeline(
    created: Result<impl Interface + Deref<Target = ID3D12Pageable>>,
    iid: *const GUID,
    output: *mut Raw,
) -> HRESULT {
    match created {
        Ok(pipeline) => {
            labels::hook_pipeline(&pipeline);
            // SAFETY: the caller's promise is the same.
            unsafe { give(&pipeline, iid, output) }
        }
        Err(error) => error.code(),
    }
}
