//! The device side: creates pipelines, and the objects they need, on the application's device.

mod binary;
mod error;
mod layouts;
mod modules;
mod pipeline;

use std::fmt;

use hitchless::backend::{Backend, BackendError, Created, Creation, DeviceRecord, Driver};

pub use error::Error;
pub use layouts::LayoutHandles;
pub use pipeline::Pipeline;

use crate::{Layout, PipelineState};
use binary::Binary;
use layouts::Layouts;
use modules::Modules;

/// The wgpu backend of a [`Cache`](hitchless::Cache).
///
/// What wgpu refuses becomes a failed pipeline with wgpu's message. It never reaches the
/// application's error scopes or its handler of uncaptured errors.
pub struct Wgpu {
    device: wgpu::Device,
    driver: Driver,
    layouts: Layouts,
    modules: Modules,
}

impl Wgpu {
    /// A backend on `device`.
    ///
    /// It keeps binaries if the device has [`wgpu::Features::PIPELINE_CACHE`], which only Vulkan
    /// adapters offer. Recipes and warm-up work without it.
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            device: device.clone(),
            driver: Self::driver_of(&device.adapter_info()),
            layouts: Layouts::default(),
            modules: Modules::default(),
        }
    }

    fn driver_of(adapter: &wgpu::AdapterInfo) -> Driver {
        let wgpu::AdapterInfo {
            name,
            vendor,
            device,
            driver,
            driver_info,
            backend,
            ..
        } = adapter;
        // Another release of wgpu translates shaders differently.
        let identity = format!(
            "wgpu 31 {backend} {} {vendor} {device} {name:?} {driver:?} {driver_info:?}",
            usize::BITS
        );
        let version = format!("{driver} {driver_info}");
        Driver::new(
            format!("{name}, {} (wgpu on {backend})", version.trim()),
            identity.as_bytes(),
        )
        .with_detail("wgpu version", 31)
        .with_detail("PCI id", format_args!("{vendor:04x}:{device:04x}"))
        .with_detail("pointer width", usize::BITS)
    }

    /// The device.
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// The objects that pipelines with this layout use, for making bind groups.
    pub fn layout(&self, layout: &Layout) -> Result<LayoutHandles, Error> {
        self.layouts.get(&self.device, layout)
    }
}

impl Backend for Wgpu {
    type State = PipelineState;
    type Pipeline = Pipeline;

    fn driver(&self) -> Driver {
        self.driver.clone()
    }

    /// `backend` as wgpu prints it, and the names of the `features`. wgpu does not tell an
    /// instance's flags.
    fn device_record(&self) -> DeviceRecord {
        let features = self.device.features();
        let names = Vec::from_iter(features.iter_names().map(|(name, _)| name));
        DeviceRecord::new()
            .with("backend", self.device.adapter_info().backend.to_str())
            .with("features", names.join(" "))
    }

    fn supports_blobs(&self) -> bool {
        self.device
            .features()
            .contains(wgpu::Features::PIPELINE_CACHE)
    }

    fn create(
        &self,
        creation: Creation<'_, PipelineState>,
    ) -> Result<Created<Pipeline>, BackendError> {
        let create =
            |cache| pipeline::create(self, creation.description.state(), creation.label, cache);
        if !self.supports_blobs() || creation.blob.is_none() && !creation.wants_blob {
            return Ok(Created::compiled(create(None)?, None));
        }
        let binary = Binary::open(self, creation.description.key(), creation.blob)?;
        let pipeline = create(Some(binary.cache()))?;
        Ok(match binary.added() {
            None if creation.blob.is_some() => Created::loaded(pipeline),
            added => Created::compiled(pipeline, added.filter(|_| creation.wants_blob)),
        })
    }
}

impl fmt::Debug for Wgpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Wgpu")
            .field("driver", &self.driver.name())
            .finish_non_exhaustive()
    }
}
