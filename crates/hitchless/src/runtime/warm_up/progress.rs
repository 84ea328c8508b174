//! The counts of a warm-up: its progress, its end and its cancellation.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::lock::{Condvar, Mutex};
use crate::scheduler::{Audience, POLL_LASTS};
use crate::{Cause, PipelineError};

/// How far a warm-up has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Pipelines dealt with, including `failed` and `skipped`.
    pub done: u64,
    /// Distinct pipelines in the warm-up, before any [change](crate::WarmUpBuilder::change). While
    /// `is_counting`, it is too low, but above `done`.
    pub total: u64,
    /// Pipelines that this device could not create, or whose recipes could not be read.
    pub failed: u64,
    /// Pipelines that are quarantined on this driver, whose recipes are gone, that a change dropped,
    /// that the backend [cannot warm](crate::backend::Backend::check_warmable), or that are
    /// [tied](crate::backend::State::is_tied_to_dependencies) to an object that the application owns.
    pub skipped: u64,
    /// An estimate from the pace so far, once there is one.
    pub time_left: Option<Duration>,
    /// Whether nothing more will happen. After a cancellation, `done` stays below `total`.
    pub finished: bool,
    /// Whether the recipes are still being listed, so that `total` is not final.
    pub is_counting: bool,
}

impl Progress {
    /// From 0 to 1, for a loading bar. It is 0 until the total is final, so it never goes back.
    pub fn fraction(&self) -> f32 {
        match self.total {
            _ if self.is_counting => 0.0,
            0 => 1.0,
            total => self.done as f32 / total as f32,
        }
    }
}

/// One warm-up, as its handle and its jobs share it.
pub(crate) struct WarmUpTask {
    counts: Mutex<Counts>,
    ended: Condvar,
    started: Instant,
}

#[derive(Default)]
struct Counts {
    progress: Progress,
    is_cancelled: bool,
    /// Tickets that are out.
    at_work: u64,
    /// Tickets that were dropped without being counted.
    dropped: u64,
    failures: Vec<PipelineError>,
    sequel: Option<Arc<WarmUpTask>>,
    last_poll: Option<Instant>,
    blocked_threads: usize,
}

impl Counts {
    fn is_finished(&self) -> bool {
        let Progress {
            done,
            total,
            is_counting,
            ..
        } = self.progress;
        let is_over = done + self.dropped == total || (self.is_cancelled && self.at_work == 0);
        is_over && !is_counting
    }
}

/// The duty to count one pipeline. If it is dropped unused, the warm-up does not wait for it.
pub(crate) struct WarmUpTicket {
    task: Arc<WarmUpTask>,
    is_counted: bool,
}

impl WarmUpTicket {
    /// Leaves the pipeline to a later ticket.
    pub(super) fn give_back(mut self) -> Arc<WarmUpTask> {
        self.is_counted = true;
        self.task.change(|counts| counts.at_work -= 1);
        Arc::clone(&self.task)
    }

    /// Counts the pipeline: as skipped if there is no outcome.
    pub fn count<P>(mut self, outcome: Option<&Result<P, PipelineError>>) {
        self.is_counted = true;
        self.task.change(|counts| {
            counts.at_work -= 1;
            counts.progress.done += 1;
            match outcome {
                Some(Ok(_)) => {}
                Some(Err(error)) => {
                    match error.cause() {
                        Cause::Quarantined(_) => counts.progress.skipped += 1,
                        _ => counts.progress.failed += 1,
                    }
                    counts.failures.push(error.clone());
                }
                None => counts.progress.skipped += 1,
            }
        });
    }
}

impl Drop for WarmUpTicket {
    fn drop(&mut self) {
        if !self.is_counted {
            self.task.change(|counts| {
                counts.at_work -= 1;
                counts.dropped += 1;
            });
        }
    }
}

impl WarmUpTask {
    pub fn new() -> Arc<Self> {
        let mut counts = Counts::default();
        counts.progress.is_counting = true;
        Arc::new(Self {
            counts: Mutex::new(counts),
            ended: Condvar::default(),
            started: Instant::now(),
        })
    }

    fn change<T>(&self, change: impl FnOnce(&mut Counts) -> T) -> T {
        let mut counts = self.counts.lock();
        let value = change(&mut counts);
        if counts.is_finished() {
            self.ended.notify_all();
        }
        value
    }

    pub(super) fn add(&self, pipelines: usize) {
        self.change(|counts| counts.progress.total += pipelines as u64);
    }

    pub(super) fn finish_planning(&self) {
        self.change(|counts| counts.progress.is_counting = false);
    }

    /// `None` once it is cancelled.
    pub(super) fn ticket(self: &Arc<Self>) -> Option<WarmUpTicket> {
        let mut counts = self.counts.lock();
        (!counts.is_cancelled).then(|| {
            counts.at_work += 1;
            WarmUpTicket {
                task: Arc::clone(self),
                is_counted: false,
            }
        })
    }

    pub fn cancel(&self) {
        let sequel = self.change(|counts| {
            counts.is_cancelled = true;
            counts.sequel.take()
        });
        sequel.iter().for_each(|sequel| sequel.cancel());
    }

    /// A warm-up that nobody follows, and that is cancelled with this one.
    pub(super) fn sequel(&self) -> Arc<Self> {
        let sequel = Self::new();
        let mut counts = self.counts.lock();
        sequel.counts.lock().is_cancelled = counts.is_cancelled;
        Arc::clone(counts.sequel.insert(sequel))
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.counts.lock().is_cancelled
    }

    pub fn failures(&self) -> Vec<PipelineError> {
        self.counts.lock().failures.clone()
    }

    pub(super) fn audience(&self) -> Audience {
        let counts = self.counts.lock();
        match counts.last_poll {
            _ if counts.blocked_threads > 0 => Audience::Blocked,
            Some(last) if last.elapsed() < POLL_LASTS => Audience::Polling,
            _ => Audience::Nobody,
        }
    }

    pub fn note_poll(&self) {
        self.counts.lock().last_poll = Some(Instant::now());
    }

    /// Runs `wait` as a thread that is blocked on this warm-up.
    pub fn while_blocked(&self, wait: impl FnOnce()) {
        self.counts.lock().blocked_threads += 1;
        wait();
        self.counts.lock().blocked_threads -= 1;
    }

    pub fn progress(&self) -> Progress {
        let counts = self.counts.lock();
        let mut progress = counts.progress;
        progress.finished = counts.is_finished();
        if progress.is_counting {
            // So that a loop until `done` reaches `total` does not end early.
            progress.total = progress.total.max(progress.done + 1);
        }
        let left = progress.total - progress.done;
        progress.time_left = if progress.finished {
            Some(Duration::ZERO)
        } else if progress.is_counting || progress.done == 0 {
            None
        } else {
            Some(
                self.started
                    .elapsed()
                    .mul_f64(left as f64 / progress.done as f64),
            )
        };
        progress
    }

    /// Blocks until it is finished, or until `deadline`.
    pub fn wait(&self, deadline: Option<Instant>) {
        drop(
            self.ended
                .wait_for(self.counts.lock(), deadline, Counts::is_finished),
        );
    }
}
