//! Which adapter to open, and the environment that makes `amd-offline` one of them.

use std::path::Path;
use std::str::FromStr;
use std::{env, fmt, fs};

use super::{Adapter, AdapterKind, DeviceError};

/// Makes RADV offer this GPU family in place of any real AMD GPU.
pub(super) const FORCE_FAMILY: &str = "RADV_FORCE_FAMILY";
const DEFAULT_FAMILY: &str = "navi21";
/// RADV aborts the process on a name that it does not know. Mesa renamed `gfx1100` to `navi31`.
pub(super) const FAMILIES: &[&str] = &[
    "tahiti",
    "pitcairn",
    "bonaire",
    "hawaii",
    "tonga",
    "fiji",
    "polaris10",
    "polaris11",
    "polaris12",
    "vega10",
    "vega20",
    "raven",
    "renoir",
    "navi10",
    "navi14",
    "navi21",
    "navi22",
    "navi23",
    "vangogh",
    "gfx1100",
    "navi31",
];

/// Which adapter to open. It parses from `default`, an index, `amd-offline`,
/// `amd-offline:FAMILY`, or else part of a name.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AdapterChoice {
    /// A real GPU, else `amd-offline`, else a software adapter.
    #[default]
    Default,
    /// A real GPU, else a software adapter: one that can draw.
    Drawing,
    /// By its place in [`adapters`](super::adapters).
    Index(usize),
    /// The first whose name or driver has this text, in any case. `lavapipe` is `llvmpipe`.
    Name(String),
    /// RADV compiling for this GPU family, such as `navi21`, with no such GPU.
    AmdOffline(String),
}

impl AdapterChoice {
    /// The variables that a process needs before it opens this choice, for
    /// [`Command::envs`](std::process::Command::envs). It loads no driver.
    ///
    /// They add `amd-offline` to the adapters. That hides real AMD GPUs from RADV, so on a machine
    /// with one there are none unless `amd-offline` is the choice.
    pub fn environment(&self) -> Vec<(&'static str, String)> {
        let family = match self {
            _ if !cfg!(target_os = "linux") => None,
            Self::AmdOffline(family) => Some(&**family).filter(|name| FAMILIES.contains(name)),
            Self::Drawing => None,
            _ if env::var_os(FORCE_FAMILY).is_some() || may_have_amd_gpu() => None,
            _ => Some(DEFAULT_FAMILY),
        };
        Vec::from_iter(family.map(|family| (FORCE_FAMILY, family.to_owned())))
    }

    /// Sets the variables of [`environment`](Self::environment) in this process.
    ///
    /// # Safety
    ///
    /// As for [`env::set_var`]: no other thread may be using the environment. Drivers start
    /// threads, so call this before anything uses Vulkan.
    pub unsafe fn set_environment(&self) {
        for (name, value) in self.environment() {
            // SAFETY: the caller's contract.
            unsafe { env::set_var(name, value) };
        }
    }

    /// The index of the chosen adapter.
    pub(super) fn pick(&self, adapters: &[Adapter]) -> Result<usize, DeviceError> {
        let first = |wanted: &dyn Fn(&Adapter) -> bool| adapters.iter().position(wanted);
        let found = match self {
            Self::Default => {
                first(&|adapter| adapter.kind != AdapterKind::Software).or_else(|| first(&|_| true))
            }
            Self::Drawing => first(&Adapter::can_draw),
            Self::Index(index) => first(&|adapter| adapter.index == *index),
            Self::Name(name) => {
                let name = name.to_lowercase().replace("lavapipe", "llvmpipe");
                let has_name = |text: &str| text.to_lowercase().contains(&name);
                first(&|adapter| has_name(&adapter.name) || has_name(&adapter.driver_name))
            }
            Self::AmdOffline(family) => {
                check_family(family)?;
                let is_set =
                    env::var(FORCE_FAMILY).is_ok_and(|set| set.eq_ignore_ascii_case(family));
                if cfg!(target_os = "linux") && !is_set {
                    return Err(DeviceError::EnvironmentNotSet(self.clone()));
                }
                let offline = first(&|adapter| adapter.kind == AdapterKind::Offline);
                return offline.ok_or(DeviceError::NoOfflineCompiler);
            }
        };
        found.ok_or_else(|| DeviceError::NoSuchAdapter {
            choice: self.clone(),
            available: adapters.iter().map(|it| it.name.clone()).collect(),
        })
    }
}

fn check_family(family: &str) -> Result<(), DeviceError> {
    if FAMILIES.contains(&family) {
        return Ok(());
    }
    Err(DeviceError::UnknownFamily(family.to_owned()))
}

/// Whether a render node is AMD's, or of a vendor that cannot be read.
fn may_have_amd_gpu() -> bool {
    let nodes = fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    let mut names = nodes.map(|node| node.file_name());
    names.any(|name| {
        let vendor = Path::new("/sys/class/drm")
            .join(&name)
            .join("device/vendor");
        name.as_encoded_bytes().starts_with(b"renderD")
            && fs::read_to_string(vendor).map_or(true, |id| id.trim() == "0x1002")
    })
}

impl FromStr for AdapterChoice {
    type Err = DeviceError;

    fn from_str(text: &str) -> Result<Self, DeviceError> {
        let lower = text.trim().to_lowercase();
        if let Some(family) = lower.strip_prefix("amd-offline:") {
            check_family(family)?;
            return Ok(Self::AmdOffline(family.to_owned()));
        }
        Ok(match (&*lower, lower.parse()) {
            ("" | "default", _) => Self::Default,
            ("drawing", _) => Self::Drawing,
            ("amd-offline", _) => Self::AmdOffline(DEFAULT_FAMILY.to_owned()),
            (_, Ok(index)) => Self::Index(index),
            _ => Self::Name(text.trim().to_owned()),
        })
    }
}

impl fmt::Display for AdapterChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("default"),
            Self::Drawing => f.write_str("drawing"),
            Self::Index(index) => index.fmt(f),
            Self::Name(name) => name.fmt(f),
            Self::AmdOffline(family) => write!(f, "amd-offline:{family}"),
        }
    }
}
