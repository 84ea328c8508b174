//! The recipes that one archive has and another lacks.

use super::{Apis, Archive, Recipe};
use crate::StoreError;
use crate::key::KeyMap;
use crate::store::spill;

/// The result of [`diff`]. Both lists are in first-use order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diff {
    /// Only in the second archive.
    pub added: Vec<Recipe>,
    /// Only in the first.
    pub removed: Vec<Recipe>,
    /// How many are in both.
    pub common: u64,
}

/// Compares two archives by key. Labels, tags and usage make no difference.
pub fn diff(old: &Archive, new: &Archive) -> Result<Diff, StoreError> {
    diff_with(old, new, &Apis::new())
}

/// Like [`diff`], where a recipe of `apis` from an earlier release counts under the key that it has
/// today.
pub fn diff_with(old: &Archive, new: &Archive, apis: &Apis) -> Result<Diff, StoreError> {
    let mut only_in_old = every_recipe(old, apis)?;
    let mut diff = Diff::default();
    for (key, recipe) in every_recipe(new, apis)? {
        match only_in_old.remove(&key) {
            Some(_) => diff.common += 1,
            None => diff.added.push(recipe),
        }
    }
    diff.removed.extend(only_in_old.into_values());
    diff.added.sort_unstable_by_key(Recipe::order);
    diff.removed.sort_unstable_by_key(Recipe::order);
    Ok(diff)
}

/// With those that still wait beside the recipes file, as a check must not pass for lack of them.
fn every_recipe(archive: &Archive, apis: &Apis) -> Result<KeyMap<Recipe>, StoreError> {
    let mut all = KeyMap::default();
    let mut add = |from: &Archive| apis.for_each_recipe(from, |key, it| drop(all.insert(key, it)));
    // First, as a running game may move them into the recipes file.
    for batch in archive
        .directory
        .iter()
        .flat_map(|directory| spill::waiting(directory))
    {
        match Archive::open(&batch).and_then(|waiting| add(&waiting)) {
            Err(error) if batch.exists() => return Err(error),
            _ => {}
        }
    }
    add(archive)?;
    Ok(all)
}
