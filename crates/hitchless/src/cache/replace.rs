//! Hot reload: pointing ids at new descriptions, all together at a frame boundary.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::entry::Watcher;
use super::registry::{Deferred, Registry};
use crate::backend::{Backend, State};
use crate::lock::{Condvar, Mutex};
use crate::{
    Cache, Description, InvalidDescription, Part, PipelineError, PipelineId, Priority, RequestError,
};

/// How far a [`Replacement`] has come.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum ReplacementStatus {
    /// Some of the new pipelines are not ready.
    Compiling,
    /// All are ready, and wait for a frame to begin.
    Compiled,
    /// The ids show the new pipelines.
    Applied,
    /// A later replacement covers all of its ids, or the cache was closed.
    Superseded,
    /// This pipeline failed, so every id keeps what it had.
    Failed(PipelineError),
}

/// A replacement in progress. Dropping this does not stop it.
#[derive(Debug, Clone)]
pub struct Replacement(Arc<(Mutex<ReplacementStatus>, Condvar)>);

impl Replacement {
    /// How far it has come.
    pub fn status(&self) -> ReplacementStatus {
        self.0.0.lock().clone()
    }

    /// Blocks while the status is [`Compiling`](ReplacementStatus::Compiling).
    pub fn wait(&self) -> ReplacementStatus {
        let (status, changed) = &*self.0;
        let has_ended = |status: &_| !matches!(status, ReplacementStatus::Compiling);
        changed.wait_for(status.lock(), None, has_ended).clone()
    }

    fn set(&self, status: ReplacementStatus) {
        *self.0.0.lock() = status;
        self.0.1.notify_all();
    }
}

type Members<B> = Vec<(PipelineId, Description<<B as Backend>::State>)>;

/// The ids that switch together.
pub(super) struct Batch<B: Backend> {
    members: Members<B>,
    /// The members before this one are ready.
    first_unready: usize,
    handle: Replacement,
}

impl<B: Backend> Batch<B> {
    fn ids(&self) -> impl Iterator<Item = PipelineId> {
        self.members.iter().map(|&(id, _)| id)
    }
}

impl<B: Backend> Drop for Batch<B> {
    fn drop(&mut self) {
        if let ReplacementStatus::Compiling | ReplacementStatus::Compiled = self.handle.status() {
            self.handle.set(ReplacementStatus::Superseded);
        }
    }
}

impl<B: Backend> Cache<B> {
    /// Compiles new descriptions in the background, then makes the ids show them, all at one
    /// [`begin_frame`](Self::begin_frame), or at once if no frame has ever begun. If any fails, none
    /// switches. Variants of the ids follow, and of two replacements of one id the later wins.
    ///
    /// The new descriptions are not recorded unless they are also requested. An id whose fallback is
    /// no longer compatible loses it.
    pub fn replace(
        &self,
        replacements: impl IntoIterator<Item = (PipelineId, Description<B::State>)>,
    ) -> Result<Replacement, RequestError> {
        let last_for_each_id: BTreeMap<_, _> = replacements.into_iter().collect();
        self.edit(|| self.stage(last_for_each_id.into_iter().collect()))
    }

    /// [Replaces](Self::replace) every requested pipeline that uses the shader `old` with one that
    /// uses `new`.
    pub fn replace_shader(&self, old: &Part, new: &Part) -> Result<Replacement, RequestError> {
        self.edit(|| {
            let mut members = Vec::new();
            let newest = self
                .engine
                .update(|registry| registry.newest_descriptions());
            for (index, description) in newest.iter().enumerate() {
                let id = PipelineId::from_raw(index as u32);
                match description.with_part(old.key(), new) {
                    Some(Ok(changed)) => members.push((id, changed)),
                    Some(Err(error)) => {
                        return Err(self.invalid(id, InvalidDescription::new(error)));
                    }
                    None => {}
                }
            }
            self.stage(members)
        })
    }

    /// Runs `change` while no replacement can switch and no variant can appear.
    pub(super) fn edit<T>(&self, change: impl FnOnce() -> T) -> T {
        let editing = self.engine.links.editing.lock();
        let value = change();
        drop(editing);
        self.engine
            .update(|registry| registry.settle_batches(false));
        value
    }

    fn invalid(&self, id: PipelineId, source: InvalidDescription) -> RequestError {
        let pipeline = self.engine.registry.lock().bindings[id.index()].name();
        RequestError::Invalid { pipeline, source }
    }

    fn stage(&self, mut members: Members<B>) -> Result<Replacement, RequestError> {
        let mut covered: HashSet<_> = members.iter().map(|&(id, _)| id).collect();
        let mut next = 0;
        while let Some((id, description)) = members.get(next).cloned() {
            next += 1;
            let variants = self.engine.update(|registry| {
                let binding = registry.binding(id)?;
                let checked = binding
                    .description
                    .state()
                    .check_replacement(description.state());
                checked.map_err(|source| RequestError::Replacement {
                    pipeline: binding.name(),
                    source,
                })?;
                Ok(binding.variants.clone())
            })?;
            for (variant, id) in variants.iter().filter(|(_, id)| covered.insert(*id)) {
                let changed = variant.apply(&description);
                members.push((*id, changed.map_err(|source| self.invalid(*id, source))?));
            }
        }
        let handle = Replacement(Arc::new((
            Mutex::new(ReplacementStatus::Compiling),
            Condvar::default(),
        )));
        self.engine.update(|registry| {
            for (id, description) in &members {
                registry.hold(*id, description);
            }
            for older in std::mem::take(&mut registry.batches) {
                let superseded = older.ids().all(|id| covered.contains(&id));
                match superseded {
                    true => registry.end_batch(older, ReplacementStatus::Superseded),
                    false => registry.batches.push_back(older),
                }
            }
            registry.batches.push_back(Batch {
                members,
                first_unready: 0,
                handle: handle.clone(),
            });
        });
        Ok(handle)
    }
}

