//! Decides which job runs next, and on which kind of worker. It knows no pipelines and no disk.
//!
//! There are two sets of workers, because a thread that has lowered its OS priority cannot always
//! raise it again.

mod low_thread;
mod offers;
mod os_priority;
mod queues;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::ThreadId;
use std::time::Instant;
use std::{io, mem, thread};

pub(crate) use self::low_thread::LowThread;
pub(crate) use self::offers::Offer;
use self::os_priority::LowPriority;
pub(crate) use self::os_priority::never_preempt;
use self::queues::Queues;
pub(crate) use self::queues::{Audience, AudienceChange, POLL_LASTS, Series};
use crate::Priority;
use crate::lock::{Condvar, Mutex};

/// How much of the machine the workers take.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Every worker, at normal OS priority: for loading screens.
    Loading,
    /// Half of the workers at low OS priority, and a few more for [`Priority::Critical`]: for play.
    ///
    /// As the default, it gives way to a loading screen that [polls](crate::WarmUp::progress). Once
    /// the application has chosen it, it does not.
    #[default]
    Background,
    /// Workers start nothing. A caller that blocks still creates its own pipeline.
    Paused,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lane {
    Normal,
    Low,
}

/// Which jobs may start, whatever the mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Admission {
    None,
    OnlyCritical,
    All,
}

pub(crate) struct Scheduler<J> {
    state: Mutex<State<J>>,
    /// By lane.
    work: [Condvar; 2],
    job_ended: Condvar,
    can_offer: Condvar,
    workers: usize,
    /// Set under the lock. Low threads read it without.
    closed: AtomicBool,
}

struct State<J> {
    queues: Queues<J>,
    /// `None` until the application chooses one.
    mode: Option<Mode>,
    admission: Admission,
    /// Callers that are blocked on a series. While there are any, the mode is `Loading`.
    loading_screens: usize,
    /// Of any series.
    last_poll: Option<Instant>,
    /// By lane.
    running: [usize; 2],
    /// Running jobs that are in [`Scheduler::run_alone`], and those of them that still wait.
    want_to_be_alone: usize,
    waiting_to_be_alone: usize,
    low_threads: Vec<Arc<LowPriority>>,
    /// Offers that the application holds, by lane.
    offered: [usize; 2],
    /// How many of those are for critical jobs.
    offered_critical: usize,
    offer_was_refused: bool,
    /// The application's threads that are in a job.
    takers: Vec<ThreadId>,
}

impl<J> State<J> {
    /// Who counts as a loading screen, or `None` if no series can have one, which spares a search.
    fn least_audience(&self) -> Option<Audience> {
        // A program that says that it is in play may poll, too.
        let counts_polls = matches!(self.mode, Some(Mode::Loading) | None);
        if counts_polls && self.last_poll.is_some_and(|it| it.elapsed() < POLL_LASTS) {
            return Some(Audience::Polling);
        }
        (self.loading_screens > 0).then_some(Audience::Blocked)
    }
}

/// Keeps other jobs from starting until it is dropped.
pub(crate) struct Alone<'a, J: Series>(&'a Scheduler<J>);

impl<J: Series> Drop for Alone<'_, J> {
    fn drop(&mut self) {
        self.0.change(|state| state.want_to_be_alone -= 1);
    }
}

impl<J: Series> Scheduler<J> {
    /// `workers` is the most jobs that run at once.
    pub fn new(workers: usize, mode: Option<Mode>) -> Self {
        Self {
            state: Mutex::new(State {
                queues: Queues::default(),
                mode,
                admission: Admission::All,
                loading_screens: 0,
                last_poll: None,
                running: [0; 2],
                want_to_be_alone: 0,
                waiting_to_be_alone: 0,
                low_threads: Vec::new(),
                offered: [0; 2],
                offered_critical: 0,
                offer_was_refused: false,
                takers: Vec::new(),
            }),
            work: Default::default(),
            job_ended: Condvar::default(),
            can_offer: Condvar::default(),
            workers,
            closed: AtomicBool::new(false),
        }
    }

    /// How many threads should call [`work`](Self::work) for `lane`.
    pub fn threads(&self, lane: Lane) -> usize {
        match lane {
            Lane::Normal => self.workers,
            Lane::Low => (self.workers / 2).max(1),
        }
    }

    /// Starts the low thread of one worker of the low lane.
    /// `around` gets the thread's whole life to run.
    pub fn spawn_low_thread(
        &self,
        thread: thread::Builder,
        around: impl FnOnce(&dyn Fn()) + Send + 'static,
    ) -> io::Result<LowThread> {
        let number = self.state.lock().low_threads.len();
        let low = LowThread::spawn(thread, number, around)?;
        self.state
            .lock()
            .low_threads
            .push(Arc::clone(&low.priority));
        Ok(low)
    }

    /// Raises a low thread to normal priority until its job ends.
    pub fn boost(&self, number: usize) {
        if let Some(thread) = self.state.lock().low_threads.get(number) {
            thread.boost();
        }
    }

    /// Queues a job behind all others, including those that come later.
    pub fn push_spare(&self, job: J) {
        let mut state = self.state.lock();
        if !self.is_closed() {
            state.queues.push_spare(job);
            self.wake(&state);
        }
    }

    /// Queues a job. After [`close`](Self::close) it drops it.
    pub fn push(&self, priority: Priority, job: J) {
        let mut state = self.state.lock();
        if !self.is_closed() {
            state.queues.push_back(priority, job);
            self.wake(&state);
        }
    }

    /// Like [`push`](Self::push), for a job that has had its turn already.
    pub fn push_front(&self, priority: Priority, job: J) {
        let mut state = self.state.lock();
        if !self.is_closed() {
            state.queues.push_front(priority, job);
            self.wake(&state);
        }
    }

