//! Starting a warm-up, and following it.

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crate::backend::Backend;
use crate::registry::Naming;
use crate::runtime::{Job, Runtime, Selection, WarmUpTask};
use crate::scheduler::Scheduler;
use crate::{Cache, Description, Key, Order, PipelineError, Priority, Progress, RequestError};

/// A warm-up from recipes in the making. Made by [`Cache::warm_up_with`].
#[must_use = "call `start`"]
pub struct WarmUpBuilder<'a, B: Backend> {
    cache: &'a Cache<B>,
    selection: Selection,
}

impl<B: Backend> WarmUpBuilder<'_, B> {
    /// The default is [`Order::FirstUse`].
    pub fn order(mut self, order: Order) -> Self {
        self.selection.order = order;
        self
    }

    /// Takes only recipes with this tag, or with any one of several.
    pub fn tag(mut self, tag: impl Into<String>) -> Self {
        self.selection.tags.push(tag.into());
        self
    }

    /// Takes exactly these recipes, dormant or not, in this order, in place of a choice by order
    /// and tag.
    pub fn keys(mut self, keys: impl IntoIterator<Item = Key>) -> Self {
        self.selection.keys = Some(keys.into_iter().collect());
        self
    }

    /// The default is [`Priority::Low`], so that requests go first.
    pub fn priority(mut self, priority: Priority) -> Self {
        self.selection.priority = priority;
        self
    }

    /// The keys that [`start`](Self::start) would warm, in order. Reads the recipes on this thread.
    /// As after a start, the disk budget spares their binaries for the rest of the run.
    pub fn list(&self) -> Vec<Key> {
        self.cache.runtime.list(&self.selection)
    }

    /// Starts the warm-up, and returns at once. With more than 256 MiB of pipeline libraries, it
    /// takes them in groups so that it reads each once, and keeps the order within each group.
    pub fn start(self) -> WarmUp {
        let (cache, selection) = (self.cache, Arc::new(self.selection));
        let task = WarmUpTask::new(selection.tags.clone());
        let handle = WarmUp {
            task: Arc::clone(&task),
            scheduler: Arc::downgrade(&cache.runtime.scheduler),
        };
        if cache.runtime.planning_is_slow(&selection) {
            let plan = move |runtime: &Arc<Runtime<B>>| runtime.plan(&selection, &task);
            cache.threads.plan(plan);
        } else {
            cache.runtime.plan(&selection, &task);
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
    /// Starts creating every current pipeline, in the order that earlier runs needed them. Being
    /// warmed does not count as being used.
    ///
    /// Dormant recipes are left out. The player's own from the [build](crate::CacheBuilder::build_id)
    /// before this one follow once nothing else is queued, and are no part of the [`Progress`].
    pub fn warm_up(&self) -> WarmUp {
        self.warm_up_with().start()
    }

    /// Prepares a warm-up of some of the recipes, or in another order.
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
    scheduler: Weak<Scheduler<Job>>,
}

impl WarmUp {
    /// How far it has come. Never blocks, so the total [may not be final](Progress::is_counting).
    pub fn progress(&self) -> Progress {
        self.task.progress()
    }

    /// Blocks until it is finished. Meanwhile the workers run as in
    /// [`Mode::Loading`](crate::Mode::Loading).
    pub fn wait(&self) -> Progress {
        self.wait_until(None)
    }

    /// Like [`wait`](Self::wait), for at most `timeout`.
    pub fn wait_timeout(&self, timeout: Duration) -> Progress {
        self.wait_until(Instant::now().checked_add(timeout))
    }

    fn wait_until(&self, deadline: Option<Instant>) -> Progress {
        match self.scheduler.upgrade() {
            Some(scheduler) => scheduler.as_loading_screen(|| self.task.wait(deadline)),
            None => self.task.wait(deadline),
        }
        self.progress()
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
        f.debug_tuple("WarmUp").field(&self.progress()).finish()
    }
}
