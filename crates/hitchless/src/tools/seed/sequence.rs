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

impl Sightings {
    /// None for a seed. One of format 2 has its own, and one of format 1 mixes many recordings.
    pub fn of(tables: &Tables, is_directory: bool) -> Result<Self, Fault> {
        let is_recording = match tables.format() {
            Format::V1 => is_directory,
            Format::V2 => records::get::<records::Contents>(tables, records::CONTENTS)?.is_none(),
        };
        let mut sightings = Self::default();
        if !is_recording {
            return Ok(sightings);
        }
        let mut by_api = BTreeMap::<String, Vec<(u32, Key)>>::new();
        recipes::for_each(tables, |recipe| {
            let Recipe {
                key, api, notes, ..
            } = recipe?;
            let debut = notes.sequence.debut.or(notes.first_use);
            by_api
                .entry(api)
                .or_default()
                .extend(debut.map(|debut| (debut, key)));
            Ok(())
        })?;
        for mut used in by_api.into_values() {
            used.sort_unstable();
            let (length, mut after) = (used.len() as u32, 0);
            for (place, (_, key)) in (0..).zip(used) {
                sightings.0.insert(
                    key,
                    Sighting {
                        length,
                        place,
                        after,
                    },
                );
                after = key.short();
            }
        }
        Ok(sightings)
    }

    pub fn note(&self, mut recipe: Recipe) -> Recipe {
        let sighting = &mut recipe.notes.sequence.sighting;
        *sighting = sighting.or(self.0.get(&recipe.key).copied());
        recipe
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
