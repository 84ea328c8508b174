//! Locks the registry, and carries out what it asks for.

use std::collections::LinkedList;
use std::mem;
use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use super::upkeep::Chore;
use super::warm_up::WarmUpTicket;
use super::{Job, Runtime, State};
use crate::backend::Backend;
use crate::diagnostics::contain_panic;
use crate::error::Outcome;
use crate::lock::MutexGuard;
use crate::recipe::{Notes, wall_clock};
use crate::registry::{Deferred, Effect, FirstUse, Ordered, RecipeNews, Users, Watcher};
use crate::{Key, Miss, PipelineId, Priority, ReplacementStatus};

/// A call destroys this many pipelines itself. More go to the upkeep thread.
const DESTROYED_IN_PLACE: usize = 8;

pub(super) enum Waiter<S> {
    Future(Waker),
    WarmUp(WarmUpTicket),
    /// It makes a pipeline that is linked from this one.
    Job(Job<S>, Priority),
}

impl<S> Watcher for Waiter<S> {
    fn follows_id(&self) -> bool {
        matches!(self, Self::Future(_))
    }

    fn is_same(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Future(one), Self::Future(other)) if one.will_wake(other))
    }
}

impl<B: Backend> Users<B::Pipeline> for Runtime<B> {
    fn take_mark(&self, id: PipelineId) -> bool {
        self.cells.unmark(id.index())
    }

    fn is_held(&self, pipeline: &B::Pipeline) -> bool {
        self.backend().is_held(pipeline)
    }
}

/// The locked state. If a panic drops it, the next to unlock applies its effects.
pub(super) struct Locked<'a, B: Backend> {
    runtime: &'a Runtime<B>,
    pub state: MutexGuard<'a, State<B>>,
    has_new_miss: bool,
}

impl<B: Backend> Runtime<B> {
    /// Takes the lock, and catches up with what draws have noted.
    pub(super) fn lock(&self) -> Locked<'_, B> {
        let mut locked = Locked {
            runtime: self,
            state: self.state.lock(),
            has_new_miss: false,
        };
        for (id, draw) in self.slots.take_draws() {
            locked.state.note_draw(id, draw);
        }
        locked.apply_ordered();
        locked
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut State<B>) -> T) -> T {
        let mut locked = self.lock();
        let value = change(&mut locked.state);
        locked.unlock();
        value
    }

    /// Destroying a pipeline takes microseconds, which thousands of them turn into a hitch.
    pub(super) fn destroy(&self, pipelines: LinkedList<Arc<Outcome<B::Pipeline>>>) {
        if pipelines.len() > DESTROYED_IN_PLACE {
            self.delegate(Chore::Destroy(pipelines));
        } else {
            pipelines
                .into_iter()
                .for_each(|pipeline| contain_panic(|| drop(pipeline)));
        }
    }

    fn save(&self, news: RecipeNews<B::State>) {
        let (now, is_used) = (wall_clock().as_secs(), news.first_use.is_some());
        let notes = Notes {
            label: news.naming.label,
            tags: news.naming.tags,
            first_use: news.first_use,
            recorded_order: news.order,
            runs: Vec::from_iter(is_used.then_some(self.files.run)),
            last_used: if is_used { now } else { 0 },
            last_recorded: now,
            ..Notes::default()
        };
        self.unsaved.add_recipe(news.description, notes);
    }
}

impl<B: Backend> Locked<'_, B> {
    pub fn apply_ordered(&mut self) {
        for effect in self.state.registry.take_effects() {
            match effect {
                Effect::Ordered(effect) => self.apply(effect),
                Effect::Deferred(effect) => self.state.deferred.push(effect),
            }
        }
    }

    fn apply(&mut self, effect: Ordered<B::State, B::Pipeline>) {
        let (runtime, state) = (self.runtime, &mut *self.state);
        match effect {
            Ordered::AddId => runtime.slots.add(),
            Ordered::Publish(id, outcome) => runtime.cells.publish(id.index(), outcome),
            Ordered::Share(key, id) => runtime.ids.insert(key, id),
            Ordered::Unshare(key, id) => runtime.ids.remove(key, id),
            Ordered::SetFallback(id, fallback) => runtime.slots.set_fallback(id, fallback),
            // Under the lock, so that a flush by whoever sees the pipeline saves its recipe.
            Ordered::Save(news) => {
                state.seed_match.note_request(news.description.key());
                runtime.save(news);
            }
            Ordered::CountFirstUse(_, FirstUse::Hit) => state.statistics.counters.hits += 1,
            Ordered::CountFirstUse(_, FirstUse::TooLate) => state.statistics.counters.too_late += 1,
            Ordered::CountFirstUse(key, FirstUse::Miss) => {
                let miss = state.statistics.missed(key, state.registry.label(key));
                self.has_new_miss |= state.unchecked_misses.is_empty();
                state.unchecked_misses.push(miss);
            }
            Ordered::CorrectMiss(key) => state.statistics.correct_miss(key),
            Ordered::Replacement(number, status) => {
                let has_ended = !matches!(
                    status,
                    ReplacementStatus::Compiling | ReplacementStatus::Compiled
                );
                if let Some(handle) = state.replacements.get(&number) {
                    handle.set(status);
                }
                if has_ended {
                    state.replacements.remove(&number);
                }
            }
        }
    }

    /// For a caller that has looked the recipe up itself, so that no thread is woken to do it again.
    /// Returns the miss, if there has just been one.
    pub fn skip_check_of_miss(&mut self, key: Key) -> Option<Miss> {
        self.apply_ordered();
        let unchecked = &mut self.state.unchecked_misses;
        let miss = unchecked.pop_if(|last| last.key == key);
        self.has_new_miss &= !unchecked.is_empty();
        miss
    }

    pub fn unlock(mut self) {
        self.apply_ordered();
        let (runtime, deferred) = (self.runtime, mem::take(&mut self.state.deferred));
        drop(self.state);
        runtime.changed.notify_all();
        let mut unused = LinkedList::new();
        for effect in deferred {
            match effect {
                Deferred::Queue {
                    key,
                    priority,
                    ticket,
                } => runtime
                    .scheduler
                    .push(priority, Job::Create { key, ticket }),
                Deferred::Boost(thread) => runtime.scheduler.boost(thread),
                Deferred::Wake(Waiter::Future(waker), _) => contain_panic(|| waker.wake()),
                Deferred::Wake(Waiter::WarmUp(ticket), outcome) => ticket.count(outcome.as_deref()),
                Deferred::Wake(Waiter::Job(job, priority), _) => {
                    runtime.scheduler.push_front(priority, job);
                }
                Deferred::Destroy(pipeline) => unused.push_back(pipeline),
            }
        }
        runtime.destroy(unused);
        if self.has_new_miss {
            runtime.delegate(Chore::CheckMisses);
        }
    }

    /// Releases the lock until the state may have changed, or until `deadline`.
    pub fn wait(mut self, deadline: Option<Instant>) -> Self {
        self.apply_ordered();
        let runtime = self.runtime;
        // The effects may be what the wait depends on.
        if !self.state.deferred.is_empty() || self.has_new_miss {
            self.unlock();
            return runtime.lock();
        }
        self.state = runtime.changed.wait(self.state, deadline);
        self
    }
}
