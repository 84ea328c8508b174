//! Provides the pipelines that another one is linked from.
//!
//! The job of the linked pipeline makes those that nobody has started, so they have its priority. If
//! another thread is at one, the job leaves its worker and is queued again when that ends.

use std::sync::Arc;

use super::creation::Circumstances;
use super::effects::Waiter;
use super::{Job, Runtime, State};
use crate::backend::{self, Backend, State as _};
use crate::binaries::Urgency;
use crate::error::Outcome;
use crate::registry::Step;
use crate::{Cause, Description, Key, Priority};

/// The first result of `find` for the key of a dependency, or of one of theirs.
pub(super) fn find_in_dependencies<S: backend::State, T>(
    description: &Description<S>,
    find: &impl Fn(Key) -> Option<T>,
) -> Option<T> {
    let mut all = description.state().dependencies().iter();
    all.find_map(|it| find(it.key()).or_else(|| find_in_dependencies(it, find)))
}

impl<B: Backend> State<B> {
    /// One that another thread is creating.
    pub(super) fn running_dependency(&self, description: &Description<B::State>) -> Option<Key> {
        let mut keys = description
            .state()
            .dependencies()
            .iter()
            .map(Description::key);
        keys.find(|&key| matches!(self.registry.step(key), Step::Running))
    }

    /// Whether it would be linked from a copy of what the application owns, and so serve nobody.
    pub(super) fn would_link_from_copy(&self, description: &Description<B::State>) -> bool {
        let is_copy = |dependency: &Description<B::State>| {
            let key = dependency.key();
            !matches!(self.registry.step(key), Step::Done(_) | Step::Running)
                && (self.registry.is_handed_over(key) || self.would_link_from_copy(dependency))
        };
        let state = description.state();
        state.is_tied_to_dependencies() && state.dependencies().iter().any(is_copy)
    }

    /// Queues `job` again, ahead of its equals, when the running `dependency` ends.
    pub(super) fn postpone(&mut self, job: Job<B::State>, priority: Priority, dependency: Key) {
        self.registry.enqueue(dependency, priority);
        self.registry.watch(dependency, Waiter::Job(job, priority));
    }
}

impl<B: Backend> Runtime<B> {
    /// Each is a pipeline, and stays one while it is held.
    pub(super) fn dependencies(
        self: &Arc<Self>,
        description: &Description<B::State>,
        how: Circumstances<'_>,
    ) -> Result<Vec<Arc<Outcome<B::Pipeline>>>, Cause> {
        let provide = |dependency| {
            let outcome = self.provide(dependency, description.key(), how);
            match &*outcome {
                Ok(_) => Ok(outcome),
                Err(error) if error.cause().is_circumstantial() => Err(error.cause().clone()),
                Err(error) => Err(Cause::Dependency(error.clone())),
            }
        };
        description
            .state()
            .dependencies()
            .iter()
            .map(provide)
            .collect()
    }

    /// No key depends on itself, as it is a hash of its dependencies. So this cannot deadlock.
    fn provide(
        self: &Arc<Self>,
        dependency: &Description<B::State>,
        dependent: Key,
        how: Circumstances<'_>,
    ) -> Arc<Outcome<B::Pipeline>> {
        let key = dependency.key();
        let mut locked = self.lock();
        let registry = &mut locked.state.registry;
        registry.introduce_dependency(dependency, dependent);
        if how.urgency != Urgency::Background && matches!(registry.step(key), Step::Running) {
            registry.enqueue(key, Priority::Critical);
        }
        loop {
            let registry = &mut locked.state.registry;
            if let Step::Done(outcome) = registry.step(key) {
                registry.note_library_use(key);
                locked.unlock();
                return outcome;
            }
            if let Some(claim) = registry.claim_dependency(dependency, how.thread()) {
                locked.unlock();
                return self.create(claim, how);
            }
            locked = locked.wait(None);
        }
    }
}
