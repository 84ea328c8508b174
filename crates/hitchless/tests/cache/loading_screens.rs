//! What a loading bar covers, and what goes first while it is shown.

use std::time::Duration;

use hitchless::{Mode, Notice, PipelineId, PipelineStatus, Priority, WarmUp};
use hitchless_simulated::{Simulated, eventually, material};

use crate::rig::{Sim, drawn, in_memory, listed, on_disk, paused, submit};

fn tagged(cache: &Sim, number: u32, tags: &[&str]) -> PipelineId {
    let request = cache.request(material(number));
    let request = tags.iter().fold(request, |request, &tag| request.tag(tag));
    request.submit().unwrap()
}

fn await_count(warm_up: &WarmUp) -> u64 {
    eventually("the total is final", || !warm_up.peek().is_counting);
    warm_up.peek().total
}

fn unmatched_tags(cache: &Sim) -> Vec<String> {
    let tags = cache.notices().into_iter().filter_map(|it| match it {
        Notice::UnmatchedTag { tag, .. } => Some(tag),
        _ => None,
    });
    tags.collect()
}

#[test]
fn a_first_run_counts_what_was_requested() {
    let cache = paused(&Simulated::default());
    (0..50).for_each(|number| _ = submit(&cache, number));
    assert!(cache.cancel(submit(&cache, 50)));
    let warm_up = cache.warm_up();
    assert_eq!(await_count(&warm_up), 50);
    assert_eq!(warm_up.progress().fraction(), 0.0);
    assert_eq!(warm_up.wait().done, 50);
    assert_eq!(cache.statistics().pending, 0);
}

#[test]
fn a_level_and_its_fallbacks_go_before_other_requests_while_its_bar_is_followed() {
    for is_polled in [false, true] {
        let backend = Simulated::default();
        let (gate, order) = backend.hold(|number| number == 1000);
        let cache = in_memory(&backend).open().unwrap();
        submit(&cache, 1000);
        gate.await_arrivals(1);
        if !is_polled {
            // So that nothing starts before the wait has begun.
            cache.set_mode(Mode::Paused);
        }
        for number in 0..45 {
            let cave = cache.request(material(number)).tag("cave");
            cave.priority(Priority::High).submit().unwrap();
        }
        let plain = submit(&cache, 99);
        for number in 50..55 {
            let forest = cache.request(material(number)).tag("forest");
            forest.fallback(plain).submit().unwrap();
        }
        let warm_up = cache.warm_up_with().tag("forest").start();
        assert_eq!(await_count(&warm_up), 6);
        assert!(!warm_up.progress().finished);
        gate.open();
        if is_polled {
            eventually("the forest is loaded", || warm_up.progress().finished);
        } else {
            warm_up.wait();
        }
        assert_eq!(order.lock()[1..7], [99, 50, 51, 52, 53, 54]);
    }
}

#[test]
fn a_warm_up_that_nobody_follows_leaves_requests_first() {
    let backend = Simulated::default();
    let (_, order) = backend.hold(|_| false);
    let cache = paused(&backend);
    let warm_up = cache.warm_up_list([material(1)]).unwrap();
    submit(&cache, 2);
    cache.set_mode(Mode::Loading);
    eventually("it is finished", || warm_up.peek().finished);
    assert_eq!(*order.lock(), [2, 1]);
}

#[test]
fn polling_gets_every_worker_until_it_stops() {
    let backend = Simulated::default();
    let (gate, _) = backend.hold(|_| true);
    let cache = in_memory(&backend).workers(4).open().unwrap();
    let warm_up = cache.warm_up_list((0..10).map(material)).unwrap();
    gate.await_arrivals(2);
    eventually("all workers are at it", || {
        warm_up.progress();
        cache.queue(10).len() == 4
    });
    gate.open();
    warm_up.wait();

    let (gate, _) = backend.hold(|_| true);
    (10..20).for_each(|number| _ = submit(&cache, number));
    assert!(warm_up.progress().finished);
    gate.await_arrivals(2);
    let running = |cache: &Sim| {
        let queue = cache.queue(20).into_iter();
        queue
            .filter(|it| matches!(it.status, PipelineStatus::Creating))
            .count()
    };
    assert_eq!(running(&cache), 2);
    gate.open();
}

