//! Applies the rules to a table of recipes.

use std::cmp::Reverse;
use std::time::Duration;

use super::Prune;
use crate::key::{KeyMap, KeySet};
use crate::recipe::wall_clock;
use crate::store::{Fault, Tables, dormancy, recipes, space};
use crate::tools::archive::all_shaders;
use crate::tools::{Recipe, future_times, page_cache};

/// What a row and its index entries take beyond the values.
const ROW_OVERHEAD_BYTES: u64 = 96;

/// The recipes to remove, and what stays.
#[derive(Default)]
pub(super) struct Choice {
    pub recipes: Vec<Recipe>,
    /// Recipes that stay, with their times brought back from the future.
    pub redated: KeyMap<Recipe>,
    /// How many parts no recipe that stays refers to.
    pub unused_parts: u64,
    pub kept: u64,
    /// An estimate of the file's size afterwards.
    pub bytes: u64,
}

#[derive(Default)]
struct PartUse {
    bytes: u64,
    /// How many recipes that stay refer to it.
    users: u64,
}

impl Prune {
    fn matches(&self, recipe: &Recipe, foreign_shaders: &KeySet, now: u64) -> bool {
        let notes = &recipe.notes;
        let last = if notes.last_used > 0 {
            notes.last_used
        } else {
            notes.last_recorded
        };
        let age = Duration::from_secs(now.saturating_sub(last));
        self.older_than.is_some_and(|limit| age >= limit)
            || recipe.runs() < self.min_runs
            || notes.tags.iter().any(|tag| self.tags.contains(tag))
            || notes
                .parts
                .iter()
                .any(|part| foreign_shaders.contains(part))
    }

    pub(super) fn choose(&self, connection: &Tables, limit: Option<u64>) -> Result<Choice, Fault> {
        page_cache::enlarge(connection)?;
        let mut foreign_shaders = KeySet::default();
        if let Some(current) = &self.shaders {
            foreign_shaders.extend(all_shaders(connection)?);
            foreign_shaders.retain(|shader| !current.contains(shader));
        }
        let mut dormant = KeySet::default();
        if self.dormant {
            dormant.extend(dormancy::dormant_keys(connection)?);
        }
        let mut parts: KeyMap<PartUse> = (recipes::part_sizes(connection)?.into_iter())
            .map(|(key, bytes)| {
                (
                    key,
                    PartUse {
                        bytes: bytes + ROW_OVERHEAD_BYTES,
                        users: 0,
                    },
                )
            })
            .collect();
        let size = |recipe: &Recipe| recipe.stored_bytes() + ROW_OVERHEAD_BYTES;
        let mut all_bytes: u64 = parts.values().map(|part| part.bytes).sum();
        let (mut choice, mut kept, now) = (Choice::default(), Vec::new(), wall_clock().as_secs());
        recipes::for_each(connection, |recipe| {
            let mut recipe = recipe?;
            all_bytes += size(&recipe);
            if dormant.contains(&recipe.key) || self.matches(&recipe, &foreign_shaders, now) {
                choice.recipes.push(recipe);
                return Ok(());
            }
            choice.bytes += size(&recipe);
            for part in recipe.parts() {
                let PartUse { bytes, users } = parts.entry(*part).or_default();
                choice.bytes += if *users == 0 { *bytes } else { 0 };
                *users += 1;
            }
            // No other rule has a reason to trust this machine's clock over the recording's.
            if self.older_than.is_some() && future_times::has_any(&recipe, now) {
                future_times::bring_back(&mut recipe, now);
                choice.redated.insert(recipe.key, recipe.clone());
            }
            kept.push((
                Reverse((recipe.runs(), recipe.notes.last_used)),
                recipe.order(),
            ));
            Ok(())
        })?;
        let scale = space::used_bytes(connection)? as f64 / all_bytes.max(1) as f64;
        let on_disk = |bytes: u64| (bytes as f64 * scale).round() as u64;
        if let Some(limit) = limit {
            kept.sort_unstable();
            while on_disk(choice.bytes) > limit
                && let Some((_, (_, key))) = kept.pop()
                && let Some(recipe) = recipes::get(connection, key)?
            {
                choice.bytes -= size(&recipe);
                for part in recipe.parts() {
                    let PartUse { bytes, users } = parts.entry(*part).or_default();
                    *users -= 1;
                    choice.bytes -= if *users == 0 { *bytes } else { 0 };
                }
                choice.redated.remove(&key);
                choice.recipes.push(recipe);
            }
        }
        choice.unused_parts = parts.values().filter(|part| part.users == 0).count() as u64;
        (choice.kept, choice.bytes) = (kept.len() as u64, on_disk(choice.bytes));
        Ok(choice)
    }
}
