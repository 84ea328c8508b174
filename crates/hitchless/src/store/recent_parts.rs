//! The parts read most recently, so that a warm-up reads and checks a shared shader once.

use std::collections::VecDeque;

use crate::key::KeyMap;
use crate::{Key, Part};

const CAPACITY_BYTES: usize = 16 << 20;
/// What an entry costs beyond its bytes.
const OVERHEAD_BYTES: usize = 160;

#[derive(Default)]
pub(super) struct RecentParts {
    parts: KeyMap<Part>,
    oldest_first: VecDeque<Key>,
    bytes: usize,
}

impl RecentParts {
    pub fn get(&self, key: Key) -> Option<Part> {
        self.parts.get(&key).cloned()
    }

    pub fn insert(&mut self, part: &Part) {
        if self.parts.insert(part.key(), part.clone()).is_none() {
            self.oldest_first.push_back(part.key());
            self.bytes += part.bytes().len() + OVERHEAD_BYTES;
        }
        while self.bytes > CAPACITY_BYTES
            && let Some(key) = self.oldest_first.pop_front()
            && let Some(dropped) = self.parts.remove(&key)
        {
            self.bytes -= dropped.bytes().len() + OVERHEAD_BYTES;
        }
    }
}
