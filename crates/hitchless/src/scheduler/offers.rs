//! Runs jobs on the application's threads, in place of workers.
//!
//! An offer is a turn and not a job: whoever takes it gets what is most urgent by then. So a
//! promotion or a cancellation holds however long the application's queue is.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::{Lane, Scheduler, Series, State};
use crate::Priority;

/// Keeps an application that drops every offer from costing a core.
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_millis(10);

/// Dropping it gives the turn back.
pub(crate) struct Offer<J: Series> {
    scheduler: Arc<Scheduler<J>>,
    /// `None` once it is taken.
    lane: Option<Lane>,
    /// Of the job that it was made for.
    pub priority: Priority,
}

impl<J: Series> Scheduler<J> {
    /// Calls `submit`, with no lock held, for each job that could start, until the scheduler closes.
    pub fn keep_offering(self: &Arc<Self>, mut submit: impl FnMut(Offer<J>)) {
        let mut state = self.state.lock();
        while !self.is_closed() {
            if mem::take(&mut state.offer_was_refused) {
                let end = Some(Instant::now() + PAUSE_AFTER_REFUSAL);
                state = self.can_offer.wait_for(state, end, |_| self.is_closed());
            } else if let Some((lane, priority)) = self.next_offer(&state) {
                state.offered[lane as usize] += 1;
                state.offered_critical += usize::from(priority == Priority::Critical);
                drop(state);
                submit(Offer {
                    scheduler: Arc::clone(self),
                    lane: Some(lane),
                    priority,
                });
                state = self.state.lock();
            } else {
                state = self.can_offer.wait(state, None);
            }
        }
    }

    pub(super) fn next_offer(&self, state: &State<J>) -> Option<(Lane, Priority)> {
        // The offers that are out may be far back in the application's queue.
        let critical = Some(Priority::Critical);
        if state.offered_critical == 0
            && self.next_priority(state, Lane::Normal, state.running) == critical
        {
            return Some((Lane::Normal, Priority::Critical));
        }
        let offered = state.offered[0] + state.offered[1];
        let series = state.queues.iter();
        if series.take(offered + 1).map(J::len).sum::<usize>() <= offered {
            return None;
        }
        let busy = [0, 1].map(|lane| state.running[lane] + state.offered[lane]);
        let mut lanes = [Lane::Normal, Lane::Low].into_iter();
        lanes.find_map(|lane| Some((lane, self.next_priority(state, lane, busy)?)))
    }

    /// After [`close`](Self::close), waits for the jobs that the application's other threads are in.
    pub fn wait_for_taken_offers(&self) {
        let own = thread::current().id();
        let have_ended = |state: &State<J>| state.takers.iter().all(|&taker| taker == own);
        drop((self.job_ended).wait_for(self.state.lock(), None, have_ended));
    }
}

impl<J> State<J> {
    fn withdraw(&mut self, lane: Lane, priority: Priority) {
        self.offered[lane as usize] -= 1;
        self.offered_critical -= usize::from(priority == Priority::Critical);
    }
}

impl<J: Series> Offer<J> {
    /// Runs one job on this thread, if one can still start. `run` must not panic.
    pub fn take(mut self, run: impl FnOnce(J, Priority)) {
        let Some(offered) = self.lane.take() else {
            return;
        };
        let (scheduler, taker) = (&*self.scheduler, thread::current().id());
        let mut state = scheduler.state.lock();
        state.withdraw(offered, self.priority);
        let mut lanes = [Lane::Normal, offered].into_iter();
        let taken = lanes.find_map(|lane| Some((lane, scheduler.take_job(&mut state, lane)?)));
        let Some((lane, (job, priority))) = taken else {
            return scheduler.wake(&state);
        };
        state.running[lane as usize] += 1;
        state.takers.push(taker);
        scheduler.wake(&state);
        drop(state);
        run(job, priority);
        scheduler.change(|state| {
            state.running[lane as usize] -= 1;
            if let Some(place) = state.takers.iter().position(|&other| other == taker) {
                state.takers.swap_remove(place);
            }
            scheduler.job_ended.notify_all();
        });
    }
}

impl<J: Series> Drop for Offer<J> {
    fn drop(&mut self) {
        if let Some(lane) = self.lane {
            self.scheduler.change(|state| {
                state.withdraw(lane, self.priority);
                state.offer_was_refused = true;
            });
        }
    }
}
