//! Counts the frames that go without each pipeline.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Instant;

use super::run_log::{LOG_ITEMS, keep_longest, push_bounded};
use crate::{Key, Late, StallCause, Statistics};

/// A draw that did not get its own pipeline.
pub(crate) struct LateDraw<'a> {
    pub key: Key,
    pub label: &'a str,
    pub cause: StallCause,
    pub is_skipped: bool,
}

/// Frames in a row that go without one pipeline.
struct Spell {
    late: Arc<Late>,
    last_with_fallback: u64,
    last_skipped: u64,
    /// Only a pipeline's first spell is an event.
    is_first: bool,
}

pub(crate) struct LatePipelines {
    opened: Instant,
    open: BTreeMap<Key, Spell>,
    longest_ended: Vec<Arc<Late>>,
    seen: BTreeSet<Key>,
    frames: u64,
    last_frame: u64,
}

impl LatePipelines {
    pub fn new(opened: Instant) -> Self {
        Self {
            opened,
            open: BTreeMap::new(),
            longest_ended: Vec::new(),
            seen: BTreeSet::new(),
            frames: 0,
            last_frame: 0,
        }
    }

    pub fn note(&mut self, frame: u64, draw: LateDraw<'_>) {
        self.frames += u64::from(self.last_frame != frame);
        self.last_frame = frame;
        let spell = self.open.entry(draw.key).or_insert_with(|| Spell {
            late: Arc::new(Late {
                key: draw.key,
                label: draw.label.to_owned(),
                frame,
                start: self.opened.elapsed(),
                fallback_frames: 0,
                skipped_frames: 0,
                cause: draw.cause,
            }),
            last_with_fallback: 0,
            last_skipped: 0,
            is_first: self.seen.insert(draw.key),
        });
        let late = Arc::make_mut(&mut spell.late);
        let (count, last) = if draw.is_skipped {
            (&mut late.skipped_frames, &mut spell.last_skipped)
        } else {
            (&mut late.fallback_frames, &mut spell.last_with_fallback)
        };
        *count += u64::from(*last != frame);
        *last = frame;
        if draw.cause == StallCause::Failed {
            late.cause = draw.cause;
        }
    }

    /// Ends the spells that `frame` did not continue, and returns those that are events.
    pub fn end_frame(&mut self, frame: u64) -> Vec<Arc<Late>> {
        let is_over = |_: &Key, it: &mut Spell| it.last_with_fallback.max(it.last_skipped) < frame;
        let mut events = Vec::new();
        for (_, spell) in self.open.extract_if(.., is_over) {
            events.extend(spell.is_first.then(|| Arc::clone(&spell.late)));
            push_bounded(&mut self.longest_ended, spell.late, |late| late.frames());
        }
        events
    }

    pub fn correct_miss(&mut self, key: Key) {
        let open = self.open.get_mut(&key).map(|spell| &mut spell.late);
        let ended = self.longest_ended.iter_mut().filter(|late| late.key == key);
        for late in open.into_iter().chain(ended) {
            if late.cause == StallCause::Miss {
                Arc::make_mut(late).cause = StallCause::TooLate;
            }
        }
    }

    pub fn fill_in(&self, statistics: &mut Statistics) {
        statistics.late_pipelines = self.seen.len() as u64;
        statistics.late_frames = self.frames;
    }

    pub fn spells(&self) -> Vec<Arc<Late>> {
        let open = self.open.values().take(LOG_ITEMS).map(|spell| &spell.late);
        self.longest_ended.iter().chain(open).cloned().collect()
    }
}

/// One item for each pipeline, as the log has them.
pub(super) fn add_up(spells: Vec<Arc<Late>>) -> Vec<Late> {
    let mut all = Vec::from_iter(spells.into_iter().map(Arc::unwrap_or_clone));
    all.sort_by_key(|late| (late.key, late.frame));
    all.dedup_by(|later, first| {
        let is_same = later.key == first.key;
        if is_same {
            first.fallback_frames += later.fallback_frames;
            first.skipped_frames += later.skipped_frames;
        }
        is_same
    });
    keep_longest(&mut all, Late::frames);
    all.sort_by_key(|late| (late.frame, late.start));
    all
}
