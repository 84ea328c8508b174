//! The handle of a warm-up: its progress, its end and its cancellation.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crate::lock::{Condvar, Mutex};
use crate::{Cause, PipelineError};

/// How far a warm-up has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Pipelines dealt with, including `failed` and `skipped`.
    pub done: u64,
    /// Distinct pipelines in the warm-up.
    pub total: u64,
    /// Pipelines that this device could not create, or whose recipes could not be read.
    pub failed: u64,
    /// Pipelines that are quarantined on this driver, or whose recipes are gone.
    pub skipped: u64,
    /// An estimate from the pace so far, once there is one.
    pub time_left: Option<Duration>,
    /// Whether nothing more will happen. After a cancellation, `done` stays below `total`.
    pub finished: bool,
}

impl Progress {
    /// From 0 to 1, for a loading bar.
    pub fn fraction(&self) -> f32 {
        match self.total {
            0 => 1.0,
            total => self.done as f32 / total as f32,
        }
    }
}

/// What a warm-up's handle needs from its cache, whatever the backend.
pub(in crate::cache) trait Host: Send + Sync {
    fn hurry(&self, waiting: bool);
    fn discard_jobs(&self, task: &Arc<Task>);
}

/// The counts of one warm-up.
pub(in crate::cache) struct Task {
    state: Mutex<State>,
    changed: Condvar,
    started: Instant,
}

#[derive(Default)]
struct State {
    progress: Progress,
    /// Whether `total` is final.
    planned: bool,
    cancelled: bool,
    /// Jobs that were dropped before they ran.
    dropped: u64,
    failures: Vec<PipelineError>,
}

impl State {
    fn is_finished(&self) -> bool {
        self.planned && self.progress.done + self.dropped == self.progress.total
    }
}

/// One pipeline's place in a warm-up. If it is dropped unused, the warm-up does not wait for it.
pub(in crate::cache) struct Place(Option<Arc<Task>>);

impl Place {
    pub fn belongs_to(&self, task: &Arc<Task>) -> bool {
        self.0.as_ref().is_some_and(|own| Arc::ptr_eq(own, task))
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.as_ref().is_none_or(|task| task.is_cancelled())
    }

    /// Counts the pipeline: as skipped if there is no outcome.
    pub fn count<P>(mut self, outcome: Option<&Result<P, PipelineError>>) {
        if let Some(task) = self.0.take() {
            task.change(|state| {
                state.progress.done += 1;
                match outcome {
                    Some(Ok(_)) => {}
                    Some(Err(error)) => {
                        match error.cause() {
                            Cause::Quarantined(_) => state.progress.skipped += 1,
                            _ => state.progress.failed += 1,
                        }
                        state.failures.push(error.clone());
                    }
                    None => state.progress.skipped += 1,
                }
            });
        }
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        if let Some(task) = &self.0 {
            task.change(|state| state.dropped += 1);
        }
    }
}

/// Adds places to a warm-up. Dropping it makes the total final.
pub(super) struct Plan(pub Arc<Task>);

impl Plan {
    pub fn new() -> Self {
        Self(Arc::new(Task {
            state: Mutex::default(),
            changed: Condvar::default(),
            started: Instant::now(),
        }))
    }

    pub fn add(&self, count: usize) -> Vec<Place> {
        self.0.change(|state| state.progress.total += count as u64);
        (0..count)
            .map(|_| Place(Some(Arc::clone(&self.0))))
            .collect()
    }

    pub fn handle(&self, host: Weak<dyn Host>) -> WarmUp {
        let task = Arc::clone(&self.0);
        WarmUp { task, host }
    }
}

impl Drop for Plan {
    fn drop(&mut self) {
        self.0.change(|state| state.planned = true);
        self.0.changed.notify_all();
    }
}

impl Task {
    fn change(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state.lock();
        change(&mut state);
        if state.is_finished() {
            self.changed.notify_all();
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.state.lock().cancelled
    }
}

/// A warm-up in progress. Dropping this does not stop it, and it does not keep the cache open.
#[derive(Clone)]
pub struct WarmUp {
    task: Arc<Task>,
    host: Weak<dyn Host>,
}

impl WarmUp {
    /// How far it has come. The first call may wait a moment for the recipes to be counted.
    pub fn progress(&self) -> Progress {
        let state = self.task.state.lock();
        let state = (self.task.changed).wait_for(state, None, |state| state.planned);
        let Progress { done, total, .. } = state.progress;
        let left = total - done - state.dropped;
        let at_this_pace = || {
            self.task
                .started
                .elapsed()
                .mul_f64(left as f64 / done as f64)
        };
        Progress {
            time_left: match (left, done) {
                (0, _) => Some(Duration::ZERO),
                (_, 0) => None,
                _ => Some(at_this_pace()),
            },
            finished: state.is_finished(),
            ..state.progress
        }
    }

    /// Blocks until it is finished. Meanwhile the workers run as in
    /// [`Mode::Loading`](crate::Mode::Loading).
    pub fn wait(&self) -> Progress {
        self.wait_until(None)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    pub fn wait_timeout(&self, timeout: Duration) -> Progress {
        self.wait_until(Instant::now().checked_add(timeout))
    }

    fn wait_until(&self, deadline: Option<Instant>) -> Progress {
        let hurry = |waiting| self.host.upgrade().map(|host| host.hurry(waiting));
        hurry(true);
        let state = self.task.state.lock();
        drop((self.task.changed).wait_for(state, deadline, State::is_finished));
        hurry(false);
        self.progress()
    }

    /// Drops what has not started. Pipelines that were also requested are still created.
    pub fn cancel(&self) {
        self.task.state.lock().cancelled = true;
        if let Some(host) = self.host.upgrade() {
            host.discard_jobs(&self.task);
        }
    }

    /// The pipelines that have failed or were quarantined so far.
    pub fn failures(&self) -> Vec<PipelineError> {
        self.task.state.lock().failures.clone()
    }
}

impl std::fmt::Debug for WarmUp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let progress = self.task.state.lock().progress;
        f.debug_tuple("WarmUp").field(&progress).finish()
    }
}
