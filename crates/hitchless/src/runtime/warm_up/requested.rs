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
        let (mut found, mut fallbacks) = (Vec::new(), Vec::new());
        let (mut seen, mut seen_fallbacks) = (KeySet::default(), HashSet::new());
        let is_by_tag = !selection.tags.narrowing().is_empty();
        for first in (0..ids).step_by(IDS_PER_LOCK) {
            self.update(|state| {
                for id in first..ids.min(first + IDS_PER_LOCK) {
                    let request = state.registry.request(PipelineId::from_raw(id as u32));
                    unmatched_tags.retain(|tag| !request.tags.contains(tag));
                    if !selection.tags.matches(request.tags) || (request.is_unwanted && !is_by_tag)
                    {
                        continue;
                    }
                    if seen.insert(request.key) {
                        found.push((Reverse(request.priority), request.key));
                    }
                    // A fallback must change as the pipeline that it stands in for does.
                    let tags = (!selection.changes.is_empty()).then_some(request.tags);
                    if let Some(key) = request.fallback
                        && seen_fallbacks.insert((key, tags.map(<[_]>::to_vec)))
                    {
                        fallbacks.push(WarmUpEntry {
                            stands_in_for: tags.map(|_| request.key),
                            ..WarmUpEntry::new(key)
                        });
                    }
                }
            });
        }
        found.sort_by_key(|&(priority, _)| priority);
        Requested {
            fallbacks,
            keys: found.into_iter().map(|(_, key)| key).collect(),
            unmatched_tags,
        }
    }
}
