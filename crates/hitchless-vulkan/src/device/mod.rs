//! A device for tools and tests, which have none of their own. An engine does not need this module.
//!
//! ```no_run
//! use hitchless_vulkan::device::{AdapterChoice, Device};
//!
//! let choice: AdapterChoice = "amd-offline:navi21".parse()?;
//! // SAFETY: this is the start of `main`, so there is no other thread.
//! unsafe { choice.set_environment() };
//! let device = Device::open(&choice)?;
//! println!("{}", device.adapter().name);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adapter;
mod choice;
mod features;
mod instance;
mod offline;
mod request;

use std::fmt;
use std::sync::Arc;

use ash::vk;
use hitchless::backend::{Backend, Creation, DeviceRecord};

pub(crate) use adapter::identities;
pub use adapter::{Adapter, AdapterKind, adapters};
pub use choice::AdapterChoice;
pub use instance::ValidationLog;

use crate::backend::{Failure, Identity};
use crate::record::Recorded;
use crate::{Layout, PipelineState, Shader, Vulkan};
use instance::{Instance, application_info};
use request::{Offer, Request};

/// Why there is no device.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    /// The loader or every driver is missing.
    #[error("there is no Vulkan driver ({cause}); {}", INSTALL)]
    #[non_exhaustive]
    NoDriver {
        /// What went wrong.
        cause: String,
    },
    /// No adapter is the one that was asked for.
    #[error("no Vulkan adapter matches \"{choice}\"; the adapters are {available:?}")]
    #[non_exhaustive]
    NoSuchAdapter {
        /// What was asked for.
        choice: AdapterChoice,
        /// The name of each adapter, by index.
        available: Vec<String>,
    },
    /// RADV does not know a GPU family of this name.
    #[error("{0:?} is not an AMD GPU family; the families are {all}", all = choice::FAMILIES.join(", "))]
    UnknownFamily(String),
    /// The process does not have the variables of [`AdapterChoice::environment`].
    #[error("{0} needs {variable} to be set, or drm-shim to be preloaded, before the device is opened", variable = offline::FORCE_FAMILY)]
    EnvironmentNotSet(AdapterChoice),
    /// RADV is missing, or cannot run without a GPU.
    #[error(
        "amd-offline needs Linux and Mesa's RADV driver, version 22 or later (on Debian and Ubuntu, \
         install mesa-vulkan-drivers), and VK_ICD_FILENAMES must not hide it"
    )]
    NoOfflineCompiler,
    /// RADV is there, and needs drm-shim to run without a GPU.
    #[error(
        "RADV is installed, but since Mesa 26 amd-offline also needs Mesa's drm-shim; {advice}"
    )]
    #[non_exhaustive]
    NoDrmShim {
        /// What to do.
        advice: String,
    },
    /// The validation layer is missing.
    #[error(
        "the Vulkan validation layer is not installed, or failed to load; install the Vulkan SDK, \
         or on Debian and Ubuntu vulkan-validationlayers"
    )]
    NoValidationLayer,
    /// The loader or the driver refused.
    #[error(transparent)]
    Vulkan(#[from] crate::Error),
}

const INSTALL: &str = if cfg!(windows) {
    "install the current driver from your GPU's vendor"
} else {
    "install your GPU's driver, or Mesa's, which need no GPU \
     (on Debian and Ubuntu: apt install libvulkan1 mesa-vulkan-drivers)"
};

/// An instance and a device with one queue. Clones share them.
///
/// Unless it is opened [like an application's](Self::open_like), it has every feature and extension
/// of its adapter that a description or a shader can use, up to Vulkan 1.4. Robust access is left
/// off, as it is in most games, since it changes binaries.
#[derive(Clone)]
pub struct Device(Arc<Opened>);

struct Opened {
    adapter: Adapter,
    physical_device: vk::PhysicalDevice,
    queue_family: u32,
    differences: Vec<String>,
    /// Never creates anything, so it may outlive the device.
    template: Vulkan,
    instance: Instance,
}

impl Device {
    /// Opens an adapter. The process needs the variables of [`AdapterChoice::environment`] for
    /// `amd-offline` to be among them.
    pub fn open(choice: &AdapterChoice) -> Result<Self, DeviceError> {
        Self::on(Instance::new(false)?, choice, None)
    }

    /// Opens an adapter under the validation layer, whose errors go to
    /// [`validation_log`](Self::validation_log).
    pub fn open_validated(choice: &AdapterChoice) -> Result<Self, DeviceError> {
        Self::on(Instance::new(true)?, choice, None)
    }

    /// Opens an adapter as the application that left `record` did, so that the driver makes
    /// binaries which that can use. What the adapter lacks is left off, and is listed in
    /// [`differences`](Self::differences). Records come from
    /// [`Archive::devices`](hitchless::tools::Archive::devices). For an application that used
    /// [`open`](Self::open), this does the same.
    ///
    /// # Safety
    ///
    /// `record` is of a valid device. Whether its features and extensions go together is not checked.
    pub unsafe fn open_like(
        choice: &AdapterChoice,
        record: &DeviceRecord,
    ) -> Result<Self, DeviceError> {
        let recorded = Recorded::read(record);
        if recorded.takes_all_offered {
            return Self::open(choice);
        }
        Self::on(Instance::like(&recorded)?, choice, Some(&recorded))
    }

