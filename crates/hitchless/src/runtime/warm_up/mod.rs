//! Creating pipelines before they are asked for: choosing which, and in what order.

mod job;
mod progress;

use std::sync::Arc;

use self::job::WarmUpEntry;
pub(super) use self::job::WarmUpJobs;
pub use self::progress::Progress;
pub(crate) use self::progress::WarmUpTask;
pub(super) use self::progress::WarmUpTicket;
use super::{Job, Runtime};
use crate::backend::{Backend, State};
use crate::key::KeySet;
use crate::registry::Naming;
use crate::store::Listing;
use crate::{Description, Key, Priority};

/// This many recipes are queued before the rest are listed, so that the first pipeline does not
/// wait on the size of the cache.
const HEAD_START: u32 = 64;

/// The order of a warm-up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// As earlier runs needed them, then those that no run used.
    #[default]
    FirstUse,
    /// Those that the most runs used first.
    MostUsed,
}

/// Which recipes a warm-up takes.
pub(crate) struct Selection {
    pub order: Order,
    pub tags: Vec<String>,
    pub keys: Option<Vec<Key>>,
    pub priority: Priority,
}

impl Selection {
    pub fn everything() -> Self {
        Self {
            order: Order::default(),
            tags: Vec::new(),
            keys: None,
            priority: Priority::Low,
        }
    }

    fn is_indexed(&self) -> bool {
        self.keys.is_none() && self.tags.is_empty() && self.order == Order::FirstUse
    }
}

/// Makes the total final, also if listing panics.
struct Planning<'a>(&'a WarmUpTask);

impl Drop for Planning<'_> {
    fn drop(&mut self) {
        self.0.finish_planning();
    }
}

impl<B: Backend> Runtime<B> {
    /// The keys in the order that they are needed. The disk budget then spares the binaries of the
    /// current ones.
    fn select(&self, selection: &Selection) -> Listing {
        let (store, api) = (self.store(), B::State::API);
        let listing = match &selection.keys {
            Some(keys) => {
                let mut seen = KeySet::default();
                Listing {
                    current: keys
                        .iter()
                        .copied()
                        .filter(|&key| seen.insert(key))
                        .collect(),
                    lingering: Vec::new(),
                }
            }
            None if selection.is_indexed() => store.keys_by_first_use(api, None),
            None => store.keys_by_usage(api, &selection.tags, selection.order == Order::MostUsed),
        };
        self.unsaved.add_wanted(listing.current[..].into());
        listing
    }

    /// The keys in the order that they would be created.
    pub fn list(&self, selection: &Selection) -> Vec<Key> {
        let Listing { current, lingering } = self.select(selection);
        let entries = [current, lingering].map(|keys| self.entries(&keys, None));
        entries
            .into_iter()
            .flatten()
            .map(|entry| entry.key)
            .collect()
    }

    /// In the order of creation, given how many of `keys` the live budget has `room` for.
    fn entries(&self, keys: &[Key], room: Option<u64>) -> Vec<WarmUpEntry> {
        let places = self.creator.group_by_library(self.store(), keys);
        let entry = |place: usize| WarmUpEntry {
            key: keys[place],
            is_past_budget: room.is_some_and(|room| place as u64 >= room),
        };
        places.into_iter().map(entry).collect()
    }

    /// Whether [`plan`](Self::plan) would read the store.
    pub fn planning_is_slow(&self, selection: &Selection) -> bool {
        selection.keys.is_none() || self.creator.needs_grouping(self.store())
    }

    /// Lists and queues the pipelines of a warm-up.
    pub fn plan(&self, selection: &Selection, task: &Arc<WarmUpTask>) {
        let _span = tracing::debug_span!("plan_warm_up").entered();
        let _planning = Planning(task);
        let queue = |entries: Vec<WarmUpEntry>| {
            if let Some(jobs) = WarmUpJobs::new(task, entries) {
                self.scheduler.push(selection.priority, Job::Warm(jobs));
            }
        };
        let is_grouped = self.creator.needs_grouping(self.store());
        let mut head = Vec::new();
        if selection.is_indexed() && !is_grouped {
            head = self
                .store()
                .keys_by_first_use(B::State::API, Some(HEAD_START))
                .current;
            queue(self.entries(&head, None));
        }
        let (head, Listing { current, lingering }) =
            (KeySet::from_iter(head), self.select(selection));
        // Out of order, the budget would fill with pipelines that are needed late.
        let budget = self.update(|state| state.registry.live_budget());
        let mut entries = self.entries(&current, budget.filter(|_| is_grouped));
        entries.retain(|entry| !head.contains(&entry.key));
        queue(entries);
        let room = budget.map(|budget| budget.saturating_sub(current.len() as u64));
        if let Some(jobs) = WarmUpJobs::new(&task.sequel(), self.entries(&lingering, room)) {
            self.scheduler.push_spare(Job::Warm(jobs));
        }
    }

    /// Takes note of a description that the application is about to warm.
    pub fn announce(&self, description: &Description<B::State>, naming: &Naming) {
        self.update(|state| state.registry.announce(description, naming));
    }
}
