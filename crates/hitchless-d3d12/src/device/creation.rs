//! Creates devices, one for each adapter. An engine that has its own does not need this.

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use windows::Win32::Foundation::E_FAIL;
use windows::Win32::Graphics::Direct3D::{D3D_FEATURE_LEVEL, D3D_FEATURE_LEVEL_11_0};
use windows::Win32::Graphics::Direct3D12::{
    CLSID_D3D12Debug, D3D12CreateDevice, D3D12GetDebugInterface, ID3D12Debug, ID3D12Device,
};

use super::error::check_removed;
use super::{Adapter, AdapterChoice, Error, agility, wine};

static PROCESS: Mutex<ProcessDevices> = Mutex::new(ProcessDevices {
    devices: Vec::new(),
    debug_layer: false,
});

struct ProcessDevices {
    /// Weak, because a removed device can be recreated only once nothing holds it.
    devices: Vec<Weak<Shared>>,
    debug_layer: bool,
}

/// How to create a [`Device`].
///
/// ```no_run
/// use hitchless_d3d12::{AdapterChoice, D3d12, DeviceOptions};
///
/// let device = DeviceOptions::new().adapter(AdapterChoice::HighPerformance).create()?;
/// let backend = D3d12::new(&device)?;
/// # Ok::<(), hitchless_d3d12::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct DeviceOptions {
    adapter: AdapterChoice,
    feature_level: D3D_FEATURE_LEVEL,
    debug_layer: bool,
    agility_sdk: Option<PathBuf>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl DeviceOptions {
    /// The default adapter at feature level 11.0, without the debug layer.
    pub fn new() -> Self {
        Self {
            adapter: AdapterChoice::Default,
            feature_level: D3D_FEATURE_LEVEL_11_0,
            debug_layer: false,
            agility_sdk: None,
        }
    }

    /// Sets which adapter to use.
    pub fn adapter(self, adapter: AdapterChoice) -> Self {
        Self { adapter, ..self }
    }

    /// Sets the lowest feature level that will do.
    pub fn feature_level(mut self, minimum: D3D_FEATURE_LEVEL) -> Self {
        self.feature_level = minimum;
        self
    }

    /// Turns the debug layer on for the whole process. Do so for its first device, as Direct3D 12
    /// removes the devices that exist at that moment.
    pub fn debug_layer(mut self, enable: bool) -> Self {
        self.debug_layer = enable;
        self
    }

    /// Creates the device on the Agility SDK whose `D3D12Core.dll` is in `folder`, or on the system's
    /// runtime if that is newer. Such a device is not shared, and has the debug layer to itself.
    /// It needs a Windows from September 2023 or later.
    pub fn agility_sdk(mut self, folder: impl Into<PathBuf>) -> Self {
        self.agility_sdk = Some(folder.into());
        self
    }

    /// The adapter that [`create`](Self::create) would succeed on. No device is made.
    pub fn probe(&self) -> Result<Adapter, Error> {
        let adapter = self.adapter.find(self.feature_level)?;
        adapter.probe(self.feature_level)?;
        Ok(adapter)
    }

    /// Creates the device, or shares the one that the adapter has.
    pub fn create(&self) -> Result<Device, Error> {
        if let Some(folder) = &self.agility_sdk {
            return self.create_independent(folder);
        }
        let mut process = PROCESS.lock();
        process.devices.retain(|device| device.strong_count() > 0);
        if self.debug_layer && !process.debug_layer {
            enable_debug_layer(process.devices.is_empty())?;
            process.debug_layer = true;
        }
        let adapter = self.adapter.find(self.feature_level)?;
        let mut live = process.devices.iter().filter_map(Weak::upgrade);
        if let Some(shared) = live.find(|shared| shared.adapter.info().luid == adapter.info().luid)
        {
            check_removed(&shared.raw)?;
            adapter.probe(self.feature_level)?;
            return Ok(Device(shared));
        }
        let mut raw = None;
        // SAFETY: the output is a live `Option` of an interface.
        let created = unsafe { D3D12CreateDevice(adapter.raw(), self.feature_level, &mut raw) };
        let code = created.err().map_or(E_FAIL, |error| error.code());
        let raw = raw.ok_or_else(|| adapter.refusal(self.feature_level, code))?;
        wine::keep_vulkan_loaded();
        let shared = Arc::new(Shared { raw, adapter });
        process.devices.push(Arc::downgrade(&shared));
        Ok(Device(shared))
    }

    fn create_independent(&self, sdk: &Path) -> Result<Device, Error> {
        let factory = agility::factory(sdk)?;
        if self.debug_layer {
            // SAFETY: the class id is a constant, and the other call takes no arguments.
            unsafe {
                let debug = factory.GetConfigurationInterface::<ID3D12Debug>(&CLSID_D3D12Debug);
                debug
                    .map_err(|_| Error::DebugLayerMissing)?
                    .EnableDebugLayer();
            }
        }
        let adapter = self.adapter.find(self.feature_level)?;
        let mut raw = None;
        // SAFETY: the output is a live `Option` of an interface.
        let created = unsafe { factory.CreateDevice(adapter.raw(), self.feature_level, &mut raw) };
        let code = created.err().map_or(E_FAIL, |error| error.code());
        let raw = raw.ok_or_else(|| Error::of("ID3D12DeviceFactory::CreateDevice", code))?;
        wine::keep_vulkan_loaded();
        Ok(Device(Arc::new(Shared { raw, adapter })))
    }
}

fn enable_debug_layer(no_device_yet: bool) -> Result<(), Error> {
    let mut debug: Option<ID3D12Debug> = None;
    // SAFETY: the output is a live `Option` of an interface.
    let found = unsafe { D3D12GetDebugInterface(&mut debug) };
    let debug = found.ok().and(debug).ok_or(Error::DebugLayerMissing)?;
    if !no_device_yet {
        let problem = "the debug layer must be turned on with the process's first device";
        return Err(Error::InvalidArgument(problem.into()));
    }
    // SAFETY: the call takes no arguments.
    unsafe { debug.EnableDebugLayer() };
    Ok(())
}

/// A device and its adapter. It dereferences to the `ID3D12Device`, and clones share it.
#[derive(Debug, Clone)]
pub struct Device(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    raw: ID3D12Device,
    adapter: Adapter,
}

impl Device {
    /// The adapter that it was created on.
    pub fn adapter(&self) -> &Adapter {
        &self.0.adapter
    }

    /// Fails with [`Error::DeviceRemoved`] and the reason once the device is gone.
    pub fn status(&self) -> Result<(), Error> {
        check_removed(self)
    }
}

impl Deref for Device {
    type Target = ID3D12Device;

    fn deref(&self) -> &ID3D12Device {
        &self.0.raw
    }
}