    fn on(
        instance: Instance,
        choice: &AdapterChoice,
        recorded: Option<&Recorded<'_>>,
    ) -> Result<Self, DeviceError> {
        let (handles, mut adapters): (Vec<_>, Vec<_>) =
            adapter::list(&instance)?.into_iter().unzip();
        let adapter = adapters.swap_remove(choice.pick(&adapters)?);
        let physical_device = handles[adapter.index];
        let raw = &instance.raw;
        // SAFETY: the physical device is this instance's.
        let families = unsafe { raw.get_physical_device_queue_family_properties(physical_device) };
        let draws = |family: &vk::QueueFamilyProperties| {
            family.queue_flags.contains(vk::QueueFlags::GRAPHICS)
        };
        let queue_family = families.iter().position(draws).unwrap_or(0) as u32;
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(queue_family)
            .queue_priorities(&[1.0])];
        let create = |info: vk::DeviceCreateInfo<'_>| -> Result<_, crate::Error> {
            let info = info.queue_create_infos(&queues);
            // SAFETY: the physical device is this instance's, and the create-info holds what it offers.
            unsafe {
                let device = raw.create_device(physical_device, &info, None);
                let device = device.named("vkCreateDevice")?;
                let backend = Vulkan::new(raw, instance.version, physical_device, &device, &info);
                Ok(backend.with_application_info(&application_info(recorded)))
            }
        };
        let mut differences = recorded.map_or_else(Vec::new, |it| it.problems.clone());
        // SAFETY: the physical device is this instance's.
        let (offer, identity) = unsafe {
            let identity = Identity::read(raw, instance.version, physical_device);
            (Offer::new(&instance, physical_device)?, identity)
        };
        let mut request = match recorded {
            Some(recorded) if !recorded.is_partial => Request::default(),
            None if identity.usable_version == vk::API_VERSION_1_0 => {
                let reason = format!("{} lacks Vulkan 1.1", identity.device_name());
                return Err(crate::Error::Unsupported(reason).into());
            }
            _ => Request::for_any_recipe(&offer, identity.usable_version, recorded),
        };
        if let Some(recorded) = recorded {
            request.follow(recorded, &offer, &mut differences);
        }
        let mut template = request.with_create_info(create)?;
        if recorded.is_none() {
            template = template.with_all_offered();
        }
        Ok(Self(Arc::new(Opened {
            adapter,
            physical_device,
            queue_family,
            differences,
            template,
            instance,
        })))
    }

    /// A new backend, which keeps this device alive, as do its pipelines.
    ///
    /// # Safety
    ///
    /// The last two conditions of [`Vulkan::new`] hold: pipelines outlive their use by the GPU,
    /// and shaders and blobs are valid.
    pub unsafe fn backend(&self) -> Vulkan {
        let backend = self.0.template.sibling(self.0.clone());
        if self.0.instance.is_validated() {
            // SAFETY: a validated instance has the extension.
            return unsafe { backend.with_object_names() };
        }
        backend
    }

    /// Whether the driver puts anything in a pipeline cache, found by compiling an empty shader.
    pub fn has_binaries(&self) -> bool {
        #[rustfmt::skip]
        const EMPTY_COMPUTE: &[u32] = &[
            0x0723_0203, 0x1_0000, 0, 5, 0,
            0x2_0011, 1,                            // OpCapability Shader
            0x3_000e, 0, 1,                         // OpMemoryModel Logical GLSL450
            0x5_000f, 5, 1, 0x6e69_616d, 0,         // OpEntryPoint GLCompute %1 "main"
            0x6_0010, 1, 17, 1, 1, 1,               // OpExecutionMode %1 LocalSize 1 1 1
            0x2_0013, 2,                            // %2 = OpTypeVoid
            0x3_0021, 3, 2,                         // %3 = OpTypeFunction %2
            0x5_0036, 2, 1, 0, 3,                   // %1 = OpFunction %2 None %3
            0x2_00f8, 4, 0x1_00fd, 0x1_0038,        // OpLabel, OpReturn, OpFunctionEnd
        ];
        let compile = || {
            let shader = Shader::from_words(EMPTY_COMPUTE).ok()?;
            let builder = PipelineState::compute(&Layout::default(), &shader);
            let description = builder.build().ok()?;
            let mut creation = Creation::new(&description, "");
            creation.wants_blob = true;
            // SAFETY: the shader is valid, and never runs.
            unsafe { self.backend() }.create(creation).ok()?.blob
        };
        compile().is_some()
    }

    /// Each way in which [`open_like`](Self::open_like) fell short of its record, as a sentence.
    pub fn differences(&self) -> &[String] {
        &self.0.differences
    }

    /// The adapter that was opened.
    pub fn adapter(&self) -> &Adapter {
        &self.0.adapter
    }

    /// The instance.
    pub fn instance(&self) -> &ash::Instance {
        &self.0.instance.raw
    }

    /// The physical device.
    pub fn physical_device(&self) -> vk::PhysicalDevice {
        self.0.physical_device
    }

    /// The device.
    pub fn raw(&self) -> &ash::Device {
        self.0.template.device()
    }

    /// The family of the only queue, which draws if any does.
    pub fn queue_family(&self) -> u32 {
        self.0.queue_family
    }

    /// The validation layer's errors. The log outlives the device, to show objects that leaked.
    pub fn validation_log(&self) -> ValidationLog {
        self.0.instance.log.clone()
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Device").field(self.adapter()).finish()
    }
}

impl Drop for Opened {
    fn drop(&mut self) {
        // SAFETY: every backend and pipeline keeps this alive, so they are gone. Whoever used the
        // raw device took on destroying their own objects first.
        unsafe { self.template.device().destroy_device(None) };
    }
}
