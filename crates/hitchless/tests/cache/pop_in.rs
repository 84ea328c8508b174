//! Late pipelines, the events for them and for misses, and looking without using.

use std::sync::{Arc, Mutex};

use hitchless::backend::BackendError;
use hitchless::tools::Archive;
use hitchless::{CacheBuilder, Event, Late, Mode, PipelineId, Priority, StallCause};
use hitchless_simulated::{Simulated, eventually, material};
use tracing::{Level, Metadata, Subscriber, span};

use crate::rig::{Sim, drawn, in_memory, make, on_disk, paused, record, submit};

type Said = Arc<Mutex<Vec<String>>>;

fn listening(builder: CacheBuilder<Simulated>) -> (Sim, Said) {
    let said = Said::default();
    let list = Arc::clone(&said);
    let builder = builder
        .mode(Mode::Paused)
        .on_event(move |event| match event {
            Event::Missed(miss) => list.lock().unwrap().push(format!("missed {}", miss.label)),
            Event::Late(late) => list
                .lock()
                .unwrap()
                .push(format!("late {:?}", counts(late))),
            _ => {}
        });
    (builder.open().unwrap(), said)
}

fn counts(late: &Late) -> (&str, u64, u64, u64) {
    (
        &late.label,
        late.frame,
        late.fallback_frames,
        late.skipped_frames,
    )
}

/// Two draws in each, with a call between them that makes the cache take note of the first.
fn play(cache: &Sim, frames: u32, ids: &[PipelineId]) {
    for _ in 0..frames {
        let frame = cache.begin_frame(0);
        for _ in 0..2 {
            ids.iter().for_each(|&id| _ = drawn(&frame, id));
            cache.statistics();
        }
    }
}

#[test]
fn each_late_pipeline_is_stored_with_its_frames_and_sent_once() {
    let directory = tempfile::tempdir().unwrap();
    let (cache, said) = listening(on_disk(&Simulated::default(), directory.path()));
    let [plain, rock, sky] = [0, 1, 2].map(|number| submit(&cache, number));
    cache.set_fallback(rock, plain).unwrap();
    play(&cache, 3, &[rock]);
    cache.wait(plain).unwrap();
    play(&cache, 7, &[rock, sky]);
    cache.wait(rock).unwrap();
    play(&cache, 113, &[rock, sky]);
    assert_eq!(*said.lock().unwrap(), [r#"late ("m1", 1, 7, 3)"#]);
    let statistics = cache.statistics();
    assert_eq!(
        (statistics.late_pipelines, statistics.late_frames),
        (2, 123)
    );
    assert_eq!(statistics.skipped_draws, 2 * 123);
    drop(cache);

    assert_eq!(said.lock().unwrap()[1..], [r#"late ("m2", 4, 0, 120)"#]);
    let log = Archive::open(directory.path())
        .unwrap()
        .runs()
        .unwrap()
        .remove(0);
    let late = Vec::from_iter(log.late.iter().map(counts));
    assert_eq!(late, [("m1", 1, 7, 3), ("m2", 4, 0, 120)]);
    assert!(log.late.iter().all(|it| it.cause == StallCause::TooLate));
}

#[test]
fn a_pipeline_that_is_late_again_adds_to_its_record() {
    let (cache, said) = listening(in_memory(&Simulated::default()));
    let id = submit(&cache, 1);
    for _ in 0..3 {
        play(&cache, 2, &[id]);
        play(&cache, 2, &[]);
    }
    let log = cache.run_log();
    assert_eq!(
        Vec::from_iter(log.late.iter().map(counts)),
        [("m1", 1, 0, 6)]
    );
    assert_eq!(said.lock().unwrap().len(), 1);
}

#[test]
fn the_cause_is_named_and_only_a_true_miss_is_an_event() {
    let (backend, directory) = (Simulated::default(), tempfile::tempdir().unwrap());
    record(on_disk(&backend, directory.path()), [1]);
    backend.on_create(|call| match call.state.material {
        4 => Err(BackendError::failed("a bad shader")),
        _ => Ok(()),
    });
    let (cache, said) = listening(on_disk(&backend, directory.path()));
    let [released, failed] = [3, 4].map(|number| submit(&cache, number));
    drop(cache.begin_frame(0));
    cache.wait(released).unwrap();
    cache.release(released);
    cache.wait(failed).unwrap_err();
    let frame = cache.begin_frame(1);
    for id in [submit(&cache, 1), submit(&cache, 2), released, failed] {
        drawn(&frame, id);
    }
    drop(frame);
    cache.flush().unwrap();
    let mut late = cache.run_log().late;
    late.sort_by(|one, other| one.label.cmp(&other.label));
    use StallCause::*;
    let causes = Vec::from_iter(late.iter().map(|it| it.cause));
    assert_eq!(causes, [TooLate, Miss, Evicted, Failed]);
    eventually("the miss is sent", || !said.lock().unwrap().is_empty());
    drop(cache);
    said.lock().unwrap().retain(|it| it.starts_with("missed"));
    assert_eq!(*said.lock().unwrap(), ["missed m2"]);
}

#[test]
fn the_status_and_the_queue_are_read_without_a_use() {
    let backend = Simulated::default();
    let (gate, _) = backend.hold(|number| number == 2);
    let cache = paused(&backend);
    let ready = cache.warm_up_list([material(0)]).unwrap();
    ready.wait();
    let ids = [0, 1, 2, 3].map(|number| submit(&cache, number));
    cache.promote(ids[2], Priority::High);
    cache.cancel(ids[3]);
    let statuses = || format!("{:?}", ids.map(|id| cache.status(id).unwrap()));
    let queue = |most| Vec::from_iter(cache.queue(most).into_iter().map(|it| it.label));
    for _ in 0..2 {
        assert_eq!(statuses(), "[Ready, Queued(Normal), Queued(High), Idle]");
        assert_eq!(queue(9), ["m2", "m1"]);
    }
    assert!(cache.status(PipelineId::from_raw(9)).is_none());
    cache.set_mode(Mode::Loading);
    gate.await_arrivals(1);
    cache.promote(ids[1], Priority::Critical);
    assert_eq!(statuses(), "[Ready, Queued(Critical), Creating, Idle]");
    assert_eq!(queue(1), ["m2"]);
    gate.open();
    let counts = cache.statistics();
    assert_eq!((counts.hits, counts.too_late, counts.misses), (0, 0, 0));
}

/// Keeps the names of the spans that a profiler's usual filter lets through.
struct Profiler(Said);

impl Subscriber for Profiler {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        *metadata.level() <= Level::INFO
    }

    fn new_span(&self, span: &span::Attributes<'_>) -> span::Id {
        self.0
            .lock()
            .unwrap()
            .push(span.metadata().name().to_owned());
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn event(&self, _: &tracing::Event<'_>) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

#[test]
fn spans_show_at_the_info_level() {
    let names = Said::default();
    // With only one subscriber, `tracing` asks that of whichever thread meets a span first.
    let _second = tracing::Dispatch::new(Profiler(Said::default()));
    tracing::subscriber::with_default(Profiler(Arc::clone(&names)), || {
        let cache = paused(&Simulated::default());
        drop(cache.begin_frame(0));
        make(&cache, 1);
    });
    let expected = [
        "open_cache",
        "begin_frame",
        "wait_for_pipeline",
        "create_pipeline",
    ];
    assert_eq!(*names.lock().unwrap(), expected);
}
