//! A wgpu device.

use std::env;

use anyhow::{Context, Result, bail, ensure};
use hitchless::backend::{Backend, Creation, DeviceRecord};
use hitchless_vulkan::device::AdapterChoice;
use hitchless_wgpu::{ComputePipelineDescriptor, Description, Pipeline, Shader, Wgpu};
use wgpu::{AdapterInfo, DeviceType, ExperimentalFeatures, Features};

use super::{Adapter, Api, Device, Kind, Selection, vulkan};
use crate::demo::canvas::Canvas;
use crate::demo::canvas::wgpu::WgpuCanvas;

/// Each makes RADV compile for a GPU that is not there.
const OFFLINE_FAMILIES: [&str; 2] = ["RADV_FORCE_FAMILY", "AMDGPU_GPU_ID"];

pub struct WgpuDevice {
    device: wgpu::Device,
    queue: wgpu::Queue,
}

/// In the order of `hitchless adapters`: GPUs, then software.
fn adapters() -> Result<Vec<wgpu::Adapter>> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // As in an application's release build. Debug information would change the binaries.
    descriptor.flags = wgpu::InstanceFlags::empty();
    let descriptor = descriptor.with_env();
    let backends = descriptor.backends;
    let mut all = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    // RADV with no GPU cannot draw, and may have none of the memory that wgpu needs to open it.
    let is_offline = OFFLINE_FAMILIES.iter().any(|it| env::var_os(it).is_some());
    all.retain(|adapter| adapter.get_info().driver != "radv" || !is_offline);
    ensure!(
        !all.is_empty(),
        "wgpu found no adapter; install your GPU's driver, or Mesa's, which need no GPU \
         (on Debian and Ubuntu: apt install libvulkan1 mesa-vulkan-drivers)"
    );
    all.sort_by_key(|adapter| match adapter.get_info().device_type {
        DeviceType::DiscreteGpu => 0,
        DeviceType::Cpu => 2,
        _ => 1,
    });
    Ok(all)
}

fn pick(choice: &AdapterChoice, adapters: &[AdapterInfo]) -> Result<usize> {
    let found = match choice {
        AdapterChoice::AmdOffline(_) => {
            bail!("wgpu cannot open amd-offline; use --adapter lavapipe, or --backend vulkan")
        }
        AdapterChoice::Index(index) => Some(*index).filter(|&index| index < adapters.len()),
        AdapterChoice::Name(text) => {
            let text = match text.to_lowercase().as_str() {
                "lavapipe" => "llvmpipe".to_owned(),
                "warp" => "basic render driver".to_owned(),
                other => other.to_owned(),
            };
            let has_text = |name: &str| name.to_lowercase().contains(&text);
            adapters
                .iter()
                .position(|info| has_text(&info.name) || has_text(&info.driver))
        }
        _ => Some(0),
    };
    let names: Vec<_> = adapters.iter().map(|info| &info.name).collect();
    found.with_context(|| {
        format!("no wgpu adapter matches \"{choice}\"; the adapters are {names:?}")
    })
}

/// One GPU is an adapter for each of wgpu's backends, of which `backend` is preferred.
fn chosen(selection: &Selection, backend: Option<&str>) -> Result<wgpu::Adapter> {
    let (choice, mut all) = (vulkan::choice(selection.adapter.as_deref())?, adapters()?);
    if !matches!(choice, AdapterChoice::Index(_)) {
        all.sort_by_key(|adapter| Some(adapter.get_info().backend.to_str()) != backend);
    }
    let infos: Vec<_> = all.iter().map(wgpu::Adapter::get_info).collect();
    Ok(all.swap_remove(pick(&choice, &infos)?))
}

impl WgpuDevice {
    fn request(adapter: &wgpu::Adapter, features: Features) -> Result<Self> {
        let mut descriptor = wgpu::DeviceDescriptor {
            required_features: features,
            required_limits: adapter.limits(),
            ..Default::default()
        };
        if features.intersects(Features::all_experimental_mask()) {
            // SAFETY: the game has accepted them, and here its pipelines are only created.
            descriptor.experimental_features = unsafe { ExperimentalFeatures::enabled() };
        }
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .with_context(|| format!("wgpu cannot open {}", adapter.get_info().name))?;
        Ok(Self { device, queue })
    }

    /// lavapipe has the feature, and puts nothing in its caches.
    fn has_binaries(&self) -> Result<bool> {
        let descriptor = ComputePipelineDescriptor {
            layout: None,
            module: &Shader::wgsl("@compute @workgroup_size(1) fn main() {}"),
            entry_point: None,
            compilation_options: Default::default(),
        };
        let description = descriptor.build()?;
        let mut creation = Creation::new(&description, "");
        creation.wants_blob = true;
        Ok(self
            .backend()?
            .create(creation)
            .is_ok_and(|created| created.blob.is_some()))
    }
}

impl Device for WgpuDevice {
    type Backend = Wgpu;

    fn count() -> Result<usize> {
        Ok(adapters()?.len())
    }

    fn open(selection: &Selection) -> Result<Self> {
        let adapter = chosen(selection, None)?;
        let unwanted = Features::all_experimental_mask() | Features::MAPPABLE_PRIMARY_BUFFERS;
        Self::request(&adapter, adapter.features() - unwanted)
    }

    fn open_like(selection: &Selection, record: &DeviceRecord) -> Result<(Self, Vec<String>)> {
        let adapter = chosen(selection, record.get("backend"))?;
        let (mut features, mut differences) = (Features::empty(), Vec::new());
        let ours = adapter.get_info().backend.to_str();
        if let Some(theirs) = record.get("backend").filter(|&theirs| theirs != ours) {
            differences.push(format!(
                "the game uses wgpu on {theirs}, and the adapter is on {ours}"
            ));
        }
        for name in record
            .get("features")
            .unwrap_or_default()
            .split_whitespace()
        {
            match adapter.features().iter_names().find(|&(it, _)| it == name) {
                Some((_, feature)) => features |= feature,
                None => differences.push(format!("the adapter lacks the feature {name}")),
            }
        }
        Ok((Self::request(&adapter, features)?, differences))
    }

    fn name(&self) -> String {
        self.device.adapter_info().name
    }

    fn kind(&self) -> Kind {
        match self.device.adapter_info().device_type {
            DeviceType::Cpu => Kind::Software,
            _ => Kind::Hardware,
        }
    }

    fn describe(&self, index: usize) -> Result<Adapter> {
        let info = self.device.adapter_info();
        let version = format!("{} {}", info.driver, info.driver_info);
        Ok(Adapter {
            backend: Api::Wgpu,
            index,
            name: self.name(),
            kind: self.kind(),
            vendor_id: info.vendor,
            device_id: info.device,
            driver_version: format!("{}, through {}", version.trim(), info.backend),
            identity: self.backend()?.driver().identity().to_string(),
            blobs: self.has_binaries()?,
            libraries: false,
        })
    }

    fn backend(&self) -> Result<Wgpu> {
        // SAFETY: a game's pipelines are only created here, and the demo's own keep their checks.
        Ok(unsafe { Wgpu::new(&self.device).allow_unchecked_shaders() })
    }

    /// wgpu's core keeps one object for equal bind group layouts.
    fn have_distinct_layouts(_: [&Wgpu; 2], _: &Description) -> Result<bool> {
        Ok(false)
    }

    fn canvas(&self, backend: &Wgpu, material: &Description) -> Result<Box<dyn Canvas<Pipeline>>> {
        Ok(Box::new(WgpuCanvas::new(&self.queue, backend, material)?))
    }
}
