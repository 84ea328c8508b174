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

use super::wgpu;
use super::{Layout, PipelineState, Stage, release};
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
    allows_unchecked: bool,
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
            allows_unchecked: false,
        }
    }

    /// Lets pipelines have shaders that [skip wgpu's checks](super::Shader::with_runtime_checks).
    /// Without this, a request for one fails and a warm-up leaves it out.
    ///
    /// # Safety
    ///
    /// Each such pipeline that you draw or dispatch with must keep the promises of
    /// [`wgpu::Device::create_shader_module_trusted`]. Those that are only warmed never run.
    #[must_use]
    pub unsafe fn allow_unchecked_shaders(mut self) -> Self {
        self.allows_unchecked = true;
        self
    }

    fn check_allowed(&self, stage: &Stage) -> Result<(), Error> {
        if self.allows_unchecked || stage.skipped_checks.is_empty() {
            return Ok(());
        }
        let reason = "a shader skips runtime checks, which needs `Wgpu::allow_unchecked_shaders`";
        Err(Error::Refused(reason.to_owned()))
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
            "wgpu {} {backend} {} {vendor} {device} {name:?} {driver:?} {driver_info:?}",
            release::NUMBER,
            usize::BITS
        );
        let version = format!("{driver} {driver_info}");
        Driver::new(
            format!("{name}, {} (wgpu on {backend})", version.trim()),
            identity.as_bytes(),
        )
        .with_detail("wgpu version", release::NUMBER)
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

    /// A [`Layout`] for an object whose entries you do not have, as when another crate made it or
    /// one of its bind group layouts. Recipes know it by `name`, so adopt it under the same one in
    /// every run. A warm-up that starts before that leaves its pipelines out.
    ///
    /// It fails if the name stands for another object already.
    pub fn adopt_layout(&self, name: &str, layout: &wgpu::PipelineLayout) -> Result<Layout, Error> {
        self.layouts.adopt(name, layout)
    }
}

impl Backend for Wgpu {
    type State = PipelineState;
    type Pipeline = Pipeline;

    fn driver(&self) -> Driver {
        self.driver.clone()
    }

    /// The release of `wgpu`, `backend` as wgpu prints it, and the names of the `features`. wgpu does not tell an
    /// instance's flags.
    fn device_record(&self) -> DeviceRecord {
        let features = self.device.features();
        let names = Vec::from_iter(features.iter_names().map(|(name, _)| name));
        DeviceRecord::new()
            .with("wgpu", release::NUMBER.to_string())
            .with("backend", self.device.adapter_info().backend.to_str())
            .with("features", names.join(" "))
    }

    fn supports_blobs(&self) -> bool {
        self.device
            .features()
            .contains(wgpu::Features::PIPELINE_CACHE)
    }

    fn check_warmable(&self, state: &PipelineState) -> Result<(), String> {
        let adopted = state.layout.iter().filter(|it| it.name().is_some());
        let layouts = adopted.map(|it| self.layout(it).map(drop));
        let stages = state.stages().map(|it| self.check_allowed(it));
        layouts
            .chain(stages)
            .try_for_each(|it| it.map_err(|error| error.to_string()))
    }

    /// A second creation would wait for the same lock, and wgpu panics a thread that waits too long.
    fn why_creation_stalls(&self) -> Option<String> {
        let is_opengl = self.device.adapter_info().backend == wgpu::Backend::Gl;
        is_opengl.then(|| "wgpu holds the one OpenGL context through each compile".to_owned())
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
