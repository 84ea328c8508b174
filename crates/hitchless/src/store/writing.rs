//! Writes recipes and run logs to a store's directory, and checks that they stay there.

use std::sync::atomic::Ordering;

use super::database::Database;
use super::history::{Origin, today};
use super::recipes::{Labels, devices, stamps};
use super::{
    DriverStore, Fault, Opener, Reader, Store, StoreError, StoreErrorKind, Tables, disk, recipes,
    runs, space, spill,
};
use crate::backend::DeviceRecord;
use crate::key::KeySet;
use crate::recipe::Recipe;
use crate::{Part, RunLog};

/// Where a batch of recipes went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SavedIn {
    /// From where its parts can be read back.
    RecipesFile,
    SideFile,
    Nowhere,
}

/// About what the logs of a cache's three files grow to.
const LOG_BYTES: u64 = 12 << 20;

/// Leaving a newer release's file alone is no failure to save.
fn ignoring_newer(result: Result<(), StoreError>) -> Result<(), StoreError> {
    match result {
        Err(error) if error.kind() == StoreErrorKind::Newer => Ok(()),
        result => result,
    }
}

/// What a run stores beside its recipes.
#[derive(Clone)]
pub(super) struct Recorder {
    api: &'static str,
    /// Until it is stored.
    device: Option<DeviceRecord>,
    /// How much further into the game this run is than the count of its own first uses says, as
    /// shown by the recipes that earlier runs used. A run that continues a save starts late.
    head_start: u32,
}

impl Recorder {
    pub fn new(opener: &Opener, is_tool: bool) -> Self {
        Self {
            api: opener.api,
            device: (!is_tool).then(|| opener.device.clone()),
            head_start: 0,
        }
    }

    /// Does not compare the stored bytes of the parts in `checked`. A recipe may come without parts
    /// that were stored before. If a prune has taken those since, the recipe stays pruned.
    fn record(
        &mut self,
        to: &Tables,
        batch: &[(Recipe, Vec<Part>)],
        checked: &KeySet,
        mut stamp: impl FnMut(&Recipe) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        if let Some(device) = self.device.take() {
            devices::note_use(to, self.api, &device)?;
        }
        let mut stored = KeySet::default();
        'recipes: for (recipe, parts) in batch {
            for part in parts.iter().filter(|part| stored.insert(part.key())) {
                if !checked.contains(&part.key()) || !recipes::contains_part(to, part.key())? {
                    recipes::put_part(to, part)?;
                }
            }
            for &part in recipe.parts() {
                if !stored.contains(&part) && !recipes::contains_part(to, part)? {
                    continue 'recipes;
                }
            }
            let (known, mut recipe) = (recipes::get(to, recipe.key)?, recipe.clone());
            recipe.notes.sequence.debut = self.debut(known.as_ref(), &recipe);
            recipes::put_over(to, known, &recipe, Labels::Newest)?;
            stamp(&recipe)?;
        }
        Ok(())
    }

    fn debut(&mut self, known: Option<&Recipe>, recipe: &Recipe) -> Option<u32> {
        let place = recipe.notes.first_use?;
        let earlier = known.and_then(|known| known.notes.sequence.debut.or(known.notes.first_use));
        let debut = earlier.unwrap_or(place.saturating_add(self.head_start));
        self.head_start = self.head_start.max(debut.saturating_sub(place));
        Some(debut)
    }
}

impl Store {
    fn record(
        &self,
        file: &Database,
        batch: &[(Recipe, Vec<Part>)],
        checked: &KeySet,
    ) -> Result<(), StoreError> {
        let builds = self.builds_to_record_under();
        let keys = batch.iter().map(|(recipe, _)| recipe.key);
        let seeded = KeySet::from_iter(keys.filter(|&key| self.is_in_seed(key)));
        let (mut recorder, today) = (self.recorder.lock(), today());
        *recorder = file.write(|to| {
            let stamp = |recipe: &Recipe| {
                let Some(builds) = &builds else {
                    return stamps::remove(to, recipe.key);
                };
                let is_seeded = seeded.contains(&recipe.key);
                let origin = if is_seeded {
                    Origin::Seed
                } else {
                    Origin::Player
                };
                stamps::put(to, recipe.key, builds.history.stamp(origin, today))
            };
            // A copy, as a transaction that fails is made again.
            let mut recorder = recorder.clone();
            recorder.record(to, batch, checked, stamp)?;
            builds.iter().try_for_each(|builds| builds.save(to))?;
            Ok(recorder)
        })?;
        Ok(())
    }

