//! Creation calls whose objects belong to the caller.

use std::sync::mpsc;
use std::thread;

use hitchless::backend::{Backend, Creation, Rejection};
use hitchless::tools::Archive;
use hitchless::{Event, Mode, Pipeline, StallCause};
use hitchless_simulated::{Simulated, SimulatedPipeline, material};

use crate::rig::{Sim, listed, make, on_disk, record};

/// Returns the warmed pipeline, or else makes and drops one of the caller's own.
fn create(cache: &Sim, number: u32) -> Option<Pipeline<SimulatedPipeline>> {
    let description = material(number);
    let mut call = cache.hand_over(&description, "");
    call.wait();
    if let Some(warmed) = call.take() {
        return Some(warmed);
    }
    let (blob, mut creation) = (call.blob(), Creation::new(&description, ""));
    creation.blob = blob.as_deref();
    creation.wants_blob = call.wants_blob();
    let created = cache.backend().create(creation).unwrap();
    if created.loaded {
        call.loaded();
    } else {
        call.compiled(created.blob);
    }
    None
}

#[test]
fn the_first_taker_gets_the_warmed_pipeline_and_the_next_loads_its_binary() {
    let directory = tempfile::tempdir().unwrap();
    let first = on_disk(&Simulated::default(), directory.path()).open();
    let first = first.unwrap();
    assert!(create(&first, 1).is_none());
    let counted = first.statistics();
    assert_eq!((counted.misses, counted.compiled, counted.live), (1, 1, 0));
    drop(first);

    let backend = Simulated::default();
    let cache = on_disk(&backend, directory.path()).open().unwrap();
    cache.warm_up().wait();
    let warmed = create(&cache, 1).unwrap();
    assert_eq!(backend.counts().destroyed, 0);
    drop(warmed);
    assert_eq!(backend.counts().destroyed, 1, "the cache has kept no hold");
    assert!(create(&cache, 1).is_none());
    assert_eq!((backend.counts().compiled, backend.counts().loaded), (0, 2));
    assert_eq!((cache.statistics().hits, cache.statistics().misses), (1, 0));
}

#[test]
fn a_call_waits_for_the_worker_that_is_at_its_pipeline() {
    let directory = tempfile::tempdir().unwrap();
    record(on_disk(&Simulated::default(), directory.path()), [1]);
    let backend = Simulated::default();
    let (gate, _) = backend.hold(|_| true);
    let cache = on_disk(&backend, directory.path()).open().unwrap();
    cache.warm_up();
    gate.await_arrivals(1);
    let mut call = cache.hand_over(&material(1), "");
    assert!(call.take().is_none());
    thread::scope(|scope| {
        scope.spawn(|| gate.open());
        call.wait();
        assert!(call.take().is_some());
    });
}

#[test]
fn a_warm_up_leaves_out_what_the_application_has_made_for_itself() {
    let directory = tempfile::tempdir().unwrap();
    record(on_disk(&Simulated::default(), directory.path()), [1, 2]);
    let updated = Simulated::default().version(2);
    let cache = on_disk(&updated, directory.path()).mode(Mode::Paused);
    let cache = cache.open().unwrap();
    create(&cache, 1);
    let progress = cache.warm_up().wait();
    assert_eq!((progress.done, progress.skipped), (2, 0));
    let counted = cache.statistics();
    assert_eq!((updated.counts().compiled, counted.live), (2, 1));
    assert_eq!((counted.too_late, counted.misses), (1, 0));
}

#[test]
fn a_warm_up_makes_the_binary_that_the_application_could_not_give() {
    let directory = tempfile::tempdir().unwrap();
    let cache = on_disk(&Simulated::default(), directory.path());
    let cache = cache.open().unwrap();
    cache.hand_over(&material(1), "").compiled(None);
    cache.flush().unwrap();
    cache.warm_up().wait();
    assert!(cache.blob(material(1).key()).is_some());
}

