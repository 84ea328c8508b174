//! The double's device and info queue. Their vtables are filled by hand, as few of their eighty
//! methods matter here.

use std::ffi::c_void;
use std::sync::{Arc, LazyLock};

use windows::Win32::Foundation::{E_INVALIDARG, E_NOINTERFACE, LUID, S_FALSE, S_OK};
use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::DXGI_ERROR_UNSUPPORTED;
use windows::core::{GUID, HRESULT, IUnknown, IUnknown_Vtbl, Interface, Result};

use super::Driver;
use super::descs::{self, Digest, items};
use super::library::Library;
use super::objects::{Child, Pipeline, RootSignature};

type This = *mut c_void;
type Out = *mut *mut c_void;

/// Counted by its `Arc`. The info queue is a second object on the same driver.
#[repr(C)]
struct Object {
    vtable: usize,
    driver: Driver,
}

fn object<V>(vtable: &'static V, driver: Driver) -> This {
    let vtable = std::ptr::from_ref(vtable).expose_provenance();
    Arc::into_raw(Arc::new(Object { vtable, driver }))
        .cast_mut()
        .cast()
}

pub fn create(driver: Driver) -> ID3D12Device {
    unsafe { ID3D12Device::from_raw(object(&*DEVICE, driver)) }
}

fn driver<'a>(this: This) -> &'a Driver {
    unsafe { &(*this.cast::<Object>()).driver }
}

fn child(this: This) -> Child {
    Child::new(
        unsafe { ID3D12Device::from_raw_borrowed(&this) }.unwrap(),
        driver(this),
    )
}

/// A vtable whose every method aborts.
fn unexpected<V>() -> V {
    extern "system" fn method() {
        panic!("the double lacks this method");
    }
    unsafe { std::mem::transmute_copy(&[method as extern "system" fn(); 64]) }
}

const UNKNOWN: IUnknown_Vtbl = IUnknown_Vtbl {
    QueryInterface: query,
    AddRef: add_ref,
    Release: release,
};

static DEVICE: LazyLock<ID3D12Device2_Vtbl> = LazyLock::new(|| {
    let mut vtable: ID3D12Device2_Vtbl = unexpected();
    vtable.CreatePipelineState = create_stream;
    vtable.base__.CreatePipelineLibrary = create_library;
    let device = &mut vtable.base__.base__;
    device.base__.base__ = UNKNOWN;
    device.CheckFeatureSupport = check_feature;
    device.GetAdapterLuid = adapter_luid;
    device.GetDeviceRemovedReason = removed_reason;
    device.CreateRootSignature = create_root_signature;
    device.CreateGraphicsPipelineState = create_graphics;
    device.CreateComputePipelineState = create_compute;
    vtable
});

static INFO_QUEUE: LazyLock<ID3D12InfoQueue_Vtbl> = LazyLock::new(|| ID3D12InfoQueue_Vtbl {
    base__: UNKNOWN,
    GetNumMessagesDiscardedByMessageCountLimit: discarded_messages,
    GetNumStoredMessagesAllowedByRetrievalFilter: stored_messages,
    GetMessage: message,
    ..unexpected()
});

unsafe extern "system" fn query(this: This, interface: *const GUID, out: Out) -> HRESULT {
    let (interface, settings) = (unsafe { *interface }, driver(this).settings());
    let is_device = [IUnknown::IID, ID3D12Device::IID, ID3D12Device1::IID].contains(&interface)
        || interface == ID3D12Device2::IID && settings.has_streams;
    let (found, code) = if is_device {
        unsafe { add_ref(this) };
        (this, S_OK)
    } else if interface == ID3D12InfoQueue::IID && settings.debug_messages.is_some() {
        (object(&*INFO_QUEUE, driver(this).clone()), S_OK)
    } else {
        (std::ptr::null_mut(), E_NOINTERFACE)
    };
    unsafe { *out = found };
    code
}

unsafe extern "system" fn add_ref(this: This) -> u32 {
    unsafe { Arc::increment_strong_count(this.cast::<Object>()) };
    1
}

unsafe extern "system" fn release(this: This) -> u32 {
    unsafe { Arc::decrement_strong_count(this.cast::<Object>()) };
    1
}

unsafe extern "system" fn check_feature(
    this: This,
    feature: D3D12_FEATURE,
    data: This,
    size: u32,
) -> HRESULT {
    if (feature, size) != (D3D12_FEATURE_SHADER_CACHE, 4) {
        return E_INVALIDARG;
    }
    let flags = if driver(this).settings().has_binaries {
        3
    } else {
        0
    };
    unsafe { data.cast::<u32>().write(flags) };
    S_OK
}

