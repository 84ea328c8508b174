//! Which adapter to open, and the environment that makes `amd-offline` one of them.

use std::str::FromStr;
use std::{env, fmt};

use super::{Adapter, AdapterKind, DeviceError, offline};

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
    /// They add `amd-offline` to the adapters, through drm-shim where that is installed. That hides
    /// real AMD GPUs from RADV, so on a machine with one there are none unless `amd-offline` is the
    /// choice.
    pub fn environment(&self) -> Vec<(&'static str, String)> {
        let is_asked_for = matches!(self, Self::AmdOffline(_));
        let variables = |family| offline::environment(family, is_asked_for);
        self.offline_family().map(variables).unwrap_or_default()
    }

    /// Adds `amd-offline` to the adapters of this process, on Mesa 25 and older. Later ones need a
    /// process that was started with [`environment`](Self::environment).
    ///
    /// # Safety
    ///
    /// As for [`env::set_var`]: no other thread may be using the environment. Drivers start
    /// threads, so call this before anything uses Vulkan.
    pub unsafe fn set_environment(&self) {
        if let Some(family) = self
            .offline_family()
            .filter(|it| !offline::is_set_up_for(it))
        {
            // SAFETY: the caller's contract.
            unsafe { env::set_var(offline::FORCE_FAMILY, family) };
        }
    }

    fn offline_family(&self) -> Option<&str> {
        match self {
            _ if !cfg!(target_os = "linux") => None,
            Self::AmdOffline(family) => Some(&**family).filter(|name| FAMILIES.contains(name)),
            Self::Drawing => None,
            _ if offline::is_set_up() || offline::may_have_amd_gpu() => None,
            _ => Some(DEFAULT_FAMILY),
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
                if cfg!(target_os = "linux") && !offline::is_set_up_for(family) {
                    return Err(DeviceError::EnvironmentNotSet(self.clone()));
                }
                let name = self.to_string();
                let found = first(&|it| it.kind == AdapterKind::Offline && it.name == name);
                return found.ok_or_else(|| offline::why_missing(family));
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
