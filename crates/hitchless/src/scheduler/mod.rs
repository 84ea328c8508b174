//! Decides which job runs next, and on which kind of worker. It knows no pipelines and no disk.
//!
//! There are two sets of workers, because a thread that has lowered its OS priority cannot always
//! raise it again.

mod os_priority;

use std::collections::VecDeque;
use std::sync::Arc;

use crate::lock::{Condvar, Mutex};
pub(crate) use os_priority::{LowThread, never_preempt};

/// How soon a pipeline is needed. Within one priority, jobs run in the order they came.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Priority {
    /// Some time. Warm-up runs at this priority.
    Low,
    /// Soon.
    #[default]
    Normal,
    /// Within a few frames.
    High,
    /// A frame is going without it. Runs at normal OS priority. A draw promotes a pipeline to this.
    Critical,
}

/// How much of the machine the workers take.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Every worker, at normal OS priority: for loading screens.
    Loading,
    /// Half of the workers at low OS priority, and a few more for [`Priority::Critical`]: for play.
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

pub(crate) struct Scheduler<J> {
    state: Mutex<State<J>>,
    /// By lane.
    work: [Condvar; 2],
    workers: usize,
}

struct State<J> {
    /// By priority.
    queues: [VecDeque<J>; 4],
    mode: Mode,
    /// Callers that wait for many jobs. While there are any, the mode is `Loading`.
    hurried: usize,
    /// By lane.
    running: [usize; 2],
    low_threads: Vec<Arc<LowThread>>,
    closed: bool,
}

impl<J> Scheduler<J> {
    /// `workers` is the most jobs that run at once.
    pub fn new(workers: usize, mode: Mode) -> Self {
        Self {
            state: Mutex::new(State {
                queues: Default::default(),
                mode,
                hurried: 0,
                running: [0; 2],
                low_threads: Vec::new(),
                closed: false,
            }),
            work: Default::default(),
            workers,
        }
    }

    /// How many threads should call [`work`](Self::work) for `lane`.
    pub fn threads(&self, lane: Lane) -> usize {
        match lane {
            Lane::Normal => self.workers,
            Lane::Low => (self.workers / 2).max(1),
        }
    }

    /// Queues jobs. After [`close`](Self::close) it drops them.
    pub fn push(&self, priority: Priority, jobs: impl IntoIterator<Item = J>) {
        self.change(|state| {
            if !state.closed {
                state.queues[priority as usize].extend(jobs);
            }
        });
    }

    pub fn discard(&self, unwanted: impl Fn(&J) -> bool) {
        let mut state = self.state.lock();
        for queue in &mut state.queues {
            queue.retain(|job| !unwanted(job));
        }
    }

    pub fn mode(&self) -> Mode {
        self.state.lock().mode
    }

    pub fn set_mode(&self, mode: Mode) {
        self.change(|state| state.mode = mode);
    }

    /// Starts or ends a wait during which every worker should run.
    pub fn hurry(&self, waiting: bool) {
        self.change(|state| match waiting {
            true => state.hurried += 1,
            false => state.hurried -= 1,
        });
    }

    /// Drops the queue, and lets each worker return after its job.
    pub fn close(&self) {
        let mut state = self.state.lock();
        state.closed = true;
        state.low_threads.clear();
        let queues = std::mem::take(&mut state.queues);
        drop((state, queues));
        for lane in &self.work {
            lane.notify_all();
        }
    }

    pub fn is_closed(&self) -> bool {
        self.state.lock().closed
    }

    /// Runs jobs on this thread until the scheduler closes.
    pub fn work(&self, lane: Lane, mut run: impl FnMut(J, Option<&Arc<LowThread>>)) {
        let thread = (lane == Lane::Low).then(|| Arc::new(LowThread::lower_current()));
        let mut state = self.state.lock();
        if !state.closed {
            state.low_threads.extend(thread.clone());
        }
        while !state.closed {
            let queue = self.next_queue(&state, lane);
            let Some(job) = queue.and_then(|queue| state.queues[queue].pop_front()) else {
                self.wake(&state);
                state = self.work[lane as usize].wait(state, None);
                continue;
            };
            state.running[lane as usize] += 1;
            self.wake(&state);
            drop(state);
            thread.iter().for_each(|thread| thread.end_boost());
            run(job, thread.as_ref());
            state = self.state.lock();
            state.running[lane as usize] -= 1;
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
            if self.next_queue(state, lane).is_some() {
                self.work[lane as usize].notify_one();
            }
        }
        let urgent = !state.queues[Priority::Critical as usize].is_empty();
        if urgent && state.running[Lane::Low as usize] == self.workers {
            state.low_threads.iter().for_each(|thread| thread.boost());
        }
    }

    /// The queue that a worker of `lane` may take from now.
    fn next_queue(&self, state: &State<J>, lane: Lane) -> Option<usize> {
        let [normal, low] = state.running;
        let free = self.workers.saturating_sub(normal + low);
        let critical = Priority::Critical as usize;
        let highest = |up_to| (0..=up_to).rfind(|&queue: &usize| !state.queues[queue].is_empty());
        let low_share = self.threads(Lane::Low);
        // One core is left to the render thread.
        let critical_share = self.workers.saturating_sub(low_share + 1).max(1);
        let critical_can_start = normal < critical_share && highest(critical) == Some(critical);
        let mode = if state.hurried > 0 {
            Mode::Loading
        } else {
            state.mode
        };
        match (mode, lane) {
            _ if free == 0 => None,
            (Mode::Loading, Lane::Normal) => highest(critical),
            (Mode::Background, Lane::Normal) => critical_can_start.then_some(critical),
            (Mode::Background, Lane::Low) if free > usize::from(critical_can_start) => {
                // Critical jobs that have to wait go before all else, if that still leaves a core.
                let helps = !critical_can_start && free > 1;
                highest(if helps { critical } else { critical - 1 })
            }
            _ => None,
        }
    }
}
