//! Creating pipelines before they are asked for: choosing which, and in what order.

mod job;
mod progress;
mod requested;
mod selection;
mod source;

use std::sync::Arc;

use self::job::WarmUpEntry;
pub(super) use self::job::WarmUpJobs;
pub use self::progress::Progress;
pub(crate) use self::progress::WarmUpTask;
pub(super) use self::progress::WarmUpTicket;
use self::requested::Requested;
pub use self::selection::Order;
pub(crate) use self::selection::Selection;
use super::{Job, Runtime};
use crate::backend::{Backend, State};
use crate::key::KeySet;
use crate::registry::Naming;
use crate::store::Listing;
use crate::{Description, Key, Notice};

/// This many recipes are queued before the rest are listed, so that the first pipeline does not
/// wait on the size of the cache.
const HEAD_START: u32 = 64;

/// Makes the total final, also if listing panics.
struct Planning<'a>(&'a WarmUpTask);

impl Drop for Planning<'_> {
    fn drop(&mut self) {
        self.0.finish_planning();
    }
}

/// The pipelines of a warm-up, in the order of creation.
struct Plan {
    current: Vec<WarmUpEntry>,
    lingering: Vec<WarmUpEntry>,
}

impl<B: Backend> Runtime<B> {
    fn recipes(&self, selection: &Selection<B::State>) -> Listing {
        let (store, api) = (self.store(), B::State::API);
        match &selection.keys {
            Some(keys) => Listing {
                current: keys.clone(),
                lingering: Vec::new(),
            },
            None => store.keys_with(api, &selection.tags, selection.order == Order::MostUsed),
        }
    }

    /// The disk budget then spares the binaries of the current ones.
    fn select(&self, selection: &Selection<B::State>, ids: usize) -> Plan {
        let Requested {
            mut fallbacks,
            keys: requested,
            excluded,
            unmatched_tags,
        } = self.requested(selection, ids);
        for tag in unmatched_tags {
            self.check_tag(tag);
        }
        let Listing {
            mut current,
            mut lingering,
        } = self.recipes(selection);
        let unchanged = fallbacks.iter().filter(|it| it.stands_in_for.is_none());
        let mut seen = KeySet::from_iter(unchanged.map(|entry| entry.key));
        current.extend(requested);
        current.retain(|&key| !excluded.contains(&key) && seen.insert(key));
        lingering.retain(|key| !excluded.contains(key) && !seen.contains(key));
        self.unsaved.add_wanted(seen.into_iter().collect());

        // Out of order, the budget would fill with pipelines that are needed late.
        let budget = self.update(|state| state.registry.live_budget());
        let is_grouped = self.creator.needs_grouping(self.store());
        let room = budget.map(|budget| budget.saturating_sub(current.len() as u64));
        fallbacks.extend(self.entries(&current, budget.filter(|_| is_grouped)));
        Plan {
            current: fallbacks,
            lingering: self.entries(&lingering, room),
        }
    }

    /// For a tag that no request has.
    fn check_tag(&self, tag: String) {
        if !self.store().has_tag(B::State::API, &tag) {
            self.events.notify_unless(
                Notice::UnmatchedTag { tag: tag.clone() },
                |earlier| matches!(earlier, Notice::UnmatchedTag { tag: same } if *same == tag),
            );
        }
    }

    /// The keys in the order that they would be created.
    pub fn list(&self, selection: &Selection<B::State>) -> Vec<Key> {
        let Plan { current, lingering } = self.select(selection, self.id_count());
        let mut seen = KeySet::default();
        let keys = current.into_iter().chain(lingering).map(|entry| entry.key);
        keys.filter(|&key| seen.insert(key)).collect()
    }

    /// In the order of creation, given how many of `keys` the live budget has `room` for.
    fn entries(&self, keys: &[Key], room: Option<u64>) -> Vec<WarmUpEntry> {
        let places = self.creator.group_by_library(self.store(), keys);
        let entry = |place: usize| WarmUpEntry {
            is_past_budget: room.is_some_and(|room| place as u64 >= room),
            ..WarmUpEntry::new(keys[place])
        };
        places.into_iter().map(entry).collect()
    }

    pub fn id_count(&self) -> usize {
        self.update(|state| state.registry.id_count())
    }

    /// Whether [`plan`](Self::plan) would read the store.
    pub fn planning_is_slow(&self, selection: &Selection<B::State>) -> bool {
        selection.keys.is_none() || self.creator.needs_grouping(self.store())
    }

    /// Lists and queues the pipelines of a warm-up that began when there were `ids` ids.
    pub fn plan(&self, selection: &Arc<Selection<B::State>>, ids: usize, task: &Arc<WarmUpTask>) {
        let _span = tracing::info_span!("plan_warm_up").entered();
        let _planning = Planning(task);
        let queue = |entries: Vec<WarmUpEntry>| {
            if let Some(jobs) = WarmUpJobs::new(task, selection, entries) {
                self.scheduler.push(selection.priority, Job::Warm(jobs));
            }
        };
        let mut head = Vec::new();
        if selection.is_indexed() && !self.creator.needs_grouping(self.store()) {
            head = self
                .store()
                .keys_by_first_use(B::State::API, Some(HEAD_START))
                .current;
            queue(self.entries(&head, None));
        }
        let head = KeySet::from_iter(head);
        let Plan {
            mut current,
            lingering,
        } = self.select(selection, ids);
        current.retain(|entry| entry.stands_in_for.is_some() || !head.contains(&entry.key));
        queue(current);
        if let Some(jobs) = WarmUpJobs::new(&task.sequel(), selection, lingering) {
            self.scheduler.push_spare(Job::Warm(jobs));
        }
    }

    /// Takes note of a description that the application is about to warm.
    pub fn announce(&self, description: &Description<B::State>, naming: &Naming) {
        self.update(|state| state.registry.announce(description, naming));
    }
}
