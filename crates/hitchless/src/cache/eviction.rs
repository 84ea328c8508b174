//! Keeps the number of live pipelines within the budget.
//!
//! Draws keep no timestamps. Eviction clears the mark on a pipeline's cells, and if no draw has set
//! it again by the time the GPU has finished every earlier frame, the pipeline is out of use.

use std::sync::Arc;

use super::entry::Status;
use super::registry::Registry;
use crate::Key;
use crate::backend::Backend;

/// Bounds what eviction costs one frame.
const VISITS_PER_FRAME: usize = 256;

impl<B: Backend> Registry<B> {
    fn is_over_budget(&mut self) -> bool {
        (self.live_budget).is_some_and(|budget| self.recorder.counters().live > budget)
    }

    /// Takes in a pipeline that has just been created.
    pub(super) fn admit(&mut self, key: Key) {
        if self.live_budget.is_none() {
            return;
        }
        let entry = self.entry(key);
        entry.unmarked_at = None;
        // A warm-up past the budget still leaves binaries, and keeps the pipelines needed first.
        if entry.ids.is_empty() && entry.staged == 0 && self.is_over_budget() {
            return self.evict(key);
        }
        self.residents.push_back(key);
        // Hot reload takes pipelines away without eviction coming by to drop their keys.
        if self.residents.len() as u64 > 2 * self.recorder.counters().live + 64 {
            let mut seen = crate::key::KeySet::default();
            let entries = &self.entries;
            let is_live = |key: &Key| entries.get(key).is_some_and(|e| e.outcome().is_some());
            self.residents
                .retain(|key| is_live(key) && seen.insert(*key));
        }
    }

    /// Call between frames. The GPU has finished every frame up to `completed`.
    pub(super) fn evict_down_to_budget(&mut self, completed: u64) {
        let newest_frame = self.recorder.frame();
        for _ in 0..self.residents.len().min(VISITS_PER_FRAME) {
            let Some(key) = self
                .is_over_budget()
                .then(|| self.residents.pop_front())
                .flatten()
            else {
                return;
            };
            let Some(entry) = self.entries.get_mut(&key) else {
                continue;
            };
            let Some(outcome) = entry.outcome().filter(|outcome| outcome.is_ok()) else {
                continue;
            };
            // The entry and each cell hold one count. Evicting frees nothing while others hold more.
            let held = Arc::strong_count(outcome) > 1 + entry.ids.len();
            let is_fallback = (entry.ids.iter()).any(|id| self.bindings[id.index()].is_fallback);
            let unmark =
                |drawn, id: &crate::PipelineId| self.links.cells.unmark(id.index()) | drawn;
            if entry.ids.iter().fold(false, unmark) || held || is_fallback || entry.staged > 0 {
                entry.unmarked_at = Some(newest_frame);
            } else if entry.ids.is_empty()
                || entry.unmarked_at.is_some_and(|frame| frame <= completed)
            {
                self.evict(key);
                continue;
            } else {
                entry.unmarked_at.get_or_insert(newest_frame);
            }
            self.residents.push_back(key);
        }
    }

    fn evict(&mut self, key: Key) {
        self.recorder.counters().evicted += 1;
        self.set_status(key, Status::Idle);
    }
}
