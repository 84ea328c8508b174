//! Shares pipelines out to worker processes, and replaces a worker that crashes or hangs.

use std::collections::VecDeque;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{mem, thread};

use anyhow::Result;
use parking_lot::Mutex;

use super::Work;
use super::process::{Loss, Process, Stop};
use super::protocol::{Ending, Job, Named, Order, Report, Settings};
use super::tally::{Summary, Tally};
use crate::output;

/// Makes the cost of an order small beside that of loading its pipelines.
const LARGEST_BATCH: usize = 32;
/// Bounds the work that is done again after a crash.
const SAVE_INTERVAL: Duration = Duration::from_secs(2);
/// A driver that dies this often in a row with no pipeline to blame will not do better.
const UNEXPLAINED_LOSSES: u32 = 3;

pub struct Supervisor<'a> {
    /// Starts a process that runs [`serve`](super::worker::serve).
    pub command: &'a (dyn Fn() -> Result<Command> + Sync),
    pub settings: Settings,
    pub timeout: Duration,
}

/// The jobs that no lane has taken.
struct Queue {
    jobs: Mutex<VecDeque<Job>>,
    lanes: usize,
}

/// One worker at a time, and the jobs that it answers for.
struct Lane<'a> {
    supervisor: &'a Supervisor<'a>,
    tally: &'a Tally,
    process: Option<Process>,
    cache_is_open: bool,
    /// Given to the worker since it last saved. They are done again if it is lost.
    unsaved: Vec<Job>,
    redo: VecDeque<Job>,
    /// The keys of pipelines that have crashed once.
    suspects: Vec<String>,
    /// Quarantines that the next worker has to save.
    verdicts: Vec<(String, String)>,
    unexplained_losses: u32,
}

impl Supervisor<'_> {
    pub fn run(&self, lanes: usize, work: Work) -> Result<Summary> {
        let lanes = match &work {
            Work::Recorded => lanes,
            Work::Listed(jobs) => lanes.min(jobs.len()).max(1),
        };
        let mut processes: Vec<_> = (0..lanes).map(|_| self.spawn()).collect::<Result<_>>()?;
        let mut adapter = String::new();
        for process in &mut processes {
            adapter = process.ready()?;
        }
        let tally = Tally::start();
        let lane = |process| Lane::new(self, &tally, process);
        let mut lanes: Vec<_> = processes.into_iter().map(lane).collect();
        // One worker opens the cache before the others, as it may have to create or repair it.
        lanes[0].process()?;
        let jobs = match work {
            Work::Recorded => lanes[0].recorded()?,
            Work::Listed(jobs) => jobs,
        };
        tally.expect(jobs.len());
        let queue = &Queue {
            jobs: Mutex::new(jobs.into()),
            lanes: lanes.len(),
        };
        let first_error = Mutex::new(None);
        thread::scope(|scope| {
            for mut lane in lanes {
                let first_error = &first_error;
                scope.spawn(move || {
                    if let Err(error) = lane.run(queue) {
                        queue.jobs.lock().clear();
                        first_error.lock().get_or_insert(error);
                    }
                });
            }
        });
        (first_error.into_inner()).map_or_else(|| Ok(tally.summary(adapter)), Err)
    }

    fn spawn(&self) -> Result<Process> {
        Process::spawn((self.command)()?, self.timeout)
    }
}

impl Queue {
    /// Batches shrink towards the end, so that the lanes finish together.
    fn take_batch(&self) -> Vec<Job> {
        let mut jobs = self.jobs.lock();
        let size = jobs.len().div_ceil(4 * self.lanes).min(LARGEST_BATCH);
        jobs.drain(..size).collect()
    }
}

impl<'a> Lane<'a> {
    fn new(supervisor: &'a Supervisor, tally: &'a Tally, process: Process) -> Self {
        Self {
            supervisor,
            tally,
            process: Some(process),
            cache_is_open: false,
            unsaved: Vec::new(),
            redo: VecDeque::new(),
            suspects: Vec::new(),
            verdicts: Vec::new(),
            unexplained_losses: 0,
        }
    }

