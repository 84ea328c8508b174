//! Serves creation calls whose object the application owns alone.

use std::cell::OnceCell;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::Runtime;
use crate::backend::{Backend, Rejection, State};
use crate::diagnostics::Wait;
use crate::error::Outcome;
use crate::registry::{FirstUse, Naming, Step};
use crate::store::binaries::{Change, Segment};
use crate::{Description, Event, Key, Miss, Priority, StallCause};

/// A worker lets go of a pipeline a moment after publishing it, unless it loses its core just then.
const WORKER_PATIENCE: Duration = Duration::from_millis(100);

/// Where the application's object came from.
pub(crate) enum Origin {
    Warmed,
    Loaded,
    Compiled {
        /// Whether the driver was given a stored binary.
        had_blob: bool,
        blob: Option<Vec<u8>>,
    },
}

/// One creation call of the application's.
pub(crate) struct Call<S> {
    pub description: Description<S>,
    pub naming: Naming,
    pub since: Instant,
    /// Whether it had to wait for a worker.
    pub has_waited: bool,
    /// Whether the store has its recipe, once that has been looked up.
    pub has_recipe: OnceCell<bool>,
}

impl<B: Backend> Runtime<B> {
    pub fn begin_handover(&self, key: Key) {
        self.update(|state| state.registry.begin_handover(key));
    }

    /// Says whether a worker was creating the pipeline.
    pub fn wait_while_running(&self, key: Key) -> bool {
        let mut locked = self.lock();
        let mut has_waited = false;
        while matches!(locked.state.registry.step(key), Step::Running) {
            if !has_waited {
                locked.state.registry.enqueue(key, Priority::Critical);
            }
            has_waited = true;
            locked = locked.wait(None);
        }
        locked.unlock();
        has_waited
    }

    pub fn take(
        &self,
        description: &Description<B::State>,
        fits: impl FnOnce(&B::Pipeline) -> bool,
    ) -> Option<Arc<Outcome<B::Pipeline>>> {
        let outcome = self.update(|state| state.registry.take(description.key(), fits))?;
        // Where the API counts references, the application must find only its own.
        if !description.state().is_library() && !self.creator.packs_libraries() {
            let since = Instant::now();
            while Arc::strong_count(&outcome) > 1 && since.elapsed() < WORKER_PATIENCE {
                thread::yield_now();
            }
        }
        Some(outcome)
    }

    fn has_recipe(&self, call: &Call<B::State>) -> bool {
        let look_up = || self.store().has_recipe(call.description.key());
        *call.has_recipe.get_or_init(look_up)
    }

    /// A binary is saved only after its recipe, so a miss takes one read and not two.
    pub fn blob_for(&self, call: &Call<B::State>) -> Option<Vec<u8>> {
        let key = call.description.key();
        let saved = || self.has_recipe(call).then(|| self.blob(key)).flatten();
        self.unsaved.blob(key).or_else(saved)
    }

    pub fn wants_blob(&self) -> bool {
        self.store().driver().is_some() && self.creator.stores_blobs(self.store())
    }

    pub fn finish_handover(&self, call: &Call<B::State>, origin: Origin) {
        if let Some(miss) = self.count_handover(call, origin) {
            self.events.emit(&Event::Missed(&miss));
        }
    }

    fn count_handover(&self, call: &Call<B::State>, origin: Origin) -> Option<Miss> {
        let (key, label) = (call.description.key(), &*call.naming.label);
        let is_warmed = matches!(origin, Origin::Warmed);
        let is_loaded = matches!(origin, Origin::Loaded);
        let is_refused = matches!(origin, Origin::Compiled { had_blob: true, .. });
        let lacks_binary = matches!(origin, Origin::Compiled { blob: None, .. })
            && call.description.state().has_binary();
        // Looked up here and not later, so that the counters are right if the process ends now.
        let was_recorded = is_loaded || is_refused || (!is_warmed && self.has_recipe(call));
        self.keep_binary(key, origin);
        let duration = call.since.elapsed();
        if !is_warmed {
            self.events.emit(&Event::Created {
                key,
                label,
                loaded: is_loaded,
                duration,
            });
        }

        let mut locked = self.lock();
        let state = &mut *locked.state;
        let is_repeat = state.registry.first_use(key).is_some();
        if was_recorded && !is_repeat {
            state.registry.note_recorded(key);
        }
        let was_ready = is_warmed || is_loaded;
        (state.registry).finish_handover(&call.description, &call.naming, was_ready);
        if !is_warmed && !call.description.state().is_library() {
            // The caller could not use a warmed one, and will hardly come back for it.
            state.registry.discard(key);
        }
        if lacks_binary {
            state.registry.allow_warm_up(key);
        }
        let miss = locked.skip_check_of_miss(key);
        let state = &mut *locked.state;
        if is_warmed && !call.has_waited {
            state.statistics.stalls.add_bookkeeping(call.since);
            locked.unlock();
            return miss;
        }
        if !is_warmed {
            (state.statistics).created(key, label, call.since, duration, is_loaded);
        }
        let counters = &mut state.statistics.counters;
        counters.binaries_offered += u64::from(is_loaded || is_refused);
        if is_refused {
            *counters.rejections.entry(Rejection::Ignored).or_default() += 1;
        }
        let cause = match state.registry.first_use(key) {
            _ if is_repeat => StallCause::Evicted,
            Some(FirstUse::Miss) => StallCause::Miss,
            _ => StallCause::TooLate,
        };
        let wait = Wait {
            since: call.since,
            in_frame: false,
            key,
            label,
            cause,
        };
        self.count_wait(locked, wait);
        miss
    }

    fn keep_binary(&self, key: Key, origin: Origin) {
        match (origin, self.store().driver()) {
            (Origin::Loaded, _) => self.unsaved.add_wanted(Arc::new([key])),
            (Origin::Compiled { had_blob, blob }, Some(driver)) => {
                let forget = had_blob.then_some(Change::Forget(key));
                let cleared = driver.suspects.clear_strikes(key);
                self.unsaved.add_changes(forget.into_iter().chain(cleared));
                if let Some(blob) = blob.filter(|blob| !blob.is_empty() && self.wants_blob()) {
                    self.unsaved.add_segment(Segment::Blob(key, blob.into()));
                }
            }
            _ => {}
        }
    }

    pub fn set_label(&self, key: Key, label: &str) {
        self.update(|state| state.registry.set_label(key, label));
    }
}
