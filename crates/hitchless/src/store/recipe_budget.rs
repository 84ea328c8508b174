//! Keeps the recipes file within its budget, by deleting dormant recipes and no others.

use super::database::Database;
use super::dormancy::dormant_keys;
use super::recipes::stamps;
use super::space::used_bytes;
use super::{Fault, StoreError, Tables, recipes};
use crate::key::KeyMap;

pub(crate) struct RecipeBudget(u64);

impl RecipeBudget {
    pub fn new(bytes: u64) -> Self {
        Self(bytes)
    }

    pub fn bytes(&self) -> u64 {
        self.0
    }

    /// Returns how many recipes went. Those that run `keep_from_run` or a later one requested stay,
    /// as do all while another process has the file open: a running game reads its shaders back.
    pub(super) fn enforce(&self, file: &Database, keep_from_run: u32) -> Result<u64, StoreError> {
        let is_due =
            |tables: &Tables| Ok(used_bytes(tables)? > self.0 && !dormant_keys(tables)?.is_empty());
        if !file.try_read(is_due)? || !file.is_alone() {
            return Ok(0);
        }
        file.write(|tables| self.remove_oldest(tables, keep_from_run))
    }

    fn remove_oldest(&self, tables: &Tables, keep_from_run: u32) -> Result<u64, Fault> {
        let stamps = stamps::all(tables)?;
        let with_run = |key| (stamps.get(key).map_or(0, |stamp| stamp.run), key);
        let mut dormant = Vec::from_iter(dormant_keys(tables)?.into_iter().map(with_run));
        dormant.retain(|&(run, _)| run < keep_from_run);
        dormant.sort_unstable();
        let mut users = KeyMap::<u32>::default();
        recipes::for_each(tables, |recipe| {
            recipe?
                .parts()
                .iter()
                .for_each(|&part| *users.entry(part).or_default() += 1);
            Ok(())
        })?;
        let mut removed = 0;
        for (_, key) in dormant {
            if used_bytes(tables)? <= self.0 {
                break;
            }
            let Some(recipe) = recipes::get(tables, key)? else {
                continue;
            };
            let mut unused = recipe.parts().to_vec();
            unused.retain(|&part| {
                let users = users.entry(part).or_insert(1);
                *users -= 1;
                *users == 0
            });
            recipes::remove(tables, [&recipe], &unused)?;
            removed += 1;
        }
        Ok(removed)
    }
}
