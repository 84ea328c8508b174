//! A Direct3D 12 device.

use std::mem::ManuallyDrop;

use anyhow::{Context, Result};
use hitchless::backend::{Backend, DeviceRecord};
use hitchless_d3d12::windows::Win32::System::LibraryLoader::{GetModuleHandleA, GetProcAddress};
use hitchless_d3d12::windows::core::s;
use hitchless_d3d12::{AdapterChoice, D3d12, Description, DeviceOptions};

use super::{Adapter, Api, Device, Kind, PipelineOf, Selection};
use crate::demo::canvas::Canvas;
use crate::demo::canvas::d3d12::D3d12Canvas;

pub struct D3d12Device(pub hitchless_d3d12::Device);

impl D3d12Device {
    fn open_with(mut options: DeviceOptions, selection: &Selection) -> Result<Self> {
        let mut advice =
            "there is no Direct3D 12 driver; install the current one from your GPU's vendor";
        if let Some(folder) = &selection.agility_sdk {
            options = options.agility_sdk(folder);
            advice = "no Direct3D 12 device opens with --agility-sdk";
        }
        let open = |choice| options.clone().adapter(choice).create();
        Ok(Self(match &selection.adapter {
            Some(adapter) => open(adapter.parse()?)?,
            None => (open(AdapterChoice::HighPerformance).or_else(|_| open(AdapterChoice::Warp)))
                .context(advice)?,
        }))
    }
}

impl Device for D3d12Device {
    type Backend = D3d12;

    fn count() -> Result<usize> {
        Ok(hitchless_d3d12::Adapter::list()?.len())
    }

    fn open(selection: &Selection) -> Result<Self> {
        Self::open_with(DeviceOptions::new(), selection)
    }

    /// Only the user knows where the game's SDK is, so this can only compare.
    fn open_like(selection: &Selection, record: &DeviceRecord) -> Result<(Self, Vec<String>)> {
        let device = Self::open(selection)?;
        let differences = device.backend()?.differences_from(record);
        Ok((device, differences))
    }

    fn open_validated(selection: &Selection) -> Result<Self> {
        Self::open_with(DeviceOptions::new().debug_layer(true), selection)
            .or_else(|cause| Self::open_unvalidated(selection, cause))
    }

    /// Wine makes up the name of a GPU, so the name says when it comes from Wine.
    fn name(&self) -> String {
        let name = &self.0.adapter().info().name;
        match is_wine() {
            true => format!("{name} (as Wine names it)"),
            false => name.clone(),
        }
    }

    fn kind(&self) -> Kind {
        match (self.0.adapter().info().is_software, is_wine()) {
            (true, _) => Kind::Software,
            (false, true) => Kind::Translated,
            (false, false) => Kind::Hardware,
        }
    }

    fn describe(&self, index: usize) -> Result<Adapter> {
        let (info, backend) = (self.0.adapter().info(), self.backend()?);
        Ok(Adapter {
            backend: Api::D3d12,
            index,
            name: self.name(),
            kind: self.kind(),
            vendor_id: info.vendor_id,
            device_id: info.device_id,
            driver_version: (info.driver_version).map_or("unknown".into(), |it| it.to_string()),
            identity: backend.driver().identity().to_string(),
            blobs: backend.cache_support().blobs,
            libraries: backend.cache_support().libraries,
        })
    }

    fn backend(&self) -> Result<D3d12> {
        Ok(D3d12::new(&self.0)?)
    }

    fn have_distinct_layouts([a, b]: [&D3d12; 2], material: &Description) -> Result<bool> {
        Ok(a.root_signature(material)? != b.root_signature(material)?)
    }

    fn canvas(
        &self,
        backend: &D3d12,
        material: &Description,
    ) -> Result<Box<dyn Canvas<PipelineOf<Self>>>> {
        let canvas = D3d12Canvas::new(backend, material)?;
        Ok(Box::new(ManuallyDrop::new(canvas)))
    }
}

pub fn is_wine() -> bool {
    // SAFETY: both names end in a null, and the address is never called.
    unsafe {
        GetModuleHandleA(s!("ntdll.dll"))
            .is_ok_and(|ntdll| GetProcAddress(ntdll, s!("wine_get_version")).is_some())
    }
}
