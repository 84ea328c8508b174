//! Lets go of pipelines: those past the live budget, and those that the application has released.
//!
//! Draws keep no timestamps. A sweep clears the mark on a pipeline's ids, and if no draw has set it
//! again by the time the GPU has finished every earlier frame, the pipeline is out of use.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::entry::{Status, Usage};
use super::{Finish, Registry, Watcher};
use crate::backend::State;
use crate::{Key, PipelineId};

/// Bounds what one sweep costs.
const VISITS_PER_SWEEP: usize = 256;
/// No draw uses a library, so at the budget each would be made again for every link.
const RECENT_LIBRARIES: usize = 256;

/// What the registry cannot see for itself of a pipeline's use.
pub(crate) trait Users<P> {
    /// Whether a draw has read `id` since this was last asked.
    fn take_mark(&self, id: PipelineId) -> bool;
    /// Whether the application holds a reference of the graphics API's own.
    fn is_held(&self, pipeline: &P) -> bool;
}

#[derive(Clone, Copy)]
pub(crate) enum Sweep {
    /// The GPU has finished every frame up to `completed`.
    BetweenFrames { completed: u64 },
    /// At any other time. Once frames have begun, it is they that enforce the budget.
    Anytime,
}

/// The live pipelines that may be evicted, each by its turn.
#[derive(Default)]
pub(super) struct Residents {
    budget: Option<u64>,
    /// Empty without a budget.
    wanted: BTreeMap<u64, Key>,
    /// Released, but held when they were last looked at.
    released: BTreeMap<u64, Key>,
    last_turn: u64,
    /// Live libraries that are kept beyond the budget, the latest last.
    recent_libraries: Vec<Key>,
    /// The keys that each tag holds.
    tagged: BTreeMap<String, BTreeSet<Key>>,
}

impl Residents {
    pub fn new(budget: Option<u64>) -> Self {
        Self {
            budget,
            ..Self::default()
        }
    }

    pub fn leave(&mut self, turn: u64) {
        self.wanted.remove(&turn);
        self.released.remove(&turn);
    }

    pub fn forget_library(&mut self, key: Key) {
        self.recent_libraries.retain(|&other| other != key);
    }

    pub fn tags_holding(&self, key: Key) -> Vec<String> {
        let holding = self.tagged.iter().filter(|(_, keys)| keys.contains(&key));
        holding.map(|(tag, _)| tag.clone()).collect()
    }

    pub fn forget_tags(&mut self, key: Key) {
        for keys in self.tagged.values_mut() {
            keys.remove(&key);
        }
    }
}

impl<S: State, P, W: Watcher> Registry<S, P, W> {
    pub fn live_budget(&self) -> Option<u64> {
        self.residents.budget
    }

    fn is_over_budget(&self) -> bool {
        let (budget, spared) = (self.residents.budget, &self.residents.recent_libraries);
        budget.is_some_and(|budget| self.counts.live - spared.len() as u64 > budget)
    }

    /// Takes note that a library has just been created, or is about to be linked.
    pub fn note_library_use(&mut self, key: Key) {
        if self.residents.budget.is_some() && self.entry(key).status.is_live() {
            self.residents.forget_library(key);
            let recent = &mut self.residents.recent_libraries;
            if recent.len() == RECENT_LIBRARIES {
                recent.remove(0);
            }
            recent.push(key);
        }
    }

    /// Takes in a pipeline that has just been created.
    pub(super) fn admit(&mut self, key: Key, finish: Finish) {
        if finish.is_library {
            self.note_library_use(key);
        }
        let has_no_room = !finish.is_library && (finish.is_past_budget || self.is_over_budget());
        let entry = self.entry(key);
        // A warm-up past the budget still leaves binaries, and keeps the pipelines needed first.
        if !entry.is_bound() && (has_no_room || entry.usage == Usage::Released) {
            self.evict(key);
        } else {
            self.go_to_back(key);
        }
    }

    /// Gives a live pipeline the last turn.
    fn go_to_back(&mut self, key: Key) {
        let Some(entry) = self.entries.get_mut(key).filter(|e| e.status.is_live()) else {
            return;
        };
        let residents = &mut self.residents;
        residents.leave(entry.eviction_turn);
        residents.last_turn += 1;
        entry.eviction_turn = residents.last_turn;
        if entry.usage == Usage::Released {
            residents.released.insert(entry.eviction_turn, key);
        } else if residents.budget.is_some() {
            residents.wanted.insert(entry.eviction_turn, key);
        }
    }

    /// How many sweeps would look at every pipeline that is due to go.
    pub fn sweeps_due(&self) -> usize {
        let is_ours = self.frame == 0 && self.is_over_budget();
        // The first visit only notes that a pipeline is unused.
        let wanted = if is_ours {
            2 * self.residents.wanted.len()
        } else {
            0
        };
        wanted
            .max(self.residents.released.len())
            .div_ceil(VISITS_PER_SWEEP)
    }

