//! Seeds that come and go while the game runs.

use std::path::Path;

use crate::backend::Backend;
use crate::{Cache, StoreError};

impl<B: Backend> Cache<B> {
    /// Adds a seed, as for DLC or a mod, in place of any with the same path. The next warm-up has
    /// its recipes. This opens the file, so keep it off the render thread.
    pub fn add_seed(&self, seed: impl AsRef<Path>) -> Result<(), StoreError> {
        self.runtime.store().add_seed(seed.as_ref())
    }

    /// Removes a seed by the path that it was given with, and says whether there was one. Waits for
    /// reads in progress, and then the file can be deleted. A warm-up skips the recipes that it has
    /// not reached. Pipelines that exist stay, until they are [released](Self::release_tag).
    pub fn remove_seed(&self, seed: impl AsRef<Path>) -> bool {
        self.runtime.remove_seed(seed.as_ref())
    }
}
