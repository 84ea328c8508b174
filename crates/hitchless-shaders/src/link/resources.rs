//! Gives a slot of its own to each resource that has no register and collides with another stage's.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::{CompiledStage, Linker};
use crate::reflect::Resource;
use crate::{Diagnostic, Error, Stage, parallel};

/// The resources of a group of pipelines that were moved, each with its new slot.
pub(crate) type Placed = Arc<[Move]>;

#[derive(Clone)]
pub(crate) struct Move {
    stage: Stage,
    to: Resource,
}

/// A resource of one stage of a pipeline.
struct Use<'a> {
    stage: &'a CompiledStage,
    /// Where the compiler put it.
    original: &'a Resource,
    now: Cow<'a, Resource>,
}

struct Placer<'a> {
    linker: &'a Linker<'a>,
    placed: Vec<Move>,
    /// Permutations mostly agree on this, so one answers for all until something is moved.
    is_movable: HashMap<(PathBuf, Stage, String), bool>,
    warnings: Vec<Diagnostic>,
}

impl Linker<'_> {
    /// Links pipelines that share a layout. A resource that moves does so in all of them, so that the
    /// application binds it once. `kept` is what an earlier build of the group placed.
    pub fn place_resources(
        &self,
        group: &mut [&mut Result<Vec<CompiledStage>, Error>],
        kept: &[Move],
    ) -> (Placed, Vec<Diagnostic>) {
        let mut placer = Placer {
            linker: self,
            placed: kept.to_vec(),
            is_movable: HashMap::new(),
            warnings: Vec::new(),
        };
        let pipelines = Vec::from_iter(group.iter().filter_map(|it| it.as_deref().ok()));
        for stages in &pipelines {
            if stages.len() > 1 && stages.iter().any(CompiledStage::is_hlsl) {
                while placer.place_one(stages, &pipelines) {}
            }
        }
        let Placer {
            placed,
            mut warnings,
            ..
        } = placer;
        let moved = if placed.is_empty() {
            Vec::new()
        } else {
            parallel::map(&pipelines, |stages| {
                stages
                    .iter()
                    .map(|stage| {
                        self.moved(stage, |it| {
                            relocated(stage.source.stage, it, &placed).into_owned()
                        })
                    })
                    .collect()
            })
        };
        for (pipeline, moved) in group.iter_mut().filter(|it| it.is_ok()).zip(moved) {
            **pipeline = moved;
        }
        for stages in group.iter().filter_map(|it| it.as_deref().ok()) {
            warnings.extend(shared_slots(stages));
        }
        (placed.into(), warnings)
    }
}

impl Placer<'_> {
    /// Whether the pipeline had a collision that a move could end.
    fn place_one(&mut self, stages: &[CompiledStage], group: &[&[CompiledStage]]) -> bool {
        let uses = uses(stages, &self.placed);
        let collisions = Vec::from_iter(pairs(&uses).filter(collide));
        // A resource that both stages use comes first, as it is to end up in one slot.
        let apart = |(a, b): &(&Use, &Use)| {
            let collides = |it: &Use| {
                let mut sides = collisions.iter().flat_map(|pair| [pair.0, pair.1]);
                sides.any(|side| std::ptr::eq(side, it))
            };
            (collides(a) || collides(b)) && a.now.slot() != b.now.slot() && is_same(&a.now, &b.now)
        };
        for (earlier, later) in pairs(&uses).filter(apart).chain(collisions.iter().copied()) {
            for (it, other) in [(later, earlier), (earlier, later)] {
                if self
                    .placed
                    .iter()
                    .any(|known| known.is_of(it.stage.source.stage, it.original))
                    || !self.can_move(it)
                {
                    continue;
                }
                let moved = if is_same(&it.now, &other.now) && !self.can_move(other) {
                    other.now.clone().into_owned()
                } else {
                    self.in_free_slot(it.original, group)
                };
                let message = format!(
                    "`{}` has no register, and stages that are compiled alone choose theirs \
                     differently, so it is moved to {}",
                    moved.name,
                    moved.slot_name()
                );
                self.warnings
                    .push(Diagnostic::warning(message).in_file(&it.stage.source.path));
                self.placed.push(Move {
                    stage: it.stage.source.stage,
                    to: moved,
                });
                return true;
            }
        }
        false
    }

    fn can_move(&mut self, it: &Use) -> bool {
        let CompiledStage { source, shader } = it.stage;
        let key = |name: &String| (source.path.clone(), source.stage, name.clone());
        if !self.is_movable.contains_key(&key(&it.original.name)) {
            let movable = self.linker.movable(it.stage);
            let names = shader.interface.resources.iter().map(|it| &it.name);
            self.is_movable
                .extend(names.map(|name| (key(name), movable.contains(name))));
        }
        self.is_movable[&key(&it.original.name)]
    }

    /// The lowest that no shader of the group uses, in the resource's own set or space if it fits.
    fn in_free_slot(&self, resource: &Resource, group: &[&[CompiledStage]]) -> Resource {
        let shaders = group.iter().copied().flatten();
        let all = shaders
            .flat_map(|it| &it.shader.interface.resources)
            .chain(self.placed.iter().map(|it| &it.to));
        let taken = Vec::from_iter(all.filter(|it| it.letter() == resource.letter()));
        let mut moved = Resource {
            binding: 0,
            ..resource.clone()
        };
        while let Some(obstacle) = taken.iter().find(|it| it.overlaps(&moved)) {
            match obstacle.end() {
                Some(end) => moved.binding = end,
                None => (moved.set, moved.binding) = (moved.set + 1, 0),
            }
        }
        moved
    }
}

