//! Prunes a seed, by writing it anew.

use std::path::Path;

use super::{Prune, Pruned};
use crate::key::{KeyMap, KeySet};
use crate::store::Fault;
use crate::store::space::bytes_on_disk;
use crate::tools::seed::SeedWriter;
use crate::tools::{Archive, Recipe};
use crate::{StoreError, StoreErrorKind};

impl Prune {
    pub(super) fn prune_seed(&self, path: &Path, pruned: &mut Pruned) -> Result<(), StoreError> {
        let choose =
            |seed: &Path| (Archive::open(seed)?.recipes).read(|c| self.choose(c, self.max_bytes));
        let mut choice = choose(path)?;
        if self.dry_run {
            pruned.bytes_after = choice.bytes;
            pruned.count(choice);
            return Ok(());
        }
        let (mut removed, mut redated) = (KeySet::default(), KeyMap::default());
        // Sizes are estimates, so a round may fall short. Only the last one replaces the seed.
        loop {
            removed.extend(choice.recipes.iter().map(Recipe::key));
            redated.extend(choice.redated.clone());
            pruned.count(choice);
            self.refuse_to_empty(pruned)
                .map_err(|fault| fault.at(path))?;
            let mut seed = SeedWriter::new(path)?;
            seed.add(&Archive::open(path)?, |_, recipe| {
                let recipe = redated.get(&recipe.key).cloned().unwrap_or(recipe);
                Ok((!removed.contains(&recipe.key)).then(|| recipe.into()))
            })?;
            let draft = seed.into_draft()?;
            pruned.bytes_after = bytes_on_disk(draft.path());
            if self.max_bytes.is_some_and(|most| pruned.bytes_after > most) {
                choice = choose(draft.path())?;
                if !choice.recipes.is_empty() {
                    continue;
                }
            }
            return draft.finish().map_err(|error| Fault::from(error).at(path));
        }
    }

    fn refuse_to_empty(&self, pruned: &Pruned) -> Result<(), Fault> {
        let all = match pruned.removed.len() {
            _ if self.allow_empty || pruned.kept > 0 => return Ok(()),
            0 => return Ok(()),
            1 => "its only recipe".to_owned(),
            count => format!("all {count} recipes"),
        };
        let reason = format!(
            "the rules would remove {all}, so the seed is left as it is; to empty it, pass \
             --allow-empty (`Prune::allow_empty`)"
        );
        Err(Fault::new(StoreErrorKind::Unavailable, reason))
    }
}
