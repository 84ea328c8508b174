//! Devices from a device factory, on the real implementation.

use std::path::Path;
use std::{env, fs};

use hitchless::Binaries;
use hitchless::backend::Backend;
use hitchless_d3d12::{D3d12, DeviceOptions};

use super::{compiled_and_loaded, launch, real_device, scene};

#[test]
#[ignore = "needs ID3D12SDKConfiguration1: Windows, or a vkd3d-proton with device factories"]
fn a_game_loads_the_binaries_that_a_device_factory_made() {
    // A copy of the system's core is the one SDK that is sure to be the game's runtime.
    let (sdk, cache) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let core = Path::new(&env::var_os("SystemRoot").unwrap()).join(r"System32\D3D12Core.dll");
    fs::copy(core, sdk.path().join("D3D12Core.dll")).unwrap();
    let game = real_device();
    let options = DeviceOptions::new().agility_sdk(sdk.path());
    let tool = options.create().unwrap();
    assert_ne!(*tool, **game, "a factory's device is not the shared one");

    let recorded = D3d12::new(game).unwrap().device_record();
    let differences = D3d12::new(&tool).unwrap().differences_from(&recorded);
    assert!(differences.is_empty(), "{differences:?}");
    let runs = [&tool, game].map(|device| launch(device, cache.path(), Binaries::Blobs, &scene()));
    assert_eq!(runs.each_ref().map(compiled_and_loaded), [(3, 0), (0, 3)]);
}
