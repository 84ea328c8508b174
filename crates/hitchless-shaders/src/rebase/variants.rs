//! Pipelines that a game derived from those of a manifest, through `adjust` or as variants.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, RandomState};

use hitchless::{Description, Key};

use super::no_longer_fits;
use crate::Api;

type Pipelines<S> = BTreeMap<String, Description<S>>;

/// Finds the pipeline of the old build that a variant came from.
#[derive(Default)]
pub(super) struct Relatives {
    /// The names of the pipelines, by the keys of their shaders.
    by_shaders: HashMap<Vec<Key>, Vec<String>>,
    /// Of the pipelines that have been compared, as each is compared with many variants.
    fields: HashMap<String, Vec<u64>>,
    hasher: RandomState,
}

impl Relatives {
    pub fn new<S: Api>(old: &Pipelines<S>) -> Self {
        let mut relatives = Self::default();
        for (name, pipeline) in old {
            let names = relatives.by_shaders.entry(shader_keys(pipeline));
            names.or_default().push(name.clone());
        }
        relatives
    }

    /// Of the pipelines that have the shaders of `variant`, those that differ in the fewest values.
    pub fn nearest<S: Api>(&mut self, variant: &Description<S>, old: &Pipelines<S>) -> Vec<String> {
        let names = self.by_shaders.get(&shader_keys(variant));
        let Some(names) = names.filter(|names| names.len() > 1) else {
            return names.cloned().unwrap_or_default();
        };
        let hashes = |description: &Description<S>| {
            let fields = description.fields().into_iter();
            let mut hashes = Vec::from_iter(fields.map(|field| self.hasher.hash_one(field)));
            hashes.sort_unstable();
            hashes
        };
        let own = hashes(variant);
        let distances = Vec::from_iter(names.iter().map(|name| {
            let other = (self.fields.entry(name.clone())).or_insert_with(|| hashes(&old[name]));
            let common = other.iter().filter(|it| own.binary_search(it).is_ok());
            own.len() + other.len() - 2 * common.count()
        }));
        let least = distances.iter().min();
        let nearest = (names.iter().zip(&distances)).filter(|&(_, it)| Some(it) == least);
        nearest.map(|(name, _)| name.clone()).collect()
    }
}

/// Gives `variant` the changes of the pipelines with these `names`, which must agree. `None` if the
/// new build has none of them.
pub(super) fn follow<S: Api>(
    variant: &Description<S>,
    names: &[String],
    old: &Pipelines<S>,
    new: &Pipelines<S>,
) -> Option<Result<Description<S>, String>> {
    let outcome = |name| Some((name, variant.following(&old[name], new.get(name)?)));
    let mut outcomes = names.iter().filter_map(outcome);
    let (first, followed) = outcomes.next()?;
    Some(match outcomes.find(|(_, it)| *it != followed) {
        Some((other, _)) => Err(format!(
            "the pipeline is ambiguous: it is as near to `{first}` as to `{other}`, which changed \
             in different ways"
        )),
        None => followed.map_err(no_longer_fits),
    })
}

pub(super) fn shader_keys<S: Api>(description: &Description<S>) -> Vec<Key> {
    let stages = description.state().stage_code();
    stages.iter().map(|code| code.part.key()).collect()
}
