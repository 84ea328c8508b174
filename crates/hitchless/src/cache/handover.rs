//! Creation calls that behave as the driver's own: each gives an object that nobody else has.

use std::cell::OnceCell;
use std::time::Instant;

use crate::backend::{Backend, State as _};
use crate::registry::Naming;
use crate::runtime::{Call, Origin};
use crate::store::InFlight;
use crate::{Cache, Description, Key, Pipeline, RequestError, limits};

/// One creation call whose object belongs to the caller alone, with its own name, private data and
/// reference count. Made by [`Cache::hand_over`]. The backends' transparent calls are built on it.
///
/// The first caller [takes](Self::take) the pipeline that a warm-up made. Any other creates its
/// own, from the [`blob`](Self::blob) if there is one, and says how that went. The description is
/// then recorded, and the call counts as a use. If the driver refuses it, drop this: nothing is
/// recorded.
///
/// ```
/// use hitchless::backend::{Backend, BackendError, Creation};
/// use hitchless::{Cache, Description};
///
/// fn create<B: Backend<Pipeline: Clone>>(
///     cache: &Cache<B>,
///     description: &Description<B::State>,
/// ) -> Result<B::Pipeline, BackendError> {
///     let mut call = cache.hand_over(description, "terrain");
///     call.wait();
///     if let Some(warmed) = call.take() {
///         return Ok((*warmed).clone());
///     }
///     let (blob, mut creation) = (call.blob(), Creation::new(description, "terrain"));
///     creation.blob = blob.as_deref();
///     creation.wants_blob = call.wants_blob();
///     let created = cache.backend().create(creation)?;
///     if created.loaded {
///         call.loaded();
///     } else {
///         call.compiled(created.blob);
///     }
///     Ok(created.pipeline)
/// }
/// ```
#[must_use = "call `take`, `loaded` or `compiled`"]
pub struct Handover<'a, B: Backend> {
    cache: &'a Cache<B>,
    call: Call<B::State>,
    has_blob: bool,
    /// If the process dies while the driver has a stored binary, the next one drops that.
    _in_flight: Option<InFlight<'a>>,
}

impl<B: Backend> Handover<'_, B> {
    /// Adds a tag to the recipe, as [`Request::tag`](crate::Request::tag) does.
    pub fn tag(&mut self, tag: impl Into<String>) -> Result<(), RequestError> {
        let naming = &mut self.call.naming;
        naming.tags.push(tag.into());
        naming.check().inspect_err(|_| drop(naming.tags.pop()))
    }

    /// Blocks while a worker is creating the pipeline, which is quicker than starting again.
    pub fn wait(&mut self) {
        let key = self.call.description.key();
        self.call.has_waited |= self.cache.runtime.wait_while_running(key);
    }

    /// Takes the warmed pipeline out of the cache, which completes the call. There is none if it
    /// has been taken, or if an id shows it. A library may still be held by what is linked from it.
    pub fn take(&mut self) -> Option<Pipeline<B::Pipeline>> {
        self.take_if(|_| true)
    }

    /// Like [`take`](Self::take), for a caller that cannot use every warmed pipeline. `fits` must be
    /// quick, and must not call the cache.
    pub fn take_if(
        &mut self,
        fits: impl FnOnce(&B::Pipeline) -> bool,
    ) -> Option<Pipeline<B::Pipeline>> {
        let runtime = &self.cache.runtime;
        let outcome = runtime.take(&self.call.description, fits)?;
        runtime.finish_handover(&self.call, Origin::Warmed);
        Pipeline::from_outcome(outcome).ok()
    }

    /// As [`Cache::blob`]. Ask only in order to give it to the driver: it is dropped if the
    /// pipeline is then [compiled](Self::compiled).
    pub fn blob(&mut self) -> Option<Vec<u8>> {
        let (runtime, key) = (&self.cache.runtime, self.call.description.key());
        let blob = runtime.blob_for(&self.call)?;
        let driver = runtime.store().driver();
        self._in_flight = driver.and_then(|driver| driver.suspects.in_flight(key));
        self.has_blob = true;
        Some(blob)
    }

    /// Whether the cache would keep a blob.
    pub fn wants_blob(&self) -> bool {
        self.call.description.state().has_binary() && self.cache.runtime.wants_blob()
    }

    /// Completes the call: the driver made the caller's object from the blob.
    pub fn loaded(self) {
        self.finish(Origin::Loaded);
    }

    /// Completes the call: the driver compiled the caller's object. `blob` must be one that
    /// [`Backend::create`] can load. Without one, that is left to a warm-up.
    pub fn compiled(self, blob: Option<Vec<u8>>) {
        let had_blob = self.has_blob;
        self.finish(Origin::Compiled { had_blob, blob });
    }

    fn finish(self, origin: Origin) {
        self.cache.runtime.finish_handover(&self.call, origin);
    }
}

impl<B: Backend> Cache<B> {
    /// Begins a creation call whose object the caller will own. From here on, warm-ups leave the
    /// pipeline out. A long `label` is cut.
    pub fn hand_over(&self, description: &Description<B::State>, label: &str) -> Handover<'_, B> {
        let since = Instant::now();
        self.runtime.begin_handover(description.key());
        Handover {
            cache: self,
            call: Call {
                description: description.clone(),
                naming: Naming {
                    label: cut(label).to_owned(),
                    tags: Vec::new(),
                },
                since,
                has_waited: false,
                has_recipe: OnceCell::new(),
            },
            has_blob: false,
            _in_flight: None,
        }
    }

    /// Labels a pipeline that was created without a label, as APIs name objects only afterwards.
    /// The label goes to its recipe and to the run log. A long one is cut.
    pub fn set_label(&self, key: Key, label: &str) {
        self.runtime.set_label(key, cut(label));
    }
}

pub(super) fn cut(label: &str) -> &str {
    &label[..label.floor_char_boundary(limits::LABEL_BYTES)]
}
