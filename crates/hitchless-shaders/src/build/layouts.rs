//! Reflects one layout for all the pipelines that the application binds alike.
//!
//! Compilers drop what a permutation does not use, so each would otherwise get a layout of its own,
//! and no fallback would fit.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::api::Member;
use crate::manifest::Entry;
use crate::{Api, Shader};

/// A layout for each entry that has shaders in `shaders`.
///
/// Permutations, pipelines with one `layout` name, and pipelines joined by fallbacks share one. If
/// their bindings clash, the groups shrink: first fallbacks are left out, then all sharing.
pub(super) fn reflect<S: Api>(
    entries: &[Entry],
    shaders: &[Option<&[Shader]>],
) -> Vec<Option<Result<S::Layout, String>>> {
    let [by_name, with_fallbacks] = leaders(entries);
    let mut layouts = vec![None; entries.len()];
    for leaders in [with_fallbacks, by_name, (0..entries.len()).collect()] {
        let mut pending: HashMap<usize, Vec<usize>> = HashMap::new();
        for (position, leader) in leaders.into_iter().enumerate() {
            if shaders[position].is_some() && !matches!(layouts[position], Some(Ok(_))) {
                pending.entry(leader).or_default().push(position);
            }
        }
        for positions in pending.into_values() {
            let mut seen = HashSet::new();
            let members = positions.iter().flat_map(|&position| {
                let settings = &entries[position].form.settings.layout_settings;
                shaders[position]
                    .into_iter()
                    .flatten()
                    .map(move |shader| (shader, settings))
            });
            let is_new = |&(shader, settings): &Member| {
                seen.insert((
                    shader.part().key(),
                    shader.stage(),
                    shader.entry().to_owned(),
                    Vec::from_iter(shader.specialized.iter().map(|it| (it.id, it.bits))),
                    (settings.array_size, Arc::as_ptr(&settings.bindings)),
                ))
            };
            let layout = S::reflect_layout(&members.filter(is_new).collect::<Vec<_>>());
            for position in positions {
                layouts[position] = Some(layout.clone());
            }
        }
    }
    layouts
}

/// For each entry, the first layout that `in_use` gives for a member of its group.
pub(super) fn of_groups<'a, L>(
    entries: &[Entry],
    in_use: impl Fn(&Entry) -> Option<&'a L>,
) -> Vec<Option<&'a L>> {
    let mut layouts = vec![None; entries.len()];
    for leaders in leaders(entries) {
        let mut by_leader = vec![None; entries.len()];
        for (entry, &leader) in entries.iter().zip(&leaders) {
            by_leader[leader] = by_leader[leader].or_else(|| in_use(entry));
        }
        for (layout, leader) in layouts.iter_mut().zip(leaders) {
            *layout = layout.or(by_leader[leader]);
        }
    }
    layouts
}

/// The group of each entry: by name alone, and with fallbacks too.
pub(super) fn leaders(entries: &[Entry]) -> [Vec<usize>; 2] {
    let mut groups = Groups((0..entries.len()).collect());
    let mut first_with_name = HashMap::new();
    for (position, entry) in entries.iter().enumerate() {
        let layout = entry.form.settings.layout.as_ref();
        let name = (layout.is_some(), layout.unwrap_or(&entry.form.family));
        groups.join(position, *first_with_name.entry(name).or_insert(position));
    }
    let by_name = groups.leaders();
    for (position, entry) in entries.iter().enumerate() {
        groups.join(position, entry.fallback.unwrap_or(position));
    }
    [by_name, groups.leaders()]
}

/// Disjoint sets, as the parent of each position.
struct Groups(Vec<usize>);

impl Groups {
    fn leader(&mut self, mut position: usize) -> usize {
        while self.0[position] != position {
            self.0[position] = self.0[self.0[position]];
            position = self.0[position];
        }
        position
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.leader(a), self.leader(b));
        self.0[a] = b;
    }

    fn leaders(&mut self) -> Vec<usize> {
        (0..self.0.len())
            .map(|position| self.leader(position))
            .collect()
    }
}