/// Warns of the different resources that still share a slot, as their registers say.
fn shared_slots(stages: &[CompiledStage]) -> Vec<Diagnostic> {
    if stages.len() < 2 {
        return Vec::new();
    }
    let uses = uses(stages, &[]);
    let is_hlsl = |it: &Use| it.stage.is_hlsl() || it.stage.shader.interface.is_from_dxc;
    let shared = pairs(&uses).filter(|pair| is_hlsl(pair.0) && is_hlsl(pair.1) && collide(pair));
    let warn = |(a, b): (&Use, &Use)| {
        let side = |it: &Use| format!("the {} shader's `{}`", it.stage.source.stage, it.now.name);
        let message = format!(
            "{} and {} are both at {}, so they are one resource; if they differ, give each a \
             register of its own, or for Vulkan one stage its own `register_shifts`",
            side(a),
            side(b),
            b.now.slot_name()
        );
        Diagnostic::warning(message).in_file(&b.stage.source.path)
    };
    shared.map(warn).collect()
}

fn uses<'a>(stages: &'a [CompiledStage], placed: &[Move]) -> Vec<Use<'a>> {
    let mut uses = Vec::new();
    for stage in stages {
        let resources = stage.shader.interface.resources.iter();
        let known = resources.filter(|it| it.used && !it.name.is_empty());
        uses.extend(known.map(|original| Use {
            stage,
            original,
            now: relocated(stage.source.stage, original, placed),
        }));
    }
    uses
}

/// Of different stages, the earlier first.
fn pairs<'a>(uses: &'a [Use]) -> impl Iterator<Item = (&'a Use<'a>, &'a Use<'a>)> {
    let all = uses
        .iter()
        .flat_map(move |a| uses.iter().map(move |b| (a, b)));
    all.filter(|(a, b)| a.stage.source.stage < b.stage.source.stage)
}

fn collide((a, b): &(&Use, &Use)) -> bool {
    a.now.overlaps(&b.now) && !is_same(&a.now, &b.now)
}

/// Two files can each have a `$Globals`, or a `Constants`. One stage may declare only its start.
fn is_same(a: &Resource, b: &Resource) -> bool {
    (&a.name, a.kind, a.count) == (&b.name, b.kind, b.count)
        && a.members.iter().zip(&b.members).all(|(a, b)| a == b)
}

impl Move {
    /// Whatever its members are, which differ between permutations and after an edit.
    fn is_of(&self, stage: Stage, resource: &Resource) -> bool {
        let Resource {
            name, kind, count, ..
        } = &self.to;
        (self.stage, name, *kind, *count) == (stage, &resource.name, resource.kind, resource.count)
    }
}

fn relocated<'a>(stage: Stage, resource: &'a Resource, placed: &[Move]) -> Cow<'a, Resource> {
    let own = placed.iter().find(|it| it.is_of(stage, resource));
    let shared = || placed.iter().find(|it| is_same(&it.to, resource));
    own.or_else(shared)
        .map_or(Cow::Borrowed(resource), |moved| {
            Cow::Owned(Resource {
                set: moved.to.set,
                binding: moved.to.binding,
                ..resource.clone()
            })
        })
}
