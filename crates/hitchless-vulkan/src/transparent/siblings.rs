//! Pipelines with the same shaders and other fixed-function state, which often share their code.
//!
//! A driver finds that code in the cache that it is given, and ours start empty so that each binary
//! holds one pipeline. So a compile starts from the binary of its latest sibling. That makes it as
//! cheap as without Hitchless, and its binary larger if the code differs after all.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use hitchless::{Cache, Key};
use parking_lot::Mutex;

use crate::state::Kind;
use crate::{Description, Vulkan};

/// A binary is passed on until it is this many times as large as the first.
const GROWTH: usize = 3;

#[derive(Default)]
pub(super) struct Siblings(Mutex<HashMap<u64, Latest>>);

#[derive(Clone, Copy)]
struct Latest {
    key: Key,
    first_bytes: usize,
}

impl Siblings {
    /// What a compile of `description` should start from.
    pub fn blob_for(&self, cache: &Cache<Vulkan>, description: &Description) -> Option<Vec<u8>> {
        let latest = *self.0.lock().get(&family(description)?)?;
        cache.blob(latest.key)
    }

    pub fn note_compiled(&self, description: &Description, blob: &[u8]) {
        let Some(family) = family(description) else {
            return;
        };
        let (mut all, key) = (self.0.lock(), description.key());
        let first_bytes = all.get(&family).map_or(blob.len(), |it| it.first_bytes);
        if blob.len() < GROWTH * first_bytes {
            all.insert(family, Latest { key, first_bytes });
        } else {
            all.remove(&family);
        }
    }
}

/// A collision costs only bytes.
fn family(description: &Description) -> Option<u64> {
    let (state, mut hasher) = (description.state(), DefaultHasher::new());
    (state.layout.key(), state.all_flags()).hash(&mut hasher);
    for stage in &state.stages {
        (stage.shader.part().key(), &stage.entry_point).hash(&mut hasher);
        (stage.constants.iter()).for_each(|it| (it.id, it.bits).hash(&mut hasher));
    }
    (state.kind() == Kind::Graphics && !state.stages.is_empty()).then(|| hasher.finish())
}
