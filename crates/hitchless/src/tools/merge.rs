//! Joins recordings into a seed.

use std::path::{Path, PathBuf};

use super::seed::SeedWriter;
use super::{Archive, Summary};
use crate::key::KeySet;
use crate::store::spill;
use crate::{StoreError, StoreErrorKind};

/// Joins the recipes and usage of caches and seeds into one seed.
///
/// Merging is commutative, associative and idempotent, down to the bytes of the result. A seed holds
/// recipes with their labels, tags and usage, and no binaries, run logs, user names or paths.
#[derive(Debug, Clone)]
#[must_use = "call `write`"]
pub struct Merge {
    inputs: Vec<PathBuf>,
    salvage: bool,
}

/// The result of [`Merge::write`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Merged {
    /// What the seed holds.
    pub seed: Summary,
    /// The damage in each input that was [salvaged](Merge::salvage).
    pub salvaged: Vec<StoreError>,
}

impl Merge {
    /// A merge of these cache directories and seeds. It opens one at a time.
    pub fn new(inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            inputs: inputs.into_iter().map(Into::into).collect(),
            salvage: false,
        }
    }

    /// Takes what is intact from a damaged input, where otherwise the merge fails.
    pub fn salvage(mut self, salvage: bool) -> Self {
        self.salvage = salvage;
        self
    }

    /// Writes the seed, whole or not at all. `output` may be one of the inputs.
    pub fn write(&self, output: impl AsRef<Path>) -> Result<Merged, StoreError> {
        self.write_with_progress(output, |_| {})
    }

    /// [`write`](Self::write), calling `progress` with the number of inputs read so far.
    pub fn write_with_progress(
        &self,
        output: impl AsRef<Path>,
        mut progress: impl FnMut(u64),
    ) -> Result<Merged, StoreError> {
        let output = output.as_ref();
        let seed = SeedWriter::new(output)?;
        let mut salvaged = Vec::new();
        for (done, input) in (1..).zip(&self.inputs) {
            // Before the recipes file, into which a running game may move them.
            for waiting in spill::waiting(input) {
                match seed.add_intact(&waiting) {
                    Err(error) if waiting.exists() => return Err(error),
                    _ => {}
                }
            }
            let added = seed.add(&Archive::locate(input)?, &KeySet::default());
            match added {
                Err(error) if self.salvage && error.kind() == StoreErrorKind::Damaged => {
                    seed.add_intact(error.path())?;
                    salvaged.push(error);
                }
                added => added?,
            }
            progress(done);
        }
        seed.finish()?;
        let seed = Archive::open(output)?.summary()?;
        Ok(Merged { seed, salvaged })
    }
}
