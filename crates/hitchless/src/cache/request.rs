//! Asking for a pipeline, a variant or a fallback.

use std::sync::atomic::Ordering;

use super::entry::{Binding, Naming, Status};
use super::registry::Registry;
use crate::backend::{Backend, State};
use crate::{
    Cache, Cause, Description, Pipeline, PipelineError, PipelineId, Priority, RequestError,
    Variant, error, limits,
};

/// A request in the making. Made by [`Cache::request`].
#[must_use = "call `submit` or `wait`"]
pub struct Request<'a, B: Backend> {
    cache: &'a Cache<B>,
    description: Description<B::State>,
    options: Options,
}

#[derive(Default)]
struct Options {
    naming: Naming,
    priority: Priority,
    fallback: Option<PipelineId>,
    own_id: bool,
    unrecorded: bool,
}

impl<B: Backend> Request<'_, B> {
    /// A name for errors, reports and debugging tools. It is not part of the key.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.options.naming.label = label.into();
        self
    }

    /// Adds a tag, such as a level's name, that a warm-up can select by.
    pub fn tag(mut self, tag: impl Into<String>) -> Self {
        self.options.naming.tags.push(tag.into());
        self
    }

    /// The default is [`Priority::Normal`]. Asking again with a higher one promotes the pipeline.
    pub fn priority(mut self, priority: Priority) -> Self {
        self.options.priority = priority;
        self
    }

    /// What draws get until this pipeline is ready. If it is not compatible, the whole request is
    /// refused.
    pub fn fallback(mut self, fallback: PipelineId) -> Self {
        self.options.fallback = Some(fallback);
        self
    }

    /// Gives a new id that no other request gets, while still sharing the compile. This is for
    /// pipelines that are equal now and that [`Cache::replace`] may change separately.
    pub fn own_id(mut self) -> Self {
        self.options.own_id = true;
        self
    }

    /// Keeps this request out of the recipes.
    pub fn unrecorded(mut self) -> Self {
        self.options.unrecorded = true;
        self
    }

    /// Queues the pipeline unless it is on its way or done, and returns its id. Touches no file.
    pub fn submit(self) -> Result<PipelineId, RequestError> {
        let id = self.cache.engine.update(|registry| {
            let id = registry.bind(&self.description, &self.options)?;
            registry.enqueue(self.description.key(), self.options.priority);
            Ok(id)
        })?;
        Ok(self.cache.finish_if_synchronous(id))
    }

    /// Blocks until the pipeline is ready, as [`Cache::wait`] does. Like the driver's own call, it
    /// tries again if the driver was out of memory before.
    pub fn wait(self) -> Result<Pipeline<B::Pipeline>, PipelineError> {
        let (key, label) = (self.description.key(), &self.options.naming.label);
        let engine = &self.cache.engine;
        let bound = engine.update(|registry| {
            let id = registry.bind(&self.description, &self.options)?;
            let failure = registry.entry(key).failure().map(PipelineError::cause);
            if matches!(failure, Some(Cause::OutOfMemory)) {
                registry.set_status(key, Status::Idle);
            }
            Ok(id)
        });
        match bound {
            Ok(id) => self.cache.wait(id),
            Err(error @ RequestError::LabelTooLong(_)) => {
                Err(PipelineError::new(key, "", Cause::Refused(error)))
            }
            Err(error) => Err(PipelineError::new(key, label, Cause::Refused(error))),
        }
    }
}

