//! The cache: the public face of the table, the scheduler and the store.

mod builder;
mod compaction;
mod creator;
mod engine;
mod entry;
mod events;
mod eviction;
mod frame;
mod open_libraries;
mod policy;
mod recorder;
mod registry;
mod replace;
mod request;
mod saver;
mod threads;
mod trial;
mod wait;
mod warm_up;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

pub use self::builder::CacheBuilder;
use self::engine::Engine;
use self::entry::Status;
pub use self::frame::{Frame, Readiness};
pub use self::policy::{Binaries, ParseBinariesError};
use self::recorder::Wait;
pub use self::replace::{Replacement, ReplacementStatus};
pub use self::request::Request;
use self::threads::Threads;
pub use self::wait::{Pipeline, PipelineFuture};
pub use self::warm_up::{Order, Progress, WarmUp, WarmUpBuilder, WarmUpItem};
use crate::backend::Backend;
use crate::{
    Description, Key, Mode, Notice, PipelineId, Priority, RunLog, StallCause, Statistics,
    StoreError, limits,
};

/// The pipelines of one device: deduplicated, compiled in the background, recorded and warmed.
///
/// Clones share one cache. Dropping the last one, and the last [`Frame`], cancels the queue, joins
/// the workers, saves, and destroys the pipelines. Do that once the GPU is idle and before the
/// device goes.
pub struct Cache<B: Backend> {
    /// First, so that the threads have ended by the time the engine is dropped.
    threads: Arc<Threads<B>>,
    engine: Arc<Engine<B>>,
}

impl<B: Backend> Cache<B> {
    /// Starts the settings of a cache on `backend`.
    pub fn builder(backend: B) -> CacheBuilder<B> {
        CacheBuilder::new(backend)
    }

    /// The backend that the cache was built on.
    pub fn backend(&self) -> &B {
        &self.engine.creator.backend
    }

    /// The description that `id` stands for now.
    pub fn description(&self, id: PipelineId) -> Option<Description<B::State>> {
        let registry = self.engine.registry.lock();
        Some(registry.binding(id).ok()?.description.clone())
    }

    /// The first label that `id` was requested with.
    pub fn label(&self, id: PipelineId) -> Option<String> {
        Some(self.engine.registry.lock().binding(id).ok()?.label.clone())
    }

    /// Raises the priority of a queued pipeline, or queues one that was cancelled or evicted.
    pub fn promote(&self, id: PipelineId, priority: Priority) {
        self.engine.update(|registry| {
            if let Some(key) = registry.key_of(id) {
                registry.enqueue(key, priority);
            }
        });
    }

    /// Takes a pipeline out of the queue, and says whether it was there. Its futures end with
    /// [`Cause::Cancelled`](crate::Cause::Cancelled). The id stays valid: a draw, a wait or a new
    /// request queues it again.
    pub fn cancel(&self, id: PipelineId) -> bool {
        self.engine.update(|registry| {
            let queued = registry.key_of(id).filter(|&key| {
                let entry = registry.entry(key);
                matches!(entry.status, Status::Queued { .. }) && entry.staged == 0
            });
            queued
                .map(|key| registry.set_status(key, Status::Cancelled))
                .is_some()
        })
    }

    /// Queues a failed pipeline again, and says whether it had failed. Draws never retry one.
    pub fn retry(&self, id: PipelineId) -> bool {
        self.engine.update(|registry| {
            let failed =
                (registry.key_of(id)).filter(|&key| registry.entry(key).failure().is_some());
            if let Some(key) = failed {
                registry.set_status(key, Status::Idle);
                registry.enqueue(key, Priority::Normal);
            }
            failed.is_some()
        })
    }

    /// How much of the machine the workers take now.
    pub fn mode(&self) -> Mode {
        self.engine.links.scheduler.mode()
    }

    /// Sets how much of the machine the workers take. Creations that have started go on.
    pub fn set_mode(&self, mode: Mode) {
        self.engine.links.scheduler.set_mode(mode);
    }

    /// Makes [`Request::submit`] and [`Frame::get`] block until the pipeline is done, so that no
    /// draw is skipped or gets a fallback: for screenshots, captures and tests.
    pub fn set_synchronous(&self, synchronous: bool) {
        (self.engine.synchronous).store(synchronous, Ordering::Relaxed);
    }

