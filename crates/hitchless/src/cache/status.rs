//! Looking at pipelines without using them, for an overlay or a streaming system.

use crate::backend::Backend;
use crate::{Cache, PendingPipeline, PipelineId, PipelineStatus};

impl<B: Backend> Cache<B> {
    /// How far the pipeline of `id` has come, or `None` for a foreign id. This is not a use: it
    /// promotes nothing, counts no hit or miss, and does not keep the pipeline from eviction.
    pub fn status(&self, id: PipelineId) -> Option<PipelineStatus> {
        self.runtime.status(id)
    }

    /// Up to `most` pipelines: those being created, then the requested ones in the order of their
    /// turns. This is not a use either. What a warm-up has yet to start is in its
    /// [`Progress`](crate::Progress), and not here.
    pub fn queue(&self, most: usize) -> Vec<PendingPipeline> {
        self.runtime.queue(most)
    }
}
