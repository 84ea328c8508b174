//! Which Direct3D 12 runtime a device is on: the system's, or that of an Agility SDK.

use std::ffi::c_void;

use hitchless::backend::DeviceRecord;
use windows::Win32::Graphics::Direct3D12::ID3D12Device;
use windows::core::{Interface, PCWSTR, w};

use super::module::Module;

/// The name of the one value in a record: [`SYSTEM`], or the version of an Agility SDK.
const SDK: &str = "sdk";
const SYSTEM: &str = "system";

/// The `D3D12Core.dll` of `device`, which keeps it loaded. Older Windows and Wine have none.
pub(super) fn core_of(device: &ID3D12Device) -> Option<Module> {
    // A device factory can load a second core beside the system's, so the name alone is ambiguous.
    let methods = std::ptr::from_ref(device.vtable()).cast::<c_void>();
    Module::containing(methods)
        .filter(|module| module.path().ends_with("d3d12core.dll"))
        .or_else(|| Module::named(w!("d3d12core.dll")))
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Runtime {
    /// 0 if it has no separate core.
    version: u32,
    is_agility: bool,
    /// What the program's exports ask for. A newer system runtime is used in its place.
    requested: Option<u32>,
}

impl Runtime {
    pub fn of(core: Option<Module>) -> Self {
        let system = Module::named(w!("kernel32.dll")).map(Module::path);
        let is_shipped =
            |core: Module| system.is_some_and(|it| it.parent() != core.path().parent());
        Self {
            version: core.and_then(Module::sdk_version).unwrap_or(0),
            is_agility: core.is_some_and(is_shipped),
            requested: Module::named(PCWSTR::null()).and_then(Module::sdk_version),
        }
    }

    /// The system's own version is left out, as each player has another.
    pub fn record(self) -> DeviceRecord {
        let shipped = self.is_agility.then_some(self.version).or(self.requested);
        DeviceRecord::new().with(SDK, shipped.map_or(SYSTEM.into(), |it| it.to_string()))
    }

    pub fn differences_from(self, record: &DeviceRecord) -> Vec<String> {
        let ours = if self.is_agility {
            format!("Agility SDK {}", self.version)
        } else {
            "the system's runtime".to_owned()
        };
        let difference = |(name, value): (&str, &str)| {
            let theirs = match (name, value.parse::<u32>()) {
                (SDK, _) if value == SYSTEM => {
                    self.is_agility.then(|| "the system's runtime".into())
                }
                // The game gets the system's runtime too, if that is no older than its own.
                (SDK, Ok(version)) if !self.is_agility && self.version >= version => None,
                (SDK, Ok(version)) => {
                    (version != self.version).then(|| format!("Agility SDK {version}"))
                }
                _ => {
                    return Some(format!(
                        "this release does not understand the recorded {name} {value:?}"
                    ));
                }
            };
            theirs.map(|theirs| format!("the game uses {theirs}, and this device uses {ours}"))
        };
        record.iter().filter_map(difference).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runtime(version: u32, is_agility: bool, requested: Option<u32>) -> Runtime {
        Runtime {
            version,
            is_agility,
            requested,
        }
    }

    #[test]
    fn a_runtime_differs_only_if_the_game_would_get_another_on_this_machine() {
        let system = |version| runtime(version, false, None);
        let agility = |version| runtime(version, true, None);
        for (game, tool, difference) in [
            (system(4), system(612), ""),
            (agility(614), agility(614), ""),
            (agility(610), system(612), ""),
            (
                agility(614),
                system(612),
                "Agility SDK 614, and this device uses the system's",
            ),
            (
                agility(614),
                agility(616),
                "Agility SDK 614, and this device uses Agility SDK 616",
            ),
            (
                system(612),
                agility(614),
                "the system's runtime, and this device uses Agility SDK 614",
            ),
            (
                runtime(612, false, Some(610)),
                system(4),
                "the game uses Agility SDK 610",
            ),
        ] {
            let found = tool.differences_from(&game.record()).concat();
            assert!(found.contains(difference), "{game:?}, {tool:?}: {found}");
            assert_eq!(found.is_empty(), difference.is_empty(), "{found}");
        }
    }
}
