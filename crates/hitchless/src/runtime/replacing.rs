//! Works out a replacement, with the variants that follow it, and hands it to the registry.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::{IDS_PER_LOCK, Runtime};
use crate::backend::{Backend, State};
use crate::lock::{Condvar, Mutex};
use crate::registry::Members;
use crate::{InvalidDescription, Part, PipelineId, ReplacementStatus, RequestError};

/// The status of one replacement, which can be read without the registry.
#[derive(Debug, Clone)]
pub(crate) struct SharedStatus(Arc<(Mutex<ReplacementStatus>, Condvar)>);

impl SharedStatus {
    pub fn get(&self) -> ReplacementStatus {
        self.0.0.lock().clone()
    }

    pub fn wait(&self) -> ReplacementStatus {
        let (status, changed) = &*self.0;
        let has_ended = |status: &_| !matches!(status, ReplacementStatus::Compiling);
        changed.wait_for(status.lock(), None, has_ended).clone()
    }

    pub(super) fn set(&self, new: ReplacementStatus) {
        let (status, changed) = &*self.0;
        *status.lock() = new;
        changed.notify_all();
    }
}

/// Ends an edit, also if a closure of the application panics.
struct Edit<'a, B: Backend>(&'a Runtime<B>);

impl<B: Backend> Drop for Edit<'_, B> {
    fn drop(&mut self) {
        self.0.update(|state| state.registry.end_edit());
    }
}

impl<B: Backend> Runtime<B> {
    /// Runs `change` while no replacement can switch and no variant can appear.
    pub(super) fn edit<T>(&self, change: impl FnOnce() -> T) -> T {
        let _editing = self.editing.lock();
        self.update(|state| state.registry.begin_edit());
        let _edit = Edit(self);
        change()
    }

    pub fn replace(&self, members: Members<B::State>) -> Result<SharedStatus, RequestError> {
        self.edit(|| self.stage(members))
    }

    pub fn replace_shader(&self, old: &Part, new: &Part) -> Result<SharedStatus, RequestError> {
        let old = &B::State::canonical_shader(old);
        self.edit(|| {
            let (count, mut upcoming) = self.update(|state| {
                (
                    state.registry.id_count(),
                    BTreeMap::from_iter(state.registry.all_upcoming()),
                )
            });
            let ids: Vec<_> = (0..count as u32).map(PipelineId::from_raw).collect();
            let mut members = Vec::new();
            for ids in ids.chunks(IDS_PER_LOCK) {
                let current: Result<Vec<_>, _> = self.update(|state| {
                    ids.iter()
                        .map(|&id| state.registry.description_of(id))
                        .collect()
                });
                for (&id, current) in ids.iter().zip(current?) {
                    let newest = upcoming.remove(&id).unwrap_or(current);
                    if newest.has_part(old.key()) {
                        let successor = |key| (key == old.key()).then(|| new.clone());
                        let changed = self.restore_for(id, newest)?.with_parts(successor);
                        let invalid = |error| self.invalid(id, InvalidDescription::new(error));
                        members.push((id, changed.map_err(invalid)?));
                    }
                }
            }
            self.stage(members)
        })
    }

    fn invalid(&self, id: PipelineId, source: InvalidDescription) -> RequestError {
        let pipeline = self.name(id);
        RequestError::Invalid { pipeline, source }
    }

    fn stage(&self, mut members: Members<B::State>) -> Result<SharedStatus, RequestError> {
        let mut covered: HashSet<_> = members.iter().map(|&(id, _)| id).collect();
        let mut next = 0;
        while let Some((id, description)) = members.get(next).cloned() {
            next += 1;
            let current = self.description(id)?;
            if let Err(source) = current.state().check_replacement(description.state()) {
                let pipeline = self.name(id);
                return Err(RequestError::Replacement { pipeline, source });
            }
            let variants = self.update(|state| state.registry.variants_of(id))?;
            for (variant, id) in variants.iter().filter(|(_, id)| covered.insert(*id)) {
                let changed = variant.apply(&description);
                members.push((*id, changed.map_err(|source| self.invalid(*id, source))?));
            }
        }
        let status = Mutex::new(ReplacementStatus::Compiling);
        let status = SharedStatus(Arc::new((status, Condvar::default())));
        self.update_with_whole(
            |state| state.registry.fallback_users(covered.iter().copied()),
            |state| {
                let number = state.registry.stage(members);
                state.replacements.insert(number, status.clone());
                Ok(status)
            },
        )
    }
}
