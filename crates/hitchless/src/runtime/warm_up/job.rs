//! Warms one pipeline.

use std::ops::Range;
use std::sync::Arc;

use super::{WarmUpTask, WarmUpTicket};
use crate::backend::Backend;
use crate::outline::Kept;
use crate::registry::{Naming, Step};
use crate::runtime::creation::Circumstances;
use crate::runtime::dependencies::find_in_dependencies;
use crate::runtime::effects::Waiter;
use crate::runtime::{Job, Runtime, State};
use crate::{Cause, Description, Event, Key, PipelineError, Priority};

#[derive(Clone, Copy)]
pub(super) struct WarmUpEntry {
    pub key: Key,
    pub is_past_budget: bool,
}

/// A run of a warm-up's pipelines, which takes one place in the queue whatever its length. Dropping
/// it before its turn cancels the warm-up, as only a closing cache does that.
pub(crate) struct WarmUpJobs {
    task: Arc<WarmUpTask>,
    entries: Arc<[WarmUpEntry]>,
    left: Range<usize>,
}

impl WarmUpJobs {
    /// Adds `entries` to the total of `task`.
    pub(super) fn new(task: &Arc<WarmUpTask>, entries: Vec<WarmUpEntry>) -> Option<Self> {
        task.add(entries.len());
        (!entries.is_empty()).then(|| Self {
            task: Arc::clone(task),
            left: 0..entries.len(),
            entries: entries.into(),
        })
    }

    pub fn len(&self) -> usize {
        self.left.len()
    }

    /// Those of a cancelled warm-up leave the queue all at once.
    pub fn split_first(&mut self) -> Option<Self> {
        if self.left.len() == 1 || self.task.is_cancelled() {
            return None;
        }
        let first = self.left.next()?;
        Some(Self {
            task: Arc::clone(&self.task),
            entries: Arc::clone(&self.entries),
            left: first..first + 1,
        })
    }

    /// For an entry that was started too early.
    fn again(entry: WarmUpEntry, ticket: WarmUpTicket) -> Self {
        Self {
            task: ticket.give_back(),
            entries: [entry].into(),
            left: 0..1,
        }
    }

    fn start(mut self) -> Option<(WarmUpEntry, WarmUpTicket)> {
        Some((self.entries[self.left.next()?], self.task.ticket()?))
    }
}

impl Drop for WarmUpJobs {
    fn drop(&mut self) {
        if !self.left.is_empty() {
            self.task.cancel();
        }
    }
}

/// What a warm-up creates a pipeline from.
type Found<S> = (Description<S>, Naming);

impl<B: Backend> Runtime<B> {
    pub(in crate::runtime) fn warm(
        self: &Arc<Self>,
        jobs: WarmUpJobs,
        priority: Priority,
        mut how: Circumstances<'_>,
    ) {
        let Some((entry, ticket)) = jobs.start() else {
            return;
        };
        let key = entry.key;
        how.is_past_budget = entry.is_past_budget;
        let unsettled = self.update(|state| {
            let ticket = unless_settled(state, key, ticket)?;
            let label = state.registry.label(key).to_owned();
            Some((ticket, state.registry.kept(key).map(|kept| (kept, label))))
        });
        let Some((ticket, known)) = unsettled else {
            return;
        };
        // Read before the claim, so that a bad recipe cannot fail a request for the same key.
        let found = self.slow_work(how.low, move |runtime| runtime.warmable(key, known));
        let (description, mut naming) = match found {
            Ok(Some(found)) => found,
            Ok(None) => return ticket.count::<()>(None),
            Err(error) => {
                self.events.emit(&Event::Failed(&error));
                return ticket.count::<()>(Some(&Err(error)));
            }
        };
        if !ticket.tags().is_empty() {
            naming.tags.retain(|tag| ticket.tags().contains(tag));
        }
        // A later release may canonicalise a stored description further.
        let key = description.key();
        how.is_alone = self.store().driver().is_some_and(|driver| {
            let as_suspect = |key| driver.suspects.contains(key).then_some(());
            (as_suspect(key).or_else(|| find_in_dependencies(&description, &as_suspect))).is_some()
        });
        // Also before the claim, so that a request need not wait for the other jobs.
        let _alone = how.is_alone.then(|| self.scheduler.run_alone());
        if how.is_alone && self.scheduler.is_closed() {
            return;
        }
        let claimed = self.update(|state| {
            let ticket = unless_settled(state, key, ticket)?;
            if state.would_link_from_copy(&description) {
                ticket.count::<()>(None);
                return None;
            }
            if let Some(dependency) = state.running_dependency(&description) {
                let job = Job::Warm(WarmUpJobs::again(entry, ticket));
                state.postpone(job, priority, dependency);
                return None;
            }
            Some((
                ticket,
                state
                    .registry
                    .claim_warm(description, &naming, how.thread())?,
            ))
        });
        if let Some((ticket, claim)) = claimed {
            ticket.count(Some(&*self.create(claim, how)));
        }
    }

    /// `None` if the recipe is gone, and an error if it is bad, or it or a library is quarantined.
    fn warmable(
        &self,
        key: Key,
        known: Option<(Kept<B::State>, String)>,
    ) -> Result<Option<Found<B::State>>, PipelineError> {
        let found = match known {
            Some((Kept::Whole(description), label)) => Some((
                description,
                Naming {
                    label,
                    tags: Vec::new(),
                },
            )),
            _ => self.read_recipe(key)?,
        };
        let (Some((description, naming)), Some(driver)) = (&found, self.store().driver()) else {
            return Ok(found);
        };
        let reason_of = |key| driver.suspects.quarantine_reason(key);
        let of_library = || {
            let reason = find_in_dependencies(description, &reason_of)?;
            Some(format!("{reason}, in a library that it is linked from"))
        };
        match reason_of(key).or_else(of_library) {
            Some(reason) => Err(PipelineError::new(
                key,
                &naming.label,
                Cause::Quarantined(reason),
            )),
            None => Ok(found),
        }
    }

    fn read_recipe(&self, key: Key) -> Result<Option<Found<B::State>>, PipelineError> {
        let stored = self.store().listed_recipe(key);
        let stored =
            stored.map_err(|e| PipelineError::new(key, "", Cause::Unreadable(Arc::new(e))))?;
        let Some((recipe, parts)) = stored else {
            return Ok(None);
        };
        match recipe.description(&parts) {
            Ok(description) => {
                let (label, tags) = (recipe.notes.label, recipe.notes.tags);
                Ok(Some((description, Naming { label, tags })))
            }
            Err(error) => {
                let cause = Cause::Unreadable(Arc::new(error));
                Err(PipelineError::new(key, recipe.label(), cause))
            }
        }
    }
}

/// Counts a pipeline that is done, and follows one that is running. For any other, gives the ticket
/// back.
fn unless_settled<B: Backend>(
    state: &mut State<B>,
    key: Key,
    ticket: WarmUpTicket,
) -> Option<WarmUpTicket> {
    let registry = &mut state.registry;
    let (step, is_handed_over) = (registry.step(key), registry.is_handed_over(key));
    if (registry.kept(key).is_some() && !is_handed_over)
        || matches!(step, Step::Done(_) | Step::Running)
    {
        registry.hold_by_tags(key, ticket.tags());
    }
    match step {
        Step::Done(outcome) => ticket.count(Some(&*outcome)),
        Step::Running => registry.watch(key, Waiter::WarmUp(ticket)),
        Step::NotStarted if is_handed_over => ticket.count(Some(&Ok(()))),
        Step::Cancelled | Step::NotStarted => return Some(ticket),
    }
    None
}
