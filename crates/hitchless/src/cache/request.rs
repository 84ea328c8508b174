//! Asking for a pipeline, a variant or a fallback.

use crate::backend::Backend;
use crate::registry::RequestOptions;
use crate::{
    Cache, Cause, Description, Key, Pipeline, PipelineError, PipelineId, Priority, RequestError,
    Variant,
};

/// A request in the making. Made by [`Cache::request`].
#[must_use = "call `submit` or `wait`"]
pub struct Request<'a, B: Backend> {
    cache: &'a Cache<B>,
    description: Description<B::State>,
    options: RequestOptions,
}

impl<B: Backend> Request<'_, B> {
    /// A name for errors, reports and debugging tools. It is not part of the key.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.options.naming.label = label.into();
        self
    }

    /// Adds a tag, such as a level's name, that a warm-up can select by and that
    /// [`Cache::release_tag`] lets go of.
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

    /// Gives the id, and queues neither the pipeline nor its fallback. A warm-up that covers it, a
    /// draw, a wait or [`Cache::promote`] does. Until then it is not recorded.
    pub fn deferred(mut self) -> Self {
        self.options.is_deferred = true;
        self
    }

    /// Queues the pipeline unless it is on its way or done, and returns its id. Touches no file,
    /// except to read back the shaders of a pipeline that becomes a fallback after it was saved.
    pub fn submit(self) -> Result<PipelineId, RequestError> {
        self.cache.runtime.submit(&self.description, &self.options)
    }

    /// Blocks until the pipeline is ready, as [`Cache::wait`] does. Like the driver's own call, it
    /// tries again if the driver was out of memory before.
    pub fn wait(self) -> Result<Pipeline<B::Pipeline>, PipelineError> {
        let (key, label) = (self.description.key(), &self.options.naming.label);
        match self
            .cache
            .runtime
            .bind_for_waiting(&self.description, &self.options)
        {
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
            options: RequestOptions::default(),
        }
    }

    /// The id that requests for this description share, if there has been one. Takes no lock.
    #[inline]
    pub fn find(&self, description: &Description<B::State>) -> Option<PipelineId> {
        self.find_by_key(description.key())
    }

    /// Like [`find`](Self::find), for a caller that keeps keys so as not to keep shaders.
    #[inline]
    pub fn find_by_key(&self, key: Key) -> Option<PipelineId> {
        self.runtime.ids.get(key)
    }

    /// Sets what draws of `id` get until it is ready.
    pub fn set_fallback(&self, id: PipelineId, fallback: PipelineId) -> Result<(), RequestError> {
        self.runtime.set_fallback(id, fallback)
    }

    /// Requests `variant` of the pipeline `base`, with its label and tags. Asking again takes no
    /// lock and builds no description. When the base is replaced, its variants follow, so each has
    /// an [id of its own](Request::own_id).
    ///
    /// Its fallback is the same variant of the base's, now and whenever that changes, until
    /// [`set_fallback`](Self::set_fallback) gives it another.
    pub fn variant(
        &self,
        base: PipelineId,
        variant: &Variant<B::State>,
    ) -> Result<PipelineId, RequestError> {
        self.runtime.variant(base, variant)
    }
}
