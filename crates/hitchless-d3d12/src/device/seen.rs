//! What the native descs that went through the cache turned out to be.

use foldhash::{HashMap, HashSet};
use hitchless::Part;

use crate::{Description, Stage};

/// Noise in ignored fields makes new fingerprints without end, so past this many they start again.
const MAX_FINGERPRINTS: usize = 1 << 19;

#[derive(Default)]
pub(super) struct Seen {
    /// Not ids, since a hot reload points an id at another description.
    descriptions: HashMap<u128, Description>,
    shaders: HashSet<Part>,
}

impl Seen {
    #[inline]
    pub(super) fn get(&self, fingerprint: u128) -> Option<&Description> {
        self.descriptions.get(&fingerprint)
    }

    pub(super) fn insert(&mut self, fingerprint: u128, description: Description) {
        if self.descriptions.len() >= MAX_FINGERPRINTS {
            self.descriptions.clear();
        }
        self.descriptions.insert(fingerprint, description);
    }

    /// The cache keeps each description, which would otherwise have its own copy of each shader.
    pub(super) fn share_shaders(&mut self, description: Description) -> Description {
        let shared = description.with(|state| {
            for &stage in Stage::ALL {
                let Some(shader) = state.shader_mut(stage) else {
                    continue;
                };
                match self.shaders.get(shader) {
                    Some(first) => *shader = first.clone(),
                    None => _ = self.shaders.insert(shader.clone()),
                }
            }
        });
        shared.unwrap_or(description)
    }
}
