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
    pub name: Mutex<Vec<u16>>,
    pub held: Mutex<HashMap<GUID, Option<IUnknown>>>,
}

impl Child {
    pub fn new(device: &ID3D12Device, driver: &Driver) -> Self {
        Self {
            device: device.clone(),
            driver: driver.clone(),
            name: Mutex::default(),
            held: Mutex::default(),
        }
    }
}

macro_rules! device_child {
    ($object:ty) => {
        impl ID3D12Object_Impl for $object {
            fn GetPrivateData(&self, _: *const GUID, _: *mut u32, data: *mut c_void) -> Result<()> {
                let name = self.child.name.lock().unwrap();
                unsafe { data.cast::<u16>().copy_from(name.as_ptr(), name.len()) };
                Ok(())
            }

            fn SetPrivateData(&self, _: *const GUID, _: u32, _: *const c_void) -> Result<()> {
                Err(windows::Win32::Foundation::E_NOTIMPL.into())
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
                *self.child.name.lock().unwrap() = unsafe { name.as_wide() }.to_vec();
                Ok(())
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
