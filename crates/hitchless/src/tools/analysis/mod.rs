//! Why a pipeline compiled, and what makes a cache large.

mod grid;

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::fmt;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use self::grid::{Column, Grid};
use super::{Apis, Archive, ReadError, Recipe};
use crate::key::{KeyMap, KeySet};
use crate::{Key, RunLog, StoreError, error};

/// Another shader makes another material, where other state makes a variant of the same one.
const SHADER_WEIGHT: u32 = 8;

/// The recipes of a cache and its seeds, compared field by field.
pub struct Analysis {
    /// In first-use order.
    recipes: Vec<Recipe>,
    /// By API.
    grids: BTreeMap<String, Grid>,
    /// The row of each recipe in the grid of its API.
    rows: KeyMap<usize>,
    places: KeyMap<usize>,
    shaders: KeySet,
}

/// The known recipe that is most like a pipeline that missed. Prints as a phrase.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Nearest {
    /// The key of the known recipe.
    pub key: Key,
    /// Its label.
    pub label: String,
    /// The fields that differ.
    pub differences: Vec<Difference>,
}

/// One field in which two descriptions differ.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The field.
    pub path: String,
    /// Its value in the known recipe, if that has the field.
    pub known: Option<String>,
    /// Its value in the pipeline that missed, if that has the field.
    pub missed: Option<String>,
}

/// A field, or a group of fields, that makes more pipelines.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldMultiplier {
    /// The graphics API.
    pub api: String,
    /// The field, or the start of the paths in the group.
    pub path: String,
    /// How many values it takes.
    pub values: u64,
    /// How many pipelines would go if it always had one value.
    pub extra_pipelines: u64,
}

/// A shader that is in several pipelines.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShaderMultiplier {
    /// The key of the shader.
    pub shader: Key,
    /// How many pipelines use it.
    pub pipelines: u64,
    /// The label of the first of them.
    pub example: String,
}

impl Analysis {
    /// Reads every recipe in `archives`, such as a cache and the seed beneath it, joining their usage.
    /// Recipes that `apis` cannot decode are left out of the comparisons.
    pub fn new<'a>(
        archives: impl IntoIterator<Item = &'a Archive>,
        apis: &Apis,
    ) -> Result<Self, StoreError> {
        let mut found = KeyMap::<(Recipe, &Archive)>::default();
        let mut shaders = KeySet::default();
        for archive in archives {
            shaders.extend(archive.shaders()?);
            archive.for_each_recipe(|recipe| match found.get_mut(&recipe.key) {
                Some((known, _)) => known.notes.join(&recipe.notes),
                None => drop(found.insert(recipe.key, (recipe, archive))),
            })?;
        }
        let mut found: Vec<_> = found.into_values().collect();
        found.sort_unstable_by_key(|(recipe, _)| recipe.order());
        let (mut grids, mut rows) = (BTreeMap::<String, Grid>::new(), KeyMap::default());
        for (place, (recipe, archive)) in found.iter().enumerate() {
            match apis.fields(archive, recipe) {
                Ok(fields) => {
                    let grid = grids.entry(recipe.api.clone()).or_default();
                    rows.insert(recipe.key, grid.rows.len());
                    grid.add(place, fields);
                }
                Err(ReadError::Store(error)) => return Err(error),
                Err(ReadError::Decode(_)) => {}
            }
        }
        grids.values_mut().for_each(Grid::keep_varying);
        let recipes: Vec<_> = found.into_iter().map(|(recipe, _)| recipe).collect();
        let places = recipes.iter().map(Recipe::key).zip(0..).collect();
        Ok(Self {
            recipes,
            grids,
            rows,
            places,
            shaders,
        })
    }

    /// Every recipe, in first-use order.
    pub fn recipes(&self) -> &[Recipe] {
        &self.recipes
    }

    /// How many recipes could not be decoded.
    pub fn undecoded(&self) -> u64 {
        (self.recipes.len() - self.rows.len()) as u64
    }

    /// The recipes that every warm-up creates and no run has used.
    pub fn never_used(&self) -> impl Iterator<Item = &Recipe> {
        self.recipes.iter().filter(|recipe| recipe.runs() == 0)
    }

    /// The recipe most like `key` among those that `is_known` accepts. `None` if there is no such
    /// recipe, or if `key` has none itself.
    pub fn nearest(&self, key: Key, is_known: impl Fn(Key) -> bool) -> Option<Nearest> {
        let (&row, &place) = (self.rows.get(&key)?, self.places.get(&key)?);
        let grid = &self.grids[&self.recipes[place].api];
        let mut weighted: Vec<_> = (grid.columns.iter())
            .map(|c| {
                (
                    c,
                    c.cell(row),
                    if c.holds_shaders() { SHADER_WEIGHT } else { 1 },
                )
            })
            .collect();
        // Heaviest first, so that most rows are ruled out after a column or two.
        weighted.sort_by_key(|&(_, _, weight)| Reverse(weight));
        let (mut best, mut shortest) = (None, u32::MAX);
        for other in (0..grid.rows.len()).filter(|&other| other != row) {
            let distance = weighted.iter().try_fold(0, |sum, &(column, cell, weight)| {
                let sum = sum + u32::from(column.cell(other) != cell) * weight;
                (sum < shortest).then_some(sum)
            });
            if let Some(distance) = distance
                && is_known(self.recipes[grid.rows[other]].key)
            {
                (best, shortest) = (Some(other), distance);
            }
        }
        let (other, recipe) = best.map(|best| (best, &self.recipes[grid.rows[best]]))?;
        let differing = grid.columns.iter().filter(|c| c.cell(row) != c.cell(other));
        let differences = differing.map(|column| Difference {
            path: column.path.clone(),
            known: column.value(other).map(str::to_owned),
            missed: column.value(row).map(str::to_owned),
        });
        Some(Nearest {
            key: recipe.key,
            label: recipe.label().to_owned(),
            differences: differences.collect(),
        })
    }

    /// For each miss of `run`, the nearest recipe that had not still to be missed at that moment.
    pub fn explain_misses(&self, run: &RunLog) -> Vec<Option<Nearest>> {
        let mut unknown: KeySet = run.misses.iter().map(|miss| miss.key).collect();
        let explain = |miss: &crate::Miss| {
            unknown.remove(&miss.key);
            self.nearest(miss.key, |key| !unknown.contains(&key))
        };
        run.misses.iter().map(explain).collect()
    }

    /// The fields that multiply the number of pipelines, the worst first. Fields that change together,
    /// such as those of a blend, appear as their group.
    pub fn field_multipliers(&self) -> Vec<FieldMultiplier> {
        let mut all: Vec<_> = (self.grids.iter())
            .flat_map(|(api, grid)| multipliers(api, grid))
            .collect();
        all.sort_by_key(|multiplier| Reverse(multiplier.extra_pipelines));
        all
    }

    /// The shaders that are in more than one pipeline, the most shared first.
    pub fn shader_multipliers(&self) -> Vec<ShaderMultiplier> {
        let mut users = KeyMap::default();
        for recipe in &self.recipes {
            for &shader in recipe.parts().iter().filter(|p| self.shaders.contains(p)) {
                let multiplier = users.entry(shader).or_insert_with(|| ShaderMultiplier {
                    shader,
                    pipelines: 0,
                    example: recipe.label().to_owned(),
                });
                multiplier.pipelines += 1;
            }
        }
        let mut shared: Vec<_> = users.into_values().filter(|m| m.pipelines > 1).collect();
        shared.sort_unstable_by_key(|m| (Reverse(m.pipelines), m.shader));
        shared
    }
}

