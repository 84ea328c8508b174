//! Joins recordings into a seed.

use std::fs;
use std::path::{Path, PathBuf};

use super::discovery::{has_seed_header, resolve};
use super::seed::SeedWriter;
use super::{Archive, Summary};
use crate::key::KeySet;
use crate::store::{Fault, spill};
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
    /// The inputs that have no recipes.
    pub empty: Vec<PathBuf>,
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

    /// Writes the seed, whole or not at all. `output` may be one of the inputs. It does not
    /// replace a seed from a newer release, or a file that is no seed.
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
        self.check_replaceable(output)?;
        let (mut salvaged, mut empty) = (Vec::new(), Vec::new());
        for (done, input) in (1..).zip(&self.inputs) {
            let mut has_recipes = false;
            // Before the recipes file, into which a running game may move them.
            for waiting in spill::waiting(input) {
                match self.add(&seed, &waiting, &mut salvaged) {
                    Err(_) if !waiting.exists() => {}
                    added => has_recipes |= added?,
                }
            }
            if !(self.add(&seed, input, &mut salvaged)? || has_recipes) {
                empty.push(input.clone());
            }
            progress(done);
        }
        seed.finish()?;
        let seed = Archive::open(output)?.summary()?;
        Ok(Merged {
            seed,
            salvaged,
            empty,
        })
    }

    /// Says whether `input` has recipes, as a damaged one is taken to.
    fn add(
        &self,
        seed: &SeedWriter,
        input: &Path,
        salvaged: &mut Vec<StoreError>,
    ) -> Result<bool, StoreError> {
        match seed.add(&Archive::locate(input)?, &KeySet::default()) {
            Err(error) if self.salvage && error.kind() == StoreErrorKind::Damaged => {
                seed.add_intact(error.path())?;
                salvaged.push(error);
                Ok(true)
            }
            added => added,
        }
    }

    fn check_replaceable(&self, output: &Path) -> Result<(), StoreError> {
        let Ok(existing) = fs::metadata(output) else {
            return Ok(());
        };
        if has_seed_header(output) {
            return match Archive::open(output) {
                Err(error) if error.kind() != StoreErrorKind::Damaged => Err(error),
                _ => Ok(()),
            };
        }
        // A seed that has lost its header can be salvaged in place.
        let is_damaged_seed = || {
            output.extension() == Some("seed".as_ref())
                && (self.inputs.iter()).any(|input| resolve(input) == resolve(output))
        };
        if existing.is_file() && (existing.len() == 0 || is_damaged_seed()) {
            return Ok(());
        }
        let reason = "it is not a seed, so it is not replaced";
        Err(Fault::new(StoreErrorKind::Unavailable, reason).at(output))
    }
}