unsafe extern "system" fn adapter_luid(_: This, luid: *mut LUID) {
    unsafe {
        *luid = LUID {
            LowPart: u32::MAX,
            HighPart: -1,
        }
    };
}

unsafe extern "system" fn removed_reason(this: This) -> HRESULT {
    driver(this).settings().removed.unwrap_or(S_OK)
}

unsafe extern "system" fn create_root_signature(
    this: This,
    _: u32,
    bytes: *const c_void,
    size: usize,
    interface: *const GUID,
    out: Out,
) -> HRESULT {
    driver(this).note("CreateRootSignature");
    let bytes = unsafe { items(bytes.cast::<u8>(), size) }.to_vec();
    unsafe {
        IUnknown::from(RootSignature {
            child: child(this),
            bytes,
        })
        .query(interface, out)
    }
}

fn create_pipeline(
    this: This,
    call: &'static str,
    digest: Result<Digest<'_>>,
    interface: *const GUID,
    out: Out,
) -> Result<()> {
    let (
        driver,
        Digest {
            value: digest,
            cached,
        },
    ) = (driver(this), digest?);
    driver.note(call);
    let mut settings = driver.settings();
    if let Some(code) = settings.create_failure {
        if let Some(messages) = &mut settings.debug_messages {
            messages.push(c"refused".into());
        }
        return Err(code.into());
    }
    drop(settings);
    if !cached.is_empty() {
        driver.load()?;
        if driver.unseal(cached)? != digest.to_le_bytes() {
            return Err(E_INVALIDARG.into());
        }
    }
    unsafe {
        IUnknown::from(Pipeline {
            child: child(this),
            digest,
        })
        .query(interface, out)
    }
    .ok()
}

unsafe extern "system" fn create_graphics(
    this: This,
    desc: *const D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    interface: *const GUID,
    out: Out,
) -> HRESULT {
    let digest = unsafe { descs::of_graphics(&*desc) };
    create_pipeline(this, "CreateGraphicsPipelineState", digest, interface, out).into()
}

unsafe extern "system" fn create_compute(
    this: This,
    desc: *const D3D12_COMPUTE_PIPELINE_STATE_DESC,
    interface: *const GUID,
    out: Out,
) -> HRESULT {
    let digest = unsafe { descs::of_compute(&*desc) };
    create_pipeline(this, "CreateComputePipelineState", digest, interface, out).into()
}

unsafe extern "system" fn create_stream(
    this: This,
    desc: *const D3D12_PIPELINE_STATE_STREAM_DESC,
    interface: *const GUID,
    out: Out,
) -> HRESULT {
    let digest = unsafe { descs::of_stream(&*desc) };
    create_pipeline(this, "CreatePipelineState", digest, interface, out).into()
}

unsafe extern "system" fn create_library(
    this: This,
    bytes: *const c_void,
    size: usize,
    interface: *const GUID,
    out: Out,
) -> HRESULT {
    if !driver(this).settings().has_binaries {
        return DXGI_ERROR_UNSUPPORTED;
    }
    let bytes = (!bytes.is_null()).then(|| unsafe { items(bytes.cast(), size) });
    match Library::open(child(this), bytes) {
        Err(error) => error.code(),
        Ok(_) if out.is_null() => S_FALSE,
        Ok(library) => unsafe { IUnknown::from(library).query(interface, out) },
    }
}

unsafe extern "system" fn discarded_messages(_: This) -> u64 {
    5
}

unsafe extern "system" fn stored_messages(this: This) -> u64 {
    driver(this)
        .settings()
        .debug_messages
        .iter()
        .flatten()
        .count() as u64
}

unsafe extern "system" fn message(
    this: This,
    index: u64,
    message: *mut D3D12_MESSAGE,
    size: *mut usize,
) -> HRESULT {
    let settings = driver(this).settings();
    let text = settings.debug_messages.as_ref().unwrap()[index as usize].as_bytes_with_nul();
    unsafe {
        *size = size_of::<D3D12_MESSAGE>() + text.len();
        if !message.is_null() {
            let behind = message.add(1).cast::<u8>();
            behind.copy_from(text.as_ptr(), text.len());
            message.write(D3D12_MESSAGE {
                Category: D3D12_MESSAGE_CATEGORY_STATE_CREATION,
                Severity: D3D12_MESSAGE_SEVERITY_ERROR,
                ID: D3D12_MESSAGE_ID_UNKNOWN,
                pDescription: behind,
                DescriptionByteLength: text.len(),
            });
        }
    }
    S_OK
}