impl<B: Backend> Registry<B> {
    /// What each id will show once every replacement so far has switched.
    fn newest_descriptions(&self) -> Vec<Description<B::State>> {
        let mut newest: Vec<_> = self
            .bindings
            .iter()
            .map(|b| b.description.clone())
            .collect();
        for (id, description) in self.batches.iter().flat_map(|batch| &batch.members) {
            newest[id.index()] = description.clone();
        }
        newest
    }

    /// What `id` is about to be replaced with, by the place of the batch.
    pub(super) fn upcoming(&self, id: PipelineId) -> Vec<(usize, Description<B::State>)> {
        let batches = self.batches.iter().enumerate();
        batches
            .filter_map(|(place, batch)| {
                let (_, description) = batch.members.iter().find(|(member, _)| *member == id)?;
                Some((place, description.clone()))
            })
            .collect()
    }

    /// Places stay valid for as long as an edit lasts.
    pub(super) fn join_batch(&mut self, place: usize, id: PipelineId, new: Description<B::State>) {
        if self.batches[place].ids().all(|member| member != id) {
            self.hold(id, &new);
            self.batches[place].members.push((id, new));
        }
    }

    /// Queues a new description for `id`, and keeps its entry until the batch ends.
    fn hold(&mut self, id: PipelineId, description: &Description<B::State>) {
        let (key, label) = (description.key(), self.bindings[id.index()].label.clone());
        let is_new = !self.entries.contains_key(&key);
        let entry = self.entry(key);
        if is_new {
            (entry.naming.label, entry.throwaway) = (label, true);
        }
        entry.description.get_or_insert_with(|| description.clone());
        entry.staged += 1;
        self.enqueue(key, Priority::High);
    }

    /// Ends the batches that have failed and, where frames allow, those that are ready.
    pub(super) fn settle_batches(&mut self, between_frames: bool) {
        if self.batches.is_empty() {
            return;
        }
        let links = Arc::clone(&self.links);
        // The edit settles again when it ends.
        let Some(_no_edit) = links.editing.try_lock() else {
            return;
        };
        let may_switch = between_frames || self.recorder.frame() == 0;
        for mut batch in std::mem::take(&mut self.batches) {
            match self.check_batch(&mut batch) {
                failed @ ReplacementStatus::Failed(_) => self.end_batch(batch, failed),
                ReplacementStatus::Compiled if may_switch && !self.overtakes(&batch) => {
                    self.switch(&batch.members);
                    self.end_batch(batch, ReplacementStatus::Applied);
                }
                status => {
                    batch.handle.set(status);
                    self.batches.push_back(batch);
                }
            }
        }
    }

    fn check_batch(&self, batch: &mut Batch<B>) -> ReplacementStatus {
        while let Some((_, description)) = batch.members.get(batch.first_unready) {
            match self.entries[&description.key()].outcome().map(Arc::as_ref) {
                None => return ReplacementStatus::Compiling,
                Some(Err(error)) => return ReplacementStatus::Failed(error.clone()),
                Some(Ok(_)) => batch.first_unready += 1,
            }
        }
        ReplacementStatus::Compiled
    }

    /// Whether an older batch, which would undo this one, shares an id with it.
    fn overtakes(&self, batch: &Batch<B>) -> bool {
        let older: HashSet<_> = self.batches.iter().flat_map(Batch::ids).collect();
        batch.ids().any(|id| older.contains(&id))
    }

    fn end_batch(&mut self, batch: Batch<B>, status: ReplacementStatus) {
        for (_, description) in &batch.members {
            let entry = self.entry(description.key());
            entry.staged -= 1;
            if entry.throwaway {
                self.release(description.key());
            }
        }
        batch.handle.set(status);
    }

    fn switch(&mut self, members: &Members<B>) {
        let mut changed = HashSet::new();
        let mut left = Vec::new();
        for (id, description) in members {
            let binding = &mut self.bindings[id.index()];
            let old = std::mem::replace(&mut binding.description, description.clone()).key();
            if old == description.key() {
                continue;
            }
            self.links.ids.remove(old, *id);
            let entry = self.entry(old);
            entry.ids.retain(|other| other != id);
            let is_future = |watcher: &mut Watcher| matches!(watcher, Watcher::Future(_));
            let futures: Vec<_> = entry.watchers.extract_if(.., is_future).collect();
            (self.deferred).extend(futures.into_iter().map(|to| Deferred::Tell(to, None)));
            changed.insert(*id);
            left.push(old);
        }
        // Only now, as one member may take over the key that another has left.
        for (id, _) in members.iter().filter(|(id, _)| changed.contains(id)) {
            self.attach(*id);
        }
        left.into_iter().for_each(|key| self.release(key));
        self.drop_incompatible_fallbacks(&changed);
    }

    fn drop_incompatible_fallbacks(&self, changed: &HashSet<PipelineId>) {
        for (index, binding) in self.bindings.iter().enumerate() {
            let id = PipelineId::from_raw(index as u32);
            if let Some(fallback) = self.links.slots.fallback(id)
                && (changed.contains(&id) || changed.contains(&fallback))
                && let Err(error) =
                    self.check_fallback(&binding.description, &binding.label, fallback)
            {
                tracing::warn!("{error}");
                self.links.slots.set_fallback(id, None);
            }
        }
    }
}
