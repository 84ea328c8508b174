//! The graphics APIs behind `--backend`, and the adapters behind `--adapter`.

#[cfg(windows)]
pub mod d3d12;
pub mod recorded;
pub mod vulkan;
#[cfg(feature = "wgpu")]
pub mod wgpu;

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use anyhow::{Error, Result, anyhow};
use clap::ValueEnum;
use hitchless::Description;
use hitchless::backend::{Backend, DeviceRecord};
use serde::{Deserialize, Serialize};

use crate::demo::canvas::Canvas;
use crate::output::WrongUsage;

/// A graphics API. Its name is the one in recipes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Api {
    D3d12,
    Vulkan,
    Wgpu,
}

impl Api {
    /// Why this build of the program cannot use it.
    pub fn unavailable(self) -> Error {
        match self {
            Self::D3d12 => anyhow!("a Direct3D 12 device needs the Windows build of hitchless"),
            _ => anyhow!("this hitchless was built without the Cargo feature `{self}`"),
        }
    }
}

impl fmt::Display for Api {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::D3d12 => "d3d12",
            Self::Vulkan => "vulkan",
            Self::Wgpu => "wgpu",
        })
    }
}

/// What an adapter can do with the pipelines that it compiles.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Hardware,
    Software,
    /// Wine, which does not say whether a GPU is beneath it.
    Translated,
    CompileOnly,
}

/// One line of `hitchless adapters`.
#[derive(Serialize)]
pub struct Adapter {
    pub backend: Api,
    pub index: usize,
    pub name: String,
    pub kind: Kind,
    pub vendor_id: u32,
    pub device_id: u32,
    pub driver_version: String,
    /// The key that its binaries are kept under.
    pub identity: String,
    pub blobs: bool,
    pub libraries: bool,
}

/// An open device of one graphics API.
pub trait Device: Sized + Sync {
    type Backend: Backend<State: hitchless_shaders::Api>;

    /// How many adapters there are. Each opens by its index.
    fn count() -> Result<usize>;

    fn open(selection: &Selection) -> Result<Self>;

    /// As the game that left `record` opened its own, with each way in which that was not possible.
    fn open_like(selection: &Selection, record: &DeviceRecord) -> Result<(Self, Vec<String>)>;

    /// Under the API's validation layer, if that is installed.
    fn open_validated(selection: &Selection) -> Result<Self> {
        Self::open(selection)
    }

    /// Opens it without that layer, and says why.
    fn open_unvalidated(selection: &Selection, cause: impl std::fmt::Display) -> Result<Self> {
        let device = Self::open(selection)?;
        crate::output::message(format_args!(
            "warning: going on without validation, so an invalid pipeline may pass: {cause}"
        ));
        Ok(device)
    }

    /// What that layer has said since the last call, unless it is part of the pipelines' errors.
    fn take_validation_messages(&self) -> Vec<String> {
        Vec::new()
    }

    fn name(&self) -> String;

    fn kind(&self) -> Kind;

    fn describe(&self, index: usize) -> Result<Adapter>;

    fn backend(&self) -> Result<Self::Backend>;

    /// Whether two backends have different objects for the root signature or layout of `material`.
    fn have_distinct_layouts(
        backends: [&Self::Backend; 2],
        material: &Description<StateOf<Self>>,
    ) -> Result<bool>;

    /// Somewhere to draw the demo's material, of which `material` is one permutation.
    fn canvas(
        &self,
        backend: &Self::Backend,
        material: &Description<StateOf<Self>>,
    ) -> Result<Box<dyn Canvas<PipelineOf<Self>>>>;
}

/// The descriptions of a device's API.
pub type StateOf<D> = <<D as Device>::Backend as Backend>::State;

pub type PipelineOf<D> = <<D as Device>::Backend as Backend>::Pipeline;

/// Calls `function::<D>` with the [`Device`] of an [`Api`].
macro_rules! on_device {
    ($api:expr, $function:ident($($argument:expr),*)) => {
        match $api {
            #[cfg(windows)]
            $crate::device::Api::D3d12 => $function::<$crate::device::d3d12::D3d12Device>($($argument),*),
            $crate::device::Api::Vulkan => $function::<$crate::device::vulkan::VulkanDevice>($($argument),*),
            #[cfg(feature = "wgpu")]
            $crate::device::Api::Wgpu => $function::<$crate::device::wgpu::WgpuDevice>($($argument),*),
            #[cfg(not(all(windows, feature = "wgpu")))]
            other => Err(other.unavailable()),
        }
    };
}

/// Calls `function::<S>` with the descriptions of an [`Api`], which need no device.
macro_rules! on_state {
    ($api:expr, $function:ident($($argument:expr),*)) => {
        match $api {
            $crate::device::Api::D3d12 => $function::<hitchless_d3d12::PipelineState>($($argument),*),
            $crate::device::Api::Vulkan => $function::<hitchless_vulkan::PipelineState>($($argument),*),
            #[cfg(feature = "wgpu")]
            $crate::device::Api::Wgpu => $function::<hitchless_wgpu::PipelineState>($($argument),*),
            #[cfg(not(feature = "wgpu"))]
            other => Err(other.unavailable()),
        }
    };
}

pub(crate) use {on_device, on_state};

#[derive(clap::Args)]
#[command(next_help_heading = "Device")]
pub struct DeviceOptions {
    /// The graphics API [default: d3d12 on Windows, else vulkan]
    #[arg(long, ignore_case = true)]
    pub backend: Option<Api>,

    /// An index or part of a name from `hitchless adapters`, `warp`, or `amd-offline[:FAMILY]`
    /// [default: a GPU, else WARP, else amd-offline, else lavapipe]
    #[arg(long)]
    pub adapter: Option<String>,

    /// The folder with the game's D3D12Core.dll, if it ships the Agility SDK
    #[arg(long, value_name = "DIR")]
    pub agility_sdk: Option<PathBuf>,
}

/// The device that a command will open, in this process or in its children.
#[derive(Clone, Serialize, Deserialize)]
pub struct Selection {
    pub api: Api,
    pub adapter: Option<String>,
    pub agility_sdk: Option<OsString>,
}

impl DeviceOptions {
    /// Settles the defaults, and sets the variables that the driver will read. That may start the
    /// command again, so call it before the command has done anything.
    ///
    /// # Safety
    ///
    /// The process has no other thread.
    pub unsafe fn select(&self) -> Result<Selection> {
        let adapter = self.adapter.clone();
        let offline = (adapter.as_deref())
            .is_some_and(|name| name.trim().to_lowercase().starts_with("amd-offline"));
        let api = self.backend.unwrap_or(match cfg!(windows) && !offline {
            true => Api::D3d12,
            false => Api::Vulkan,
        });
        if self.agility_sdk.is_some() && api != Api::D3d12 {
            let refusal = format!("--agility-sdk is for the backend d3d12, and this one is {api}");
            return Err(WrongUsage(refusal).into());
        }
        if api == Api::Vulkan {
            let choice = vulkan::choice(adapter.as_deref())?;
            #[cfg(unix)]
            vulkan::restart_under_drm_shim(&choice);
            // SAFETY: the caller's contract.
            unsafe { choice.set_environment() };
        }
        let agility_sdk = self.agility_sdk.clone().map(OsString::from);
        Ok(Selection {
            api,
            adapter,
            agility_sdk,
        })
    }
}

impl Selection {
    pub fn open<D: Device>(&self) -> Result<D> {
        D::open(self)
    }
}
