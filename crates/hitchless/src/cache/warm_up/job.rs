//! Warms one pipeline.

use std::sync::Arc;

use super::progress::{Host, Place, Task};
use crate::backend::Backend;
use crate::cache::engine::{Engine, Job};
use crate::cache::entry::{Status, Watcher};
use crate::scheduler::LowThread;
use crate::{Cause, Description, Event, Key, PipelineError};

/// What the registry says of a pipeline that is about to be warmed.
enum Turn<T> {
    Ours(T, Place),
    Settled,
}

impl<B: Backend> Engine<B> {
    pub(in crate::cache) fn warm(&self, key: Key, place: Place, thread: Option<&Arc<LowThread>>) {
        if place.is_cancelled() {
            return;
        }
        let known = self.unless_settled(key, place, |registry| {
            let entry = registry.entries.get(&key)?;
            Some((entry.description.clone()?, entry.naming.label.clone()))
        });
        let Turn::Ours(known, place) = known else {
            return;
        };
        // Read before the claim, so that a bad recipe cannot fail a request for the same key.
        let (description, label) = match self.warmable(key, known) {
            Ok(Some(found)) => found,
            Ok(None) => return place.count::<()>(None),
            Err(error) => {
                self.events.emit(&Event::Failed(&error));
                return place.count::<()>(Some(&Err(error)));
            }
        };
        // A later release may canonicalise a stored description further.
        let key = description.key();
        let claim = self.unless_settled(key, place, |registry| {
            let entry = registry.entry(key);
            entry.known = true;
            if entry.naming.label.is_empty() {
                entry.naming.label = label;
            }
            registry.claim(description, thread)
        });
        if let Turn::Ours(claim, place) = claim {
            place.count(Some(&*self.create(claim)));
        }
    }

    /// Counts a pipeline that is done, and follows one that is running. For any other, runs `next`.
    fn unless_settled<T>(
        &self,
        key: Key,
        place: Place,
        next: impl FnOnce(&mut crate::cache::registry::Registry<B>) -> T,
    ) -> Turn<T> {
        self.update(|registry| {
            let entry = registry.entries.get_mut(&key);
            match entry.map(|entry| (&entry.status, &mut entry.watchers)) {
                Some((Status::Done(outcome), _)) => place.count(Some(&**outcome)),
                Some((Status::Running(_), watchers)) => watchers.push(Watcher::WarmUp(place)),
                _ => return Turn::Ours(next(registry), place),
            }
            Turn::Settled
        })
    }

    /// The description and label, unless the pipeline is quarantined or its recipe is gone or bad.
    fn warmable(
        &self,
        key: Key,
        known: Option<Labelled<B>>,
    ) -> Result<Option<Labelled<B>>, PipelineError> {
        let found = known.map_or_else(|| self.read_recipe(key), |known| Ok(Some(known)))?;
        let quarantine = self.store.driver().and_then(|d| d.quarantine_reason(key));
        match (found, quarantine) {
            (Some((_, label)), Some(reason)) => {
                Err(PipelineError::new(key, &label, Cause::Quarantined(reason)))
            }
            (found, _) => Ok(found),
        }
    }

    fn read_recipe(&self, key: Key) -> Result<Option<Labelled<B>>, PipelineError> {
        let stored = self.store.listed_recipe(key);
        let stored =
            stored.map_err(|e| PipelineError::new(key, "", Cause::Unreadable(Arc::new(e))))?;
        let Some((recipe, parts)) = stored else {
            return Ok(None);
        };
        match recipe.description(&parts) {
            Ok(description) => Ok(Some((description, recipe.notes.label))),
            Err(error) => {
                let cause = Cause::Unreadable(Arc::new(error));
                Err(PipelineError::new(key, recipe.label(), cause))
            }
        }
    }
}

type Labelled<B> = (Description<<B as Backend>::State>, String);

impl<B: Backend> Host for Engine<B> {
    fn hurry(&self, waiting: bool) {
        self.links.scheduler.hurry(waiting);
    }

    fn discard_jobs(&self, task: &Arc<Task>) {
        let ours = |job: &Job| matches!(job, Job::Warm(_, place) if place.belongs_to(task));
        self.links.scheduler.discard(ours);
    }
}