    pub fn sweep(&mut self, sweep: Sweep, users: &impl Users<P>) {
        let released = self.residents.released.values().take(VISITS_PER_SWEEP);
        for key in Vec::from_iter(released.copied()) {
            self.evict_released(key, users);
        }
        let (completed, rounds) = match sweep {
            Sweep::BetweenFrames { completed } => (Some(completed), 1),
            Sweep::Anytime if self.frame == 0 => (None, 2),
            Sweep::Anytime => return,
        };
        for _ in 0..(rounds * self.residents.wanted.len()).min(VISITS_PER_SWEEP) {
            match self.residents.wanted.first_key_value() {
                Some((_, &key)) if self.is_over_budget() => self.visit(key, completed, users),
                _ => return,
            }
        }
    }

    /// `completed` is `None` in a program without frames.
    fn visit(&mut self, key: Key, completed: Option<u64>, users: &impl Users<P>) {
        let is_in_use = self.take_marks(key, users)
            | self.is_pinned(key, users)
            | self.residents.recent_libraries.contains(&key);
        let frame = self.frame;
        let entry = self.entry(key);
        entry.usage = match (entry.usage, completed) {
            // Whoever asked for it has yet to come for it.
            (Usage::Untaken, None) if entry.is_bound() => Usage::Untaken,
            _ if is_in_use => Usage::UnusedSince(frame),
            _ if !entry.is_bound() => return self.evict(key),
            (Usage::UnusedSince(last), _) if last <= completed.unwrap_or(0) => {
                return self.evict(key);
            }
            (unused @ Usage::UnusedSince(_), _) => unused,
            _ => Usage::UnusedSince(frame),
        };
        self.go_to_back(key);
    }

    fn take_marks(&self, key: Key, users: &impl Users<P>) -> bool {
        let ids = self
            .entries
            .get(key)
            .into_iter()
            .flat_map(|entry| &entry.ids);
        ids.fold(false, |drawn, &id| users.take_mark(id) | drawn)
    }

    /// Whether evicting it would free nothing, or take it from a fallback or a replacement.
    fn is_pinned(&self, key: Key, users: &impl Users<P>) -> bool {
        let Some(entry) = self.entries.get(key) else {
            return false;
        };
        // The entry and each id hold one count.
        let is_held = entry.outcome().is_some_and(|outcome| {
            Arc::strong_count(outcome) > 1 + entry.ids.len()
                || (**outcome).as_ref().is_ok_and(|made| users.is_held(made))
        });
        let is_fallback = |id: &PipelineId| self.slots[id.index()].is_fallback();
        is_held || entry.staged > 0 || entry.ids.iter().any(is_fallback)
    }

    fn evict(&mut self, key: Key) {
        self.counts.evicted += 1;
        self.set_status(key, Status::Idle);
    }

    /// The table keeps what it has published until the GPU has finished with it.
    fn evict_released(&mut self, key: Key, users: &impl Users<P>) {
        if self.is_pinned(key, users) {
            self.go_to_back(key);
        } else {
            self.evict(key);
        }
    }

    /// Releases the pipeline of `id`, once its other ids are released too.
    pub fn release(&mut self, id: PipelineId, users: &impl Users<P>) {
        let Ok(key) = self.key_of(id) else {
            return;
        };
        self.slot_mut(id).is_released = true;
        // So that the next draw is noticed, and takes the release back.
        if users.take_mark(id) {
            self.entry(key).usage = Usage::Used;
        }
        let ids = self.entry(key).ids.clone();
        if ids.iter().all(|id| self.slots[id.index()].is_released) {
            self.release_key(key, users);
        }
    }

    /// Releases up to `most` of the pipelines that `tag` holds, and says whether any are left.
    pub fn release_tag(&mut self, tag: &str, most: usize, users: &impl Users<P>) -> bool {
        for _ in 0..most {
            let keys = self.residents.tagged.get_mut(tag);
            let Some(key) = keys.and_then(BTreeSet::pop_first) else {
                self.residents.tagged.remove(tag);
                return false;
            };
            let entry = self.entry(key);
            entry.holding_tags -= 1;
            if entry.holding_tags == 0 {
                self.take_marks(key, users);
                self.release_key(key, users);
            }
        }
        true
    }

    fn release_key(&mut self, key: Key, users: &impl Users<P>) {
        let entry = self.entry(key);
        entry.usage = Usage::Released;
        if entry.status.is_live() {
            self.evict_released(key, users);
        } else if !self.is_pinned(key, users) {
            self.cancel(key);
        }
    }

    /// Keeps `key` until each of `tags` is released.
    pub fn hold_by_tags(&mut self, key: Key, tags: &[String]) {
        for tag in tags {
            let keys = match self.residents.tagged.get_mut(tag) {
                Some(keys) => keys,
                None => self.residents.tagged.entry(tag.clone()).or_default(),
            };
            if keys.insert(key) {
                self.entry(key).holding_tags += 1;
            }
        }
        self.keep(key);
    }

    /// Takes back any release of `id`.
    pub(super) fn keep_id(&mut self, id: PipelineId) {
        let slot = self.slot_mut(id);
        slot.is_released = false;
        let key = slot.key;
        self.keep(key);
    }

    /// Takes note that the application wants `key` again.
    pub(super) fn keep(&mut self, key: Key) {
        let entry = self.entry(key);
        match entry.usage {
            Usage::Untaken | Usage::Used => {}
            Usage::UnusedSince(_) | Usage::HandedOver => entry.usage = Usage::Used,
            Usage::Released => {
                entry.usage = Usage::Used;
                self.go_to_back(key);
            }
        }
    }
}