#[test]
fn a_wait_that_has_ended_leaves_requests_first() {
    let backend = Simulated::default();
    let (gate, order) = backend.hold(|number| number == 0);
    let cache = in_memory(&backend).open().unwrap();
    submit(&cache, 0);
    gate.await_arrivals(1);
    let warm_up = cache.warm_up_list([material(1)]).unwrap();
    submit(&cache, 2);
    warm_up.wait_timeout(Duration::ZERO);
    gate.open();
    eventually("it is finished", || warm_up.peek().finished);
    assert_eq!(*order.lock(), [0, 2, 1]);
}

#[test]
fn polling_overrides_no_mode_that_the_game_chose() {
    let backend = Simulated::default();
    let (gate, order) = backend.hold(|number| number == 0);
    let cache = in_memory(&backend).mode(Mode::Background).open().unwrap();
    submit(&cache, 0);
    gate.await_arrivals(1);
    let warm_up = cache.warm_up_list([material(1)]).unwrap();
    submit(&cache, 2);
    warm_up.progress();
    gate.open();
    eventually("it is finished", || warm_up.progress().finished);
    assert_eq!(*order.lock(), [0, 2, 1]);
}

#[test]
fn tags_select_by_any_by_all_and_by_absence_in_requests_and_in_recipes() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    let check = |cache: &Sim| {
        let keys = |numbers: &[u32]| Vec::from_iter(numbers.iter().map(|&it| material(it).key()));
        let with = || cache.warm_up_with();
        let both = with().require_tag("forest").require_tag("high");
        assert_eq!(both.list(), keys(&[1]));
        assert_eq!(with().without_tag("high").list(), keys(&[0, 3]));
        let either = || with().tag("forest").tag("cave");
        assert_eq!(either().require_tag("high").list(), keys(&[1, 2]));
        assert_eq!(either().without_tag("high").list(), keys(&[0]));
        assert_eq!(unmatched_tags(cache), [""; 0]);
    };
    let open = || {
        on_disk(&backend, directory.path())
            .mode(Mode::Paused)
            .open()
    };
    let cache = open().unwrap();
    let tags = [&["forest"][..], &["forest", "high"], &["cave", "high"], &[]];
    (0..)
        .zip(tags)
        .for_each(|(number, tags)| _ = tagged(&cache, number, tags));
    check(&cache);
    drop(cache);
    let cache = open().unwrap();
    check(&cache);
    tagged(&cache, 0, &["editor"]);
    let forest = cache.warm_up_with().tag("forest").without_tag("editor");
    assert_eq!(forest.list(), [material(1).key()]);
}

#[test]
fn a_tag_that_matches_nothing_gives_one_notice() {
    let cache = paused(&Simulated::default());
    tagged(&cache, 1, &["forest"]);
    for _ in 0..2 {
        let misspelt = cache.warm_up_with().tag("forest").tag("Cave");
        misspelt.without_tag("editr").start().wait();
    }
    assert_eq!(unmatched_tags(&cache), ["Cave", "editr"]);
}

#[test]
fn a_deferred_request_waits_for_its_level_and_is_not_recorded_until_then() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    let open = || {
        on_disk(&backend, directory.path())
            .mode(Mode::Paused)
            .open()
    };
    let cache = open().unwrap();
    let deferred = |number| cache.request(material(number)).deferred();
    let [plain, other] = [0, 10].map(|number| deferred(number).submit().unwrap());
    let forest = deferred(1).tag("forest").fallback(plain).submit().unwrap();
    deferred(2).tag("cave").fallback(plain).submit().unwrap();
    let promoted = deferred(3).fallback(other).submit().unwrap();
    assert_eq!(cache.statistics().pending, 0);

    assert_eq!(cache.warm_up_with().tag("forest").start().wait().total, 2);
    assert_eq!(drawn(&cache.begin_frame(0), forest), "ready 1");
    assert_eq!(backend.counts().compiled, 2);

    cache.promote(promoted, Priority::High);
    let queued = Vec::from_iter(cache.queue(9).iter().map(|it| it.key));
    assert_eq!(queued, [10, 3].map(|number| material(number).key()));
    drop(cache);
    let mut recorded = listed(&open().unwrap());
    recorded.sort_unstable();
    assert_eq!(recorded, [0, 1, 3, 10]);
}
