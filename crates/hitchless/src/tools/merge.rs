//! Joins recordings into a seed.

use std::cell::LazyCell;
use std::fs;
use std::path::{Path, PathBuf};

use super::discovery::{has_seed_header, resolve};
use super::seed::{Edited, SeedWriter};
use super::{Apis, Archive, Recipe, Summary, future_times};
use crate::recipe::wall_clock;
use crate::store::{Fault, Tables, spill};
use crate::{Format, Key, StoreError, StoreErrorKind};

/// Joins the recipes and usage of caches and seeds into one seed.
///
/// Merging is commutative, associative and idempotent, down to the bytes of the result. A seed holds
/// recipes with their labels, tags and usage, and the device records of the recordings. It has no
/// binaries, run logs, user names or paths.
#[derive(Debug, Clone)]
#[must_use = "call `write`"]
pub struct Merge {
    inputs: Vec<PathBuf>,
    salvage: bool,
    format: Option<Format>,
    without_shaders: bool,
    apis: Apis,
}

/// The result of [`Merge::write`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Merged {
    /// What the seed holds.
    pub seed: Summary,
    /// Whether it names any shaders by key alone, as asked or because no input has them.
    pub lacks_shaders: bool,
    /// The damage in each input that was [salvaged](Merge::salvage).
    pub salvaged: Vec<StoreError>,
    /// The inputs that have no recipes.
    pub empty: Vec<PathBuf>,
    /// The recipes whose inputs have more than [`limits::TAGS`](crate::limits::TAGS) tags between
    /// them. Each keeps those that sort first.
    pub too_many_tags: Vec<Key>,
    /// The tags that any of those recipes lost, sorted.
    pub dropped_tags: Vec<String>,
    /// The inputs with times more than a day in the future. The seed has those times too, as its
    /// bytes do not depend on the clock, until [`Prune::older_than`](super::Prune::older_than)
    /// brings them back.
    pub future_dated: Vec<PathBuf>,
    /// The inputs with dormant recipes. The seed has those too, and in a seed they are current.
    pub with_dormant: Vec<PathBuf>,
}

impl Merge {
    /// A merge of these cache directories and seeds. It opens one at a time.
    pub fn new(inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            inputs: inputs.into_iter().map(Into::into).collect(),
            salvage: false,
            format: None,
            without_shaders: false,
            apis: Apis::new(),
        }
    }

    /// Takes what is intact from a damaged input, where otherwise the merge fails.
    pub fn salvage(mut self, salvage: bool) -> Self {
        self.salvage = salvage;
        self
    }

    /// The default is the newest format among the inputs, as the game may be older than this tool.
    /// Format 1 is not compressed, and orders recipes by their earliest use in any recording.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Names shaders by key alone, for a game that ships them anyway and gives the cache a
    /// [shader source](crate::CacheBuilder::shader_source). Needs format 2.
    pub fn without_shaders(mut self, without_shaders: bool) -> Self {
        self.without_shaders = without_shaders;
        self
    }

    /// Gives the recipes of these APIs the keys that they have today, so that a pipeline which two
    /// releases have recorded is one recipe. A seed in format 1 keeps its keys, for a game on that release.
    pub fn apis(mut self, apis: Apis) -> Self {
        self.apis = apis;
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
        progress: impl FnMut(u64),
    ) -> Result<Merged, StoreError> {
        let renews = LazyCell::new(|| {
            // An input that cannot be read is reported when its turn comes.
            let formats =
                (self.inputs.iter()).filter_map(|it| Archive::locate(it).ok()?.format().ok());
            self.format.or_else(|| formats.max()) > Some(Format::V1)
        });
        let edit = |archive: &Archive, tables: &Tables, recipe: Recipe| {
            if self.apis.renewal(&recipe).is_some() && *renews {
                self.apis.renewed(archive, tables, recipe).map(Some)
            } else {
                Ok(Some(recipe.into()))
            }
        };
        self.read_inputs(output.as_ref(), progress, edit)?.write()
    }

    /// Joins the recipes as `edit` returns them, and leaves `output` as it is.
    pub(super) fn read_inputs(
        &self,
        output: &Path,
        mut progress: impl FnMut(u64),
        mut edit: impl FnMut(&Archive, &Tables, Recipe) -> Result<Option<Edited>, Fault>,
    ) -> Result<ReadInputs, StoreError> {
        let mut seed = SeedWriter::new(output)?;
        self.check_replaceable(output)?;
        seed.format = self.format;
        seed.without_shaders = self.without_shaders;
        let (mut salvaged, mut empty, mut with_dormant) = (Vec::new(), Vec::new(), Vec::new());
        let (mut future_dated, now) = (Vec::new(), wall_clock().as_secs());
        for (done, input) in (1..).zip(&self.inputs) {
            let (mut has_recipes, mut is_future_dated) = (false, false);
            let mut add = |path: &Path| {
                let archive = Archive::locate(path)?;
                let added = seed.add(&archive, |tables, recipe| {
                    is_future_dated |= future_times::has_any(&recipe, now);
                    edit(&archive, tables, recipe)
                });
                drop(archive);
                match added {
                    Err(error) if self.salvage && error.kind() == StoreErrorKind::Damaged => {
                        seed.add_intact(error.path())?;
                        salvaged.push(error);
                        Ok(true)
                    }
                    has_recipes => has_recipes,
                }
            };
            // Before the recipes file, into which a running game may move them.
            for waiting in spill::waiting(input) {
                match add(&waiting) {
                    Err(_) if !waiting.exists() => {}
                    added => has_recipes |= added?,
                }
            }
            if !(add(input)? || has_recipes) {
                empty.push(input.clone());
            }
            if is_future_dated {
                future_dated.push(input.clone());
            }
            let dormant = Archive::locate(input).and_then(|input| input.dormant());
            if dormant.is_ok_and(|dormant| !dormant.is_empty()) {
                with_dormant.push(input.clone());
            }
            progress(done);
        }
        Ok(ReadInputs {
            seed,
            output: output.to_owned(),
            salvaged,
            empty,
            future_dated,
            with_dormant,
        })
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

/// A merge that has yet to write its seed.
pub(super) struct ReadInputs {
    seed: SeedWriter,
    output: PathBuf,
    salvaged: Vec<StoreError>,
    empty: Vec<PathBuf>,
    future_dated: Vec<PathBuf>,
    with_dormant: Vec<PathBuf>,
}

impl ReadInputs {
    pub fn write(mut self) -> Result<Merged, StoreError> {
        let dropped = std::mem::take(&mut self.seed.dropped);
        self.seed.finish()?;
        let written = Archive::open(&self.output)?;
        Ok(Merged {
            seed: written.summary()?,
            lacks_shaders: written.lacks_shaders()?,
            salvaged: self.salvaged,
            empty: self.empty,
            too_many_tags: dropped.recipes.into_iter().collect(),
            dropped_tags: dropped.tags.into_iter().collect(),
            future_dated: self.future_dated,
            with_dormant: self.with_dormant,
        })
    }
}
