//! Binaries through `wgpu::PipelineCache`, on RADV with no GPU.

use hitchless::backend::{Backend, BackendError, Creation, Rejection};
use hitchless::{Binaries, Cache};
use hitchless_wgpu::{Description, Wgpu};

use crate::fixtures::*;
use crate::gpu::Gpu;
use crate::{child, offline};

#[test]
fn binaries_load_in_the_next_process_and_only_on_their_own_gpu() {
    if let Some(arguments) = child::arguments() {
        let builder = Cache::builder(Wgpu::new(&offline::device()));
        let cache = builder
            .directory(&arguments[0])
            .binaries(Binaries::Blobs)
            .open()
            .unwrap();
        cache.warm_up().wait();
        for description in [red(), multiply(3)] {
            cache.request(description).wait().unwrap();
        }
        let it = cache.statistics();
        return child::report(format_args!(
            "{} missed, {} compiled, {} loaded",
            it.misses, it.compiled, it.loaded
        ));
    }
    let directory = tempfile::tempdir().unwrap();
    let run = |family| {
        child::run(
            &[directory.path().to_str().unwrap()],
            &offline::environment(family),
        )
    };
    assert_eq!(run("navi21"), "2 missed, 2 compiled, 0 loaded");
    assert_eq!(run("navi21"), "0 missed, 0 compiled, 2 loaded");
    assert_eq!(run("polaris10"), "0 missed, 2 compiled, 0 loaded");
}

#[test]
fn a_changed_or_misplaced_blob_never_reaches_the_driver() {
    if child::arguments().is_none() {
        return assert_eq!(child::run(&[], &offline::environment("navi21")), "checked");
    }
    let backend = Wgpu::new(&offline::device());
    let create = |description: &Description, blob: Option<&[u8]>| {
        let mut creation = Creation::new(description, "");
        (creation.blob, creation.wants_blob) = (blob, true);
        backend.create(creation)
    };
    let is_rejected = |description: &Description, blob: &[u8]| {
        matches!(
            create(description, Some(blob)),
            Err(BackendError::Rejected(Rejection::Damaged))
        )
    };
    let blob = create(&red(), None).unwrap().blob.unwrap();
    assert!(create(&red(), Some(&blob)).unwrap().loaded);
    assert!(is_rejected(&multiply(3), &blob));
    for at in [0, 20, blob.len() - 1] {
        let mut flipped = blob.clone();
        flipped[at] ^= 1;
        assert!(is_rejected(&red(), &flipped));
        assert!(is_rejected(&red(), &blob[..at]));
    }
    child::report("checked");
}

#[test]
fn a_driver_that_caches_nothing_yields_no_blob() {
    let description = red();
    let mut creation = Creation::new(&description, "");
    creation.wants_blob = true;
    assert_eq!(
        Wgpu::new(&Gpu::lavapipe().device)
            .create(creation)
            .unwrap()
            .blob,
        None
    );
}
