//! Creating pipelines before they are asked for: choosing which, and in what order.

mod job;
mod progress;

use std::sync::Arc;

pub(super) use self::progress::Place;
use self::progress::{Host, Plan};
pub use self::progress::{Progress, WarmUp};
use super::engine::{Engine, Job};
use super::entry::Naming;
use crate::backend::{Backend, State};
use crate::key::KeySet;
use crate::{Cache, Description, Key, Priority, RequestError};

/// This many recipes are queued before the rest are listed, so that the first pipeline does not
/// wait on the size of the cache.
const HEAD_START: u32 = 64;
/// Bounds how long the scheduler's lock is held.
const JOBS_PER_PUSH: usize = 1024;

/// The order of a warm-up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Order {
    /// As earlier runs needed them, then those that no run used.
    #[default]
    FirstUse,
    /// Those that the most runs used first.
    MostUsed,
}

/// A warm-up from recipes in the making. Made by [`Cache::warm_up_with`].
#[must_use = "call `start`"]
pub struct WarmUpBuilder<'a, B: Backend> {
    cache: &'a Cache<B>,
    selection: Selection,
}

#[derive(Clone)]
struct Selection {
    order: Order,
    tags: Vec<String>,
    keys: Option<Vec<Key>>,
    priority: Priority,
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

    /// Takes exactly these recipes, in this order, in place of a choice by order and tag.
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
    pub fn list(&self) -> Vec<Key> {
        self.selection.list(&self.cache.engine)
    }

    /// Starts the warm-up, and returns at once.
    pub fn start(self) -> WarmUp {
        let (plan, selection) = (Arc::new(Plan::new()), self.selection);
        let handle = self.cache.handle(&plan);
        let queue = move |engine: &Engine<B>| selection.queue(engine, &plan);
        if self
            .cache
            .threads
            .spawn("hitchless-plan", queue.clone())
            .is_err()
        {
            queue(&self.cache.engine);
        }
        handle
    }
}

impl Selection {
    fn list<B: Backend>(&self, engine: &Engine<B>) -> Vec<Key> {
        let (store, api) = (&engine.store, B::State::API);
        match &self.keys {
            Some(keys) => {
                let mut seen = KeySet::default();
                keys.iter()
                    .copied()
                    .filter(|&key| seen.insert(key))
                    .collect()
            }
            None if self.is_indexed() => store.keys_by_first_use(api, None),
            None => store.keys_by_usage(api, &self.tags, self.order == Order::MostUsed),
        }
    }

    fn is_indexed(&self) -> bool {
        self.keys.is_none() && self.tags.is_empty() && self.order == Order::FirstUse
    }

    fn queue<B: Backend>(&self, engine: &Engine<B>, plan: &Plan) {
        let _span = tracing::debug_span!("plan_warm_up").entered();
        let mut head = Vec::new();
        if self.is_indexed() {
            head = (engine.store).keys_by_first_use(B::State::API, Some(HEAD_START));
            engine.queue_warm_up(plan, &head, self.priority);
        }
        let head: KeySet = head.into_iter().collect();
        let mut rest = self.list(engine);
        rest.retain(|key| !head.contains(key));
        engine.queue_warm_up(plan, &rest, self.priority);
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
    /// Starts creating every recorded pipeline, in the order that earlier runs needed them. Being
    /// warmed does not count as being used.
    pub fn warm_up(&self) -> WarmUp {
        self.warm_up_with().start()
    }

    /// Prepares a warm-up of some of the recipes, or in another order.
    pub fn warm_up_with(&self) -> WarmUpBuilder<'_, B> {
        WarmUpBuilder {
            cache: self,
            selection: Selection {
                order: Order::default(),
                tags: Vec::new(),
                keys: None,
                priority: Priority::Low,
            },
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
        let mut seen = KeySet::default();
        let mut keys = Vec::new();
        for WarmUpItem {
            description,
            naming,
        } in &items
        {
            let key = description.key();
            self.engine.update(|registry| {
                registry.introduce(description, naming, true);
                registry.entry(key).known = true;
            });
            keys.extend(seen.insert(key).then_some(key));
        }
        let plan = Plan::new();
        self.engine.queue_warm_up(&plan, &keys, Priority::Low);
        Ok(self.handle(&plan))
    }

    fn handle(&self, plan: &Plan) -> WarmUp {
        let host: Arc<dyn Host> = self.engine.clone();
        plan.handle(Arc::downgrade(&host))
    }
}

impl<B: Backend> Engine<B> {
    fn queue_warm_up(&self, plan: &Plan, keys: &[Key], priority: Priority) {
        for keys in keys.chunks(JOBS_PER_PUSH) {
            let jobs = keys.iter().zip(plan.add(keys.len()));
            (self.links.scheduler).push(priority, jobs.map(|(&key, place)| Job::Warm(key, place)));
        }
        if plan.0.is_cancelled() {
            self.discard_jobs(&plan.0);
        }
    }
}
