//! The one thread that writes: in batches, soon after a change, and never in a frame's way.
//!
//! What cannot be written is kept and tried again. What has to be dropped is a loss, which gives a
//! notice and fails every later flush.

mod binaries;
mod queue;
mod recipes;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::{Duration, Instant};

use self::queue::{Batch, Turn};
pub(crate) use self::queue::{Pressure, SaveQueue};
use crate::backend::Backend;
use crate::binaries::Creator;
use crate::diagnostics::Events;
use crate::key::KeySet;
use crate::outline::Outline;
use crate::store::retry::retry_while_busy;
use crate::store::{DiskBudget, Fault, Store};
use crate::{Notice, RunLog, Statistics, StoreError, StoreErrorKind};

const RETRY_INTERVAL: Duration = Duration::from_secs(2);
const RUN_LOG_INTERVAL: Duration = Duration::from_secs(10);
/// How long a flush keeps trying a file that another process holds.
const FLUSH_PATIENCE: Duration = Duration::from_secs(5);
/// The same for the exit, which binaries are not worth holding up for long.
const EXIT_PATIENCE: Duration = Duration::from_secs(2);
/// After this long without a write, another process's lock no longer holds back creation.
const BUSY_PATIENCE: Duration = Duration::from_secs(10);

/// What the saver needs of its cache.
pub(crate) trait Host {
    /// Called before recipes are written, while the store shows only what earlier runs knew of them.
    fn before_saving_recipes(&self);
    /// The parts of these descriptions can now be read back.
    fn recipes_stored(&self, outlines: Vec<Outline>);
    fn libraries_stored(&self);
    /// The log, unless its statistics are still `saved`.
    fn run_log_unless(&self, saved: Option<&Statistics>) -> Option<RunLog>;
}

/// All that the saver is given.
pub(crate) struct Workplace<'a, B: Backend> {
    pub queue: &'a SaveQueue<B>,
    pub store: &'a Store,
    pub creator: &'a Creator<B>,
    pub events: &'a Events,
    pub host: &'a dyn Host,
    /// The random id of this run.
    pub run: u32,
}

struct Saver<'a, B: Backend> {
    given: Workplace<'a, B>,
    backlog: Batch<B>,
    budget: DiskBudget,
    /// Parts that this run has written or compared, so that it does so once.
    stored_parts: KeySet,
    /// The first thing that was dropped.
    loss: Option<StoreError>,
    /// The statistics in the run log that was saved last.
    logged: Option<Statistics>,
    log_due: Instant,
    busy_since: Option<Instant>,
}

/// Saves on this thread until the queue is closed.
pub(crate) fn keep_saving<B: Backend>(given: Workplace<'_, B>, budget: DiskBudget) {
    let mut saver = Saver {
        given,
        backlog: Batch::new(),
        budget,
        stored_parts: KeySet::default(),
        loss: None,
        logged: None,
        log_due: Instant::now() + RUN_LOG_INTERVAL,
        busy_since: None,
    };
    let mut next_turn = saver.log_due;
    loop {
        let turn = saver.given.queue.take(next_turn, &mut saver.backlog);
        let saved = catch_unwind(AssertUnwindSafe(|| saver.take_turn(&turn)));
        let (result, has_more) = saved.unwrap_or_else(|_| {
            saver.backlog = Batch::new();
            saver.lose("saving panicked");
            (Ok(()), false)
        });
        saver.given.queue.set_backlog(&saver.backlog);
        let result = saver.report(result, turn.is_last);
        for reply in turn.flushes {
            // The receiver waits until it has this.
            let _ = reply.send(result.clone());
        }
        if turn.is_last {
            return;
        }
        next_turn = saver.log_due;
        if has_more {
            next_turn = next_turn.min(Instant::now() + RETRY_INTERVAL);
        }
    }
}

impl<B: Backend> Saver<'_, B> {
    /// Also says whether there is reason to come back soon.
    fn take_turn(&mut self, turn: &Turn) -> (Result<(), StoreError>, bool) {
        let _span = tracing::info_span!("save", recipes = self.backlog.recipes.len()).entered();
        let is_awaited = turn.is_last || !turn.flushes.is_empty();
        let patience = if turn.is_last {
            EXIT_PATIENCE
        } else if is_awaited {
            FLUSH_PATIENCE
        } else {
            Duration::ZERO
        };
        let give_up = Instant::now() + patience;
        let left = || give_up.saturating_duration_since(Instant::now());
        let left_out_before = self.budget.left_out();

        let recipes = self.save_recipes();
        // Before the binaries, so that those of dormant recipes make room for them.
        let is_settled = self.given.store.settle();
        let binaries = retry_while_busy(left(), || self.save_binaries(recipes.is_ok()));
        let mut result = recipes.and(binaries);
        self.note_progress(&result);
        let is_taken_in = self.given.store.take_in_spilled();
        if is_awaited || Instant::now() >= self.log_due {
            self.log_due = Instant::now() + RUN_LOG_INTERVAL;
            let log = retry_while_busy(left(), || self.save_run_log());
            result = result.and(log).and(self.given.store.check_in_place());
        }
        self.given.store.shrink_logs_if_disk_is_tight();
        // Only once the count has stopped rising, so that the one notice has the whole size.
        let is_still_overflowing = self.budget.left_out() > left_out_before && !is_awaited;
        if !is_still_overflowing {
            self.report_overflow();
        }
        let has_more = result.is_err() || !is_taken_in || !is_settled || is_still_overflowing;
        (result, has_more)
    }

    fn note_progress(&mut self, result: &Result<(), StoreError>) {
        let is_stuck = match result {
            Err(error) if error.kind() == StoreErrorKind::Busy => {
                self.busy_since.get_or_insert_with(Instant::now).elapsed() > BUSY_PATIENCE
            }
            result => {
                self.busy_since = None;
                result.is_err()
            }
        };
        self.given.queue.set_stuck(is_stuck);
    }

    /// Gives the notices of a turn, and returns what a flush gets.
    fn report(
        &mut self,
        result: Result<(), StoreError>,
        is_last_turn: bool,
    ) -> Result<(), StoreError> {
        let (recipes, binaries) = (self.backlog.recipes.len(), self.backlog.segments.len());
        match &result {
            // That covers any loss for as long as it lasts.
            Err(cause) if cause.kind() != StoreErrorKind::Busy => {
                let cause = cause.clone();
                self.given.events.notify_once(Notice::NotSaving { cause });
                return result;
            }
            Err(cause) if is_last_turn && recipes + binaries > 0 => self.lose(format!(
                "the cache closed with {recipes} recipes and {binaries} binaries unsaved, as {cause}"
            )),
            _ => {}
        }
        let Some(loss) = self.loss.clone() else {
            return result;
        };
        self.given.events.notify_once(Notice::Lost {
            cause: loss.clone(),
        });
        Err(loss)
    }

    fn save_run_log(&mut self) -> Result<(), StoreError> {
        if let Some(log) = self.given.host.run_log_unless(self.logged.as_ref()) {
            self.given.store.save_run(self.given.run, &log)?;
            self.logged = Some(log.statistics);
        }
        Ok(())
    }

    fn directory(&self) -> &Path {
        self.given.store.directory().unwrap_or(Path::new(""))
    }

    fn lose(&mut self, what: impl Into<String>) {
        let loss = Fault::new(StoreErrorKind::Lost, what.into()).at(self.directory());
        self.loss.get_or_insert(loss);
    }
}