    fn recorded(&mut self) -> Result<Vec<Job>, Stop> {
        let (tally, mut keys) = (self.tally, Vec::new());
        self.process()?
            .order(Order::ListRecorded, |report| match report {
                Report::Recorded(all) => keys = all,
                other => tally.take(other),
            })?;
        Ok(keys.into_iter().map(Job::recorded).collect())
    }

    fn run(&mut self, queue: &Queue) -> Result<()> {
        loop {
            match self.work(queue) {
                Ok(()) => return Ok(()),
                Err(Stop::Lost(loss)) => self.recover(loss)?,
                Err(Stop::Refused(error)) => return Err(error),
            }
        }
    }

    fn work(&mut self, queue: &Queue) -> Result<(), Stop> {
        for (key, reason) in self.verdicts.clone() {
            self.order(Order::Quarantine { key, reason })?;
        }
        if !self.verdicts.is_empty() {
            self.save()?;
        }
        let mut saved = Instant::now();
        loop {
            let batch = match self.redo.len().min(LARGEST_BATCH) {
                0 => queue.take_batch(),
                size => self.redo.drain(..size).collect(),
            };
            if batch.is_empty() {
                return if self.cache_is_open {
                    self.save()
                } else {
                    Ok(())
                };
            }
            self.unsaved.extend_from_slice(&batch);
            self.order(Order::Create(batch))?;
            if saved.elapsed() > SAVE_INTERVAL {
                self.save()?;
                saved = Instant::now();
            }
        }
    }

    fn save(&mut self) -> Result<(), Stop> {
        self.order(Order::Save)?;
        if !self.unsaved.is_empty() {
            self.unexplained_losses = 0;
        }
        self.unsaved.clear();
        self.verdicts.clear();
        Ok(())
    }

    /// A crash gets a second try, without the stored binary: that may have been the cause, or the
    /// process may have been killed from outside.
    fn recover(&mut self, loss: Loss) -> Result<()> {
        (self.process, self.cache_is_open) = (None, false);
        let mut redo = VecDeque::from(mem::take(&mut self.unsaved));
        redo.append(&mut self.redo);
        self.redo = redo;
        let is_ours = |named: &Named| self.redo.iter().any(|job| job.key == named.key);
        let Some(pipeline) = loss.during.clone().filter(is_ours) else {
            self.unexplained_losses += 1;
            return match self.unexplained_losses < UNEXPLAINED_LOSSES {
                true => Ok(()),
                false => Err(Stop::Lost(loss).into()),
            };
        };
        if loss.hung || self.suspects.contains(&pipeline.key) {
            self.redo.retain(|job| job.key != pipeline.key);
            self.verdicts
                .push((pipeline.key.clone(), loss.reason.clone()));
            (self.tally).take(Report::Finished(pipeline, Ending::Quarantined(loss.reason)));
        } else {
            let (name, reason) = (pipeline.name(), loss.reason);
            output::message(format_args!(
                "note: pipeline {name:?}: {reason}; trying once more"
            ));
            self.suspects.push(pipeline.key);
        }
        Ok(())
    }

    fn order(&mut self, order: Order) -> Result<(), Stop> {
        let tally = self.tally;
        self.process()?.order(order, |report| tally.take(report))
    }

    /// A worker with the cache open.
    fn process(&mut self) -> Result<&mut Process, Stop> {
        let process = match &mut self.process {
            Some(process) => process,
            none => none.insert(self.supervisor.spawn().map_err(Stop::Refused)?),
        };
        if !self.cache_is_open {
            let open = Order::Open(self.supervisor.settings.clone());
            process.order(open, |report| self.tally.take(report))?;
            self.cache_is_open = true;
        }
        Ok(process)
    }
}
