//! Applies a directory's [`History`] to its files: which recipes are current, and what goes first.

use std::sync::Arc;

use super::history::{History, Origin, SeedIdentity, SeedTag, Stamp, Standing, seed_tag, today};
use super::layers::Layer;
use super::recipes::{records, stamps};
use super::{Fault, Reader, Store, StoreError, StoreErrorKind, Tables, binaries, recipes};
use crate::key::{KeyMap, KeySet};
use crate::{Format, Key, Notice};

/// A directory's history as this run sees it. Processes that share a directory see the same seeds
/// and so come to the same history, and the last to write it wins.
#[derive(Clone)]
pub(super) struct Builds {
    pub history: History,
    /// What this run last read or wrote.
    stored: Option<History>,
    has_id: bool,
    has_had_seeds: bool,
    unreadable_seeds: Vec<SeedTag>,
    has_counted_run: bool,
    is_settled: bool,
}

impl Builds {
    pub fn new(
        stored: Option<History>,
        id: Option<&str>,
        paths: &[Key],
        seeds: &[Arc<Layer>],
    ) -> Self {
        let mut history = stored.clone().unwrap_or_default();
        let readable = identities(seeds);
        let id = id.map(|id| Key::of("build", id.as_bytes()));
        history.open(id, paths, &readable);
        let is_unreadable = |path: &Key| readable.iter().all(|seed| seed.path != *path);
        let unreadable = paths.iter().copied().filter(is_unreadable);
        Self {
            history,
            stored,
            has_id: id.is_some(),
            has_had_seeds: !paths.is_empty(),
            unreadable_seeds: unreadable.map(seed_tag).collect(),
            has_counted_run: false,
            is_settled: false,
        }
    }

    /// A tool that is given no seeds says nothing about them. A new build that has none does.
    fn is_hidden(&self, seed: SeedTag) -> bool {
        self.unreadable_seeds.contains(&seed)
            || (!self.has_had_seeds && self.history.has_compared(&[]))
    }

    fn count_run(&mut self) {
        if !std::mem::replace(&mut self.has_counted_run, true) {
            self.history.count_run();
        }
    }

    pub fn save(&self, tables: &Tables) -> Result<(), Fault> {
        match records::get(tables, records::HISTORY)? {
            Some(stored) if self.history == stored => Ok(()),
            _ => records::put(tables, records::HISTORY, &self.history),
        }
    }
}

fn identities(seeds: &[Arc<Layer>]) -> Vec<SeedIdentity> {
    seeds.iter().filter_map(|layer| layer.seed).collect()
}

/// The keys of a warm-up, each list in its order.
#[derive(Default)]
pub(crate) struct Listing {
    pub current: Vec<Key>,
    /// To be warmed last, and outside the loading bar.
    pub lingering: Vec<Key>,
}

/// The dormant recipes of a file, for a tool that cannot see its seeds.
pub(crate) fn dormant_keys(tables: &Tables) -> Result<Vec<Key>, Fault> {
    let history = records::get::<History>(tables, records::HISTORY)?;
    let Some(history) = history.filter(|history| !history.keeps_all_current()) else {
        return Ok(Vec::new());
    };
    let (mut keys, stamps, today) = (recipes::keys(tables)?, stamps::all(tables)?, today());
    keys.retain(|&key| history.standing(stamps.get(key), |_| true, today) == Standing::Dormant);
    Ok(keys)
}

impl Store {
    /// `None` in format 1, and if the history cannot be read. Every recipe is current then.
    pub(super) fn read_builds(&self, id: Option<&str>, paths: &[Key]) -> Option<Builds> {
        let read = |tables: &Tables| {
            let has_history = tables.format() > Format::V1;
            has_history
                .then(|| records::get(tables, records::HISTORY))
                .transpose()
        };
        let stored = self.user.as_ref()?.database.try_read(read).ok()??;
        Some(Builds::new(stored, id, paths, &self.seeds()))
    }

    /// `None` leaves recipes without a stamp, as an import does.
    pub(super) fn builds_to_record_under(&self) -> Option<Builds> {
        let mut builds = self.builds.lock();
        let builds = builds.as_mut()?;
        if self.is_tool {
            // Its seeds need not be the game's, so only an id says which build this is.
            return builds.has_id.then(|| builds.clone());
        }
        builds.count_run();
        Some(builds.clone())
    }

    pub(super) fn note_added_seed(&self, layer: &Layer) {
        let open = identities(&self.seeds());
        if let (Some(builds), Some(seed)) = (&mut *self.builds.lock(), layer.seed) {
            builds
                .unreadable_seeds
                .retain(|&tag| tag != seed_tag(seed.path));
            if builds.history.add_seed(seed, &open, builds.has_id) {
                builds.has_counted_run = false;
            }
            builds.has_had_seeds = true;
            builds.is_settled = false;
        }
    }

    /// Sorts `keys` by standing, and leaves the dormant ones out.
    pub(super) fn by_standing(&self, keys: Vec<Key>, is_in_seed: impl Fn(Key) -> bool) -> Listing {
        let builds = self.builds.lock().clone();
        let builds = builds.filter(|builds| !builds.history.keeps_all_current());
        let (Some(builds), Some(user)) = (builds, &self.user) else {
            return Listing {
                current: keys,
                lingering: Vec::new(),
            };
        };
        let own = Vec::from_iter(keys.iter().copied().filter(|&key| !is_in_seed(key)));
        let stamps = self.read_layer(user, |tables| stamps::of(tables, &own));
        let (stamps, today, mut listing) =
            (stamps.unwrap_or_default(), today(), Listing::default());
        for key in keys {
            match builds
                .history
                .standing(stamps.get(key), |seed| builds.is_hidden(seed), today)
            {
                _ if is_in_seed(key) => listing.current.push(key),
                Standing::Current => listing.current.push(key),
                Standing::Lingering => listing.lingering.push(key),
                Standing::Dormant => {}
            }
        }
        listing
    }

