//! The order in which a warm-up takes the recipes of a cache and its seeds.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use super::layers::Layer;
use super::recipes::tags;
use super::{Listing, Store, recipes};
use crate::Key;
use crate::key::{KeyMap, KeySet};
use crate::recipe::{Notes, Recipe};

/// Which tags a recipe must have, and must not.
#[derive(Default)]
pub(crate) struct TagFilter {
    /// One of these, unless there are none.
    pub any: Vec<String>,
    pub all: Vec<String>,
    pub none: Vec<String>,
}

impl TagFilter {
    pub fn is_empty(&self) -> bool {
        self.narrowing().is_empty() && self.none.is_empty()
    }

    /// Tags of which every match has one. Empty if it may have none.
    pub fn narrowing(&self) -> &[String] {
        if self.any.is_empty() {
            &self.all
        } else {
            &self.any
        }
    }

    pub fn matches(&self, tags: &[String]) -> bool {
        let has = |tag| tags.contains(tag);
        (self.any.is_empty() || self.any.iter().any(has))
            && self.all.iter().all(has)
            && !self.excludes(tags)
    }

    pub fn excludes(&self, tags: &[String]) -> bool {
        self.none.iter().any(|tag| tags.contains(tag))
    }
}

/// What the layers say of one recipe.
#[derive(Default)]
struct Candidate {
    /// The earliest.
    position: Option<i64>,
    /// Its runs and its tags.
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
            tags: recipe.notes.tags,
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

    /// The recipes of `api` whose tags, in all layers together, pass the `filter`.
    pub fn keys_with(&self, api: &str, filter: &TagFilter, most_used_first: bool) -> Listing {
        if filter.is_empty() && !most_used_first {
            return self.keys_by_first_use(api, None);
        }
        let (mut found, tags) = (Candidates::default(), filter.narrowing());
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
        found.0.retain(|_, it| {
            it.usage
                .as_ref()
                .is_some_and(|notes| filter.matches(&notes.tags))
        });
        self.listing(&found, most_used_first, None)
    }

    /// Those of every layer.
    pub fn tags_of(&self, key: Key) -> Vec<String> {
        let mut tags = Vec::new();
        self.read_every_layer(|_, tables| {
            tags.extend(
                recipes::get(tables, key)?
                    .into_iter()
                    .flat_map(|it| it.notes.tags),
            );
            Ok(())
        });
        tags
    }

    pub fn has_tag(&self, api: &str, tag: &str) -> bool {
        let mut has_it = false;
        self.read_every_layer(|_, tables| {
            tags::for_each_tagged(tables, api, tag, |_| {
                has_it = true;
                ControlFlow::Break(())
            })
        });
        has_it
    }

    fn keys_with_tags(&self, api: &str, tags: &[String]) -> KeySet {
        let mut keys = KeySet::default();
        self.read_every_layer(|_, tables| {
            tags.iter().try_for_each(|tag| {
                tags::for_each_tagged(tables, api, tag, |recipe| {
                    keys.insert(recipe.key);
                    ControlFlow::Continue(())
                })
            })
        });
        keys
    }
}