fn multipliers(api: &str, grid: &Grid) -> Vec<FieldMultiplier> {
    // A row's hash is the sum of its cells' hashes, so leaving columns out is a subtraction.
    let hashes = |columns: &[(u64, &Column)]| -> Vec<u64> {
        let hash = |row| {
            let cells = columns
                .iter()
                .map(|(seed, column)| (seed, column.cell(row)));
            cells.fold(0u64, |sum, (seed, cell)| {
                sum.wrapping_add(xxh3_64_with_seed(&cell.to_le_bytes(), *seed))
            })
        };
        (0..grid.rows.len()).map(hash).collect()
    };
    let columns: Vec<_> = (0..).zip(&grid.columns).collect();
    let whole = hashes(&columns);
    let mut groups = BTreeMap::<&str, Vec<_>>::new();
    for &(seed, column) in &columns {
        let path = column.path.as_str();
        for end in path
            .match_indices(['.', '['])
            .map(|(at, _)| at)
            .chain([path.len()])
        {
            groups.entry(&path[..end]).or_default().push((seed, column));
        }
    }
    let mut found = Vec::<FieldMultiplier>::new();
    // Members come before their group, which is listed only if it explains more than any of them.
    for (path, members) in groups.into_iter().rev() {
        let own = hashes(&members);
        let rest: HashSet<_> = whole
            .iter()
            .zip(&own)
            .map(|(w, o)| w.wrapping_sub(*o))
            .collect();
        let extra_pipelines = (whole.len() - rest.len()) as u64;
        let is_member = |m: &&FieldMultiplier| {
            (m.path.strip_prefix(path)).is_some_and(|rest| rest.starts_with(['.', '[']))
        };
        let best_member = found
            .iter()
            .filter(is_member)
            .map(|m| m.extra_pipelines)
            .max();
        if extra_pipelines > best_member.unwrap_or(0) {
            found.push(FieldMultiplier {
                api: api.to_owned(),
                path: path.to_owned(),
                values: own.into_iter().collect::<HashSet<_>>().len() as u64,
                extra_pipelines,
            });
        }
    }
    found
}

impl fmt::Display for Nearest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 3;
        write!(f, "same as {} but for ", error::name(self.key, &self.label))?;
        for (index, difference) in self.differences.iter().take(SHOWN).enumerate() {
            let [known, missed] = [&difference.known, &difference.missed]
                .map(|value| value.as_deref().unwrap_or("none").escape_debug());
            let comma = if index > 0 { ", " } else { "" };
            write!(f, "{comma}{} ({missed}, not {known})", difference.path)?;
        }
        match self.differences.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(f, " and {more} more"),
        }
    }
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Analysis")
            .field("recipes", &self.recipes.len()))
        .finish_non_exhaustive()
    }
}
