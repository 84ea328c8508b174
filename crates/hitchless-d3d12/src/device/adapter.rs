//! The GPUs of this machine, and the facts that DXGI gives about each.

use std::fmt;

use windows::Win32::Foundation::LUID;
use windows::Win32::Graphics::Direct3D::D3D_FEATURE_LEVEL;
use windows::Win32::Graphics::Direct3D12::{D3D12CreateDevice, ID3D12Device};
use windows::Win32::Graphics::Dxgi::{
    CreateDXGIFactory1, DXGI_ADAPTER_FLAG_SOFTWARE, DXGI_ERROR_NOT_FOUND, IDXGIAdapter1,
    IDXGIDevice, IDXGIFactory4,
};
use windows::core::{HRESULT, Interface};

use super::Error;

/// Microsoft's vendor and device ids for WARP, which DXGI does not always flag as software.
const BASIC_RENDER_DRIVER: (u32, u32) = (0x1414, 0x8c);

/// A GPU, or WARP.
#[derive(Debug, Clone)]
pub struct Adapter {
    raw: IDXGIAdapter1,
    info: AdapterInfo,
}

/// What DXGI says about an adapter.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct AdapterInfo {
    /// The name, for people.
    pub name: String,
    /// The PCI vendor.
    pub vendor_id: u32,
    /// The PCI device.
    pub device_id: u32,
    /// The PCI subsystem.
    pub subsystem_id: u32,
    /// The PCI revision.
    pub revision: u32,
    /// Tells adapters apart until the next reboot.
    pub luid: u64,
    /// Bytes of memory on the GPU.
    pub dedicated_memory: u64,
    /// Whether it draws on the CPU.
    pub is_software: bool,
    /// The user-mode driver's version, if it gives one.
    pub driver_version: Option<DriverVersion>,
}

/// The four numbers of a driver's version, which print as `31.0.15.3623`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DriverVersion(pub [u16; 4]);

impl fmt::Display for DriverVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [product, version, subversion, build] = self.0;
        write!(f, "{product}.{version}.{subversion}.{build}")
    }
}

impl Adapter {
    /// Every adapter, in DXGI's order. The first is the default.
    pub fn list() -> Result<Vec<Self>, Error> {
        let factory = factory()?;
        // SAFETY: any index is allowed.
        Self::enumerate("EnumAdapters1", |index| unsafe {
            factory.EnumAdapters1(index)
        })
    }

    /// The facts about it.
    pub fn info(&self) -> &AdapterInfo {
        &self.info
    }

    /// The DXGI object.
    pub fn raw(&self) -> &IDXGIAdapter1 {
        &self.raw
    }

    /// Whether it could make a Direct3D 12 device of this level. None is made.
    pub fn supports(&self, level: D3D_FEATURE_LEVEL) -> bool {
        self.probe(level).is_ok()
    }

    pub(super) fn probe(&self, level: D3D_FEATURE_LEVEL) -> Result<(), Error> {
        let no_device = std::ptr::null_mut::<Option<ID3D12Device>>();
        // SAFETY: a null output asks only whether creation would work, and gets `S_FALSE` if so.
        let probed = unsafe { D3D12CreateDevice(&self.raw, level, no_device) };
        probed.map_err(|error| self.refusal(level, error.code()))
    }

    pub(super) fn refusal(&self, level: D3D_FEATURE_LEVEL, code: HRESULT) -> Error {
        let mut error = Error::of("D3D12CreateDevice", code);
        if let Error::Call { problems, .. } = &mut error {
            let (name, major, minor) = (&self.info.name, level.0 >> 12, level.0 >> 8 & 0xf);
            problems.push(format!(
                "{name} gives no device of feature level {major}.{minor}"
            ));
        }
        error
    }

    pub(super) fn enumerate(
        call: &'static str,
        at: impl Fn(u32) -> windows::core::Result<IDXGIAdapter1>,
    ) -> Result<Vec<Self>, Error> {
        let mut adapters = Vec::new();
        loop {
            match at(adapters.len() as u32) {
                Ok(raw) => adapters.push(Self::new(raw)?),
                Err(error) if error.code() == DXGI_ERROR_NOT_FOUND => return Ok(adapters),
                Err(error) => return Err(Error::of(call, error.code())),
            }
        }
    }

    /// `None` if DXGI does not know the device's adapter, as under some tools.
    pub(super) fn of_device(device: &ID3D12Device) -> Option<Self> {
        // SAFETY: the calls take plain values.
        let raw = unsafe { factory().ok()?.EnumAdapterByLuid(device.GetAdapterLuid()) };
        Self::new(raw.ok()?).ok()
    }

    pub(super) fn new(raw: IDXGIAdapter1) -> Result<Self, Error> {
        // SAFETY: the calls only write their results.
        let (desc, version) =
            unsafe { (raw.GetDesc1(), raw.CheckInterfaceSupport(&IDXGIDevice::IID)) };
        let desc = desc.map_err(|error| Error::of("GetDesc1", error.code()))?;
        let name = desc.Description.split(|&unit| unit == 0).next();
        let LUID { LowPart, HighPart } = desc.AdapterLuid;
        let info = AdapterInfo {
            name: String::from_utf16_lossy(name.unwrap_or_default()),
            vendor_id: desc.VendorId,
            device_id: desc.DeviceId,
            subsystem_id: desc.SubSysId,
            revision: desc.Revision,
            luid: u64::from(HighPart.cast_unsigned()) << 32 | u64::from(LowPart),
            dedicated_memory: desc.DedicatedVideoMemory as u64,
            is_software: desc.Flags & DXGI_ADAPTER_FLAG_SOFTWARE.0.cast_unsigned() != 0
                || (desc.VendorId, desc.DeviceId) == BASIC_RENDER_DRIVER,
            driver_version: version
                .ok()
                .map(|all| DriverVersion([48, 32, 16, 0].map(|shift| (all >> shift) as u16))),
        };
        Ok(Self { raw, info })
    }
}

pub(super) fn factory() -> Result<IDXGIFactory4, Error> {
    // SAFETY: the call takes no arguments.
    unsafe { CreateDXGIFactory1() }.map_err(|error| Error::of("CreateDXGIFactory1", error.code()))
}
