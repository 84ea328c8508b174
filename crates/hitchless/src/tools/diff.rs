//! The recipes that one archive has and another lacks.

use super::{Archive, Recipe};
use crate::StoreError;
use crate::key::KeySet;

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
    let mut only_in_old = KeySet::default();
    old.for_each_recipe(|recipe| _ = only_in_old.insert(recipe.key()))?;
    let mut diff = Diff::default();
    new.for_each_recipe(|recipe| match only_in_old.remove(&recipe.key()) {
        true => diff.common += 1,
        false => diff.added.push(recipe),
    })?;
    for key in only_in_old {
        diff.removed.extend(old.recipe(key)?);
    }
    diff.added.sort_unstable_by_key(Recipe::order);
    diff.removed.sort_unstable_by_key(Recipe::order);
    Ok(diff)
}
