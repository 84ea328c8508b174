//! One worker at a time, the pipelines that it answers for, and what follows when it is lost.

use std::collections::HashSet;
use std::mem;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::Supervisor;
use super::backlog::Task;
use super::link::{Link, Stop};
use super::loss::{Cause, Loss};
use crate::Error;
use crate::protocol::{Ending, FileError, Named, Order, Report, Settings, WireKey};
use crate::tally::Update;

/// Bounds the work that is done again after a crash.
const SAVE_INTERVAL: Duration = Duration::from_secs(2);
/// The last of these is alone.
const CRASHES_TO_QUARANTINE: u32 = 2;
/// A pipeline whose worker is killed this often fails in this run. It may exhaust the memory.
const KILLS_TO_FAIL: u32 = 3;
/// A driver that dies this often in a row with no pipeline to blame will not do better.
const UNEXPLAINED_CRASHES: u32 = 3;
/// A lane that loses this many workers to kills, with nothing saved between, ends the run.
const KILLS_IN_A_ROW: u32 = 10;

pub struct Lane<'a> {
    supervisor: &'a Supervisor<'a>,
    link: Option<Link>,
    cache_is_open: bool,
    /// Whether the other lanes are idle, and have not opened the cache.
    is_alone: bool,
    has_repaired: bool,
    /// Whether binaries of `unsaved` and earlier tasks may have gone with a damaged file.
    has_discarded: bool,
    /// Whether damage has kept this worker from saving.
    save_met_damage: bool,
    /// Given to the worker since it last saved. They are done again if it is lost.
    unsaved: Vec<Task>,
    /// Quarantines that the next worker has to save.
    verdicts: Vec<(WireKey, String)>,
    listed: Vec<WireKey>,
    /// The jobs of the current order that have had no ending.
    unanswered: HashSet<WireKey>,
    unexplained_crashes: u32,
    kills_in_a_row: u32,
}

impl<'a> Lane<'a> {
    pub fn new(supervisor: &'a Supervisor<'a>) -> Self {
        Self {
            supervisor,
            link: None,
            cache_is_open: false,
            is_alone: true,
            has_repaired: false,
            has_discarded: false,
            save_met_damage: false,
            unsaved: Vec::new(),
            verdicts: Vec::new(),
            listed: Vec::new(),
            unanswered: HashSet::new(),
            unexplained_crashes: 0,
            kills_in_a_row: 0,
        }
    }

    pub fn start(&mut self) -> Result<(), Error> {
        self.link().map(drop)
    }

    pub fn await_device(&mut self) -> Result<(), Error> {
        self.replacing_lost_workers(Self::await_ready)
    }

    /// Opens the cache. If it `lists`, gives the recorded pipelines.
    pub fn open(&mut self, lists: bool) -> Result<Vec<WireKey>, Error> {
        self.replacing_lost_workers(|lane| {
            lane.listed.clear();
            if lists {
                lane.order(Order::ListRecorded)?;
            }
            // The first save writes the run log, which can only be repaired now.
            lane.order(Order::Save)
        })?;
        Ok(mem::take(&mut self.listed))
    }

    pub fn close(&mut self) {
        self.link = None;
        self.cache_is_open = false;
    }

    /// Takes what was set aside, one pipeline at a time.
    pub fn work_alone(&mut self) -> Result<(), Error> {
        let backlog = &self.supervisor.backlog;
        self.has_repaired = false;
        self.replacing_lost_workers(|lane| {
            lane.save_verdicts()?;
            loop {
                let Some(task) = backlog.lock().alone.pop_front() else {
                    return Ok(());
                };
                lane.create(vec![task])?;
                lane.save()?;
                if mem::take(&mut lane.has_repaired) {
                    let mut backlog = backlog.lock();
                    let (suspects, rest): (Vec<_>, _) =
                        backlog.alone.drain(..).partition(Task::is_suspect);
                    backlog.alone = suspects.into();
                    backlog.put_back(rest);
                }
            }
        })
    }

    /// Takes batches beside other lanes, `lanes` in all, until none is left.
    pub fn work_shared(&mut self, lanes: usize, largest_batch: usize) -> Result<(), Error> {
        let backlog = &self.supervisor.backlog;
        self.is_alone = false;
        self.replacing_lost_workers(|lane| {
            let mut saved = Instant::now();
            loop {
                let batch = backlog.lock().take_batch(lanes, largest_batch);
                if batch.is_empty() {
                    return lane.save();
                }
                lane.create(batch)?;
                if saved.elapsed() > SAVE_INTERVAL {
                    lane.save()?;
                    saved = Instant::now();
                }
            }
        })
    }

