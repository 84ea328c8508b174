//! Direct3D 12 games that ship the Agility SDK.

use std::path::Path;
use std::{env, fs};

use hitchless::backend::DeviceRecord;
use hitchless_d3d12::PipelineState;

use super::elsewhere::record_device;
use super::warm::recorded;
use super::{DEVICE, on_device};

#[test]
fn a_game_on_another_runtime_is_named_and_is_no_success() {
    let folder = recorded();
    let sdk = |version| DeviceRecord::new().with("sdk", version);
    record_device::<PipelineState>(&folder, "cache", sdk("system"));
    assert_eq!(on_device(&folder, "warm cache", 0)["device"], "as_recorded");
    record_device::<PipelineState>(&folder, "cache", sdk("99999"));
    let run = folder.run(&format!("warm cache {DEVICE}")).exits(1);
    assert!(
        run.stderr.contains("the game uses Agility SDK 99999"),
        "{run:?}"
    );
    assert!(run.stderr.contains("--agility-sdk"), "{run:?}");
}

#[test]
fn a_folder_that_holds_no_sdk_is_refused_with_the_reason() {
    let folder = recorded();
    let system = Path::new(&env::var_os("SystemRoot").unwrap()).join("System32");
    for name in ["empty", "text", "other"] {
        fs::create_dir(folder.path(name)).unwrap();
    }
    fs::write(folder.path("text/D3D12Core.dll"), "text").unwrap();
    fs::copy(
        system.join("version.dll"),
        folder.path("other/D3D12Core.dll"),
    )
    .unwrap();
    for (name, expected) in [
        ("empty", "cannot read D3D12Core.dll"),
        ("text", "exports no D3D12SDKVersion"),
        ("other", "exports no D3D12SDKVersion"),
    ] {
        let result = on_device(&folder, &format!("warm cache --agility-sdk {name}"), 1);
        assert!(result["error"].to_string().contains(expected), "{result}");
    }
}