    /// Saves `batch` in the recipes file, or beside it if another process is in the way. The
    /// stored bytes of the parts in `checked` are taken on trust.
    pub fn save_recipes(
        &self,
        run: u32,
        batch: &[(Recipe, Vec<Part>)],
        checked: &KeySet,
    ) -> Result<SavedIn, StoreError> {
        let (Some(directory), Some(user)) = (&self.writable, &self.user) else {
            return Ok(SavedIn::Nowhere);
        };
        match self.record(&user.database, batch, checked) {
            // Damage stays only while another process prevents the repair.
            Err(error)
                if matches!(error.kind(), StoreErrorKind::Busy | StoreErrorKind::Damaged) =>
            {
                tracing::debug!(%error, "recipes wait in a side file");
                let name = format!("{run:08x}-{}", self.spills.fetch_add(1, Ordering::Relaxed));
                let whole = |(recipe, _): &(Recipe, _)| {
                    Ok((
                        recipe.clone(),
                        self.saved_parts(recipe.parts(), Reader::Background)?,
                    ))
                };
                let batch: Vec<_> = batch.iter().map(whole).collect::<Result<_, StoreError>>()?;
                spill::write(directory, &name, &batch, self.format)
                    .map_err(|fault| fault.at(directory))?;
                self.spilled.store(true, Ordering::Relaxed);
                Ok(SavedIn::SideFile)
            }
            result => result.map(|()| SavedIn::RecipesFile),
        }
    }

    /// Tries to move the recipes that wait beside the recipes file into it. Says whether that is done.
    pub fn take_in_spilled(&self) -> bool {
        let (Some(directory), Some(user)) = (&self.writable, &self.user) else {
            return true;
        };
        let done = !self.spilled.load(Ordering::Relaxed)
            || spill::take_in(directory, &user.database).is_ok();
        self.spilled.store(!done, Ordering::Relaxed);
        done
    }

    pub fn save_run(&self, run: u32, log: &RunLog) -> Result<(), StoreError> {
        match &self.runs {
            Some(Ok(runs)) => ignoring_newer(runs.write(|to| runs::put(to, run, log))),
            Some(Err(error)) => Err(error.clone()),
            None => Ok(()),
        }
    }

    /// The files that are written, given that the directory is.
    fn own_files(&self) -> impl Iterator<Item = &Database> {
        let user = self.user.as_ref().map(|layer| &layer.database);
        let binaries = self.driver.as_ref().map(DriverStore::database);
        [user, binaries]
            .into_iter()
            .flatten()
            .chain(self.runs.iter().flatten())
    }

    /// Fails if what has been saved is no longer in the directory.
    pub fn check_in_place(&self) -> Result<(), StoreError> {
        let check = |file: &Database| file.check_in_place().map_err(|fault| fault.at(file.path()));
        self.own_files().try_for_each(check)
    }

    /// SQLite's logs keep a few megabytes each, which a disk that is nearly full cannot spare.
    pub fn shrink_logs_if_disk_is_tight(&self) {
        let space = self.directory().and_then(disk::space);
        if space.is_some_and(|space| space.free < space.reserve() + LOG_BYTES) {
            for file in self.own_files().filter(|file| file.has_log()) {
                // A log that stays is tried again after the next save.
                let _ = file.with_writer(|writer| space::give_back_log(writer));
            }
        }
    }

    /// Fails if binaries cannot be kept at all, unless that is to spare a newer release's file.
    pub fn check_keeps_binaries(&self) -> Result<(), StoreError> {
        ignoring_newer(self.driver_failure.clone().map_or(Ok(()), Err))
    }
}
