//! Starting a warm-up, and following it.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crate::backend::{Backend, State};
use crate::registry::Naming;
use crate::runtime::{Job, Runtime, Selection, WarmUpTask};
use crate::scheduler::{AudienceChange, Scheduler};
use crate::{
    Cache, Description, InvalidDescription, Key, Order, PipelineError, Priority, Progress,
    RequestError, Variant,
};

/// A warm-up in the making. Made by [`Cache::warm_up_with`].
///
/// It selects among the recipes and the pipelines that have been requested so far, and takes the
/// fallbacks of the latter too.
#[must_use = "call `start`"]
pub struct WarmUpBuilder<'a, B: Backend> {
    cache: &'a Cache<B>,
    selection: Selection<B::State>,
}

impl<B: Backend> WarmUpBuilder<'_, B> {
    /// The default is [`Order::FirstUse`].
    pub fn order(mut self, order: Order) -> Self {
        self.selection.order = order;
        self
    }

    /// Takes only pipelines with this tag, or with any one of several.
    pub fn tag(mut self, tag: impl Into<String>) -> Self {
        self.selection.tags.any.push(tag.into());
        self
    }

    /// Takes only pipelines with this tag, and with all of several.
    pub fn require_tag(mut self, tag: impl Into<String>) -> Self {
        self.selection.tags.all.push(tag.into());
        self
    }

    /// Leaves out pipelines with this tag.
    pub fn without_tag(mut self, tag: impl Into<String>) -> Self {
        self.selection.tags.none.push(tag.into());
        self
    }

    /// Warms what `change` makes of each description, given its tags. `None` drops it, and an error
    /// fails it. Several changes apply in order. They run on workers, and must not call the cache.
    ///
    /// A requested pipeline's fallback is changed by that pipeline's tags. The results keep their
    /// binaries, and become recipes only when they are requested.
    pub fn change<F>(mut self, change: F) -> Self
    where
        F: Fn(
                Description<B::State>,
                &[String],
            ) -> Result<Option<Description<B::State>>, InvalidDescription>
            + Send
            + Sync
            + 'static,
    {
        self.selection.changes.push(Box::new(change));
        self
    }

    /// A [change](Self::change) that warms this variant of each pipeline, in its place.
    pub fn variant(self, variant: &Variant<B::State>) -> Self {
        let variant = variant.clone();
        self.change(move |description, _| variant.apply(&description).map(Some))
    }

    /// Like [`variant`](Self::variant), for the pipelines with this tag. Others stay as they are.
    pub fn variant_for_tag(mut self, tag: impl Into<String>, variant: &Variant<B::State>) -> Self {
        let (tag, variant) = (tag.into(), variant.clone());
        self.selection.tags_of_changes.push(tag.clone());
        self.change(move |description, tags| {
            if tags.contains(&tag) {
                variant.apply(&description).map(Some)
            } else {
                Ok(Some(description))
            }
        })
    }

    /// Takes exactly these recipes, dormant or not, in this order, in place of a choice by order
    /// and tag.
    pub fn keys(mut self, keys: impl IntoIterator<Item = Key>) -> Self {
        self.selection.keys = Some(keys.into_iter().collect());
        self
    }

    /// The default is [`Priority::Low`], so that requests go first unless a loading screen
    /// [follows](WarmUp::progress) this warm-up.
    pub fn priority(mut self, priority: Priority) -> Self {
        self.selection.priority = priority;
        self
    }

    /// For `hitchless-warm`: before the events of each pipeline, and on their thread, tells its
    /// listed key and the key that they have.
    #[doc(hidden)]
    pub fn on_key(mut self, tell: fn(Key, Key)) -> Self {
        self.selection.on_key = Some(tell);
        self
    }

    /// For `hitchless-warm`, which cannot lift the quarantine of a key that it does not know yet.
    #[doc(hidden)]
    pub fn lift_quarantine(mut self, lifts: bool) -> Self {
        self.selection.lifts_quarantine = lifts;
        self
    }

    /// The keys that [`start`](Self::start) would warm, in order and before any change. Reads the
    /// recipes on this thread. As after a start, the disk budget spares their binaries for the rest of the run.
    pub fn list(&self) -> Vec<Key> {
        self.cache.runtime.list(&self.selection)
    }

    /// Starts the warm-up, and returns at once. With more than 256 MiB of pipeline libraries, it
    /// takes them in groups so that it reads each once, and keeps the order within each group.
    pub fn start(self) -> WarmUp {
        let (cache, selection) = (self.cache, Arc::new(self.selection));
        let task = WarmUpTask::new();
        let ids = cache.runtime.id_count();
        let handle = WarmUp {
            task: Arc::clone(&task),
            workers: Arc::downgrade(&cache.runtime.scheduler) as _,
        };
        if cache.runtime.planning_is_slow(&selection) {
            let plan = move |runtime: &Arc<Runtime<B>>| runtime.plan(&selection, ids, &task);
            cache.threads.plan(plan);
        } else {
            cache.runtime.plan(&selection, ids, &task);
        }
        handle
    }
}

