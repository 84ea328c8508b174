//! Waiting for a pipeline: by blocking, or as a future.

use std::fmt;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use super::engine::Engine;
use super::entry::{FirstUse, Outcome, Status, Watcher};
use super::recorder::Wait;
use crate::backend::Backend;
use crate::table::Draw;
use crate::{Cache, Cause, Key, PipelineError, PipelineId, Priority, StallCause};

/// A counted reference to the backend's pipeline, which is not destroyed while this is held.
pub struct Pipeline<P>(Arc<Outcome<P>>);

impl<P> Pipeline<P> {
    fn from_outcome(outcome: Arc<Outcome<P>>) -> Result<Self, PipelineError> {
        match &*outcome {
            Ok(_) => Ok(Self(outcome)),
            Err(error) => Err(error.clone()),
        }
    }
}

impl<P> Deref for Pipeline<P> {
    type Target = P;

    fn deref(&self) -> &P {
        match &*self.0 {
            Ok(pipeline) => pipeline,
            Err(_) => unreachable!("`from_outcome` takes only successes"),
        }
    }
}

impl<P> Clone for Pipeline<P> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<P: fmt::Debug> fmt::Debug for Pipeline<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        P::fmt(self, f)
    }
}

impl<B: Backend> Cache<B> {
    /// Blocks until the pipeline is ready. If no worker has started on it, this thread creates it,
    /// whatever the mode. On the thread that begins frames, the time counts as a stall.
    pub fn wait(&self, id: PipelineId) -> Result<Pipeline<B::Pipeline>, PipelineError> {
        self.engine.wait(id, None, false)
    }

    /// Like [`wait`](Self::wait), but gives up with [`Cause::TimedOut`]. A creation cannot be
    /// interrupted, so this promotes the pipeline and leaves it to a worker.
    pub fn wait_timeout(
        &self,
        id: PipelineId,
        timeout: Duration,
    ) -> Result<Pipeline<B::Pipeline>, PipelineError> {
        (self.engine).wait(id, Instant::now().checked_add(timeout), false)
    }

    /// A future that ends when the pipeline is ready, has failed or is cancelled. It works on any
    /// executor, and does not change the priority.
    pub fn ready(&self, id: PipelineId) -> PipelineFuture<B> {
        self.promote(id, Priority::Low);
        let engine = Arc::downgrade(&self.engine);
        PipelineFuture { engine, id }
    }
}

impl<B: Backend> Engine<B> {
    pub(super) fn wait(
        &self,
        id: PipelineId,
        deadline: Option<Instant>,
        in_frame: bool,
    ) -> Result<Pipeline<B::Pipeline>, PipelineError> {
        let mut registry = self.registry.lock();
        registry.take_draws();
        // Set once this call has to wait, with whether the pipeline had been evicted.
        let mut waiting = None;
        let (key, result) = loop {
            let Ok(description) = registry.binding(id).map(|bound| bound.description.clone())
            else {
                return Err(PipelineError::unknown(id));
            };
            let key = description.key();
            let entry = registry.entry(key);
            if let Some(outcome) = entry.outcome().cloned() {
                let draw = if outcome.is_ok() {
                    Draw::Ready
                } else {
                    Draw::NotReady
                };
                registry.note_use(key, draw);
                break (key, Pipeline::from_outcome(outcome));
            }
            waiting.get_or_insert((Instant::now(), entry.proven));
            let running = matches!(entry.status, Status::Running(_));
            registry.note_use(key, Draw::NotReady);
            if deadline.is_none() && !running {
                let claim = registry.claim(description, None);
                self.unlock(registry);
                let outcome = self.create(claim);
                registry = self.registry.lock();
                break (key, Pipeline::from_outcome(outcome));
            }
            registry.enqueue(key, Priority::Critical);
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                let label = &registry.entry(key).naming.label;
                break (key, Err(PipelineError::new(key, label, Cause::TimedOut)));
            }
            registry = self.progress.wait(registry, deadline);
        };
        if let Some((since, evicted)) = waiting {
            let registry = &mut *registry;
            let entry = registry.entries.get(&key);
            let cause = match entry.and_then(|entry| entry.first_use) {
                _ if evicted => StallCause::Evicted,
                Some((FirstUse::Miss, _)) => StallCause::Miss,
                _ => StallCause::TooLate,
            };
            registry.recorder.waited(Wait {
                since,
                in_frame,
                key,
                label: entry.map_or("", |entry| &entry.naming.label),
                cause,
            });
        }
        self.unlock(registry);
        result
    }
}

/// The future of [`Cache::ready`]. It does not keep the cache open.
#[must_use = "a future does nothing unless it is polled"]
pub struct PipelineFuture<B: Backend> {
    engine: Weak<Engine<B>>,
    id: PipelineId,
}

impl<B: Backend> Future for PipelineFuture<B> {
    type Output = Result<Pipeline<B::Pipeline>, PipelineError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let cancelled =
            |key, label: &str| Poll::Ready(Err(PipelineError::new(key, label, Cause::Cancelled)));
        let Some(engine) = self.engine.upgrade() else {
            return cancelled(Key::default(), "");
        };
        let waker = context.waker().clone();
        engine.update(|registry| {
            let Some(key) = registry.key_of(self.id) else {
                return Poll::Ready(Err(PipelineError::unknown(self.id)));
            };
            let entry = registry.entry(key);
            if let Some(outcome) = entry.outcome().cloned() {
                if outcome.is_ok() {
                    registry.note_use(key, Draw::Ready);
                }
                return Poll::Ready(Pipeline::from_outcome(outcome));
            }
            if matches!(entry.status, Status::Cancelled) || engine.links.scheduler.is_closed() {
                return cancelled(key, &entry.naming.label);
            }
            let is_ours =
                |other: &Watcher| matches!(other, Watcher::Future(w) if w.will_wake(&waker));
            if !entry.watchers.iter().any(is_ours) {
                entry.watchers.push(Watcher::Future(waker));
            }
            registry.enqueue(key, Priority::Low);
            Poll::Pending
        })
    }
}
