//! The handles that the blocking calls have returned, and what keeps each alive.

use std::collections::BTreeMap;
use std::sync::Arc;

use ash::vk::{self, Handle};
use parking_lot::Mutex;

use crate::Pipeline;
use crate::backend::Owned;

/// One owner for each time that a handle was returned, which keeps it from being evicted.
#[derive(Default)]
pub(crate) struct Lent(Mutex<BTreeMap<(vk::ObjectType, u64), Vec<Owner>>>);

#[derive(Clone)]
pub(crate) enum Owner {
    Cached(hitchless::Pipeline<Pipeline>),
    Direct(Arc<Owned>),
}

impl Owner {
    pub fn owned(&self) -> &Owned {
        match self {
            Self::Cached(pipeline) => pipeline.owned(),
            Self::Direct(owned) => owned,
        }
    }
}

impl Lent {
    pub fn lend<H: Handle>(&self, handle: H, owner: Owner) {
        self.0
            .lock()
            .entry((H::TYPE, handle.as_raw()))
            .or_default()
            .push(owner);
    }

    /// `None` for a handle that is not lent. Dropping the owner may destroy it.
    pub fn take_back<H: Handle>(&self, handle: H) -> Option<Owner> {
        let (mut lent, key) = (self.0.lock(), (H::TYPE, handle.as_raw()));
        let owners = lent.get_mut(&key)?;
        let owner = owners.pop();
        if owners.is_empty() {
            lent.remove(&key);
        }
        owner
    }
}