    /// Runs `create`, which makes a pipeline from native input that a description cannot hold, for
    /// `reason`. The pipeline is counted, logged and timed, but not shared or recorded.
    pub fn create_unrecorded<T>(
        &self,
        label: &str,
        reason: impl fmt::Display,
        create: impl FnOnce() -> T,
    ) -> T {
        let label = &label[..label.floor_char_boundary(limits::LABEL_BYTES)];
        let reason = reason.to_string();
        tracing::debug!(label, reason, "creating a pipeline without recording it");
        let notice = Notice::Unrecorded {
            label: label.to_owned(),
            reason: reason.clone(),
        };
        self.engine.events.notify_unless(
            notice,
            |earlier| matches!(earlier, Notice::Unrecorded { reason: same, .. } if *same == reason),
        );
        let since = Instant::now();
        let pipeline = self.engine.creator.serially(create);
        self.engine.update(|registry| {
            registry.recorder.counters().unrecorded += 1;
            registry.recorder.waited(Wait {
                since,
                in_frame: false,
                key: Key::default(),
                label,
                cause: StallCause::Unrecorded,
            });
        });
        pipeline
    }

    /// Drops the binary of a pipeline that crashes or hangs this driver, and makes warm-up skip it
    /// on this driver for 30 days, or until a request compiles it.
    pub fn quarantine(&self, key: Key, reason: &str) {
        let change = self
            .engine
            .store
            .driver()
            .map(|d| d.quarantine(key, reason));
        self.engine
            .links
            .unsaved
            .add_changes(Vec::from_iter(change));
    }

    /// Lets warm-up try a [quarantined](Self::quarantine) pipeline again.
    pub fn lift_quarantine(&self, key: Key) {
        let driver = self.engine.store.driver();
        let change = driver.and_then(|d| d.quarantine_reason(key).and_then(|_| d.acquit(key)));
        if let Some(change) = change {
            self.engine.links.unsaved.add_changes(vec![change]);
        }
    }

    /// The counters so far.
    pub fn statistics(&self) -> Statistics {
        self.engine
            .update(|registry| self.engine.statistics(registry))
    }

    /// The stalls, slowest pipelines and misses so far.
    pub fn run_log(&self) -> RunLog {
        recorder::tidy(self.engine.update(|registry| {
            self.engine.statistics(registry);
            registry.recorder.snapshot()
        }))
    }

    /// What the cache has had to say about itself, oldest first.
    pub fn notices(&self) -> Vec<Notice> {
        self.engine.events.notices.lock().clone()
    }

    /// Blocks until every recipe so far, and the binary of every pipeline that is ready, would
    /// survive the death of this process. Saving happens anyway, within a second of a change.
    /// The [run log](Self::run_log) is saved too if it has a new hitch, and otherwise every 10
    /// seconds and when the cache closes.
    ///
    /// Fails if the directory cannot be written, or another process holds the binaries for 5
    /// seconds. What was not saved is tried again later.
    pub fn flush(&self) -> Result<(), StoreError> {
        self.engine.prepare_to_save();
        match &self.engine.not_saving {
            Some(error) => Err(error.clone()),
            None => self.engine.links.unsaved.flush(),
        }
    }
}

impl<B: Backend> Engine<B> {
    /// Does what is otherwise left for later, as the run may end here.
    fn prepare_to_save(&self) {
        let statistics = self.update(|registry| {
            registry.save_the_untried();
            self.statistics(registry)
        });
        if statistics.loaded == 0 && statistics.binaries_offered > 0 {
            self.notify_of_refusals(statistics.binaries_offered);
        }
    }
}

impl<B: Backend> Clone for Cache<B> {
    fn clone(&self) -> Self {
        Self {
            threads: Arc::clone(&self.threads),
            engine: Arc::clone(&self.engine),
        }
    }
}

impl<B: Backend> fmt::Debug for Cache<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let driver = self.backend().driver();
        (f.debug_struct("Cache").field("driver", &driver.name())).finish_non_exhaustive()
    }
}
