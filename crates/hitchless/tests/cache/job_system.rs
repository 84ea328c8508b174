//! Jobs on the application's threads, and hooks on the cache's own.

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use hitchless::{CacheBuilder, Job, Mode, Priority, ThreadRole};
use hitchless_simulated::{Simulated, eventually, material};

use crate::rig::{Sim, drawn, in_memory, on_disk, record, submit};

/// A cache whose jobs run only when the test runs them.
fn with_queue(builder: CacheBuilder<Simulated>) -> (Sim, Receiver<Job>) {
    let (queue, jobs) = mpsc::channel();
    let builder = builder.job_system(move |job| drop(queue.send(job)));
    (builder.open().unwrap(), jobs)
}

fn next(jobs: &Receiver<Job>) -> Job {
    jobs.recv_timeout(Duration::from_secs(60)).unwrap()
}

#[test]
fn a_warm_up_runs_on_the_applications_thread_and_no_worker_is_started() {
    let directory = tempfile::tempdir().unwrap();
    record(on_disk(&Simulated::default(), directory.path()), 1..=5);
    let (backend, own) = (Simulated::default(), thread::current().id());
    backend.on_create(move |_| {
        assert_eq!(thread::current().id(), own);
        Ok(())
    });
    let (started, roles) = mpsc::channel();
    let builder = on_disk(&backend, directory.path());
    let builder = builder.on_thread_start(move |thread| started.send(thread.role).unwrap());
    let (cache, jobs) = with_queue(builder);
    let warm_up = cache.warm_up();
    (0..5).for_each(|_| next(&jobs).run());
    assert_eq!(backend.counts().loaded, 5);
    eventually("the warm-up ends", || warm_up.progress().finished);
    drop(cache);
    let roles = Vec::from_iter(roles);
    assert!(!roles.is_empty() && roles.iter().all(|&role| role == ThreadRole::Helper));
}

#[test]
fn a_job_takes_what_is_most_urgent_when_it_runs() {
    let backend = Simulated::default();
    let (_gate, order) = backend.hold(|_| false);
    let (cache, jobs) = with_queue(in_memory(&backend));
    let [_, cancelled, promoted] = [1, 2, 3].map(|number| submit(&cache, number));
    let first = next(&jobs);
    assert_eq!(first.priority(), Priority::Normal);
    cache.cancel(cancelled);
    cache.promote(promoted, Priority::High);
    first.run();
    while cache.statistics().pending > 0 {
        next(&jobs).run();
    }
    assert_eq!(*order.lock(), [3, 1]);
}

#[test]
fn the_mode_says_how_many_jobs_are_out_and_a_frame_gets_one_more() {
    let backend = Simulated::default();
    let (cache, jobs) = with_queue(in_memory(&backend).workers(4).mode(Mode::Paused));
    let ids = Vec::from_iter((0..10).map(|number| submit(&cache, number)));
    cache.set_mode(Mode::Background);
    let background = [(); 2].map(|()| next(&jobs));
    assert_eq!(drawn(&cache.begin_frame(0), ids[9]), "compiling");
    let urgent = next(&jobs);
    assert_eq!(urgent.priority(), Priority::Critical);
    urgent.run();
    assert_eq!(drawn(&cache.begin_frame(1), ids[9]), "ready 9");

    cache.set_mode(Mode::Loading);
    let loading = [(); 2].map(|()| next(&jobs));
    drop(cache);
    assert_eq!(jobs.iter().count(), 0, "four are out already");
    background.into_iter().chain(loading).for_each(Job::run);
    assert_eq!(backend.counts().compiled, 1);
}

#[test]
fn a_frame_gets_a_critical_job_while_every_turn_waits_in_the_applications_queue() {
    let builder = in_memory(&Simulated::default()).workers(1);
    let (cache, jobs) = with_queue(builder.mode(Mode::Loading));
    let id = submit(&cache, 1);
    let _far_back = next(&jobs);
    assert_eq!(drawn(&cache.begin_frame(0), id), "compiling");
    let urgent = next(&jobs);
    assert_eq!(urgent.priority(), Priority::Critical);
    urgent.run();
    assert_eq!(drawn(&cache.begin_frame(1), id), "ready 1");
}

const _: fn(CacheBuilder<Simulated>) -> Box<dyn Send + Sync> = |builder| Box::new(builder);

#[test]
fn a_job_that_is_dropped_is_submitted_again() {
    let (cache, jobs) = with_queue(in_memory(&Simulated::default()));
    let id = submit(&cache, 1);
    drop(next(&jobs));
    next(&jobs).run();
    assert_eq!(drawn(&cache.begin_frame(0), id), "ready 1");
}

#[test]
fn a_job_may_run_in_the_call_that_submits_it() {
    let builder = in_memory(&Simulated::default()).job_system(Job::run);
    let cache = builder.open().unwrap();
    let progress = cache.warm_up_list((0..20).map(material)).unwrap().wait();
    assert_eq!((progress.done, progress.failed), (20, 0));
}

#[test]
fn closing_waits_for_a_job_that_has_begun() {
    let backend = Simulated::default();
    let (gate, _) = backend.hold(|_| true);
    let (cache, jobs) = with_queue(in_memory(&backend));
    submit(&cache, 1);
    let job = next(&jobs);
    thread::scope(|scope| {
        scope.spawn(|| job.run());
        gate.await_arrivals(1);
        let closing = scope.spawn(|| {
            drop(cache);
            backend.counts()
        });
        // The queue's sender goes with the thread that submits, which closing ends first.
        assert_eq!(jobs.iter().count(), 0);
        gate.open();
        let counts = closing.join().unwrap();
        assert_eq!((counts.compiled, counts.destroyed), (1, 1));
    });
}

#[test]
fn each_thread_calls_both_hooks_on_itself() {
    let directory = tempfile::tempdir().unwrap();
    let calls = Arc::new(Mutex::new([Vec::new(), Vec::new()]));
    let hook = |which: usize| {
        let calls = Arc::clone(&calls);
        move |info: hitchless::ThreadInfo| {
            let name = thread::current().name().map(String::from);
            calls.lock().unwrap()[which].push((name, info.name));
        }
    };
    let builder = on_disk(&Simulated::default(), directory.path());
    let cache = builder.on_thread_start(hook(0)).on_thread_stop(hook(1));
    cache.open().unwrap().warm_up().wait();
    let expected = ["feed", "low", "plan", "save", "tidy", "work"];
    for calls in &mut *calls.lock().unwrap() {
        calls.sort();
        assert!(calls.iter().all(|(own, told)| own.as_deref() == Some(told)));
        let names = calls.iter().map(|(_, name)| &name["hitchless-".len()..]);
        assert_eq!(Vec::from_iter(names), expected);
    }
}
