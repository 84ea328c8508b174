//! Keeps the statistics and the log of the run in progress.

use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use super::late::{self, LatePipelines};
use super::run_log::{LOG_ITEMS, keep_longest, push_bounded};
use super::stalls::Stalls;
use crate::recipe::wall_clock;
use crate::{Key, Late, Miss, RunLog, Stall, Statistics, Timing};

/// Threads past this many share the last number.
const NUMBERED_THREADS: usize = 256;

pub(crate) struct RunStatistics {
    /// Those of frames and stalls are filled in when they are read.
    pub counters: Statistics,
    pub stalls: Stalls,
    pub late: LatePipelines,
    /// What does not change during the run.
    heading: RunLog,
    opened: Instant,
    threads: Vec<ThreadId>,
    creations: Vec<Arc<Timing>>,
    misses: Vec<Arc<Miss>>,
}

/// The log at one moment. It shares its items, so that taking it holds a lock only briefly.
pub(crate) struct Snapshot {
    log: RunLog,
    stalls: Vec<Arc<Stall>>,
    creations: Vec<Arc<Timing>>,
    misses: Vec<Arc<Miss>>,
    late: Vec<Arc<Late>>,
}

impl RunStatistics {
    pub fn new(api: &str, driver: &str, hitch_threshold: Duration) -> Self {
        let opened = Instant::now();
        Self {
            counters: Statistics::default(),
            stalls: Stalls::new(opened, hitch_threshold),
            late: LatePipelines::new(opened),
            heading: RunLog {
                started: wall_clock(),
                api: api.to_owned(),
                driver: driver.to_owned(),
                hitch_threshold,
                ..RunLog::default()
            },
            opened,
            threads: Vec::new(),
            creations: Vec::new(),
            misses: Vec::new(),
        }
    }

    pub fn created(&mut self, key: Key, label: &str, start: Instant, took: Duration, loaded: bool) {
        if loaded {
            self.counters.loaded += 1;
            self.counters.load_time += took;
        } else {
            self.counters.compiled += 1;
            self.counters.compile_time += took;
        }
        let timing = Timing {
            key,
            label: label.to_owned(),
            start: start - self.opened,
            duration: took,
            loaded,
            thread: self.thread_number(),
        };
        push_bounded(&mut self.creations, Arc::new(timing), |timing| {
            timing.duration
        });
    }

    fn thread_number(&mut self) -> u32 {
        let current = thread::current().id();
        if self.threads.len() < NUMBERED_THREADS && !self.threads.contains(&current) {
            self.threads.push(current);
        }
        let number = self.threads.iter().position(|&thread| thread == current);
        number.unwrap_or(NUMBERED_THREADS) as u32
    }

    pub fn missed(&mut self, key: Key, label: &str) -> Miss {
        self.counters.misses += 1;
        let (label, frame) = (label.to_owned(), self.stalls.frame());
        let miss = Miss { key, label, frame };
        if self.misses.len() < LOG_ITEMS {
            self.misses.push(Arc::new(miss.clone()));
        }
        miss
    }

    /// Turns a miss into a first use that was too late.
    pub fn correct_miss(&mut self, key: Key) {
        self.counters.misses -= 1;
        self.counters.too_late += 1;
        self.stalls.correct_miss(key);
        self.late.correct_miss(key);
        if let Some(place) = self.misses.iter().rposition(|miss| miss.key == key) {
            self.misses.remove(place);
        }
    }

    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.counters.clone();
        self.stalls.fill_in(&mut statistics);
        self.late.fill_in(&mut statistics);
        statistics
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            log: RunLog {
                duration: self.opened.elapsed(),
                statistics: self.statistics(),
                ..self.heading.clone()
            },
            stalls: self.stalls.longest(),
            creations: self.creations.clone(),
            misses: self.misses.clone(),
            late: self.late.spells(),
        }
    }
}

impl Snapshot {
    pub fn into_log(mut self) -> RunLog {
        keep_longest(&mut self.stalls, |stall| stall.duration);
        keep_longest(&mut self.creations, |timing| timing.duration);
        self.stalls.sort_by_key(|stall| (stall.frame, stall.start));
        self.creations.sort_by_key(|timing| timing.start);
        RunLog {
            stalls: self.stalls.into_iter().map(Arc::unwrap_or_clone).collect(),
            creations: self
                .creations
                .into_iter()
                .map(Arc::unwrap_or_clone)
                .collect(),
            misses: self.misses.into_iter().map(Arc::unwrap_or_clone).collect(),
            late: late::add_up(self.late),
            ..self.log
        }
    }
}