    pub fn is_in_seed(&self, key: Key) -> bool {
        self.first_seed_with(key).is_some()
    }

    pub(super) fn first_seed_with(&self, key: Key) -> Option<SeedTag> {
        let has_it = |seed: &&Arc<Layer>| {
            let contains = |tables: &_| recipes::contains(tables, key);
            seed.database
                .read_as(Reader::Caller, contains)
                .unwrap_or(false)
        };
        Some(seed_tag(self.seeds().iter().find(has_it)?.seed?.path))
    }

    /// Brings the files into line with this run's build and seeds, so that tools see what is
    /// dormant, and the budgets take that first. Says whether there is no reason to try again.
    pub fn settle(&self) -> bool {
        if self.is_tool {
            return true;
        }
        let unsettled = |builds: &mut Builds| {
            (!std::mem::replace(&mut builds.is_settled, true)).then(|| builds.clone())
        };
        let builds = self.builds.lock().as_mut().and_then(unsettled);
        let (Some(builds), Some(user)) = (builds, self.writable_layer()) else {
            return true;
        };
        let Err(error) = self.settle_as(user, builds) else {
            return true;
        };
        // Warm-up does not depend on it, and the next run tries again.
        tracing::debug!(%error, "dormant recipes are not marked yet");
        let is_busy = error.kind() == StoreErrorKind::Busy;
        self.builds
            .lock()
            .iter_mut()
            .for_each(|builds| builds.is_settled &= !is_busy);
        !is_busy
    }

    fn settle_as(&self, user: &Layer, mut builds: Builds) -> Result<(), StoreError> {
        let seeds = self.seeds();
        let contents = Vec::from_iter(identities(&seeds).iter().filter_map(|seed| seed.contents));
        if !builds.history.has_compared(&contents) {
            let has_recipes = self.compare(user, &seeds, &builds, &contents)?;
            builds
                .history
                .note_comparison(contents.clone(), has_recipes);
            if let Some(now) = &mut *self.builds.lock() {
                // A seed that was added meanwhile may have begun a build.
                if now.is_settled {
                    now.history.note_comparison(contents, has_recipes);
                }
            }
        } else if builds.stored.as_ref() != Some(&builds.history) {
            user.database.write(|tables| builds.save(tables))?;
        }
        let keep_from_run = builds.history.runs() + u32::from(!builds.has_counted_run);
        let recipes = self.recipe_budget.enforce(&user.database, keep_from_run)?;
        if recipes > 0 {
            let budget = self.recipe_budget.bytes();
            (self.notify)(Notice::DormantRemoved { recipes, budget });
        }
        Ok(())
    }

    /// Notes which recipes the seeds have, and marks the binaries that nothing current needs. Says
    /// whether the user has any recipes.
    fn compare(
        &self,
        user: &Layer,
        seeds: &[Arc<Layer>],
        builds: &Builds,
        contents: &[Key],
    ) -> Result<bool, StoreError> {
        let mut seeded = KeyMap::default();
        for (layer, seed) in seeds.iter().zip(identities(seeds)).rev() {
            let keys = layer.database.try_read(recipes::keys)?;
            seeded.extend(keys.into_iter().map(|key| (key, seed_tag(seed.path))));
        }
        let (history, today) = (&builds.history, today());
        let restamped = |key, old: Option<Stamp>| {
            let mut stamp = old.unwrap_or_else(|| history.first_stamp(today));
            if let Some(&seed) = seeded.get(&key) {
                (stamp.origin, stamp.seed) = (Origin::Seed, seed);
            } else if stamp.origin == Origin::Seed && !builds.is_hidden(stamp.seed) {
                stamp.origin = Origin::EarlierSeed;
            }
            stamp
        };
        // The binaries come first, as nothing would mark them once the comparison is on record.
        if let Some(driver) = &self.driver
            && driver
                .database()
                .try_read(|tables| binaries::count(tables))?
                > 0
        {
            let awake = user.database.try_read(|tables| {
                let (mut keys, stamps) = (recipes::keys(tables)?, stamps::all(tables)?);
                keys.retain(|&key| {
                    let is_hidden = |seed| builds.is_hidden(seed);
                    history.standing(stamps.get(key), is_hidden, today) != Standing::Dormant
                });
                Ok(KeySet::from_iter(keys))
            })?;
            let is_current = |key| seeded.contains_key(&key) || awake.contains(&key);
            driver.write(&[], |tables| {
                binaries::revive(tables, is_current)?;
                // Within a build, what the seeds lack belongs to DLC that is not mounted today.
                if history.is_newly_patched() {
                    binaries::mark_dormant(tables, is_current)?;
                }
                Ok(())
            })?;
        }
        user.database.write(|tables| {
            let (keys, stamps) = (recipes::keys(tables)?, stamps::all(tables)?);
            for &key in &keys {
                let stamp = restamped(key, stamps.get(key));
                if stamps.get(key) != Some(stamp) {
                    stamps::put(tables, key, stamp)?;
                }
            }
            let mut history = history.clone();
            history.note_comparison(contents.to_vec(), !keys.is_empty());
            records::put(tables, records::HISTORY, &history)?;
            Ok(!keys.is_empty())
        })
    }
}
