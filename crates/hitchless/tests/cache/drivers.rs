//! Drivers whose identity has changed its form, and notices about drivers of one name.

use std::fs;
use std::path::Path;

use hitchless::backend::{Backend, BackendError, Created, Creation, Driver};
use hitchless::tools::{set_format, verify};
use hitchless::{Binaries, Cache, Format};
use hitchless_simulated::{Simulated, SimulatedPipeline, SimulatedState, material};
use tempfile::TempDir;

struct Named(Simulated, Driver);

impl Backend for Named {
    type State = SimulatedState;
    type Pipeline = SimulatedPipeline;

    fn driver(&self) -> Driver {
        self.1.clone()
    }

    fn supports_blobs(&self) -> bool {
        true
    }

    fn create(
        &self,
        creation: Creation<'_, SimulatedState>,
    ) -> Result<Created<SimulatedPipeline>, BackendError> {
        self.0.create(creation)
    }
}

fn driver(identity: &str) -> Driver {
    Driver::new("GPU", identity.as_bytes())
}

/// Whether one pipeline came from its binary, and the notices.
fn play(directory: &Path, driver: Driver) -> (bool, String) {
    let builder = Cache::builder(Named(Simulated::default(), driver)).directory(directory);
    let cache = builder
        .keep_format()
        .binaries(Binaries::Blobs)
        .open()
        .unwrap();
    cache.request(material(1)).wait().unwrap();
    let notices = cache.notices().iter().map(ToString::to_string).collect();
    (cache.statistics().loaded == 1, notices)
}

#[test]
fn binaries_under_a_former_identity_stay_reachable() {
    let folder = TempDir::new().unwrap();
    let loads = |driver| play(folder.path(), driver).0;
    assert!(!loads(driver("old")));
    assert_eq!(
        play(folder.path(), driver("new").formerly(b"old")),
        (true, String::new())
    );
    assert!(
        loads(driver("new")),
        "a program that never had that identity"
    );
    assert!(loads(driver("new").formerly(b"another loader")));
    assert!(loads(driver("old")), "the earlier release");
    assert_eq!(
        fs::read_dir(folder.path().join("binaries"))
            .unwrap()
            .flatten()
            .filter(|file| file.path().extension().unwrap() == "db")
            .count(),
        1
    );
    assert!(verify(folder.path()).unwrap().problems.is_empty());

    let update = driver("newer").formerly(b"old");
    assert!(
        !loads(update),
        "the former identity cannot tell the two apart"
    );
}

#[test]
fn only_a_directory_in_format_1_gets_new_files_under_a_former_identity() {
    for format in [Format::V1, Format::V2] {
        let folder = TempDir::new().unwrap();
        set_format(&folder, format).unwrap();
        play(folder.path(), driver("new").formerly(b"old"));
        assert!(play(folder.path(), driver("new")).0);
        assert_eq!(play(folder.path(), driver("old")).0, format == Format::V1);
    }
}

#[test]
fn a_notice_about_a_driver_of_the_same_name_says_what_differs() {
    let folder = TempDir::new().unwrap();
    let built = |build| {
        driver(build)
            .with_detail("bits", 64)
            .with_detail("runtime", build)
    };
    play(folder.path(), driver("no details"));
    let (_, notice) = play(folder.path(), built("a"));
    let (before, now) = (driver("no details").identity(), built("a").identity());
    assert!(
        notice.contains(&format!("its identity from {before} to {now}")),
        "{notice}"
    );

    let folder = TempDir::new().unwrap();
    play(folder.path(), built("a"));
    let (_, notice) = play(folder.path(), built("b"));
    assert!(
        notice.starts_with(r#"the driver "GPU" changed its runtime from "a" to "b", so"#),
        "{notice}"
    );
}
