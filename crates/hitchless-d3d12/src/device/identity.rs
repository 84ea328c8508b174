//! What binaries depend on: the GPU, its driver and the Direct3D 12 runtime.

use hitchless::backend::Driver;
use windows::core::w;

use super::AdapterInfo;
use super::module::Module;

/// The builds of the runtime's modules. One that is not loaded is all zero.
#[derive(Clone, Copy, Default)]
struct Builds {
    loader: [u32; 2],
    core: [u32; 2],
    /// Only for a software adapter. An application can ship a newer WARP than DXGI reports.
    warp: Option<[u32; 2]>,
}

/// `adapter` must have a live device, which keeps the runtime's modules loaded.
pub(super) fn driver(adapter: Option<&AdapterInfo>, core: Option<Module>) -> Driver {
    let build_of = |name| Module::named(name).map_or([0; 2], Module::build);
    let is_software = adapter.is_some_and(|adapter| adapter.is_software);
    let builds = Builds {
        // The program's folder may have a `d3d12.dll` that only passes calls on.
        loader: Module::of_system("d3d12.dll")
            .map_or_else(|| build_of(w!("d3d12.dll")), Module::build),
        core: core.map_or([0; 2], Module::build),
        warp: is_software.then(|| build_of(w!("d3d10warp.dll"))),
    };
    identify(adapter, builds)
}

/// The LUID is left out, because it changes at each reboot.
fn identify(adapter: Option<&AdapterInfo>, builds: Builds) -> Driver {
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
    let bytes = |loader: [u32; 2]| {
        let warp = builds.warp.as_slice().as_flattened();
        let words = [
            &gpu[..],
            &version.map(u32::from),
            &loader,
            &builds.core,
            warp,
        ]
        .concat();
        let mut identity = b"d3d12".to_vec();
        identity.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        identity
    };
    // Beside a core, `d3d12.dll` only loads it, and changes with Windows while the core stays.
    let (loader, runtime) = match builds.core {
        [0, 0] => (builds.loader, builds.loader),
        core => ([0; 2], core),
    };
    let text = |[stamp, size]: [u32; 2]| format!("{stamp:08X}{size:x}");
    let [vendor, device, subsystem, revision] = gpu;
    let pci_id = format!("{vendor:04x}:{device:04x}:{subsystem:08x}:{revision:02x}");
    Driver::new(name, &bytes(loader))
        .formerly(&bytes(builds.loader))
        .with_detail("PCI id", pci_id)
        .with_detail("Direct3D 12 runtime build", text(runtime))
        .with_detail("WARP build", text(builds.warp.unwrap_or_default()))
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
            let builds = Builds {
                core: [runtime; 2],
                ..Builds::default()
            };
            identify(Some(&adapter), builds).identity()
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
    fn the_loader_counts_only_where_there_is_no_core() {
        let identity = |loader, core| {
            let builds = Builds {
                loader: [loader; 2],
                core: [core; 2],
                warp: None,
            };
            identify(None, builds).identity()
        };
        assert_eq!(identity(1, 7), identity(2, 7));
        assert_ne!(identity(1, 0), identity(2, 0));
    }

    #[test]
    fn the_identity_of_the_first_release_is_the_former_one() {
        let builds = Builds {
            loader: [1, 2],
            core: [3, 4],
            warp: None,
        };
        let words = [0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4].map(u32::to_le_bytes);
        let released = Driver::new("", &[b"d3d12", words.as_flattened()].concat());
        let former = format!("former_identity: {:?}", Some(released.identity()));
        assert!(format!("{:?}", identify(None, builds)).contains(&former));
    }
}