    pub fn mode(&self) -> Mode {
        self.state.lock().mode.unwrap_or_default()
    }

    pub fn set_mode(&self, mode: Mode) {
        self.change(|state| state.mode = Some(mode));
    }

    pub fn set_admission(&self, admission: Admission) {
        self.change(|state| state.admission = admission);
    }

    pub fn note_audience(&self, change: AudienceChange) {
        self.change(|state| match change {
            AudienceChange::Polled => state.last_poll = Some(Instant::now()),
            AudienceChange::Blocked => state.loading_screens += 1,
            AudienceChange::Unblocked => state.loading_screens -= 1,
        });
    }

    /// Called by a job. Waits until no other is at work, and from then on lets only critical jobs
    /// start, which a frame needs.
    pub fn run_alone(&self) -> Alone<'_, J> {
        let mut state = self.state.lock();
        state.want_to_be_alone += 1;
        state.waiting_to_be_alone += 1;
        let all_wait =
            |state: &State<J>| state.running[0] + state.running[1] == state.waiting_to_be_alone;
        self.job_ended
            .wait_for(state, None, all_wait)
            .waiting_to_be_alone -= 1;
        Alone(self)
    }

    /// Whether no job is running or queued.
    pub fn is_idle(&self) -> bool {
        let state = self.state.lock();
        state.running == [0; 2] && state.queues.iter().next().is_none()
    }

    /// Drops the queue, and lets each worker return after its job.
    pub fn close(&self) {
        let mut state = self.state.lock();
        self.closed.store(true, Relaxed);
        state.low_threads.clear();
        let queues = mem::take(&mut state.queues);
        drop((state, queues));
        for lane in &self.work {
            lane.notify_all();
        }
        self.can_offer.notify_all();
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    /// Runs jobs on this thread until the scheduler closes. With a low thread, it is the low lane.
    pub fn work(&self, low: Option<&LowThread>, mut run: impl FnMut(J, Priority)) {
        let lane = if low.is_some() {
            Lane::Low
        } else {
            Lane::Normal
        };
        let mut state = self.state.lock();
        while !self.is_closed() {
            let Some((job, priority)) = self.take_job(&mut state, lane) else {
                self.wake(&state);
                state = self.work[lane as usize].wait(state, None);
                continue;
            };
            state.running[lane as usize] += 1;
            self.wake(&state);
            drop(state);
            low.iter().for_each(|low| low.priority.end_boost());
            run(job, priority);
            state = self.state.lock();
            state.running[lane as usize] -= 1;
            self.job_ended.notify_all();
        }
    }

    fn take_job(&self, state: &mut State<J>, lane: Lane) -> Option<(J, Priority)> {
        let priority = self.next_priority(state, lane, state.running)?;
        if priority == Priority::High
            && let Some(audience) = state.least_audience()
            && let Some(job) = state.queues.take_followed_by(audience)
        {
            return Some((job, priority));
        }
        match state.queues.take(priority) {
            Some(job) => Some((job, priority)),
            // The audience has left this very moment.
            None => self.take_job(state, lane),
        }
    }

    fn change(&self, change: impl FnOnce(&mut State<J>)) {
        let mut state = self.state.lock();
        change(&mut state);
        self.wake(&state);
    }

    /// Wakes one worker of each lane that has work. That one wakes the next.
    fn wake(&self, state: &State<J>) {
        for lane in [Lane::Normal, Lane::Low] {
            if self.next_priority(state, lane, state.running).is_some() {
                self.work[lane as usize].notify_one();
            }
        }
        if self.can_offer.has_waiters() && self.next_offer(state).is_some() {
            self.can_offer.notify_one();
        }
        let urgent = state.queues.has(Priority::Critical);
        if urgent && state.running[Lane::Low as usize] == self.workers {
            state.low_threads.iter().for_each(|thread| thread.boost());
        }
    }

    /// The queue that a worker of `lane` may take from while `busy` workers of each lane are taken.
    fn next_priority(&self, state: &State<J>, lane: Lane, busy: [usize; 2]) -> Option<Priority> {
        let admission = match state.want_to_be_alone {
            0 => state.admission,
            _ => state.admission.min(Admission::OnlyCritical),
        };
        // What a loading screen waits for goes first among the high jobs.
        let is_awaited =
            (state.least_audience()).is_some_and(|it| state.queues.has_followed_by(it));
        let waiting = |&priority: &Priority| {
            state.queues.has(priority) || (is_awaited && priority == Priority::High)
        };
        let critical =
            Some(Priority::Critical).filter(|p| admission > Admission::None && waiting(p));
        let ordinary = [Priority::High, Priority::Normal, Priority::Low]
            .into_iter()
            .find(waiting);
        let ordinary = ordinary.filter(|_| admission == Admission::All);

        let [normal, low] = busy;
        let free = self.workers.saturating_sub(normal + low);
        // One core is left to the render thread.
        let critical_share = self
            .workers
            .saturating_sub(self.threads(Lane::Low) + 1)
            .max(1);
        let critical_can_start = normal < critical_share && critical.is_some();
        let mode = if state.loading_screens > 0 || is_awaited {
            Mode::Loading
        } else {
            state.mode.unwrap_or_default()
        };
        match (mode, lane) {
            _ if free == 0 || busy[lane as usize] >= self.threads(lane) => None,
            (Mode::Loading, Lane::Normal) => critical.or(ordinary),
            (Mode::Background, Lane::Normal) if critical_can_start => critical,
            (Mode::Background, Lane::Low) if free > usize::from(critical_can_start) => {
                // Critical jobs that have to wait go before all else, if that still leaves a core.
                critical
                    .filter(|_| !critical_can_start && free > 1)
                    .or(ordinary)
            }
            _ => None,
        }
    }
}
