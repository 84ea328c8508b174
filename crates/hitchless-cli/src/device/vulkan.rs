//! A Vulkan device.

use anyhow::Result;
use hitchless::backend::DeviceRecord;
use hitchless_vulkan::device::{self, AdapterChoice, AdapterKind, DeviceError};
use hitchless_vulkan::{Description, Pipeline, Vulkan};

use super::{Adapter, Api, Device, Kind, Selection};
use crate::demo::canvas::Canvas;
use crate::demo::canvas::vulkan::VulkanCanvas;
use crate::output::WrongUsage;

pub struct VulkanDevice(pub device::Device);

pub fn choice(adapter: Option<&str>) -> Result<AdapterChoice, WrongUsage> {
    let parsed = adapter.unwrap_or_default().parse();
    parsed.map_err(|error: DeviceError| WrongUsage(error.to_string()))
}

/// drm-shim works only in a process that starts with it. If this fails, opening the adapter says why.
#[cfg(unix)]
pub fn restart_under_drm_shim(choice: &AdapterChoice) {
    use std::os::unix::process::CommandExt;
    use std::{env, process};

    let variables = choice.environment();
    let is_new = |(name, value): &(&str, String)| {
        *name != "RADV_FORCE_FAMILY" && env::var(name).as_ref() != Ok(value)
    };
    if let (true, Ok(program)) = (variables.iter().any(is_new), env::current_exe()) {
        let mut command = process::Command::new(program);
        let _ = command.args(env::args_os().skip(1)).envs(variables).exec();
    }
}

impl Device for VulkanDevice {
    type Backend = Vulkan;

    fn count() -> Result<usize> {
        Ok(device::adapters()?.len())
    }

    fn open(selection: &Selection) -> Result<Self> {
        let choice = choice(selection.adapter.as_deref())?;
        Ok(Self(device::Device::open(&choice)?))
    }

    fn open_like(selection: &Selection, record: &DeviceRecord) -> Result<(Self, Vec<String>)> {
        let choice = choice(selection.adapter.as_deref())?;
        // SAFETY: the record is trusted as the shaders beside it are, and by default reaches the
        // driver in a child process.
        let device = unsafe { device::Device::open_like(&choice, record) }?;
        let differences = device.differences().to_vec();
        Ok((Self(device), differences))
    }

    fn open_validated(selection: &Selection) -> Result<Self> {
        match device::Device::open_validated(&choice(selection.adapter.as_deref())?) {
            Err(cause @ DeviceError::NoValidationLayer) => Self::open_unvalidated(selection, cause),
            opened => Ok(Self(opened?)),
        }
    }

    fn take_validation_messages(&self) -> Vec<String> {
        self.0.validation_log().take()
    }

    fn name(&self) -> String {
        self.0.adapter().name.clone()
    }

    fn kind(&self) -> Kind {
        match self.0.adapter().kind {
            AdapterKind::Offline => Kind::CompileOnly,
            AdapterKind::Software => Kind::Software,
            _ => Kind::Hardware,
        }
    }

    fn describe(&self, index: usize) -> Result<Adapter> {
        let adapter = self.0.adapter();
        let driver_version = format!("{} {}", adapter.driver_name, adapter.driver_version);
        Ok(Adapter {
            backend: Api::Vulkan,
            index,
            name: self.name(),
            kind: self.kind(),
            vendor_id: adapter.vendor_id,
            device_id: adapter.device_id,
            driver_version: driver_version.trim().to_owned(),
            identity: adapter.driver.identity().to_string(),
            blobs: self.0.has_binaries(),
            libraries: false,
        })
    }

    fn backend(&self) -> Result<Vulkan> {
        // SAFETY: only the demo draws, and it waits for the GPU in every frame. Shaders are the
        // user's own, and by default reach the driver in a child process.
        Ok(unsafe { self.0.backend() })
    }

    fn have_distinct_layouts([a, b]: [&Vulkan; 2], material: &Description) -> Result<bool> {
        let layout = &material.state().layout;
        Ok(a.layout(layout)?.set_layouts() != b.layout(layout)?.set_layouts())
    }

    fn canvas(
        &self,
        backend: &Vulkan,
        material: &Description,
    ) -> Result<Box<dyn Canvas<Pipeline>>> {
        Ok(Box::new(VulkanCanvas::new(&self.0, backend, material)?))
    }
}
