//! What a draw needs beyond its cell: the fallback, and a way to tell the cache that it happened
//! without a lock or an allocation.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32};

use crate::PipelineId;

const NONE: u32 = u32::MAX;

/// What a draw found. Of several draws of one id, the last in this list counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Draw {
    Ready = 1,
    /// Without more to say: it was wanted as another's fallback, or was waited for and failed.
    NotReady = 2,
    Fallback = 4,
    Skipped = 8,
}

struct Slot {
    fallback: AtomicU32,
    /// The [`Draw`]s since the last [`Slots::take_draws`]. Non-zero while the slot is in the list.
    draws: AtomicU8,
    /// The slot that was drawn before this one.
    earlier: AtomicU32,
}

pub(crate) struct Slots {
    slots: boxcar::Vec<Slot>,
    last_drawn: AtomicU32,
}

impl Slots {
    pub fn new() -> Self {
        Self {
            slots: boxcar::Vec::new(),
            last_drawn: AtomicU32::new(NONE),
        }
    }

    /// Adds the slot of the next id.
    pub fn add(&self) {
        self.slots.push(Slot {
            fallback: AtomicU32::new(NONE),
            draws: AtomicU8::new(0),
            earlier: AtomicU32::new(NONE),
        });
    }

    pub fn contains(&self, id: PipelineId) -> bool {
        self.slots.get(id.index()).is_some()
    }

    pub fn fallback(&self, id: PipelineId) -> Option<PipelineId> {
        let fallback = self.slots.get(id.index())?.fallback.load(Acquire);
        (fallback != NONE).then_some(PipelineId(fallback))
    }

    pub fn set_fallback(&self, id: PipelineId, fallback: Option<PipelineId>) {
        let raw = fallback.map_or(NONE, |fallback| fallback.0);
        self.slots[id.index()].fallback.store(raw, Release);
    }

    pub fn note_draw(&self, id: PipelineId, draw: Draw) {
        let Some(slot) = self.slots.get(id.index()) else {
            return;
        };
        let noted = slot.draws.load(Relaxed) & draw as u8 != 0;
        if !noted && slot.draws.fetch_or(draw as u8, AcqRel) == 0 {
            let _always_ok = self.last_drawn.fetch_update(Release, Relaxed, |earlier| {
                slot.earlier.store(earlier, Relaxed);
                Some(id.0)
            });
        }
    }

    pub fn has_draws(&self) -> bool {
        self.last_drawn.load(Relaxed) != NONE
    }

    /// The ids drawn since the last call, in the order of their first draws.
    pub fn take_draws(&self) -> Vec<(PipelineId, Draw)> {
        let mut draws = Vec::new();
        if !self.has_draws() {
            return draws;
        }
        let mut next = self.last_drawn.swap(NONE, Acquire);
        while let Some(slot) = (next != NONE).then(|| &self.slots[next as usize]) {
            let id = PipelineId(next);
            // Read first: once `draws` is cleared, a new draw may link the slot again.
            next = slot.earlier.load(Relaxed);
            let noted = slot.draws.swap(0, AcqRel);
            let mut worst_first = [Draw::Skipped, Draw::Fallback, Draw::NotReady].into_iter();
            let worst = worst_first.find(|&draw| noted & draw as u8 != 0);
            draws.push((id, worst.unwrap_or(Draw::Ready)));
        }
        draws.reverse();
        draws
    }
}
