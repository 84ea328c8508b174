//! Joins the table, the scheduler and the store, and runs the jobs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use super::creator::{Creator, Report};
use super::entry::{Outcome, Status, Watcher};
use super::events::{Events, contain_panic};
use super::registry::{Claim, Deferred, Registry};
use super::saver::Unsaved;
use super::trial::Trial;
use super::warm_up::Place;
use crate::backend::Backend;
use crate::lock::{Condvar, Mutex, MutexGuard};
use crate::scheduler::{LowThread, Scheduler};
use crate::store::binaries::Change;
use crate::store::{Store, StoreError};
use crate::table::{Cells, Ids, Nursery, Slots};
use crate::{Cause, Event, Key, Notice, PipelineError, PipelineId, Statistics};

/// A run that has had this many binaries refused, and none used, says so before it ends.
const REFUSALS_BEFORE_NOTICE: u64 = 32;

pub(super) enum Job {
    Create { key: Key, ticket: u64 },
    Warm(Key, Place),
    Compact,
}

/// What the registry acts on while it is locked. Each part has its own synchronisation.
pub(super) struct Links<B: Backend> {
    pub cells: Arc<Cells<Outcome<B::Pipeline>>>,
    pub slots: Slots,
    /// The shared id of each key.
    pub ids: Ids,
    pub scheduler: Scheduler<Job>,
    pub unsaved: Unsaved<B>,
    /// Held while variants or replacements are worked out, which runs the application's closures.
    pub editing: Mutex<()>,
    /// The random id of this run.
    pub run: u32,
}

/// Fields drop in order, so pipelines go before the backend.
pub(super) struct Engine<B: Backend> {
    pub registry: Mutex<Registry<B>>,
    /// Signalled when an entry is done or an id is rebound.
    pub progress: Condvar,
    pub links: Arc<Links<B>>,
    /// The id of each variant of each base.
    pub variants: papaya::HashMap<(PipelineId, Key), PipelineId>,
    pub nursery: Nursery<Outcome<B::Pipeline>>,
    pub creator: Creator<B>,
    pub store: Store,
    /// Why the directory cannot be written at all.
    pub not_saving: Option<StoreError>,
    pub events: Arc<Events>,
    pub disk_budget: u64,
    pub synchronous: AtomicBool,
    pub compaction_queued: AtomicBool,
    pub fallback_draws: AtomicU64,
    pub skipped_draws: AtomicU64,
    /// What a draw with a foreign id gets.
    pub unknown_id: PipelineError,
}

impl<B: Backend> Engine<B> {
    /// Changes the registry, with all draws so far taken into account.
    pub fn update<T>(&self, change: impl FnOnce(&mut Registry<B>) -> T) -> T {
        let mut registry = self.registry.lock();
        registry.take_draws();
        let value = change(&mut registry);
        self.unlock(registry);
        value
    }

    pub fn unlock(&self, mut registry: MutexGuard<'_, Registry<B>>) {
        let deferred = std::mem::take(&mut registry.deferred);
        drop(registry);
        self.progress.notify_all();
        for work in deferred {
            contain_panic(|| match work {
                Deferred::Tell(Watcher::Future(waker), _) => waker.wake(),
                Deferred::Tell(Watcher::WarmUp(place), outcome) => place.count(outcome.as_deref()),
                Deferred::Destroy(pipeline) => drop(pipeline),
            });
        }
    }

    pub fn statistics(&self, registry: &mut Registry<B>) -> Statistics {
        let counters = registry.recorder.counters();
        counters.fallback_draws = self.fallback_draws.load(Ordering::Relaxed);
        counters.skipped_draws = self.skipped_draws.load(Ordering::Relaxed);
        counters.clone()
    }

    pub fn run(&self, job: Job, thread: Option<&Arc<LowThread>>) {
        match job {
            Job::Create { key, ticket } => {
                let claim = self.update(|registry| {
                    let entry = registry.entries.get(&key)?;
                    let current =
                        matches!(entry.status, Status::Queued { ticket: t, .. } if t == ticket);
                    let description = entry.description.clone().filter(|_| current)?;
                    Some(registry.claim(description, thread))
                });
                if let Some(claim) = claim {
                    self.create(claim);
                }
            }
            Job::Warm(key, place) => self.warm(key, place, thread),
            Job::Compact => self.compact(),
        }
    }

    /// Creates the claimed pipeline on this thread, and publishes the outcome.
    pub fn create(&self, claim: Claim<B>) -> Arc<Outcome<B::Pipeline>> {
        let (key, label) = (claim.description.key(), claim.label.as_str());
        let _span = tracing::debug_span!("create_pipeline", %key, label).entered();
        let recorded = !claim.known && !claim.throwaway && self.store.has_recipe(key);
        let mut report = Report::default();
        self.events.emit(&Event::Started { key, label });
        let start = Instant::now();
        let result = match claim.device_removed {
            Some(reason) => Err(Cause::DeviceRemoved(reason)),
            None => catch_unwind(AssertUnwindSafe(|| {
                let description = &claim.description;
                (self.creator).create(
                    &self.store,
                    description,
                    label,
                    !claim.throwaway,
                    &mut report,
                )
            }))
            .unwrap_or_else(|panic| Err(Cause::panicked(&*panic))),
        };
        let (duration, loaded, rejection) = (start.elapsed(), report.loaded, report.rejection);
        let outcome = result.map_err(|cause| PipelineError::new(key, label, cause));
        let outcome = self.nursery.place(outcome);
        // Before anyone can see the pipeline, so that a flush after a wait saves its binary.
        self.act_on(report, key, &outcome);
        self.events.emit(&match &*outcome {
            Ok(_) => Event::Created {
                key,
                label,
                loaded,
                duration,
            },
            Err(error) => Event::Failed(error),
        });
        let only_refusals = self.update(|registry| {
            match &*outcome {
                Ok(_) => registry
                    .recorder
                    .created(key, label, start, duration, loaded),
                Err(_) => registry.recorder.counters().failed += 1,
            }
            registry.finish(key, &outcome, recorded);
            let counters = registry.recorder.counters();
            counters.binaries_offered += u64::from(loaded || rejection.is_some());
            *counters.rejections.entry(rejection?).or_default() += 1;
            (counters.loaded == 0).then_some(counters.binaries_offered)
        });
        if let Some(offered @ REFUSALS_BEFORE_NOTICE) = only_refusals {
            self.notify_of_refusals(offered);
        }
        outcome
    }

    pub fn notify_of_refusals(&self, offered: u64) {
        let repeat = |notice: &Notice| matches!(notice, Notice::BinariesRefused { .. });
        (self.events).notify_unless(Notice::BinariesRefused { offered }, repeat);
    }

    fn act_on(&self, mut report: Report, key: Key, outcome: &Arc<Outcome<B::Pipeline>>) {
        if let Some(verdict) = report.verdict {
            (report.changes).push(Change::Setting(Trial::SETTING, verdict.to_setting()));
            if !verdict.use_binaries() {
                let (with, without) = (verdict.load, verdict.compile);
                self.events.notify(Notice::BinariesSlower { with, without });
            }
        }
        if report.unpacked {
            self.queue_compaction();
        }
        self.links.unsaved.add_changes(report.changes);
        if report.pack {
            self.links.unsaved.add_to_library(key, Arc::clone(outcome));
        }
    }
}
