//! Ids, waiting, futures, cancellation, failure and variants.

use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Barrier, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::Duration;

use hitchless::backend::BackendError;
use hitchless::{Aspect, Cache, Cause, OpenError, Part, PipelineId, RequestError, Variant, limits};
use hitchless_simulated::{Simulated, SimulatedState, material};

use crate::rig::{drawn, in_memory, make, paused, submit};

struct Signal(mpsc::Sender<()>);

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        let _ = self.0.send(());
    }
}

/// Polls once, runs `meanwhile`, and polls again only after a wake.
fn finish_after<F: Future>(future: F, meanwhile: impl FnOnce()) -> F::Output {
    let (sender, woken) = mpsc::channel();
    let waker = Waker::from(Arc::new(Signal(sender)));
    let (mut future, mut context) = (pin!(future), Context::from_waker(&waker));
    assert!(future.as_mut().poll(&mut context).is_pending());
    meanwhile();
    woken.recv_timeout(Duration::from_secs(120)).unwrap();
    match future.poll(&mut context) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("woken for nothing"),
    }
}

#[test]
fn equal_descriptions_share_one_id_and_one_compile_under_contention() {
    let backend = Simulated::default();
    let cache = in_memory(&backend).workers(4).open().unwrap();
    let start = Barrier::new(8);
    let ids: Vec<Vec<_>> = thread::scope(|scope| {
        let race = || {
            start.wait();
            (0..200).map(|number| make(&cache, number)).collect()
        };
        let threads: Vec<_> = (0..8).map(|_| scope.spawn(race)).collect();
        threads.into_iter().map(|t| t.join().unwrap()).collect()
    });
    assert!(ids.iter().all(|other| *other == ids[0]));
    assert_eq!(backend.counts().compiled, 200);
    assert_eq!(cache.find(&material(7)), Some(ids[0][7]));
    assert_eq!(cache.find(&material(200)), None);
}

#[test]
fn own_ids_differ_and_share_the_compile() {
    let backend = Simulated::default();
    let cache = paused(&backend);
    let [a, b] = [(); 2].map(|()| cache.request(material(1)).own_id().submit().unwrap());
    assert_ne!(a, b);
    assert_eq!(cache.find(&material(1)), None);
    cache.wait(a).unwrap();
    assert_eq!(drawn(&cache.begin_frame(0), b), "ready 1");
    assert_eq!(backend.counts().compiled, 1);
}

#[test]
fn a_timed_wait_gives_up_and_the_pipeline_still_comes() {
    let backend = Simulated::default();
    let (gate, _) = backend.hold(|_| true);
    let cache = in_memory(&backend).open().unwrap();
    let id = submit(&cache, 1);
    let error = cache
        .wait_timeout(id, Duration::from_millis(1))
        .unwrap_err();
    assert!(matches!(error.cause(), Cause::TimedOut));
    gate.open();
    assert_eq!(
        cache
            .wait_timeout(id, Duration::from_secs(120))
            .unwrap()
            .material,
        1
    );
}

#[test]
fn a_future_is_woken_by_success_by_cancellation_and_by_closing() {
    let cache = paused(&Simulated::default());
    let [made, cancelled, closed] = [1, 2, 3].map(|number| submit(&cache, number));
    let outcome = finish_after(cache.ready(made), || drop(cache.wait(made)));
    assert_eq!(outcome.unwrap().material, 1);
    let outcome = finish_after(cache.ready(cancelled), || assert!(cache.cancel(cancelled)));
    assert!(matches!(outcome.unwrap_err().cause(), Cause::Cancelled));
    let outcome = finish_after(cache.ready(closed), || drop(cache));
    assert!(matches!(outcome.unwrap_err().cause(), Cause::Cancelled));
}

