//! Makes a seed whose recipes have other descriptions, and the same order, tags and usage.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use super::seed::Edited;
use super::{Archive, Merge, Merged, Recipe};
use crate::backend::State;
use crate::key::KeySet;
use crate::store::{Fault, Tables};
use crate::{Description, Format, Part, StoreError, StoreErrorKind};

type Rule<'a> = Box<dyn FnMut(&Recipe, &[Part]) -> Result<Edited, String> + 'a>;

/// A [`Merge`] that changes each description on its way, such as after an engine has moved to another
/// depth format. `hitchless_shaders::Rebase` is built on it.
///
/// A recipe keeps its label, tags, usage and place in the order. Those that become equal are joined.
#[must_use = "call `write`"]
pub struct Rewrite<'a> {
    merge: Merge,
    rules: BTreeMap<&'static str, Rule<'a>>,
}

/// The result of [`Rewrite::write`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Rewritten {
    /// What the seed holds, and what was found in the inputs.
    pub merged: Merged,
    /// How many recipes of the inputs got another key.
    pub changed: u64,
    /// How many stay as they were, including those of an API that has no rule.
    pub unchanged: u64,
    /// The others, in first-use order.
    pub left_out: Vec<LeftOut>,
}

/// A recipe that a [`Rewrite`] could not carry over.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LeftOut {
    /// As the input has it.
    pub recipe: Recipe,
    /// Why.
    pub reason: String,
}

impl<'a> Rewrite<'a> {
    /// A rewrite of these cache directories and seeds, which must have their shaders.
    pub fn new(inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self {
            merge: Merge::new(inputs),
            rules: BTreeMap::new(),
        }
    }

    /// As [`Merge::format`].
    pub fn format(mut self, format: Format) -> Self {
        self.merge = self.merge.format(format);
        self
    }

    /// For each recipe of one API, `rule` returns the new description, or why it is left out.
    pub fn rule<S: State>(
        mut self,
        mut rule: impl FnMut(&Recipe, Description<S>) -> Result<Description<S>, String> + 'a,
    ) -> Self {
        let edit = move |recipe: &Recipe, parts: &[Part]| {
            let old = recipe.description(parts);
            let old = old.map_err(|error| format!("it cannot be decoded: {error}"))?;
            let (recipe, parts) = Recipe::new(&rule(recipe, old)?, recipe.notes.clone());
            Ok(Edited { recipe, parts })
        };
        self.rules.insert(S::API, Box::new(edit));
        self
    }

    /// Writes the seed, as [`Merge::write`] does. It fails if every recipe would be left out.
    pub fn write(mut self, output: impl AsRef<Path>) -> Result<Rewritten, StoreError> {
        let output = output.as_ref();
        let (mut changed, mut unchanged) = (KeySet::default(), KeySet::default());
        let mut left_out = BTreeMap::new();
        let edit = |input: &Archive, tables: &Tables, recipe: Recipe| {
            let key = recipe.key;
            let edited = match self.rules.get_mut(recipe.api()) {
                Some(rule) => rule(&recipe, &input.parts_in(tables, &recipe)?),
                None => Ok(recipe.clone().into()),
            };
            match &edited {
                Ok(edited) if edited.recipe.key == key => _ = unchanged.insert(key),
                Ok(_) => _ = changed.insert(key),
                Err(reason) => {
                    let reason = reason.clone();
                    left_out.insert(key, LeftOut { recipe, reason });
                }
            }
            Ok(edited.ok())
        };
        let read = self.merge.read_inputs(output, |_| {}, edit)?;
        let mut left_out = Vec::from_iter(left_out.into_values());
        left_out.sort_unstable_by_key(|left_out| left_out.recipe.order());
        if let Some(LeftOut { recipe, reason }) = left_out.first()
            && changed.is_empty()
            && unchanged.is_empty()
        {
            let reason = format!(
                "every recipe would be left out, so nothing was written; the first is {:?} \
                 ({:.12}), as {reason}",
                recipe.label(),
                recipe.key
            );
            return Err(Fault::new(StoreErrorKind::Unavailable, reason).at(output));
        }
        Ok(Rewritten {
            merged: read.write()?,
            changed: changed.len() as u64,
            unchanged: unchanged.len() as u64,
            left_out,
        })
    }
}

impl fmt::Debug for Rewrite<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rewrite")
            .field("merge", &self.merge)
            .field("rules", &self.rules.keys())
            .finish()
    }
}