/// One pipeline for [`Cache::warm_up_list`]. A description converts into one.
#[derive(Debug, Clone)]
pub struct WarmUpItem<S> {
    pub(crate) description: Description<S>,
    pub(crate) naming: Naming,
}

impl<S> WarmUpItem<S> {
    /// An item with no label or tags.
    pub fn new(description: Description<S>) -> Self {
        let naming = Naming::default();
        Self {
            description,
            naming,
        }
    }

    /// As [`Request::label`](crate::Request::label).
    #[must_use]
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.naming.label = label.into();
        self
    }

    /// As [`Request::tag`](crate::Request::tag).
    #[must_use]
    pub fn tag(mut self, tag: impl Into<String>) -> Self {
        self.naming.tags.push(tag.into());
        self
    }
}

impl<S> From<Description<S>> for WarmUpItem<S> {
    fn from(description: Description<S>) -> Self {
        Self::new(description)
    }
}

impl<B: Backend> Cache<B> {
    /// Starts creating every current pipeline, in the order that earlier runs needed them, and all
    /// that have been requested so far. Being warmed does not count as being used.
    ///
    /// Dormant recipes are left out. The player's own from the [build](crate::CacheBuilder::build_id)
    /// before this one follow once nothing else is queued, and are no part of the [`Progress`].
    pub fn warm_up(&self) -> WarmUp {
        self.warm_up_with().start()
    }

    /// Prepares a warm-up of some of the pipelines, in another order or at other settings.
    pub fn warm_up_with(&self) -> WarmUpBuilder<'_, B> {
        WarmUpBuilder {
            cache: self,
            selection: Selection::everything(),
        }
    }

    /// Starts creating and recording the pipelines that the application expects to need, such as
    /// each material in each pass, in this order and at [`Priority::Low`].
    pub fn warm_up_list(
        &self,
        items: impl IntoIterator<Item = impl Into<WarmUpItem<B::State>>>,
    ) -> Result<WarmUp, RequestError> {
        let items: Vec<WarmUpItem<_>> = items.into_iter().map(Into::into).collect();
        items.iter().try_for_each(|item| item.naming.check())?;
        for item in &items {
            self.runtime.announce(&item.description, &item.naming);
        }
        let keys = items.iter().map(|item| item.description.key());
        Ok(self.warm_up_with().keys(keys).start())
    }
}

/// A warm-up in progress. Dropping this does not stop it, and it does not keep the cache open.
#[derive(Clone)]
pub struct WarmUp {
    task: Arc<WarmUpTask>,
    workers: Weak<dyn Workers>,
}

/// The scheduler of any backend.
trait Workers: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn note_audience(&self, change: AudienceChange);
}

impl<S: State> Workers for Scheduler<Job<S>> {
    fn note_audience(&self, change: AudienceChange) {
        self.note_audience(change);
    }
}

impl WarmUp {
    /// How far it has come. Never blocks, so the total [may not be final](Progress::is_counting).
    ///
    /// This is a loading screen's call. For half a second after each, the warm-up gets every worker
    /// and goes before all but [critical](Priority::Critical) requests, unless the application has
    /// [chosen](Cache::set_mode) the background or the paused mode.
    pub fn progress(&self) -> Progress {
        self.task.note_poll();
        if let Some(workers) = self.workers.upgrade() {
            workers.note_audience(AudienceChange::Polled);
        }
        self.peek()
    }

    /// Like [`progress`](Self::progress), but it hurries nothing: for a look during play.
    pub fn peek(&self) -> Progress {
        self.task.progress()
    }

    /// Blocks until it is finished. Meanwhile the workers run as in
    /// [`Mode::Loading`](crate::Mode::Loading), and it goes before all but critical requests.
    pub fn wait(&self) -> Progress {
        self.wait_until(None)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    pub fn wait_timeout(&self, timeout: Duration) -> Progress {
        self.wait_until(Instant::now().checked_add(timeout))
    }

    fn wait_until(&self, deadline: Option<Instant>) -> Progress {
        let workers = self.workers.upgrade();
        let tell = |change| workers.iter().for_each(|it| it.note_audience(change));
        self.task.while_blocked(|| {
            tell(AudienceChange::Blocked);
            self.task.wait(deadline);
        });
        tell(AudienceChange::Unblocked);
        self.peek()
    }

    /// Drops what has not started. Pipelines that were also requested are still created.
    pub fn cancel(&self) {
        self.task.cancel();
    }

    /// The pipelines that have failed or were quarantined so far.
    pub fn failures(&self) -> Vec<PipelineError> {
        self.task.failures()
    }
}

impl fmt::Debug for WarmUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WarmUp").field(&self.peek()).finish()
    }
}
