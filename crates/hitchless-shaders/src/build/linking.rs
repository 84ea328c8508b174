//! Links the stages of a manifest's pipelines, group by group.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;

use crate::api::input_attachments;
use crate::link::{CompiledStage, Linker, Placed, set_second_source};
use crate::manifest::Entry;
use crate::reflect::InputAttachment;
use crate::{Diagnostic, Error, ErrorKind, Shader, Target, parallel};

/// What an entry is described from.
pub(super) struct Linked {
    pub shaders: Result<Vec<Shader>, Error>,
    pub placed: Placed,
    /// Those of all its permutations, which are drawn in one render pass.
    pub input_attachments: Option<Arc<[InputAttachment]>>,
}

/// `groups` has the leader of each entry whose layout is reflected, and `kept` what was placed for it.
pub(super) fn link(
    linker: &Linker,
    entries: &[Entry],
    stages: &mut [Result<Vec<CompiledStage>, Error>],
    groups: &[Option<usize>],
    kept: &HashMap<usize, Placed>,
) -> (Vec<Linked>, Vec<Diagnostic>) {
    let mut members: BTreeMap<usize, Mutex<Vec<_>>> = BTreeMap::new();
    for (stages, leader) in stages.iter_mut().zip(groups) {
        if let Some(leader) = leader {
            members.entry(*leader).or_default().get_mut().push(stages);
        }
    }
    let members = Vec::from_iter(members);
    let outcomes = parallel::map(&members, |(leader, group)| {
        linker.place_resources(&mut group.lock(), kept.get(leader).map_or(&[], |it| it))
    });
    let (mut placed, mut warnings) = (HashMap::new(), Vec::new());
    for ((leader, _), (moved, more)) in members.into_iter().zip(outcomes) {
        placed.insert(leader, moved);
        warnings.extend(more);
    }

    let pipelines = Vec::from_iter(entries.iter().zip(&*stages));
    let shaders = parallel::map(&pipelines, |(entry, stages)| {
        let stages = stages.as_deref().map_err(Error::clone)?;
        finish(linker, entry, stages).map_err(|cause| entry.error(ErrorKind::Pipeline, cause))
    });
    let mut linked = Vec::new();
    for permutations in entries.chunk_by(|a, b| Arc::ptr_eq(&a.form, &b.form)) {
        let range = linked.len()..linked.len() + permutations.len();
        let attachments = input_attachments(shaders[range.clone()].iter().flatten().flatten());
        let attachments = attachments.map(Arc::from);
        linked.extend(range.map(|position| Linked {
            shaders: shaders[position].clone(),
            placed: groups[position].map_or_else(Placed::default, |it| Arc::clone(&placed[&it])),
            input_attachments: attachments.clone(),
        }));
    }
    (linked, warnings)
}

/// What needs no other pipeline.
fn finish(linker: &Linker, entry: &Entry, stages: &[CompiledStage]) -> Result<Vec<Shader>, String> {
    let mut shaders = Vec::from_iter(stages.iter().map(|stage| stage.shader.clone()));
    linker.match_varyings(stages, &mut shaders)?;
    set_second_source(&mut shaders, &entry.form.settings.state)?;
    for shader in &mut shaders {
        let constants = entry.constants(shader.stage());
        if !constants.is_empty() && matches!(shader.target(), Target::Dxbc | Target::Dxil) {
            return Err("Direct3D 12 has no specialisation constants; use `defines`".into());
        }
        *shader = shader.specialize(&constants)?;
    }
    Ok(shaders)
}