#[test]
fn a_failure_stays_until_it_is_retried() {
    let backend = Simulated::default();
    let attempts = Arc::new(AtomicU32::new(0));
    let counted = Arc::clone(&attempts);
    backend.on_create(move |_| match counted.fetch_add(1, SeqCst) {
        0 => Err(BackendError::failed("no such register")),
        _ => Ok(()),
    });
    let cache = in_memory(&backend).open().unwrap();
    let id = submit(&cache, 1);
    cache.wait(id).unwrap_err();
    for frame in 0..3 {
        submit(&cache, 1);
        let seen = drawn(&cache.begin_frame(frame), id);
        assert_eq!(seen, r#"pipeline "m1": no such register"#);
    }
    assert_eq!(attempts.load(SeqCst), 1);
    assert!(cache.retry(id));
    assert_eq!(cache.wait(id).unwrap().material, 1);
    assert!(!cache.retry(id));
}

#[test]
fn a_panic_in_the_backend_or_the_callback_costs_no_worker() {
    let backend = Simulated::default();
    backend.on_create(|call| {
        assert!(call.state.material != 1, "bad shader");
        Ok(())
    });
    let first_event = AtomicBool::new(true);
    let cache = in_memory(&backend)
        .on_event(move |_| assert!(!first_event.swap(false, SeqCst)))
        .open()
        .unwrap();
    let on_a_worker = |number| cache.wait_timeout(submit(&cache, number), Duration::from_secs(120));
    let error = on_a_worker(1).unwrap_err();
    assert!(matches!(error.cause(), Cause::Panicked(message) if message == "bad shader"));
    assert_eq!(on_a_worker(2).unwrap().material, 2);
}

#[test]
fn a_removed_device_wakes_every_waiter_without_calling_it_again() {
    let backend = Simulated::default();
    let calls = Arc::new(AtomicU32::new(0));
    let counted = Arc::clone(&calls);
    backend.on_create(move |_| {
        counted.fetch_add(1, SeqCst);
        Err(BackendError::DeviceRemoved("hung".into()))
    });
    let cache = paused(&backend);
    let [first, second] = [1, 2].map(|number| submit(&cache, number));
    let outcome = finish_after(cache.ready(second), || drop(cache.wait(first)));
    assert!(matches!(outcome.unwrap_err().cause(), Cause::DeviceRemoved(why) if why == "hung"));
    cache.wait(submit(&cache, 3)).unwrap_err();
    assert_eq!(calls.load(SeqCst), 1);
}

#[test]
fn an_incompatible_fallback_refuses_the_request_with_the_reason() {
    let cache = paused(&Simulated::default());
    let fallback = submit(&cache, 0);
    let wanted = material(1).with(|state| state.depth_format = 45).unwrap();
    let request = cache.request(wanted.clone()).label("terrain");
    let error = request.fallback(fallback).submit().unwrap_err();
    assert!(
        matches!(&error, RequestError::Fallback { source, .. } if source.aspect == Aspect::Targets)
    );
    assert_eq!(
        error.to_string(),
        r#""m0" cannot be the fallback of "terrain", as it has other target formats: 40 in place of 45"#
    );
    assert_eq!(cache.find(&wanted), None);
}

#[test]
fn a_blocking_request_tries_again_after_the_driver_ran_out_of_memory() {
    let backend = Simulated::default();
    let cache = in_memory(&backend).open().unwrap();
    backend.on_create(|_| Err(BackendError::OutOfMemory));
    let error = cache.request(material(1)).wait().unwrap_err();
    assert!(matches!(error.cause(), Cause::OutOfMemory));
    backend.on_create(|_| Ok(()));
    assert_eq!(cache.request(material(1)).wait().unwrap().material, 1);
}

#[test]
fn foreign_ids_and_oversized_input_are_errors() {
    let cache = paused(&Simulated::default());
    for foreign in [5, u32::MAX].map(PipelineId::from_raw) {
        assert!(drawn(&cache.begin_frame(0), foreign).contains("does not belong"));
        assert!(cache.wait(foreign).is_err());
        assert!(!cache.cancel(foreign) && !cache.retry(foreign));
        assert!(
            cache
                .request(material(1))
                .fallback(foreign)
                .submit()
                .is_err()
        );
    }
    let long = "x".repeat(limits::LABEL_BYTES + 1);
    let refused = cache.request(material(1)).label(long).submit();
    assert!(matches!(refused, Err(RequestError::LabelTooLong(1025))));
    let huge = Part::shader(vec![0; limits::PART_BYTES + 1]);
    let refused = material(1).with(|state| state.shader = huge).unwrap_err();
    assert!(refused.to_string().contains("the limit is 67108864"));
    let escaping = Cache::builder(Simulated::default())
        .application("../game")
        .open();
    assert!(matches!(escaping, Err(OpenError::ApplicationName(_))));
}

#[test]
fn a_repeated_variant_lookup_builds_no_description() {
    let cache = paused(&Simulated::default());
    let base = submit(&cache, 1);
    let built = Arc::new(AtomicU32::new(0));
    let wireframe = || {
        let built = Arc::clone(&built);
        Variant::new("wireframe", move |state: &mut SimulatedState| {
            built.fetch_add(1, SeqCst);
            state.wireframe = true;
        })
    };
    let id = cache.variant(base, &wireframe()).unwrap();
    assert_eq!(cache.variant(base, &wireframe()).unwrap(), id);
    assert_eq!(built.load(SeqCst), 1);
    assert_eq!(cache.label(id).unwrap(), "m1+wireframe");

    let thick = Variant::new("thick", |state: &mut SimulatedState| state.line_width = 3);
    let same_as_base = cache.variant(base, &thick).unwrap();
    assert_eq!(cache.description(same_as_base), cache.description(base));
    let both = cache.variant(base, &wireframe().then(&thick)).unwrap();
    let stepwise = cache.variant(id, &thick).unwrap();
    assert_eq!(cache.description(stepwise), cache.description(both));
    assert_eq!(cache.description(both).unwrap().state().line_width, 3);
}
