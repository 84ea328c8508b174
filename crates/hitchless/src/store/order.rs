//! The order in which a warm-up takes the recipes of a cache and its seeds.

use std::cmp::Reverse;

use super::layers::Layer;
use super::recipes::tags;
use super::{Listing, Store, recipes};
use crate::Key;
use crate::key::{KeyMap, KeySet};
use crate::recipe::{Notes, Recipe};

/// What the layers say of one recipe.
#[derive(Default)]
struct Candidate {
    /// The earliest.
    position: Option<i64>,
    usage: Option<Box<Notes>>,
    is_in_seed: bool,
}

#[derive(Default)]
struct Candidates(KeyMap<Candidate>);

impl Candidates {
    fn add(&mut self, layer: &Layer, key: Key, position: i64) -> &mut Candidate {
        let candidate = self.0.entry(key).or_default();
        candidate.position = Some(candidate.position.unwrap_or(position).min(position));
        candidate.is_in_seed |= layer.seed.is_some();
        candidate
    }

    fn add_with_usage(&mut self, layer: &Layer, recipe: Recipe) {
        let candidate = self.add(layer, recipe.key, recipe.notes.position());
        candidate.usage.get_or_insert_default().join(&Notes {
            runs: recipe.notes.runs,
            ..Notes::default()
        });
    }
}

impl Store {
    fn listing(&self, found: &Candidates, most_used_first: bool, limit: Option<u32>) -> Listing {
        let mut order = Vec::from_iter(found.0.iter().map(|(&key, candidate)| {
            let usage = candidate.usage.as_ref().filter(|_| most_used_first);
            (
                Reverse(usage.map(|notes| notes.run_count())),
                candidate.position,
                key,
            )
        }));
        order.sort_unstable();
        order.truncate(limit.map_or(usize::MAX, |limit| limit as usize));
        let keys = order.into_iter().map(|(_, _, key)| key).collect();
        self.by_standing(keys, |key| found.0[&key].is_in_seed)
    }

    /// The recipes of `api` in first-use order, or some of the first `limit`. Decodes none of them.
    pub fn keys_by_first_use(&self, api: &str, limit: Option<u32>) -> Listing {
        let mut found = Candidates::default();
        self.read_every_layer(|layer, tables| {
            recipes::for_each_position(tables, api, limit, |key, at| _ = found.add(layer, key, at))
        });
        self.listing(&found, false, limit)
    }

    /// The recipes of `api` that have one of `tags`, or all of them if there are no tags.
    pub fn keys_by_usage(&self, api: &str, tags: &[String], most_used_first: bool) -> Listing {
        let mut found = Candidates::default();
        if tags.is_empty() {
            self.read_every_layer(|layer, tables| {
                recipes::for_each(tables, |recipe| {
                    let recipe = recipe?;
                    if recipe.api == api {
                        found.add_with_usage(layer, recipe);
                    }
                    Ok(())
                })
            });
        } else {
            let tagged = self.keys_with_tags(api, tags);
            // A layer that lacks the tag still knows how early a recipe was needed.
            self.read_every_layer(|layer, tables| {
                for &key in &tagged {
                    if let Some(recipe) = recipes::get(tables, key)? {
                        found.add_with_usage(layer, recipe);
                    }
                }
                Ok(())
            });
        }
        self.listing(&found, most_used_first, None)
    }

    fn keys_with_tags(&self, api: &str, tags: &[String]) -> KeySet {
        let mut keys = KeySet::default();
        self.read_every_layer(|_, tables| {
            tags.iter().try_for_each(|tag| {
                tags::for_each_tagged(tables, api, tag, |recipe| _ = keys.insert(recipe.key))
            })
        });
        keys
    }
}
