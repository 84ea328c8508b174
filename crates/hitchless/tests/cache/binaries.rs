//! Keeping, loading, refusing and compacting driver binaries.

use std::path::Path;
use std::time::Duration;

use hitchless::backend::{BackendError, Rejection};
use hitchless::{Binaries, Notice, Statistics};
use hitchless_simulated::{Simulated, eventually};

use crate::rig::{make, on_disk, record};

const FORMS: [Binaries; 2] = [Binaries::Blobs, Binaries::Library];

fn warm(backend: &Simulated, directory: &Path, policy: Binaries) -> (Statistics, Vec<Notice>) {
    let cache = on_disk(backend, directory).binaries(policy).open().unwrap();
    assert_eq!(cache.warm_up().wait().failed, 0);
    cache.flush().unwrap();
    (cache.statistics(), cache.notices())
}

fn loaded(backend: &Simulated, directory: &Path, policy: Binaries) -> u64 {
    warm(backend, directory, policy).0.loaded
}

#[test]
fn each_policy_uses_what_the_driver_has() {
    use Binaries::*;
    for (policy, blobs, libraries, loads, packs) in [
        (Auto, true, true, 5, 0),
        (Auto, false, true, 5, 5),
        (Auto, false, false, 0, 0),
        (Blobs, true, true, 5, 0),
        (Blobs, false, true, 0, 0),
        (Library, true, true, 5, 5),
        (Library, true, false, 0, 0),
        (Off, true, true, 0, 0),
    ] {
        let backend = Simulated::default().supporting(blobs, libraries);
        let directory = tempfile::tempdir().unwrap();
        record(on_disk(&backend, directory.path()).binaries(policy), 0..5);
        let (counts, _) = warm(&backend, directory.path(), policy);
        assert_eq!(
            (counts.loaded, counts.compiled, backend.counts().packed),
            (loads, 5 - loads, packs),
            "{policy} with blobs {blobs} and libraries {libraries}"
        );
    }
}

#[test]
fn each_driver_keeps_its_binaries_and_a_change_is_explained() {
    let directory = tempfile::tempdir().unwrap();
    let [old, new] = [1, 2].map(|version| Simulated::default().version(version));
    record(on_disk(&old, directory.path()), 0..5);
    let (counts, notices) = warm(&new, directory.path(), Binaries::Auto);
    assert_eq!((counts.compiled, counts.binaries_offered), (5, 0));
    assert!(
        matches!(&notices[..], [Notice::NewDriver { previous, .. }] if previous == "Simulated 1")
    );
    assert!(!notices[0].is_warning());
    assert_eq!(
        [&old, &new].map(|to| loaded(to, directory.path(), Binaries::Auto)),
        [5, 5]
    );
}

fn refusing(cause: Rejection) -> Simulated {
    let backend = Simulated::default();
    backend.on_create(move |call| match call.from_binary {
        true => Err(BackendError::Rejected(cause)),
        false => Ok(()),
    });
    backend
}

#[test]
fn a_refused_binary_is_counted_by_cause_and_replaced() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    for form in FORMS {
        record(on_disk(&backend, directory.path()).binaries(form), 0..5);
        let refuser = refusing(Rejection::Mismatched);
        let (counts, notices) = warm(&refuser, directory.path(), form);
        assert_eq!((counts.compiled, counts.binaries_offered), (5, 5));
        assert_eq!(counts.rejections, [(Rejection::Mismatched, 5)].into());
        assert!(matches!(
            &notices[..],
            [Notice::BinariesRefused { offered: 5, .. }]
        ));
        assert_eq!(
            refuser.counts().packed,
            if form == Binaries::Library { 5 } else { 0 }
        );
        assert_eq!(loaded(&backend, directory.path(), form), 5);
    }
}

#[test]
fn a_version_mismatch_replaces_binaries_only_when_it_repeats() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    record(
        on_disk(&backend, directory.path()).binaries(Binaries::Library),
        0..5,
    );
    let repacked = || {
        let capture_tool = refusing(Rejection::DriverMismatch);
        warm(&capture_tool, directory.path(), Binaries::Library);
        capture_tool.counts().packed
    };
    assert_eq!(repacked(), 0);
    assert_eq!(loaded(&backend, directory.path(), Binaries::Library), 5);
    assert_eq!([repacked(), repacked()], [0, 5]);
}

#[test]
fn a_save_packs_only_what_is_new_and_libraries_open_on_demand() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    let open = || on_disk(&backend, directory.path()).binaries(Binaries::Library);
    record(open(), 0..20);
    record(open(), 20..23);
    assert_eq!((backend.counts().packed, backend.counts().opened), (23, 0));
    record(open(), [21]);
    assert_eq!((backend.counts().packed, backend.counts().opened), (23, 1));
}

#[test]
fn small_libraries_are_compacted_in_the_background() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    let builder = on_disk(&backend, directory.path()).binaries(Binaries::Library);
    let cache = builder.open().unwrap();
    let mut made = 0;
    eventually("libraries are repacked", || {
        make(&cache, made);
        cache.flush().unwrap();
        made += 1;
        backend.counts().packed > u64::from(made)
    });
    drop(cache);
    let next = Simulated::default();
    assert_eq!(
        loaded(&next, directory.path(), Binaries::Library),
        u64::from(made)
    );
    assert!(next.counts().opened <= u64::from(made) - 7);
}

#[test]
fn auto_leaves_out_binaries_that_are_slower_and_remembers() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    record(on_disk(&backend, directory.path()), 0..30);
    // This driver's slowness is the input under test, and is far from any threshold.
    backend.on_create(|call| {
        std::thread::sleep(Duration::from_millis(if call.from_binary {
            100
        } else {
            0
        }));
        Ok(())
    });
    let (counts, notices) = warm(&backend, directory.path(), Binaries::Auto);
    assert_eq!(counts.loaded, 8);
    assert!(matches!(&notices[..], [Notice::BinariesSlower { .. }]));
    assert_eq!(loaded(&backend, directory.path(), Binaries::Auto), 0);
}
