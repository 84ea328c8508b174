//! The public handles. Each method is a few lines on top of the runtime.

mod builder;
mod frame;
mod handover;
mod release;
mod replace;
mod request;
mod seeds;
mod status;
mod wait;
mod warm_up;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

pub use self::builder::CacheBuilder;
pub use self::frame::{Frame, Readiness};
pub use self::handover::Handover;
pub use self::replace::Replacement;
pub use self::request::Request;
pub use self::wait::{Pipeline, PipelineFuture};
pub use self::warm_up::{WarmUp, WarmUpBuilder, WarmUpItem};
use crate::backend::Backend;
use crate::runtime::{Runtime, Threads};
use crate::{Description, Key, Mode, Notice, PipelineId, Priority, RunLog, Statistics, StoreError};

/// The pipelines of one device: deduplicated, compiled in the background, recorded and warmed.
///
/// Clones share one cache. Dropping the last one, and the last [`Frame`], cancels the queue, joins
/// the workers, saves, and destroys the pipelines. Do that once the GPU is idle and before the
/// device goes.
pub struct Cache<B: Backend> {
    /// First, so that the threads have ended by the time the runtime is dropped.
    threads: Arc<Threads<B>>,
    runtime: Arc<Runtime<B>>,
}

impl<B: Backend> Cache<B> {
    /// Starts the settings of a cache on `backend`.
    pub fn builder(backend: B) -> CacheBuilder<B> {
        CacheBuilder::new(backend)
    }

    /// The backend that the cache was built on.
    pub fn backend(&self) -> &B {
        self.runtime.backend()
    }

    /// The description that `id` stands for now. Shaders that have left memory are read back from
    /// the cache directory, and if that fails, this is `None`.
    pub fn description(&self, id: PipelineId) -> Option<Description<B::State>> {
        self.runtime.description(id).ok()
    }

    /// The first label that `id` was requested with.
    pub fn label(&self, id: PipelineId) -> Option<String> {
        self.runtime.label(id)
    }

    /// Raises the priority of a queued pipeline, or queues one that was deferred, cancelled or evicted.
    pub fn promote(&self, id: PipelineId, priority: Priority) {
        self.runtime.promote(id, priority);
    }

    /// Takes a pipeline out of the queue, and says whether it was there. Its futures end with
    /// [`Cause::Cancelled`](crate::Cause::Cancelled). The id stays valid: a draw, a wait or a new
    /// request queues it again.
    pub fn cancel(&self, id: PipelineId) -> bool {
        self.runtime.cancel(id)
    }

    /// Queues a failed pipeline again, and says whether it had failed. Draws never retry one.
    pub fn retry(&self, id: PipelineId) -> bool {
        self.runtime.retry(id)
    }

    /// How much of the machine the workers take now.
    pub fn mode(&self) -> Mode {
        self.runtime.scheduler.mode()
    }

    /// Sets how much of the machine the workers take. Creations that have started go on.
    pub fn set_mode(&self, mode: Mode) {
        self.runtime.scheduler.set_mode(mode);
    }

    /// Makes [`Request::submit`] and [`Frame::get`] block until the pipeline is done, so that no
    /// draw is skipped or gets a fallback: for screenshots, captures and tests.
    pub fn set_synchronous(&self, synchronous: bool) {
        self.runtime
            .synchronous
            .store(synchronous, Ordering::Relaxed);
    }

    /// Says whether the calling thread renders, so that its waits for pipelines count as stalls.
    /// The thread that began the newest frame always does. Until a frame begins or a thread is
    /// marked, every thread's waits count, and then those are taken back as loading.
    pub fn set_render_thread(&self, is_render_thread: bool) {
        self.runtime.set_render_thread(is_render_thread);
    }

    /// Runs `create`, which makes a pipeline from native input that a description cannot hold, for
    /// `reason`. The pipeline is counted, logged and timed, but not shared or recorded.
    pub fn create_unrecorded<T>(
        &self,
        label: &str,
        reason: impl fmt::Display,
        create: impl FnOnce() -> T,
    ) -> T {
        self.runtime
            .create_unrecorded(handover::cut(label), &reason.to_string(), create)
    }

    /// Gives [`Notice::Unrecorded`], for a crate of Hitchless that keeps requests out of the recipes.
    #[doc(hidden)]
    pub fn note_unrecorded(&self, label: &str, reason: &str) {
        self.runtime.note_unrecorded(label, reason);
    }

    /// The blob that this driver gave for a pipeline, with which [`Backend::create`] makes an object
    /// of the caller's own without compiling. It may read the cache directory. There is none in
    /// memory only.
    pub fn blob(&self, key: Key) -> Option<Vec<u8>> {
        self.runtime.blob(key)
    }

    /// Drops the binary of a pipeline that crashes or hangs this driver, and makes warm-up skip it
    /// on this driver for 30 days, or until a request compiles it.
    pub fn quarantine(&self, key: Key, reason: &str) {
        self.runtime.quarantine(key, reason);
    }

    /// Lets warm-up try a [quarantined](Self::quarantine) pipeline again.
    pub fn lift_quarantine(&self, key: Key) {
        self.runtime.lift_quarantine(key);
    }

    /// The counters so far.
    pub fn statistics(&self) -> Statistics {
        self.runtime.statistics()
    }

    /// The stalls, slowest pipelines, misses and late pipelines so far.
    pub fn run_log(&self) -> RunLog {
        self.runtime.run_log()
    }

    /// What the cache has had to say about itself, oldest first.
    pub fn notices(&self) -> Vec<Notice> {
        self.runtime.events.notices()
    }

    /// Blocks until every recipe so far, the binary of every pipeline that is ready and the
    /// [run log](Self::run_log) would survive the death of this process. Binaries that the
    /// [disk budget](CacheBuilder::disk_budget) has no room for are not waited for. Saving happens
    /// anyway: within a second of a change, and for the run log every 10 seconds.
    ///
    /// Fails if the directory cannot be written, has been deleted or replaced, or is held by another
    /// process for 5 seconds. What was not saved is tried again later. Once anything has had to be
    /// dropped, this fails for the rest of the run.
    pub fn flush(&self) -> Result<(), StoreError> {
        self.runtime.flush()
    }
}

impl<B: Backend> Clone for Cache<B> {
    fn clone(&self) -> Self {
        Self {
            threads: Arc::clone(&self.threads),
            runtime: Arc::clone(&self.runtime),
        }
    }
}

impl<B: Backend> fmt::Debug for Cache<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let driver = self.backend().driver();
        f.debug_struct("Cache")
            .field("driver", &driver.name())
            .finish_non_exhaustive()
    }
}
