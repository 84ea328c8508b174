//! The order in which a warm-up takes the recipes of a cache and its seeds.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;

use super::{Store, recipes};
use crate::Key;
use crate::key::KeyMap;
use crate::recipe::Notes;

impl Store {
    /// The first `limit` recipes of `api` in first-use order. Reads only the index.
    pub fn keys_by_first_use(&self, api: &str, limit: Option<u32>) -> Vec<Key> {
        let mut positions = KeyMap::<i64>::default();
        self.read_every_layer(|connection| {
            recipes::for_each_position(connection, api, limit, |key, position| {
                let earliest = positions.entry(key).or_insert(position);
                *earliest = position.min(*earliest);
            })
        });
        let mut order: Vec<_> = positions.into_iter().map(|(key, at)| (at, key)).collect();
        order.sort_unstable();
        order.truncate(limit.map_or(usize::MAX, |limit| limit as usize));
        order.into_iter().map(|(_, key)| key).collect()
    }

    /// The recipes of `api` that have one of `tags`, or all of them if there are no tags.
    pub fn keys_by_usage(&self, api: &str, tags: &[String], most_used_first: bool) -> Vec<Key> {
        let mut usage = KeyMap::<Notes>::default();
        self.read_every_layer(|connection| {
            recipes::for_each(connection, |recipe| {
                let mut recipe = recipe?;
                recipe.notes.tags.retain(|tag| tags.contains(tag));
                (recipe.notes.parts, recipe.notes.label) = Default::default();
                match usage.entry(recipe.key) {
                    _ if recipe.api != api => {}
                    Entry::Occupied(known) => known.into_mut().join(&recipe.notes),
                    Entry::Vacant(new) => drop(new.insert(recipe.notes)),
                }
                Ok(())
            })
        });
        let mut order: Vec<_> = (usage.into_iter())
            .filter(|(_, notes)| tags.is_empty() || !notes.tags.is_empty())
            .map(|(key, notes)| {
                let runs = most_used_first.then(|| notes.run_count());
                (Reverse(runs), notes.position(), key)
            })
            .collect();
        order.sort_unstable();
        order.into_iter().map(|(_, _, key)| key).collect()
    }
}
