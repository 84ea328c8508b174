//! Every key and id of a cache, behind one lock that is never held across a creation or disk access.

use std::collections::VecDeque;
use std::sync::Arc;

use super::engine::{Job, Links};
use super::entry::{Binding, Entry, FirstUse, Naming, Outcome, Status, Watcher};
use super::recorder::Recorder;
use super::replace::Batch;
use crate::backend::Backend;
use crate::key::{KeyMap, KeySet};
use crate::recipe::{Notes, wall_clock};
use crate::scheduler::LowThread;
use crate::table::Draw;
use crate::{Cause, Description, Key, PipelineError, PipelineId, Priority, RequestError};

/// Work that runs foreign code, and so waits until the lock is released.
pub(super) enum Deferred<P> {
    Tell(Watcher, Option<Arc<Outcome<P>>>),
    Destroy(Arc<Outcome<P>>),
}

pub(super) struct Registry<B: Backend> {
    pub entries: KeyMap<Box<Entry<B>>>,
    /// By id.
    pub bindings: Vec<Binding<B>>,
    /// Replacements that have not been switched to, oldest first.
    pub batches: VecDeque<Batch<B>>,
    /// The live pipelines in the order that eviction looks at them. Empty without a budget.
    pub residents: VecDeque<Key>,
    pub live_budget: Option<u64>,
    pub recorder: Recorder,
    pub device_removed: Option<String>,
    pub deferred: Vec<Deferred<B::Pipeline>>,
    pub links: Arc<Links<B>>,
    /// Entries with news for a recipe that has not worked yet, so that a flush need not search.
    untried: KeySet,
    tickets: u64,
    first_uses: u32,
    recorded: u32,
}

/// The right and the duty to create one pipeline.
pub(super) struct Claim<B: Backend> {
    pub description: Description<B::State>,
    pub label: String,
    pub known: bool,
    pub throwaway: bool,
    pub device_removed: Option<String>,
}

impl<B: Backend> Registry<B> {
    pub fn new(links: Arc<Links<B>>, recorder: Recorder, live_budget: Option<u64>) -> Self {
        Self {
            entries: KeyMap::default(),
            bindings: Vec::new(),
            batches: VecDeque::new(),
            residents: VecDeque::new(),
            live_budget,
            recorder,
            device_removed: None,
            deferred: Vec::new(),
            links,
            untried: KeySet::default(),
            tickets: 0,
            first_uses: 0,
            recorded: 0,
        }
    }

    pub fn binding(&self, id: PipelineId) -> Result<&Binding<B>, RequestError> {
        (self.bindings.get(id.index())).ok_or(RequestError::UnknownId(id))
    }

    pub fn key_of(&self, id: PipelineId) -> Option<Key> {
        self.bindings.get(id.index()).map(Binding::key)
    }

    /// The entry of `key`, new if need be.
    pub fn entry(&mut self, key: Key) -> &mut Entry<B> {
        let frame = self.recorder.frame();
        (self.entries.entry(key)).or_insert_with(|| Box::new(Entry::new(frame)))
    }

    /// Takes note of a description that the application has given.
    pub fn introduce(
        &mut self,
        description: &Description<B::State>,
        naming: &Naming,
        record: bool,
    ) {
        let order = self.recorded;
        let entry = self.entry(description.key());
        entry.name(naming);
        entry.description.get_or_insert_with(|| description.clone());
        entry.throwaway = false;
        if record && !entry.recordable {
            (entry.recordable, entry.unsaved, entry.recorded_order) = (true, true, order);
            self.recorded += 1;
        }
        self.save_if_proven(description.key());
    }

    /// The one place where a status changes, so that the counters and the cells follow.
    pub fn set_status(&mut self, key: Key, status: Status<B::Pipeline>) {
        let Some(entry) = self.entries.get_mut(&key) else {
            return;
        };
        let old = std::mem::replace(&mut entry.status, status);
        let is_live = |status: &Status<_>| matches!(status, Status::Done(done) if done.is_ok());
        let is_pending =
            |status: &Status<_>| matches!(status, Status::Queued { .. } | Status::Running(_));
        let counters = self.recorder.counters();
        counters.live =
            counters.live + u64::from(is_live(&entry.status)) - u64::from(is_live(&old));
        counters.pending =
            counters.pending + u64::from(is_pending(&entry.status)) - u64::from(is_pending(&old));
        let outcome = entry.outcome().cloned();
        if outcome.is_some() || matches!(old, Status::Done(_)) {
            for id in &entry.ids {
                self.links.cells.publish(id.index(), outcome.clone());
            }
        }
        if !is_pending(&entry.status) {
            let watchers = std::mem::take(&mut entry.watchers).into_iter();
            (self.deferred).extend(watchers.map(|to| Deferred::Tell(to, outcome.clone())));
        }
        if let Status::Done(old) = old {
            self.deferred.push(Deferred::Destroy(old));
        }
    }

    /// Queues the entry, or promotes it. Does nothing to one that is done.
    pub fn enqueue(&mut self, key: Key, priority: Priority) {
        match &self.entry(key).status {
            Status::Queued { priority: had, .. } if *had >= priority => {}
            Status::Running(Some(thread)) if priority == Priority::Critical => thread.boost(),
            Status::Running(_) | Status::Done(_) => {}
            Status::Idle | Status::Cancelled | Status::Queued { .. } => {
                self.tickets += 1;
                let ticket = self.tickets;
                self.set_status(key, Status::Queued { priority, ticket });
                (self.links.scheduler).push(priority, [Job::Create { key, ticket }]);
            }
        }
    }

