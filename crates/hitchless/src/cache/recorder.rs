//! Keeps the statistics and the log of the run in progress.

use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::recipe::wall_clock;
use crate::run_log::{LOG_ITEMS, keep_longest};
use crate::{Key, Miss, RunLog, Stall, StallCause, Statistics, Timing};

/// Threads past this many share the last number.
const NUMBERED_THREADS: usize = 256;

pub(super) struct Recorder {
    log: RunLog,
    opened: Instant,
    threads: Vec<ThreadId>,
    /// The thread that began the newest frame.
    render_thread: Option<ThreadId>,
    open_stall: Option<OpenStall>,
}

/// The waits of the newest frame so far.
struct OpenStall {
    stall: Stall,
    longest_wait: Duration,
    by_thread: Vec<(ThreadId, Duration)>,
}

/// One wait for a pipeline, which has just ended.
pub(super) struct Wait<'a> {
    pub since: Instant,
    /// Made through a frame, which makes any thread a render thread.
    pub in_frame: bool,
    pub key: Key,
    pub label: &'a str,
    pub cause: StallCause,
}

impl Recorder {
    pub fn new(api: &str, driver: &str, hitch_threshold: Duration) -> Self {
        Self {
            log: RunLog {
                started: wall_clock(),
                api: api.to_owned(),
                driver: driver.to_owned(),
                hitch_threshold,
                ..RunLog::default()
            },
            opened: Instant::now(),
            threads: Vec::new(),
            render_thread: None,
            open_stall: None,
        }
    }

    pub fn counters(&mut self) -> &mut Statistics {
        &mut self.log.statistics
    }

    /// The number of the newest frame, or 0 before the first.
    pub fn frame(&self) -> u64 {
        self.log.statistics.frames
    }

    /// Ends the newest frame, and returns its stall if that was a hitch.
    pub fn begin_frame(&mut self) -> Option<Stall> {
        self.render_thread = Some(thread::current().id());
        self.log.statistics.frames += 1;
        let stall = self.open_stall.take().map(|open| open.stall);
        self.log.statistics.last_stall = stall.as_ref().map_or(Duration::ZERO, |s| s.duration);
        let stall = stall?;
        let hitch = (stall.duration >= self.log.hitch_threshold).then(|| stall.clone());
        push_bounded(&mut self.log.stalls, stall, |stall| stall.duration);
        hitch
    }

    pub fn waited(&mut self, wait: Wait<'_>) {
        let (thread, duration) = (thread::current().id(), wait.since.elapsed());
        if !wait.in_frame && self.render_thread != Some(thread) {
            return;
        }
        let counters = &mut self.log.statistics;
        let open = self.open_stall.get_or_insert_with(|| OpenStall {
            stall: Stall {
                frame: counters.frames,
                start: wait.since - self.opened,
                duration: Duration::ZERO,
                waits: 0,
                key: wait.key,
                label: String::new(),
                cause: wait.cause,
            },
            longest_wait: Duration::ZERO,
            by_thread: Vec::new(),
        });
        if duration >= open.longest_wait {
            open.longest_wait = duration;
            (open.stall.key, open.stall.cause) = (wait.key, wait.cause);
            wait.label.clone_into(&mut open.stall.label);
        }
        // Render threads wait side by side, so the frame loses what the unluckiest one does.
        let earlier = open.by_thread.iter().position(|&(id, _)| id == thread);
        let lost = duration + earlier.map_or(Duration::ZERO, |at| open.by_thread.swap_remove(at).1);
        open.by_thread.push((thread, lost));
        let (before, threshold) = (open.stall.duration, self.log.hitch_threshold);
        let was_hitch = open.stall.waits > 0 && before >= threshold;
        open.stall.duration = before.max(lost);
        open.stall.waits += 1;
        counters.hitches += u64::from(!was_hitch && open.stall.duration >= threshold);
        counters.total_stall += open.stall.duration - before;
        counters.worst_stall = counters.worst_stall.max(lost);
    }

    pub fn created(&mut self, key: Key, label: &str, start: Instant, took: Duration, loaded: bool) {
        let counters = self.counters();
        let (count, time) = match loaded {
            true => (&mut counters.loaded, &mut counters.load_time),
            false => (&mut counters.compiled, &mut counters.compile_time),
        };
        *count += 1;
        *time += took;
        let timing = Timing {
            key,
            label: label.to_owned(),
            start: start - self.opened,
            duration: took,
            loaded,
            thread: self.thread_number(),
        };
        push_bounded(&mut self.log.creations, timing, |timing| timing.duration);
    }

    fn thread_number(&mut self) -> u32 {
        let current = thread::current().id();
        if self.threads.len() < NUMBERED_THREADS && !self.threads.contains(&current) {
            self.threads.push(current);
        }
        let number = self.threads.iter().position(|&thread| thread == current);
        number.unwrap_or(NUMBERED_THREADS) as u32
    }

    pub fn missed(&mut self, key: Key, label: &str) {
        self.counters().misses += 1;
        if self.log.misses.len() < LOG_ITEMS {
            let (label, frame) = (label.to_owned(), self.frame());
            self.log.misses.push(Miss { key, label, frame });
        }
    }

    pub fn was_recorded_after_all(&mut self, key: Key) {
        self.counters().misses -= 1;
        self.counters().too_late += 1;
        self.log.misses.retain(|miss| miss.key != key);
    }

    /// A copy of the log, to be put in order by [`tidy`] once the cache's lock is released.
    pub fn snapshot(&self) -> RunLog {
        let mut log = self.log.clone();
        log.duration = self.opened.elapsed();
        (log.stalls).extend(self.open_stall.as_ref().map(|open| open.stall.clone()));
        log
    }
}

pub(super) fn tidy(mut log: RunLog) -> RunLog {
    keep_longest(&mut log.stalls, |stall| stall.duration);
    keep_longest(&mut log.creations, |timing| timing.duration);
    log.stalls.sort_by_key(|stall| stall.frame);
    log.creations.sort_by_key(|timing| timing.start);
    log
}

fn push_bounded<T>(items: &mut Vec<T>, item: T, duration: impl Fn(&T) -> Duration) {
    items.push(item);
    if items.len() >= LOG_ITEMS + LOG_ITEMS / 4 {
        keep_longest(items, duration);
    }
}
