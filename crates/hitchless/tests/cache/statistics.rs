//! First uses, stalls and hitches.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use hitchless::{Event, Mode, Notice, StallCause};
use hitchless_simulated::{Simulated, material};

use crate::rig::{drawn, in_memory, make, on_disk, record, submit};

#[test]
fn each_first_use_is_a_hit_too_late_or_a_miss() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    record(on_disk(&backend, directory.path()), [1, 2]);
    let cache = on_disk(&backend, directory.path())
        .mode(Mode::Paused)
        .open()
        .unwrap();
    cache
        .warm_up_with()
        .keys([material(1).key()])
        .start()
        .wait();
    let _listed = cache.warm_up_list([material(3)]).unwrap();
    let asked_early = submit(&cache, 4);
    assert_eq!(cache.statistics().hits, 0);
    let frame = cache.begin_frame(0);
    let [warmed, recorded, listed, unknown] = [1, 2, 3, 5].map(|number| submit(&cache, number));
    for id in [warmed, recorded, listed, asked_early, unknown] {
        drawn(&frame, id);
        frame.wait(id).unwrap();
    }
    let log = cache.run_log();
    let counts = &log.statistics;
    assert_eq!((counts.hits, counts.too_late, counts.misses), (1, 3, 1));
    assert_eq!((counts.loaded, counts.compiled), (2, 3));
    assert_eq!(
        Vec::from_iter(log.misses.iter().map(|miss| &miss.label)),
        ["m5"]
    );
    assert_eq!(log.creations.len(), 5);
}

#[test]
fn only_waits_on_a_render_thread_are_stalls() {
    let hitches = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&hitches);
    let cache = in_memory(&Simulated::default())
        .mode(Mode::Paused)
        .hitch_threshold(Duration::ZERO)
        .on_event(move |event| {
            if let Event::Hitch(stall) = event {
                seen.lock()
                    .unwrap()
                    .push((stall.frame, stall.label.clone(), stall.cause));
            }
        })
        .open()
        .unwrap();
    make(&cache, 0);
    drop(cache.begin_frame(0));
    thread::scope(|scope| scope.spawn(|| make(&cache, 1)).join().unwrap());
    make(&cache, 1);
    drop(cache.begin_frame(1));
    make(&cache, 2);
    let early = submit(&cache, 3);
    let frame = cache.begin_frame(2);
    thread::scope(|scope| scope.spawn(|| frame.wait(early).is_ok()).join().unwrap());
    drop(cache.begin_frame(3));
    assert_eq!(
        cache.create_unrecorded("odd", "an unknown extension", || 7),
        7
    );
    drop(cache.begin_frame(4));
    assert_eq!(
        *hitches.lock().unwrap(),
        [
            (2, "m2".to_owned(), StallCause::Miss),
            (3, "m3".to_owned(), StallCause::TooLate),
            (4, "odd".to_owned(), StallCause::Unrecorded),
        ]
    );
    let log = cache.run_log();
    assert_eq!((log.statistics.hitches, log.statistics.unrecorded), (3, 1));
    assert_eq!(
        log.statistics.total_stall,
        log.stalls.iter().map(|s| s.duration).sum()
    );
    assert!(matches!(&cache.notices()[..], [Notice::Unrecorded { .. }]));
}

#[test]
fn a_stall_below_the_threshold_is_no_hitch() {
    let builder = in_memory(&Simulated::default()).mode(Mode::Paused);
    let cache = builder.hitch_threshold(Duration::MAX).open().unwrap();
    let frame = cache.begin_frame(0);
    frame.wait(submit(&cache, 1)).unwrap();
    let log = cache.run_log();
    assert_eq!((log.stalls.len(), log.statistics.hitches), (1, 0));
}

#[test]
fn the_log_stays_bounded_while_the_counters_go_on() {
    let cache = in_memory(&Simulated::default())
        .mode(Mode::Paused)
        .open()
        .unwrap();
    for number in 0..6000 {
        cache.begin_frame(0).wait(submit(&cache, number)).unwrap();
    }
    let log = cache.run_log();
    assert_eq!(
        [log.stalls.len(), log.creations.len(), log.misses.len()],
        [4096; 3]
    );
    assert_eq!(log.statistics.misses, 6000);
    assert!(
        log.stalls
            .iter()
            .any(|stall| stall.duration == log.statistics.worst_stall)
    );
}
