//! Which adapter to use.

use std::fmt;
use std::str::FromStr;

use windows::Win32::Graphics::Direct3D::D3D_FEATURE_LEVEL;
use windows::Win32::Graphics::Dxgi::{
    DXGI_GPU_PREFERENCE, DXGI_GPU_PREFERENCE_HIGH_PERFORMANCE, DXGI_GPU_PREFERENCE_MINIMUM_POWER,
    IDXGIFactory6,
};
use windows::core::Interface;

use super::adapter::factory;
use super::{Adapter, Error};

/// Which adapter to use. Each variant gives the text that it parses from and prints as.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum AdapterChoice {
    /// `default`: the first in DXGI's order.
    #[default]
    Default,
    /// `hardware`: the first GPU that supports the feature level.
    Hardware,
    /// `high-performance`: the fastest such GPU.
    HighPerformance,
    /// `minimum-power`: the most frugal such GPU.
    MinimumPower,
    /// `warp`: Microsoft's software rasteriser.
    Warp,
    /// `luid:HEX`.
    Luid(u64),
    /// A number: the place in [`Adapter::list`].
    Index(u32),
    /// `name:TEXT`, or any other text: the first whose name contains it, in any letter case.
    Name(String),
}

impl AdapterChoice {
    const WORDS: [(&str, Self); 5] = [
        ("default", Self::Default),
        ("hardware", Self::Hardware),
        ("high-performance", Self::HighPerformance),
        ("minimum-power", Self::MinimumPower),
        ("warp", Self::Warp),
    ];

    pub(super) fn find(&self, level: D3D_FEATURE_LEVEL) -> Result<Adapter, Error> {
        let adapters = match self {
            Self::Warp => return warp(),
            Self::HighPerformance => by_preference(DXGI_GPU_PREFERENCE_HIGH_PERFORMANCE)?,
            Self::MinimumPower => by_preference(DXGI_GPU_PREFERENCE_MINIMUM_POWER)?,
            _ => Adapter::list()?,
        };
        let fits = |&(index, adapter): &(usize, &Adapter)| match self {
            Self::Default => true,
            Self::Luid(luid) => adapter.info().luid == *luid,
            Self::Index(wanted) => index == *wanted as usize,
            Self::Name(name) => adapter
                .info()
                .name
                .to_lowercase()
                .contains(&name.to_lowercase()),
            _ => !adapter.info().is_software && adapter.supports(level),
        };
        if let Some((_, adapter)) = adapters.iter().enumerate().find(fits) {
            return Ok(adapter.clone());
        }
        let names: Vec<&str> = adapters
            .iter()
            .map(|adapter| &*adapter.info().name)
            .collect();
        Err(Error::NoAdapter(format!(
            "no Direct3D 12 adapter fits {:?}; this machine has {names:?}",
            self.to_string()
        )))
    }
}

fn warp() -> Result<Adapter, Error> {
    // SAFETY: the call takes no arguments.
    let raw = unsafe { factory()?.EnumWarpAdapter() };
    let absent = |error: windows::core::Error| {
        Error::NoAdapter(format!(
            "this system has no WARP adapter (HRESULT {})",
            error.code()
        ))
    };
    Adapter::new(raw.map_err(absent)?)
}

/// Before Windows 10 1803 there is only DXGI's own order.
fn by_preference(preference: DXGI_GPU_PREFERENCE) -> Result<Vec<Adapter>, Error> {
    let Ok(factory) = factory()?.cast::<IDXGIFactory6>() else {
        return Adapter::list();
    };
    Adapter::enumerate("EnumAdapterByGpuPreference", |index| {
        // SAFETY: any index is allowed.
        unsafe { factory.EnumAdapterByGpuPreference(index, preference) }
    })
}

impl FromStr for AdapterChoice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.to_ascii_lowercase();
        if let Some((_, choice)) = Self::WORDS.into_iter().find(|(word, _)| *word == lower) {
            return Ok(choice);
        }
        if let Some(digits) = lower.strip_prefix("luid:") {
            let luid = u64::from_str_radix(digits.trim_start_matches("0x"), 16);
            let problem =
                |_| Error::InvalidArgument(format!("{digits:?} is not a hexadecimal LUID"));
            return luid.map(Self::Luid).map_err(problem);
        }
        if let Ok(index) = text.parse() {
            return Ok(Self::Index(index));
        }
        let start = if lower.starts_with("name:") {
            "name:".len()
        } else {
            0
        };
        match &text[start..] {
            "" => Err(Error::InvalidArgument("the adapter's name is empty".into())),
            name => Ok(Self::Name(name.to_owned())),
        }
    }
}

impl fmt::Display for AdapterChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Luid(luid) => write!(f, "luid:{luid:x}"),
            Self::Index(index) => write!(f, "{index}"),
            Self::Name(name) => write!(f, "name:{name}"),
            _ => {
                let word = Self::WORDS.into_iter().find(|(_, choice)| choice == self);
                f.write_str(word.map_or("", |(word, _)| word))
            }
        }
    }
}
