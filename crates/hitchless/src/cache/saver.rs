//! The one thread that writes: in batches, soon after a change, and never in anyone's way.

use std::mem;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::engine::Engine;
use super::entry::Outcome;
use super::events::contain_panic;
use super::recorder::tidy;
use crate::backend::Backend;
use crate::key::{KeyMap, KeySet};
use crate::lock::{Condvar, Mutex};
use crate::recipe::{Notes, Recipe};
use crate::store::binaries::Change;
use crate::store::retry::retry_while_busy;
use crate::{Description, Key, Notice, StoreError, StoreErrorKind};

/// How long a change waits for others to share its transaction.
const BATCH_DELAY: Duration = Duration::from_millis(400);
/// A batch with this many bytes of binaries does not wait.
const BATCH_BYTES: usize = 8 << 20;
/// Past this, binaries that cannot be saved yet are dropped.
const BACKLOG_BYTES: usize = 256 << 20;
/// The most recipes that wait in memory for a disk that takes none.
const BACKLOG_RECIPES: usize = 16_384;
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
const RECIPES_PER_TRANSACTION: usize = 4096;
pub(super) const PIPELINES_PER_LIBRARY: usize = 256;
const RUN_LOG_INTERVAL: Duration = Duration::from_secs(10);
/// How long a flush keeps trying a file of binaries that another process holds.
const FLUSH_PATIENCE: Duration = Duration::from_secs(5);
/// The same for the exit, which binaries are not worth holding up for long.
const EXIT_PATIENCE: Duration = Duration::from_secs(2);

type Reply = mpsc::Sender<Result<(), StoreError>>;

/// What is waiting to be saved.
pub(super) struct Unsaved<B: Backend> {
    enabled: bool,
    queue: Mutex<Queue<B>>,
    wake: Condvar,
}

struct Queue<B: Backend> {
    batch: Batch<B>,
    due: Option<Instant>,
    flushes: Vec<Reply>,
    closing: bool,
}

struct Batch<B: Backend> {
    recipes: Vec<(Description<B::State>, Notes)>,
    changes: Vec<Change>,
    binary_bytes: usize,
    to_pack: Vec<(Key, Arc<Outcome<B::Pipeline>>)>,
    /// Why recipes were dropped, if any were. No flush can succeed after that.
    overflow: Option<StoreError>,
}

impl<B: Backend> Batch<B> {
    fn new() -> Self {
        Self {
            recipes: Vec::new(),
            changes: Vec::new(),
            binary_bytes: 0,
            to_pack: Vec::new(),
            overflow: None,
        }
    }

    /// Keeps each recipe once, and of too many the earliest.
    fn bound_recipes(&mut self, cause: &StoreError) {
        let mut places = KeyMap::default();
        for (description, notes) in mem::take(&mut self.recipes) {
            if let Some(&place) = places.get(&description.key()) {
                let (_, earlier): &mut (_, Notes) = &mut self.recipes[place];
                earlier.join(&notes);
            } else if self.recipes.len() < BACKLOG_RECIPES {
                places.insert(description.key(), self.recipes.len());
                self.recipes.push((description, notes));
            } else {
                self.overflow.get_or_insert_with(|| cause.clone());
            }
        }
    }

    fn add_changes(&mut self, changes: impl IntoIterator<Item = Change>) {
        for change in changes {
            let bytes = match &change {
                Change::Blob(_, data) | Change::Library(_, data) => data.len(),
                _ => size_of::<Change>(),
            };
            if self.binary_bytes < BACKLOG_BYTES {
                self.binary_bytes += bytes;
                self.changes.push(change);
            }
        }
    }
}

impl<B: Backend> Unsaved<B> {
    pub fn new(enabled: bool) -> Self {
        Self {
            enabled,
            queue: Mutex::new(Queue {
                batch: Batch::new(),
                due: None,
                flushes: Vec::new(),
                closing: false,
            }),
            wake: Condvar::default(),
        }
    }

    fn add(&self, add: impl FnOnce(&mut Batch<B>)) {
        if !self.enabled {
            return;
        }
        let mut queue = self.queue.lock();
        add(&mut queue.batch);
        let full = queue.batch.binary_bytes >= BATCH_BYTES;
        if full || queue.due.is_none() {
            queue.due = Some(Instant::now() + if full { Duration::ZERO } else { BATCH_DELAY });
            self.wake.notify_one();
        }
    }

    pub fn add_recipe(&self, description: Description<B::State>, notes: Notes) {
        self.add(|batch| batch.recipes.push((description, notes)));
    }

    pub fn add_changes(&self, changes: Vec<Change>) {
        if !changes.is_empty() {
            self.add(|batch| batch.add_changes(changes));
        }
    }

    pub fn add_to_library(&self, key: Key, pipeline: Arc<Outcome<B::Pipeline>>) {
        self.add(|batch| batch.to_pack.push((key, pipeline)));
    }

    /// Waits until all that was added before is saved.
    pub fn flush(&self) -> Result<(), StoreError> {
        let (reply, result) = mpsc::channel();
        let mut queue = self.queue.lock();
        if !self.enabled || queue.closing {
            return Ok(());
        }
        queue.flushes.push(reply);
        drop(queue);
        self.wake.notify_one();
        result
            .recv()
            .unwrap_or_else(|_| Err(StoreError::saver_panicked()))
    }

    /// Lets the thread save once more and return.
    pub fn close(&self) {
        self.queue.lock().closing = true;
        self.wake.notify_one();
    }

