//! Writes recipes and run logs to a store's directory, and checks that they stay there.

use std::sync::atomic::Ordering;

use super::database::Database;
use super::history::today;
use super::recipes::{Labels, devices, records, stamps};
use super::{
    DriverStore, Fault, Opener, Reader, Store, StoreError, StoreErrorKind, Tables, disk, recipes,
    runs, space, spill,
};
use crate::backend::DeviceRecord;
use crate::key::{KeyMap, KeySet};
use crate::recipe::Recipe;
use crate::{Format, Part, RunLog};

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
    /// The debut of this run's first use. A run that continues a save starts late, so what is new to
    /// the cache comes after all that earlier runs used.
    first_debut: Option<u32>,
}

impl Recorder {
    pub fn new(opener: &Opener, is_tool: bool) -> Self {
        Self {
            api: opener.api,
            device: (!is_tool).then(|| opener.device.clone()),
            first_debut: None,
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
            if let Some(place) = recipe.notes.first_use
                && to.format() > Format::V1
            {
                let debut = match known.as_ref().and_then(|known| known.notes.debut()) {
                    Some(debut) => debut,
                    None => self.new_debut(to, place)?,
                };
                recipe.notes.sequence.debut = Some(debut);
            }
            recipes::put_over(to, known, &recipe, Labels::Newest)?;
            stamp(&recipe)?;
        }
        Ok(())
    }

    fn new_debut(&mut self, to: &Tables, place: u32) -> Result<u32, Fault> {
        let next = next_debut(to)?;
        let debut = self.first_debut.get_or_insert(next).saturating_add(place);
        records::put(to, records::NEXT_DEBUT, &next.max(debut.saturating_add(1)))?;
        Ok(debut)
    }
}

fn next_debut(tables: &Tables) -> Result<u32, Fault> {
    if let Some(next) = records::get(tables, records::NEXT_DEBUT)? {
        return Ok(next);
    }
    // After an upgrade or a repair.
    let mut last = None;
    recipes::for_each(tables, |recipe| {
        last = last.max(recipe?.notes.debut());
        Ok(())
    })?;
    Ok(last.map_or(0, |last| last.saturating_add(1)))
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
        let seeded =
            KeyMap::from_iter(keys.filter_map(|key| Some((key, self.first_seed_with(key)?))));
        let (mut recorder, today) = (self.recorder.lock(), today());
        *recorder = file.write(|to| {
            let stamp = |recipe: &Recipe| {
                let Some(builds) = &builds else {
                    return stamps::remove(to, recipe.key);
                };
                let seed = seeded.get(&recipe.key).copied();
                stamps::put(to, recipe.key, builds.history.stamp(seed, today))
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
