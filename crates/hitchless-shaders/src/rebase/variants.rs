//! Pipelines that a game derived from those of a manifest, through `adjust` or as variants.

use std::collections::HashSet;

use hitchless::{Description, Key};

use super::no_longer_fits;
use crate::Api;

/// A pipeline of both builds that had the shaders of a variant.
pub(super) struct Relative<'a, S> {
    pub name: &'a str,
    pub old: &'a Description<S>,
    pub new: &'a Description<S>,
}

/// Gives `variant` the changes of the relative that it most resembles. There must be one.
pub(super) fn follow<S: Api>(
    variant: &Description<S>,
    relatives: &[Relative<S>],
) -> Result<Description<S>, String> {
    let outcome = |relative| (relative, follow_one(variant, relative));
    let mut outcomes = Vec::from_iter(relatives.iter().map(outcome));
    if outcomes.iter().any(|(_, it)| *it != outcomes[0].1) {
        let fields = HashSet::<_>::from_iter(variant.fields());
        let distance = |relative: &Relative<S>| {
            let others = HashSet::from_iter(relative.old.fields());
            fields.symmetric_difference(&others).count()
        };
        let least = relatives.iter().map(distance).min();
        outcomes.retain(|(relative, _)| Some(distance(relative)) == least);
    }
    let (first, followed) = outcomes.remove(0);
    match outcomes.iter().find(|(_, it)| *it != followed) {
        Some((other, _)) => Err(format!(
            "the pipeline is ambiguous: it is as near to `{}` as to `{}`, which changed in \
             different ways",
            first.name, other.name
        )),
        None => followed,
    }
}

fn follow_one<S: Api>(
    variant: &Description<S>,
    relative: &Relative<S>,
) -> Result<Description<S>, String> {
    let followed = variant.following(relative.old, relative.new);
    let followed = followed.map_err(no_longer_fits)?;
    if shader_keys(&followed) != shader_keys(relative.new) {
        return Err(no_longer_fits("its pipeline has other stages now"));
    }
    Ok(followed)
}

pub(super) fn shader_keys<S: Api>(description: &Description<S>) -> Vec<Key> {
    let stages = description.state().stage_code();
    stages.iter().map(|code| code.part.key()).collect()
}
