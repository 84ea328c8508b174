//! A COM double of Direct3D 12's documented caching behaviour. It compiles nothing.

mod descs;
mod device;
mod library;
mod objects;

use std::ffi::CString;
use std::sync::{Arc, Mutex, MutexGuard};

use windows::Win32::Foundation::{
    D3D12_ERROR_ADAPTER_NOT_FOUND, D3D12_ERROR_DRIVER_VERSION_MISMATCH,
};
use windows::Win32::Graphics::Direct3D12::ID3D12Device;
use windows::core::{HRESULT, Result};

#[derive(Default)]
pub struct Settings {
    /// With `gpu`, written into every binary. DXGI knows of neither.
    pub version: u8,
    pub gpu: u8,
    pub has_binaries: bool,
    pub has_streams: bool,
    pub removed: Option<HRESULT>,
    pub create_failure: Option<HRESULT>,
    pub load_failure: Option<HRESULT>,
    /// The queue of the debug layer, if that is on.
    pub debug_messages: Option<Vec<CString>>,
    pub inside_next_load: Option<fn()>,
    calls: Vec<&'static str>,
}

/// What its devices and all their objects share.
#[derive(Clone)]
pub struct Driver(Arc<Mutex<Settings>>);

impl Driver {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(Settings {
            has_binaries: true,
            has_streams: true,
            ..Settings::default()
        })))
    }

    pub fn device(&self) -> ID3D12Device {
        device::create(self.clone())
    }

    pub fn settings(&self) -> MutexGuard<'_, Settings> {
        self.0.lock().unwrap()
    }

    pub fn count(&self, call: &str) -> usize {
        self.settings()
            .calls
            .iter()
            .filter(|&&made| made == call)
            .count()
    }

    /// Whether every device and object is gone.
    pub fn is_released(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    fn note(&self, call: &'static str) {
        self.settings().calls.push(call);
    }

    /// The part of a load, from a library or a blob, that a test can hold up and fail.
    fn load(&self) -> Result<()> {
        let hook = self.settings().inside_next_load.take();
        hook.inspect(|hook| hook());
        self.settings().load_failure.unwrap_or_default().ok()
    }

    fn seal(&self, contents: &[u8]) -> Vec<u8> {
        let settings = self.settings();
        [
            b"double".as_slice(),
            &[settings.gpu, settings.version],
            contents,
        ]
        .concat()
    }

    /// A bad header is a version mismatch, as it is on vkd3d-proton.
    fn unseal<'a>(&self, binary: &'a [u8]) -> Result<&'a [u8]> {
        let settings = self.settings();
        match binary.strip_prefix(b"double") {
            Some([gpu, ..]) if *gpu != settings.gpu => Err(D3D12_ERROR_ADAPTER_NOT_FOUND.into()),
            Some([_, version, contents @ ..]) if *version == settings.version => Ok(contents),
            _ => Err(D3D12_ERROR_DRIVER_VERSION_MISMATCH.into()),
        }
    }
}