    /// Waits for a reason to save, or `limit`, and adds what is new to `backlog`.
    fn take(&self, limit: Instant, backlog: &mut Batch<B>) -> (Vec<Reply>, bool) {
        let mut queue = self.queue.lock();
        while queue.flushes.is_empty() && !queue.closing {
            let deadline = queue.due.map_or(limit, |due| due.min(limit));
            if Instant::now() >= deadline {
                break;
            }
            queue = self.wake.wait(queue, Some(deadline));
        }
        let mut new = mem::replace(&mut queue.batch, Batch::new());
        queue.due = None;
        let requests = (mem::take(&mut queue.flushes), queue.closing);
        drop(queue);
        backlog.recipes.append(&mut new.recipes);
        backlog.to_pack.append(&mut new.to_pack);
        backlog.add_changes(new.changes);
        requests
    }
}

impl<B: Backend> Engine<B> {
    /// The body of the saving thread.
    pub(super) fn keep_saving(&self) {
        let mut backlog = Batch::new();
        let mut log_due = Instant::now() + RUN_LOG_INTERVAL;
        let mut logged = None;
        let mut retry = None;
        loop {
            let limit = retry.take().map_or(log_due, |retry| log_due.min(retry));
            let (flushes, closing) = self.links.unsaved.take(limit, &mut backlog);
            let awaited = closing || !flushes.is_empty();
            contain_panic(|| {
                let patience = match (closing, awaited) {
                    (true, _) => EXIT_PATIENCE,
                    (false, true) => FLUSH_PATIENCE,
                    (false, false) => Duration::ZERO,
                };
                let result = self.save(&mut backlog, patience);
                let done = self.store.take_in_spilled() && result.is_ok();
                retry = (!done).then(|| Instant::now() + RETRY_INTERVAL);
                // The log can be larger than all else that a flush writes.
                let is_news = awaited && self.has_hitched_since(logged.as_ref());
                if closing || is_news || Instant::now() >= log_due {
                    log_due = Instant::now() + RUN_LOG_INTERVAL;
                    self.save_run_log(&mut logged);
                }
                match &result {
                    // Only binaries wait for another process.
                    Err(cause) if cause.kind() == StoreErrorKind::Busy => {}
                    Err(cause) => self.events.notify_unless(
                        Notice::NotSaving {
                            cause: cause.clone(),
                        },
                        |notice| matches!(notice, Notice::NotSaving { .. }),
                    ),
                    Ok(()) => {}
                }
                let result = backlog.overflow.clone().map_or(result, Err);
                for reply in flushes {
                    // The receiver waits until it has this.
                    let _ = reply.send(result.clone());
                }
            });
            if closing {
                return;
            }
        }
    }

    fn save(&self, backlog: &mut Batch<B>, patience: Duration) -> Result<(), StoreError> {
        let _span = tracing::debug_span!("save", recipes = backlog.recipes.len()).entered();
        let recipes = self.save_recipes(backlog);
        recipes.and(retry_while_busy(patience, || self.save_binaries(backlog)))
    }

    fn save_recipes(&self, backlog: &mut Batch<B>) -> Result<(), StoreError> {
        let recipes = &mut backlog.recipes;
        let mut saved = 0;
        let result = recipes
            .chunks(RECIPES_PER_TRANSACTION)
            .try_for_each(|chunk| {
                let encoded: Vec<_> = (chunk.iter())
                    .map(|(description, notes)| Recipe::new(description, notes.clone()))
                    .collect();
                self.store.save_recipes(self.links.run, &encoded)?;
                saved += chunk.len();
                Ok(())
            });
        let used = recipes
            .drain(..saved)
            .filter(|(_, notes)| notes.last_used > 0);
        let uses = used.map(|(description, _)| Change::Used(description.key()));
        let uses: Vec<_> = uses.filter(|_| self.creator.uses_binaries()).collect();
        backlog.add_changes(uses);
        result.inspect_err(|cause| backlog.bound_recipes(cause))
    }

    fn save_binaries(&self, backlog: &mut Batch<B>) -> Result<(), StoreError> {
        let to_pack = mem::take(&mut backlog.to_pack);
        let mut keys = KeySet::default();
        let pipelines: Vec<_> = (to_pack.iter())
            .filter(|(key, _)| keys.insert(*key))
            .filter_map(|(key, outcome)| Some((*key, outcome.as_ref().as_ref().ok()?)))
            .collect();
        let libraries = pipelines.chunks(PIPELINES_PER_LIBRARY);
        backlog.add_changes(libraries.filter_map(|chunk| self.creator.pack(chunk)));
        let result = match self.store.driver() {
            Some(driver) if !backlog.changes.is_empty() => (driver.apply(&backlog.changes))
                .and_then(|()| driver.enforce_budget(self.disk_budget)),
            _ => Ok(()),
        };
        if !matches!(&result, Err(error) if error.kind() == StoreErrorKind::Busy) {
            (backlog.changes, backlog.binary_bytes) = (Vec::new(), 0);
        }
        if !to_pack.is_empty() {
            self.queue_compaction();
        }
        result
    }

    fn has_hitched_since(&self, logged: Option<&crate::Statistics>) -> bool {
        let hitches = self.registry.lock().recorder.counters().hitches;
        logged.is_none_or(|logged| logged.hitches < hitches)
    }

    /// `logged` holds the statistics that were saved last.
    fn save_run_log(&self, logged: &mut Option<crate::Statistics>) {
        let log = self.update(|registry| {
            let statistics = Some(self.statistics(registry));
            (statistics != *logged).then(|| registry.recorder.snapshot())
        });
        let Some(log) = log.map(tidy) else { return };
        match self.store.save_run(self.links.run, &log) {
            Ok(()) => *logged = Some(log.statistics),
            Err(error) => tracing::debug!(%error, "the run log was not saved"),
        }
    }
}
