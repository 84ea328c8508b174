//! The double's root signatures, pipelines and blobs.

use std::collections::HashMap;
use std::ffi::c_void;
use std::sync::Mutex;

use windows::Win32::Foundation::E_NOTIMPL;
use windows::Win32::Graphics::Direct3D::{ID3DBlob, ID3DBlob_Impl};
use windows::Win32::Graphics::Direct3D12::*;
use windows::core::{GUID, IUnknown, Result, implement};

use super::Driver;

/// What every object has.
pub struct Child {
    pub device: ID3D12Device,
    pub driver: Driver,
    pub data: Mutex<HashMap<GUID, Vec<u8>>>,
    pub held: Mutex<HashMap<GUID, Option<IUnknown>>>,
}

impl Child {
    pub fn new(device: &ID3D12Device, driver: &Driver) -> Self {
        Self {
            device: device.clone(),
            driver: driver.clone(),
            data: Mutex::default(),
            held: Mutex::default(),
        }
    }
}

macro_rules! device_child {
    ($object:ty) => {
        impl ID3D12Object_Impl for $object {
            fn GetPrivateData(
                &self,
                slot: *const GUID,
                size: *mut u32,
                out: *mut c_void,
            ) -> Result<()> {
                let data = self.child.data.lock().unwrap();
                let missing = windows::Win32::Graphics::Dxgi::DXGI_ERROR_NOT_FOUND;
                let bytes = data.get(unsafe { &*slot }).ok_or(missing)?;
                unsafe { size.write(bytes.len() as u32) };
                if !out.is_null() {
                    unsafe { out.cast::<u8>().copy_from(bytes.as_ptr(), bytes.len()) };
                }
                Ok(())
            }

            fn SetPrivateData(
                &self,
                slot: *const GUID,
                size: u32,
                bytes: *const c_void,
            ) -> Result<()> {
                let (mut data, slot) = (self.child.data.lock().unwrap(), unsafe { *slot });
                data.remove(&slot);
                if !bytes.is_null() {
                    let bytes = unsafe { std::slice::from_raw_parts(bytes.cast(), size as usize) };
                    data.insert(slot, bytes.to_vec());
                }
                Ok(())
            }

            fn SetPrivateDataInterface(
                &self,
                slot: *const GUID,
                object: windows::core::Ref<windows::core::IUnknown>,
            ) -> Result<()> {
                let mut held = self.child.held.lock().unwrap();
                held.insert(unsafe { *slot }, object.cloned());
                Ok(())
            }

            fn SetName(&self, name: &windows::core::PCWSTR) -> Result<()> {
                let slot = windows::Win32::Graphics::Direct3D::WKPDID_D3DDebugObjectNameW;
                self.SetPrivateData(&slot, 2 * unsafe { name.len() } as u32, name.0.cast())
            }
        }

        impl ID3D12DeviceChild_Impl for $object {
            fn GetDevice(&self, interface: *const GUID, out: *mut *mut c_void) -> Result<()> {
                unsafe { windows::core::Interface::query(&self.child.device, interface, out) }.ok()
            }
        }
    };
}
pub(super) use device_child;

#[implement(ID3D12RootSignature)]
pub struct RootSignature {
    pub child: Child,
    pub bytes: Vec<u8>,
}

device_child!(RootSignature_Impl);
impl ID3D12RootSignature_Impl for RootSignature_Impl {}

#[implement(ID3D12PipelineState)]
pub struct Pipeline {
    pub child: Child,
    pub digest: u64,
}

device_child!(Pipeline_Impl);
impl ID3D12Pageable_Impl for Pipeline_Impl {}

impl ID3D12PipelineState_Impl for Pipeline_Impl {
    fn GetCachedBlob(&self) -> Result<ID3DBlob> {
        if !self.child.driver.settings().has_binaries {
            return Err(E_NOTIMPL.into());
        }
        Ok(Blob(self.child.driver.seal(&self.digest.to_le_bytes())).into())
    }
}

#[implement(ID3DBlob)]
struct Blob(Vec<u8>);

impl ID3DBlob_Impl for Blob_Impl {
    fn GetBufferPointer(&self) -> *mut c_void {
        self.0.as_ptr().cast_mut().cast()
    }

    fn GetBufferSize(&self) -> usize {
        self.0.len()
    }
}
