//! Waiting for a pipeline: by blocking, or as a future.

use std::fmt;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use crate::backend::Backend;
use crate::error::Outcome;
use crate::runtime::Runtime;
use crate::{Cache, Cause, Key, PipelineError, PipelineId, Priority};

/// A counted reference to the backend's pipeline, which is not destroyed while this is held.
pub struct Pipeline<P>(Arc<Outcome<P>>);

impl<P> Pipeline<P> {
    pub(super) fn from_outcome(outcome: Arc<Outcome<P>>) -> Result<Self, PipelineError> {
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
    /// whatever the mode. On a [render thread](Self::set_render_thread), the time counts as a stall.
    pub fn wait(&self, id: PipelineId) -> Result<Pipeline<B::Pipeline>, PipelineError> {
        Pipeline::from_outcome(self.runtime.wait(id, None, false)?)
    }

    /// Like [`wait`](Self::wait), but gives up with [`Cause::TimedOut`]. A creation cannot be
    /// interrupted, so this promotes the pipeline and leaves it to a worker.
    pub fn wait_timeout(
        &self,
        id: PipelineId,
        timeout: Duration,
    ) -> Result<Pipeline<B::Pipeline>, PipelineError> {
        let deadline = Instant::now().checked_add(timeout);
        Pipeline::from_outcome(self.runtime.wait(id, deadline, false)?)
    }

    /// A future that ends when the pipeline is ready, has failed or is cancelled. It works on any
    /// executor, and does not change the priority.
    pub fn ready(&self, id: PipelineId) -> PipelineFuture<B> {
        self.promote(id, Priority::Low);
        let runtime = Arc::downgrade(&self.runtime);
        PipelineFuture { runtime, id }
    }
}

/// The future of [`Cache::ready`]. It does not keep the cache open.
#[must_use = "a future does nothing unless it is polled"]
pub struct PipelineFuture<B: Backend> {
    runtime: Weak<Runtime<B>>,
    id: PipelineId,
}

impl<B: Backend> Future for PipelineFuture<B> {
    type Output = Result<Pipeline<B::Pipeline>, PipelineError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Some(runtime) = self.runtime.upgrade() else {
            return Poll::Ready(Err(PipelineError::new(
                Key::default(),
                "",
                Cause::Cancelled,
            )));
        };
        let polled = runtime.poll(self.id, context.waker().clone());
        polled.map(|waited| waited.and_then(Pipeline::from_outcome))
    }
}