    /// Marks the entry as running on this thread. The caller has checked that it is waiting.
    pub fn claim(
        &mut self,
        description: Description<B::State>,
        thread: Option<&Arc<LowThread>>,
    ) -> Claim<B> {
        let device_removed = self.device_removed.clone();
        let entry = self.entry(description.key());
        let claim = Claim {
            label: entry.naming.label.clone(),
            known: entry.known || entry.proven,
            throwaway: entry.throwaway,
            description,
            device_removed,
        };
        self.set_status(claim.description.key(), Status::Running(thread.cloned()));
        claim
    }

    /// Ends a claim. `recorded` says that the key was found in the recipes.
    pub fn finish(&mut self, key: Key, outcome: &Arc<Outcome<B::Pipeline>>, recorded: bool) {
        let cause = outcome.as_ref().as_ref().err().map(PipelineError::cause);
        let entry = self.entry(key);
        entry.proven |= cause.is_none();
        entry.known |= recorded;
        let unclaimed = entry.ids.is_empty() && entry.staged == 0;
        if let Some((first_use @ FirstUse::Miss, _)) = &mut entry.first_use
            && recorded
        {
            *first_use = FirstUse::TooLate;
            self.recorder.was_recorded_after_all(key);
        }
        self.set_status(key, Status::Done(Arc::clone(outcome)));
        self.save_if_proven(key);
        match cause {
            None => self.admit(key),
            Some(Cause::DeviceRemoved(reason)) => self.fail_the_queue(reason),
            // A warm-up's bad luck should not be held against a later request.
            Some(Cause::OutOfMemory) if unclaimed => self.set_status(key, Status::Idle),
            Some(_) => {}
        }
        if self.entry(key).throwaway {
            self.release(key);
        }
        self.settle_batches(false);
    }

    fn fail_the_queue(&mut self, reason: &str) {
        if self.device_removed.replace(reason.to_owned()).is_some() {
            return;
        }
        let queued: Vec<_> = (self.entries.iter())
            .filter(|(_, entry)| matches!(entry.status, Status::Queued { .. }))
            .map(|(&key, entry)| {
                let cause = Cause::DeviceRemoved(reason.to_owned());
                PipelineError::new(key, &entry.naming.label, cause)
            })
            .collect();
        for error in queued {
            self.recorder.counters().failed += 1;
            self.set_status(error.key(), Status::Done(Arc::new(Err(error))));
        }
    }

    /// Forgets an entry that no id and no replacement needs any more.
    pub fn release(&mut self, key: Key) {
        let Some(entry) = self.entries.get_mut(&key) else {
            return;
        };
        if !entry.ids.is_empty() || entry.staged > 0 {
            return;
        }
        if matches!(entry.status, Status::Running(_)) {
            entry.throwaway = true;
        } else {
            self.set_status(key, Status::Idle);
            self.entries.remove(&key);
        }
    }

    /// Catches up with what draws have noted: counts first uses, and promotes what they lacked.
    pub fn take_draws(&mut self) {
        for (id, draw) in self.links.slots.take_draws() {
            let Some(key) = self.key_of(id) else { continue };
            self.note_use(key, draw);
            if draw == Draw::NotReady {
                self.enqueue(key, Priority::Critical);
            }
        }
    }

    pub fn note_use(&mut self, key: Key, draw: Draw) {
        let frame = self.recorder.frame();
        let Some(entry) = self.entries.get_mut(&key) else {
            return;
        };
        entry.unmarked_at = None;
        if entry.first_use.is_some() || entry.throwaway {
            return;
        }
        let first_use = if draw == Draw::Ready {
            self.recorder.counters().hits += 1;
            FirstUse::Hit
        } else if entry.known || entry.since_frame < frame {
            self.recorder.counters().too_late += 1;
            FirstUse::TooLate
        } else {
            self.recorder.missed(key, &entry.naming.label);
            FirstUse::Miss
        };
        entry.first_use = Some((first_use, self.first_uses));
        entry.unsaved = true;
        self.first_uses += 1;
        self.save_if_proven(key);
    }

    /// A description is recorded once it has worked, so that a broken shader leaves no recipe.
    fn save_if_proven(&mut self, key: Key) {
        match self.entries.get_mut(&key) {
            Some(entry) if entry.proven => {
                save(&self.links, entry);
                self.untried.remove(&key);
            }
            Some(entry) if entry.unsaved && entry.recordable => _ = self.untried.insert(key),
            _ => {}
        }
    }

    /// Records also what has not had its chance yet, as the run may end here.
    pub fn save_the_untried(&mut self) {
        self.untried.retain(|key| {
            let Some(entry) = self.entries.get_mut(key) else {
                return false;
            };
            let unwanted = matches!(entry.status, Status::Cancelled) && entry.first_use.is_none();
            let failure = entry.failure().map(PipelineError::cause);
            if !unwanted && failure.is_none_or(Cause::is_circumstantial) {
                save(&self.links, entry);
            }
            entry.unsaved
        });
    }
}

fn save<B: Backend>(links: &Links<B>, entry: &mut Entry<B>) {
    let (Some(description), true) = (&entry.description, entry.recordable && entry.unsaved) else {
        return;
    };
    let (now, used) = (wall_clock().as_secs(), entry.first_use.is_some());
    let notes = Notes {
        parts: Vec::new(),
        label: entry.naming.label.clone(),
        tags: entry.naming.tags.clone(),
        first_use: entry.first_use.map(|(_, place)| place),
        recorded_order: entry.recorded_order,
        runs: Vec::from_iter(used.then_some(links.run)),
        last_used: if used { now } else { 0 },
        last_recorded: now,
    };
    links.unsaved.add_recipe(description.clone(), notes);
    entry.unsaved = false;
}