#[test]
fn a_pipeline_that_an_id_shows_is_never_given_away() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    let cache = on_disk(&backend, directory.path()).open().unwrap();
    let id = make(&cache, 1);
    cache.flush().unwrap();
    assert!(create(&cache, 1).is_none());
    assert_eq!(cache.wait(id).unwrap().material, 1);
    assert_eq!((backend.counts().compiled, backend.counts().loaded), (1, 1));
}

#[test]
fn a_warmed_pipeline_goes_if_its_caller_has_to_make_another() {
    let directory = tempfile::tempdir().unwrap();
    record(on_disk(&Simulated::default(), directory.path()), [1]);
    let cache = on_disk(&Simulated::default(), directory.path());
    let cache = cache.open().unwrap();
    cache.warm_up().wait();
    cache.hand_over(&material(1), "").loaded();
    assert_eq!((cache.statistics().live, cache.statistics().hits), (0, 1));
}

#[test]
fn a_blob_can_be_read_while_the_saver_has_it() {
    let directory = tempfile::tempdir().unwrap();
    let cache = on_disk(&Simulated::default(), directory.path());
    let cache = cache.open().unwrap();
    for number in 0..20 {
        create(&cache, number);
        thread::scope(|scope| {
            let flush = scope.spawn(|| cache.flush().unwrap());
            while !flush.is_finished() {
                assert!(cache.blob(material(number).key()).is_some());
            }
        });
    }
}

#[test]
fn what_the_driver_refuses_is_not_recorded() {
    let directory = tempfile::tempdir().unwrap();
    let cache = on_disk(&Simulated::default(), directory.path());
    let cache = cache.open().unwrap();
    drop(cache.hand_over(&material(1), ""));
    cache.hand_over(&material(2), "").compiled(None);
    cache.flush().unwrap();
    assert_eq!(listed(&cache), [2]);
}

#[test]
fn a_blob_that_the_driver_ignores_is_replaced() {
    let directory = tempfile::tempdir().unwrap();
    record(on_disk(&Simulated::default(), directory.path()), [1]);
    let cache = on_disk(&Simulated::default(), directory.path());
    let cache = cache.open().unwrap();
    let mut call = cache.hand_over(&material(1), "");
    assert!(call.blob().is_some());
    call.compiled(Some(vec![7; 40]));
    cache.flush().unwrap();
    assert_eq!(cache.blob(material(1).key()), Some(vec![7; 40]));
    assert_eq!(cache.statistics().rejections[&Rejection::Ignored], 1);
}

#[test]
fn a_label_that_comes_after_the_creation_reaches_the_log_and_the_recipe() {
    let directory = tempfile::tempdir().unwrap();
    let cache = on_disk(&Simulated::default(), directory.path());
    let cache = cache.open().unwrap();
    drop(cache.begin_frame(0));
    create(&cache, 1);
    cache.flush().unwrap();
    cache.set_label(material(1).key(), "water");
    let log = cache.run_log();
    assert_eq!(log.stalls[0].cause, StallCause::Miss);
    let labels = [
        &log.stalls[0].label,
        &log.misses[0].label,
        &log.creations[0].label,
    ];
    assert_eq!(labels, ["water"; 3]);
    drop(cache);
    let archive = Archive::open(directory.path()).unwrap();
    let recipe = archive.recipe(material(1).key()).unwrap().unwrap();
    assert_eq!(recipe.label(), "water");
}

#[test]
fn each_pipeline_that_the_application_makes_is_an_event() {
    let directory = tempfile::tempdir().unwrap();
    let (sender, created) = mpsc::channel();
    let builder = on_disk(&Simulated::default(), directory.path()).on_event(move |event| {
        if let Event::Created { key, loaded, .. } = *event {
            sender.send((key, loaded)).unwrap();
        }
    });
    let cache = builder.open().unwrap();
    create(&cache, 1);
    create(&cache, 1);
    let key = material(1).key();
    assert_eq!(
        Vec::from_iter(created.try_iter()),
        [(key, false), (key, true)]
    );
}
