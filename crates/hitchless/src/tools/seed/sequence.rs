//! Works out the order in which a new player needs the recipes of many recordings.
//!
//! A recording that starts from a save uses late pipelines first, so the earliest use says little.
//! Each recipe follows the longest recording that has it, and comes after the recipe that it came
//! after there. What only a short recording has thus lands beside its neighbours.

use std::collections::{BTreeMap, HashMap};

use crate::key::KeyMap;
use crate::recipe::{Recipe, Sighting};
use crate::store::recipes::{self, records};
use crate::store::{Fault, Tables};
use crate::{Format, Key};

/// Where one recording first used each of its recipes.
#[derive(Default)]
pub(super) struct Sightings(KeyMap<Sighting>);

/// The recipes of one recording that were used, by API.
#[derive(Default)]
pub(super) struct Debuts(BTreeMap<String, Vec<(u32, Key)>>);

impl Debuts {
    pub fn add(&mut self, recipe: &Recipe) {
        let used = self.0.entry(recipe.api.clone()).or_default();
        used.extend(recipe.notes.debut().map(|debut| (debut, recipe.key)));
    }

    pub fn into_sightings(self) -> Sightings {
        let mut sightings = Sightings::default();
        for mut used in self.0.into_values() {
            used.sort_unstable();
            used.dedup();
            let (length, mut after) = (used.len() as u32, 0);
            for (place, (_, key)) in (0..).zip(used) {
                let sighting = Sighting {
                    length,
                    place,
                    after,
                };
                sightings.0.insert(key, sighting);
                after = key.short();
            }
        }
        sightings
    }
}

impl Sightings {
    /// None for a seed. One of format 2 has its own, and one of format 1 mixes many recordings.
    pub fn of(tables: &Tables, is_directory: bool) -> Result<Self, Fault> {
        let is_recording = match tables.format() {
            Format::V1 => is_directory,
            Format::V2 => records::get::<records::Contents>(tables, records::CONTENTS)?.is_none(),
        };
        let mut debuts = Debuts::default();
        if is_recording {
            recipes::for_each(tables, |recipe| recipe.map(|recipe| debuts.add(&recipe)))?;
        }
        Ok(debuts.into_sightings())
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.0.keys().copied()
    }

    pub fn note(&self, mut recipe: Recipe) -> Recipe {
        let sighting = &mut recipe.notes.sequence.sighting;
        *sighting = self.0.get(&recipe.key).copied().or(*sighting);
        recipe
    }
}

/// What became of the recipes that sightings name, by their [short](Key::short) keys.
#[derive(Default)]
pub(super) struct Edits {
    renamed: HashMap<u64, u64>,
    /// With the most trusted sighting of each.
    removed: HashMap<u64, Sighting>,
}

impl Edits {
    pub fn note_key(&mut self, old: Key, new: Key) {
        if old != new {
            self.renamed.insert(old.short(), new.short());
        }
    }

    pub fn note_removal(&mut self, key: Key, sighting: Option<Sighting>) {
        let known = self.removed.get(&key.short()).copied();
        let trusted = known
            .into_iter()
            .chain(sighting)
            .min_by_key(Sighting::order);
        self.removed.extend(trusted.map(|it| (key.short(), it)));
    }

    /// What to name in place of each. For a removed recipe, that is the last one left before it.
    pub fn stand_ins(&self) -> HashMap<u64, u64> {
        let (mut stand_ins, mut removed) = (self.renamed.clone(), Vec::from_iter(&self.removed));
        removed.sort_unstable_by_key(|&(&key, sighting)| (sighting.order(), key));
        for (&key, &Sighting { after, .. }) in removed {
            stand_ins.insert(key, *stand_ins.get(&after).unwrap_or(&after));
        }
        stand_ins
    }
}

/// The place of each recipe that has a sighting.
pub(super) fn ranks(mut sighted: Vec<(Sighting, Key)>) -> KeyMap<u32> {
    sighted.sort_unstable_by_key(|(sighting, key)| (sighting.order(), *key));
    let mut by_short_key = HashMap::<u64, u32>::new();
    let rank = |(sighting, key): (Sighting, Key)| {
        let before = by_short_key.get(&sighting.after);
        let rank = before
            .map_or(0, |rank| rank.saturating_add(1))
            .max(sighting.place);
        by_short_key.insert(key.short(), rank);
        (key, rank)
    };
    sighted.into_iter().map(rank).collect()
}
