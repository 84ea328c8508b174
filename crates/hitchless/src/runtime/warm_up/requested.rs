//! The part of a warm-up that the application has requested in this run, recorded or not.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use super::Selection;
use super::job::WarmUpEntry;
use crate::backend::Backend;
use crate::key::KeySet;
use crate::runtime::{IDS_PER_LOCK, Runtime};
use crate::{Key, PipelineId};

#[derive(Default)]
pub(super) struct Requested {
    pub fallbacks: Vec<WarmUpEntry>,
    /// The most urgent first.
    pub keys: Vec<Key>,
    /// Requested with a tag that the selection leaves out, which their recipes may lack.
    pub excluded: KeySet,
    /// Those of the selection's tags that no request has.
    pub unmatched_tags: BTreeSet<String>,
}

impl<B: Backend> Runtime<B> {
    /// Looks through the first `ids` ids.
    pub(super) fn requested(&self, selection: &Selection<B::State>, ids: usize) -> Requested {
        if selection.keys.is_some() {
            return Requested::default();
        }
        let mut unmatched_tags = BTreeSet::from_iter(selection.named_tags().cloned());
        let (mut found, mut fallbacks, mut excluded) = (Vec::new(), Vec::new(), KeySet::default());
        let (mut seen, mut seen_fallbacks) = (KeySet::default(), HashSet::new());
        let is_by_tag = !selection.tags.narrowing().is_empty();
        // Copied out, so that nothing here grows under the lock.
        let chunks = (0..ids).step_by(IDS_PER_LOCK).map(|first| {
            let ids =
                (first..ids.min(first + IDS_PER_LOCK)).map(|id| PipelineId::from_raw(id as u32));
            self.update(|state| Vec::from_iter(ids.map(|id| state.registry.request(id))))
        });
        for request in chunks.flatten() {
            unmatched_tags.retain(|tag| !request.tags.contains(tag));
            if selection.tags.excludes(&request.tags) {
                excluded.insert(request.key);
            }
            if !selection.tags.matches(&request.tags) || (request.is_unwanted && !is_by_tag) {
                continue;
            }
            if seen.insert(request.key) {
                found.push((Reverse(request.priority), request.key));
            }
            // A fallback must change as the pipeline that it stands in for does.
            let has_changes = !selection.changes.is_empty();
            if let Some(key) = request.fallback
                && seen_fallbacks.insert((key, has_changes.then_some(request.tags)))
            {
                fallbacks.push(WarmUpEntry {
                    stands_in_for: has_changes.then_some(request.key),
                    ..WarmUpEntry::new(key)
                });
            }
        }
        found.sort_by_key(|&(priority, _)| priority);
        Requested {
            fallbacks,
            keys: found.into_iter().map(|(_, key)| key).collect(),
            excluded,
            unmatched_tags,
        }
    }
}