    fn create(&mut self, tasks: Vec<Task>) -> Result<(), Stop> {
        let jobs = tasks.iter().map(|task| task.job.clone()).collect();
        self.unanswered = tasks.iter().map(|task| task.job.key).collect();
        self.unsaved.extend(tasks);
        self.order(Order::Create(jobs))?;
        // A recipe that the worker did not find has been pruned, or a damaged index hides it.
        let mut backlog = self.supervisor.backlog.lock();
        let is_unanswered = |task: &mut Task| self.unanswered.contains(&task.job.key);
        for task in self.unsaved.extract_if(.., is_unanswered) {
            if backlog.is_halted && !self.is_alone {
                backlog.alone.push_back(task);
            } else {
                backlog.forget(task.job.key);
            }
        }
        Ok(())
    }

    fn save(&mut self) -> Result<(), Stop> {
        if self.unsaved.is_empty() && !self.has_discarded {
            return Ok(());
        }
        self.order(Order::Save)?;
        let tasks = mem::take(&mut self.unsaved);
        let mut backlog = self.supervisor.backlog.lock();
        if self.save_met_damage {
            backlog.alone.extend(tasks);
        } else {
            backlog.add_saved(tasks);
        }
        if mem::take(&mut self.has_discarded) {
            backlog.restart();
        }
        (self.unexplained_crashes, self.kills_in_a_row) = (0, 0);
        Ok(())
    }

    fn save_verdicts(&mut self) -> Result<(), Stop> {
        for (key, reason) in self.verdicts.clone() {
            self.order(Order::Quarantine(key, reason))?;
            self.order(Order::Save)?;
        }
        self.verdicts.clear();
        Ok(())
    }

    fn replacing_lost_workers(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<(), Stop>,
    ) -> Result<(), Error> {
        loop {
            match work(self) {
                Ok(()) => return Ok(()),
                Err(Stop::Lost(loss)) => self.recover(loss)?,
                Err(Stop::Failed(error)) => return Err(error),
            }
        }
    }

    fn recover(&mut self, loss: Loss) -> Result<(), Error> {
        self.close();
        // A library that is another lane's task is blamed on what needed it here.
        let suspect = loss.during.into_iter().rev().find_map(|pipeline| {
            let task = self.take_unsaved(pipeline.key)?;
            Some((pipeline, task))
        });
        let rest = mem::take(&mut self.unsaved);
        if self.is_alone {
            self.supervisor.backlog.lock().alone.extend(rest);
        } else {
            self.supervisor.backlog.lock().put_back(rest);
        }
        match loss.cause {
            // These are counted for the pipeline instead, and the rest of the work is done.
            Cause::Outside if self.is_alone && suspect.is_some() => {}
            Cause::Outside => self.kills_in_a_row += 1,
            Cause::Driver if suspect.is_none() => self.unexplained_crashes += 1,
            Cause::Driver => {}
        }
        if self.kills_in_a_row >= KILLS_IN_A_ROW {
            return Err(Error::Killed(loss.reason));
        }
        if self.unexplained_crashes >= UNEXPLAINED_CRASHES {
            return Err(Error::Crashed(loss.reason));
        }
        if let Some((pipeline, task)) = suspect {
            self.judge(pipeline, task, loss.cause, loss.reason);
        }
        Ok(())
    }

    /// The next try is without the stored binary, which the cache drops after a death, and without
    /// other workers. Either may have been the cause.
    fn judge(&mut self, pipeline: Named, mut task: Task, cause: Cause, reason: String) {
        match cause {
            Cause::Driver => task.crashes += 1,
            Cause::Outside => task.kills += 1,
        }
        if task.crashes >= CRASHES_TO_QUARANTINE {
            self.verdicts.push((pipeline.key, reason.clone()));
            self.finish(pipeline, Ending::Quarantined(reason));
        } else if task.kills >= KILLS_TO_FAIL {
            let reason = format!(
                "{reason}, {KILLS_TO_FAIL} times while creating it; it may need more memory than there is"
            );
            self.finish(pipeline, Ending::Failed(reason));
        } else {
            let name = pipeline.name();
            (self.supervisor).warn(format!("pipeline {name:?}: {reason}; trying once more"));
            self.supervisor.backlog.lock().alone.push_back(task);
        }
    }

