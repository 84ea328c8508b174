//! What binaries depend on: the GPU, its driver and the Direct3D 12 runtime.

use hitchless::backend::Driver;
use windows::Win32::System::LibraryLoader::GetModuleHandleW;
use windows::core::{PCWSTR, w};

use super::AdapterInfo;

/// `adapter` must have a live device, which keeps the runtime's modules loaded.
pub(super) fn driver(adapter: Option<&AdapterInfo>) -> Driver {
    let mut runtime = vec![build_of(w!("d3d12.dll")), build_of(w!("d3d12core.dll"))];
    if adapter.is_some_and(|adapter| adapter.is_software) {
        // An application can ship a newer WARP than the one that DXGI reports.
        runtime.push(build_of(w!("d3d10warp.dll")));
    }
    identify(adapter, runtime.as_flattened())
}

/// The LUID is left out, because it changes at each reboot.
fn identify(adapter: Option<&AdapterInfo>, runtime: &[u32]) -> Driver {
    let unknown = AdapterInfo {
        name: "unknown adapter".into(),
        ..AdapterInfo::default()
    };
    let adapter = adapter.unwrap_or(&unknown);
    let (name, version) = match adapter.driver_version {
        Some(version) => (
            format!("{}, Direct3D 12 driver {version}", adapter.name),
            version.0,
        ),
        None => (format!("{}, Direct3D 12", adapter.name), [0; 4]),
    };
    let gpu = [
        adapter.vendor_id,
        adapter.device_id,
        adapter.subsystem_id,
        adapter.revision,
    ];
    let words = [&gpu, &version.map(u32::from), runtime].concat();
    let mut identity = b"d3d12".to_vec();
    identity.extend(words.iter().flat_map(|word| word.to_le_bytes()));
    Driver::new(name, &identity)
}

/// The link stamp and image size of a loaded module, by which symbol servers name one build. They
/// follow Windows updates and the Agility SDK alike.
fn build_of(module: PCWSTR) -> [u32; 2] {
    // SAFETY: the name is a terminated literal.
    let Ok(module) = (unsafe { GetModuleHandleW(module) }) else {
        return [0; 2];
    };
    // SAFETY: a module's handle is the address of its headers, which the loader has validated, and
    // these offsets are in the part that 32- and 64-bit images share.
    let word = |offset: usize| unsafe { module.0.byte_add(offset).cast::<u32>().read_unaligned() };
    let headers = word(0x3c) as usize;
    [word(headers + 8), word(headers + 80)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::DriverVersion;

    #[test]
    fn identity_follows_gpu_driver_and_runtime_but_not_a_reboot() {
        let base = AdapterInfo::default();
        let identity = |change: fn(&mut AdapterInfo), runtime| {
            let mut adapter = base.clone();
            change(&mut adapter);
            identify(Some(&adapter), &[runtime]).identity()
        };
        let original = identity(|_| {}, 1);
        assert_eq!(identity(|adapter| adapter.luid = 7, 1), original);
        assert_ne!(identity(|_| {}, 2), original);
        let changes: [fn(&mut AdapterInfo); 5] = [
            |adapter| adapter.vendor_id = 1,
            |adapter| adapter.device_id = 1,
            |adapter| adapter.subsystem_id = 1,
            |adapter| adapter.revision = 1,
            |adapter| adapter.driver_version = Some(DriverVersion([0, 0, 0, 1])),
        ];
        for change in changes {
            assert_ne!(identity(change, 1), original);
        }
    }

    #[test]
    fn modules_are_told_apart_by_their_headers() {
        assert_ne!(build_of(w!("kernel32.dll")), build_of(w!("ntdll.dll")));
        assert_eq!(build_of(w!("not-loaded.dll")), [0; 2]);
    }
}
