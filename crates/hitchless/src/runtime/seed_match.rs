//! Notices seeds that have next to nothing of what the application requests.

use std::mem;
use std::path::Path;

use super::Runtime;
use crate::backend::Backend;
use crate::key::{KeySet, KeyTable};
use crate::{Key, Notice};

/// Only the first requests of a run are looked up.
const SAMPLE: usize = 256;
/// The fewest to judge by while more may come, and at a flush.
pub(super) const ENOUGH_MIDWAY: u64 = 64;
pub(super) const ENOUGH_AT_THE_END: u64 = 8;

#[derive(Default)]
pub(super) struct SeedMatch {
    sampled: KeySet,
    unchecked: Vec<Key>,
    /// What warm-ups have made of the seeds' recipes, under keys that the seeds lack.
    derived: KeyTable<()>,
    requested: u64,
    matched: u64,
}

impl SeedMatch {
    pub fn note_derived(&mut self, key: Key) {
        if self.sampled.len() < SAMPLE {
            self.derived.get_or_insert_with(key, || ());
        }
    }

    pub fn note_request(&mut self, key: Key) {
        if self.sampled.len() < SAMPLE && self.sampled.insert(key) {
            self.unchecked.push(key);
        }
    }
}

impl<B: Backend> Runtime<B> {
    pub fn remove_seed(&self, path: &Path) -> bool {
        // While the seed can still answer for the requests so far.
        self.check_seed_match(ENOUGH_MIDWAY);
        self.store().remove_seed(path)
    }

    pub(super) fn check_seed_match(&self, enough: u64) {
        let checking = self.checking_misses.lock();
        let keys = self.update(|state| mem::take(&mut state.seed_match.unchecked));
        if !self.store().has_seeds() {
            return;
        }
        let lacking = Vec::from_iter(keys.iter().filter(|&&key| !self.store().is_in_seed(key)));
        let (requested, matched) = self.update(|state| {
            let counts = &mut state.seed_match;
            counts.requested += keys.len() as u64;
            let unmatched = lacking
                .iter()
                .filter(|key| counts.derived.get(***key).is_none());
            counts.matched += (keys.len() - unmatched.count()) as u64;
            (counts.requested, counts.matched)
        });
        drop(checking);
        if requested >= enough && matched * 10 < requested {
            self.events
                .notify_once(Notice::SeedMismatch { requested, matched });
        }
    }
}
