//! The device records of caches and seeds.

use std::fs;
use std::path::Path;

use hitchless::backend::DeviceRecord;
use hitchless::tools::{Archive, Merge};
use hitchless_simulated::Simulated;
use tempfile::TempDir;

use crate::rig::{on_disk, record};

fn backend(features: &str) -> Simulated {
    Simulated::default().device(DeviceRecord::new().with("features", features))
}

fn features(path: &Path) -> Vec<String> {
    let devices = Archive::open(path).unwrap().devices("simulated").unwrap();
    devices
        .iter()
        .map(|device| device.get("features").unwrap().to_owned())
        .collect()
}

#[test]
fn a_cache_knows_the_devices_that_requested_its_pipelines() {
    let directory = TempDir::new().unwrap();
    for features in ["a", "b", "a", "c"] {
        record(on_disk(&backend(features), directory.path()), [1]);
    }
    record(on_disk(&Simulated::default(), directory.path()), [2]);
    on_disk(&backend("only warms"), directory.path())
        .open()
        .unwrap()
        .warm_up()
        .wait();
    assert_eq!(features(directory.path()), ["c", "a", "b"]);
    assert!(
        Archive::open(&directory)
            .unwrap()
            .devices("vulkan")
            .unwrap()
            .is_empty()
    );
}

#[test]
fn a_seed_keeps_sixteen_devices_however_it_is_merged() {
    let folder = TempDir::new().unwrap();
    let caches = Vec::from_iter((0..20).map(|number| {
        let cache = folder.path().join(number.to_string());
        record(on_disk(&backend(&(number % 18).to_string()), &cache), [1]);
        cache
    }));
    let [whole, staged] = ["whole", "staged"].map(|name| folder.path().join(name));
    Merge::new(&caches).write(&whole).unwrap();
    Merge::new(caches[2..].iter().rev()).write(&staged).unwrap();
    Merge::new([&staged, &caches[0], &caches[1]])
        .write(&staged)
        .unwrap();
    assert_eq!(features(&whole).len(), 16);
    assert!(fs::read(whole).unwrap() == fs::read(staged).unwrap());
}