impl<B: Backend> Cache<B> {
    /// Starts a request. Equal descriptions share one id and one compile.
    pub fn request(&self, description: Description<B::State>) -> Request<'_, B> {
        Request {
            cache: self,
            description,
            options: Options::default(),
        }
    }

    /// The id that requests for this description share, if there has been one. Takes no lock.
    #[inline]
    pub fn find(&self, description: &Description<B::State>) -> Option<PipelineId> {
        self.engine.links.ids.get(description.key())
    }

    /// Sets what draws of `id` get until it is ready.
    pub fn set_fallback(&self, id: PipelineId, fallback: PipelineId) -> Result<(), RequestError> {
        self.engine.update(|registry| {
            let binding = registry.binding(id)?;
            registry.check_fallback(&binding.description, &binding.label, fallback)?;
            registry.link_fallback(id, fallback, Priority::Normal);
            Ok(())
        })
    }

    /// Requests `variant` of the pipeline `base`, with its label and tags. Asking again takes no
    /// lock and builds no description. When the base is replaced, its variants follow, so each has
    /// an [id of its own](Request::own_id).
    pub fn variant(
        &self,
        base: PipelineId,
        variant: &Variant<B::State>,
    ) -> Result<PipelineId, RequestError> {
        let known = || (self.engine.variants.pin().get(&(base, variant.identity()))).copied();
        if let Some(id) = known() {
            return Ok(id);
        }
        let id = self.edit(|| known().map_or_else(|| self.new_variant(base, variant), Ok))?;
        Ok(self.finish_if_synchronous(id))
    }

    fn new_variant(
        &self,
        base: PipelineId,
        variant: &Variant<B::State>,
    ) -> Result<PipelineId, RequestError> {
        let (current, upcoming, options) = self.engine.update(|registry| {
            let binding = registry.binding(base)?;
            let entry = &registry.entries[&binding.key()];
            let mut label = format!("{}+{}", binding.label, variant.name());
            label.truncate(label.floor_char_boundary(limits::LABEL_BYTES));
            let tags = entry.naming.tags.clone();
            let options = Options {
                naming: Naming { label, tags },
                // It follows this base, and an equal pipeline from elsewhere does not.
                own_id: true,
                unrecorded: !entry.recordable,
                ..Options::default()
            };
            Ok((
                binding.description.clone(),
                registry.upcoming(base),
                options,
            ))
        })?;
        let apply = |base: &Description<B::State>| {
            variant.apply(base).map_err(|source| RequestError::Invalid {
                pipeline: error::name(base.key(), &options.naming.label),
                source,
            })
        };
        let description = apply(&current)?;
        let upcoming: Vec<_> = (upcoming.iter())
            .map(|(batch, base)| Ok((*batch, apply(base)?)))
            .collect::<Result<_, RequestError>>()?;
        let id = self.engine.update(|registry| {
            let id = registry.bind(&description, &options)?;
            registry.enqueue(description.key(), options.priority);
            (registry.bindings[base.index()].variants).push((variant.clone(), id));
            for (batch, description) in upcoming {
                registry.join_batch(batch, id, description);
            }
            Ok(id)
        })?;
        self.engine
            .variants
            .pin()
            .insert((base, variant.identity()), id);
        Ok(id)
    }

    fn finish_if_synchronous(&self, id: PipelineId) -> PipelineId {
        if self.engine.synchronous.load(Ordering::Relaxed) {
            // A failure stays with the id, for whoever uses it.
            let _ = self.wait(id);
        }
        id
    }
}

impl<B: Backend> Registry<B> {
    /// Finds or makes the id, without queuing anything but the fallback.
    fn bind(
        &mut self,
        description: &Description<B::State>,
        options: &Options,
    ) -> Result<PipelineId, RequestError> {
        let (key, label) = (description.key(), &options.naming.label);
        options.naming.check()?;
        if let Some(fallback) = options.fallback {
            self.check_fallback(description, label, fallback)?;
        }
        let shared = !options.own_id;
        let existing = shared.then(|| self.links.ids.get(key)).flatten();
        if existing.is_none() && self.bindings.len() >= limits::PIPELINE_IDS {
            return Err(RequestError::TooManyPipelines);
        }
        self.introduce(description, &options.naming, !options.unrecorded);
        let id = existing.unwrap_or_else(|| {
            self.bindings.push(Binding {
                description: description.clone(),
                label: String::new(),
                shared,
                is_fallback: false,
                variants: Vec::new(),
            });
            let id = self.links.slots.add();
            self.attach(id);
            id
        });
        if self.bindings[id.index()].label.is_empty() {
            self.bindings[id.index()].label.clone_from(label);
        }
        if let Some(fallback) = options.fallback {
            self.link_fallback(id, fallback, options.priority);
        }
        Ok(id)
    }

    /// Makes `id` show the entry of its description.
    pub(super) fn attach(&mut self, id: PipelineId) {
        let binding = &self.bindings[id.index()];
        let (key, shared) = (binding.key(), binding.shared);
        let entry = self.entry(key);
        entry.ids.push(id);
        entry.unmarked_at = None;
        let outcome = entry.outcome().cloned();
        self.links.cells.publish(id.index(), outcome);
        if shared {
            self.links.ids.insert(key, id);
        }
    }

    pub(super) fn check_fallback(
        &self,
        description: &Description<B::State>,
        label: &str,
        fallback: PipelineId,
    ) -> Result<(), RequestError> {
        let fallback = self.binding(fallback)?;
        let checked = description
            .state()
            .check_fallback(fallback.description.state());
        checked.map_err(|source| RequestError::Fallback {
            pipeline: error::name(description.key(), label),
            fallback: fallback.name(),
            source,
        })
    }

    /// The fallback is queued first, as it is no use after the pipeline itself.
    fn link_fallback(&mut self, id: PipelineId, fallback: PipelineId, priority: Priority) {
        if fallback != id {
            self.links.slots.set_fallback(id, Some(fallback));
            let binding = &mut self.bindings[fallback.index()];
            binding.is_fallback = true;
            let key = binding.key();
            self.enqueue(key, priority);
        }
    }
}