    fn take_unsaved(&mut self, key: WireKey) -> Option<Task> {
        let place = self.unsaved.iter().position(|task| task.job.key == key)?;
        Some(self.unsaved.remove(place))
    }

    fn finish(&self, pipeline: Named, ending: Ending) {
        (self.supervisor).tell(Update::Finished(pipeline, ending, Instant::now()));
    }

    fn link(&mut self) -> Result<&mut Link, Error> {
        Ok(match &mut self.link {
            Some(link) => link,
            none => none.insert((self.supervisor.start)()?),
        })
    }

    fn await_ready(&mut self) -> Result<(), Stop> {
        let cancelled = self.supervisor.cancelled;
        while !self.link()?.is_ready() {
            let report = self.link()?.next(cancelled)?;
            self.take(report)?;
        }
        Ok(())
    }

    /// Gives an order to a worker that has the cache open, and waits until it is done.
    fn order(&mut self, order: Order) -> Result<(), Stop> {
        if !self.cache_is_open {
            self.await_ready()?;
            self.exchange(Order::Open(Settings {
                seeds: self.supervisor.seeds_for_workers(),
                ..self.supervisor.settings.clone()
            }))?;
            self.cache_is_open = true;
        }
        self.exchange(order)
    }

    fn exchange(&mut self, order: Order) -> Result<(), Stop> {
        let cancelled = self.supervisor.cancelled;
        self.link()?.send(order);
        loop {
            match self.link()?.next(cancelled)? {
                Report::Idle => return Ok(()),
                report => self.take(report)?,
            }
        }
    }

    fn take(&mut self, report: Report) -> Result<(), Error> {
        let supervisor = self.supervisor;
        match report {
            Report::Ready(device) => supervisor.tell(Update::Device(device)),
            Report::Output(line) => supervisor.tell(Update::Output(line)),
            Report::NeedsShader(key) => {
                if let Some(link) = &mut self.link {
                    link.send(Order::Shader(supervisor.shader(key.into())));
                }
            }
            Report::Recorded(keys) => self.listed.extend(keys),
            // It stays unanswered, and so is set aside.
            Report::Finished(_, Ending::Damaged(_)) if self.halt_for_repair() => {}
            Report::Finished(pipeline, ending) => {
                self.unanswered.remove(&pipeline.key);
                self.finish(pipeline, ending);
            }
            Report::Notice {
                message,
                is_warning,
            } => supervisor.tell(Update::Notice {
                message,
                is_warning,
            }),
            Report::Salvaged => self.has_repaired = true,
            Report::Discarded => {
                self.has_repaired = true;
                self.has_discarded = !self.unsaved.is_empty();
                if !self.has_discarded {
                    supervisor.backlog.lock().restart();
                }
            }
            Report::Unreadable(error) => self.take_unreadable(error)?,
            // Once a save has lost binaries to damage, later ones may fail for that loss.
            Report::NotSaved(error)
                if (error.is_damage || self.save_met_damage) && self.halt_for_repair() =>
            {
                self.save_met_damage = true;
            }
            Report::NotSaved(FileError { path, reason, .. }) => {
                let path = path.into();
                return Err(Error::Save { path, reason });
            }
            Report::Tick | Report::Started(_) | Report::Idle | Report::Refused(_) => {}
        }
        Ok(())
    }

    fn take_unreadable(&self, error: FileError) -> Result<(), Error> {
        let supervisor = self.supervisor;
        let is_seed = supervisor.seeds.lock().take(&error);
        let FileError {
            path,
            is_damage,
            reason,
        } = error;
        let path = path.into();
        if !is_seed && !is_damage {
            return Err(Error::Read { path, reason });
        }
        let is_halted = is_damage && self.halt_for_repair();
        if is_seed || !is_halted {
            supervisor.tell(Update::Unreadable(path));
        }
        // A repair, or the copying of a seed, has a notice of its own.
        let is_explained_later = is_halted || (is_seed && is_damage);
        if !is_explained_later {
            supervisor.warn(format!("going on without a file, as {reason}"));
        }
        Ok(())
    }

    /// Ends this pass, if a worker that is alone in the next one may do better. Says whether it did.
    fn halt_for_repair(&self) -> bool {
        let may_repair = !self.is_alone && self.supervisor.may_repair.load(Ordering::Relaxed);
        self.supervisor.backlog.lock().is_halted |= may_repair;
        may_repair
    }
}
