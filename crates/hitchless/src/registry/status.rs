//! How far each pipeline has come, as the application may see it without using it.

use std::cmp::Reverse;

use super::entry::Status;
use super::{Registry, Watcher};
use crate::backend::State;
use crate::{Key, PipelineError, PipelineId, Priority};

/// How far a pipeline has come. See [`Cache::status`](crate::Cache::status).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum PipelineStatus {
    /// Deferred, cancelled, released or evicted. Its next use queues it.
    Idle,
    /// Waiting for a worker.
    Queued(Priority),
    /// Being compiled, or loaded from its binary.
    Creating,
    /// A draw gets it.
    Ready,
    /// It stays so until it is retried or replaced.
    Failed(PipelineError),
}

/// A pipeline that is on its way. See [`Cache::queue`](crate::Cache::queue).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PendingPipeline {
    /// The pipeline.
    pub key: Key,
    /// Its label.
    pub label: String,
    /// `Queued` or `Creating`.
    pub status: PipelineStatus,
}

/// Sorts pending pipelines as workers take them, after those that are running.
pub(super) type Turn = (Option<(Reverse<Priority>, u64)>, Key);

impl<P> Status<P> {
    pub(super) fn turn(&self, key: Key) -> Option<Turn> {
        match *self {
            Self::Queued { priority, ticket } => Some((Some((Reverse(priority), ticket)), key)),
            Self::Running(_) => Some((None, key)),
            _ => None,
        }
    }
}

impl<S: State, P, W: Watcher> Registry<S, P, W> {
    pub fn status(&self, id: PipelineId) -> Option<PipelineStatus> {
        Some(self.status_of_key(self.key_of(id).ok()?))
    }

    pub fn status_of_key(&self, key: Key) -> PipelineStatus {
        match self.entries.get(key).map(|entry| &entry.status) {
            Some(Status::Queued { priority, .. }) => PipelineStatus::Queued(*priority),
            Some(Status::Running(_)) => PipelineStatus::Creating,
            Some(Status::Done(outcome)) => match &**outcome {
                Ok(_) => PipelineStatus::Ready,
                Err(error) => PipelineStatus::Failed(error.clone()),
            },
            Some(Status::Idle | Status::Deferred | Status::Cancelled) | None => {
                PipelineStatus::Idle
            }
        }
    }

    pub fn queue(&self, most: usize) -> Vec<PendingPipeline> {
        let pipeline = |&(_, key): &Turn| PendingPipeline {
            key,
            label: self.label(key).to_owned(),
            status: self.status_of_key(key),
        };
        self.pending.iter().take(most).map(pipeline).collect()
    }

    pub(super) fn queued_keys(&self) -> Vec<Key> {
        let queued = self.pending.iter().filter(|(turn, _)| turn.is_some());
        queued.map(|&(_, key)| key).collect()
    }
}
