//! Shares pipelines out to workers, in passes.
//!
//! A pass starts with one worker that has the cache alone, since only then can it repair a file,
//! and since a crash then has no other cause. It lists the recipes, and takes what an earlier pass
//! set aside. Then all lanes share the rest. Most runs need one pass.

mod backlog;
mod lane;
mod link;
mod loss;
mod seeds;

use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::SyncSender;
use std::thread;
use std::time::Instant;

use hitchless::{Key, Part};
use parking_lot::Mutex;

use self::backlog::Backlog;
use self::lane::Lane;
pub use self::link::Link;
use self::seeds::Seeds;
use crate::Error;
use crate::protocol::{Job, Settings};
use crate::shaders::{self, ShaderSource};
use crate::tally::Update;

/// How often damage may halt the lanes, apart from once for each seed. Another process may be
/// preventing the repair, or the disk may damage every new file.
const REPAIRS: usize = 3;

/// What the lanes share. No lock is held while another is taken.
pub struct Supervisor<'a> {
    start: &'a (dyn Fn() -> Result<Link, Error> + Sync),
    settings: Settings,
    shader_source: Option<ShaderSource>,
    updates: SyncSender<Update>,
    cancelled: &'a AtomicBool,
    backlog: Mutex<Backlog>,
    seeds: Mutex<Seeds>,
    /// Whether damage is worth halting the lanes for.
    may_repair: AtomicBool,
}

impl<'a> Supervisor<'a> {
    pub fn new(
        start: &'a (dyn Fn() -> Result<Link, Error> + Sync),
        settings: Settings,
        shader_source: Option<ShaderSource>,
        updates: SyncSender<Update>,
        cancelled: &'a AtomicBool,
    ) -> Self {
        Self {
            start,
            seeds: Mutex::new(Seeds::new(&settings.seeds)),
            settings,
            shader_source,
            updates,
            cancelled,
            backlog: Mutex::default(),
            may_repair: AtomicBool::new(true),
        }
    }

    /// With no `items`, the recorded pipelines are created.
    pub fn run(
        self,
        most_lanes: usize,
        largest_batch: usize,
        items: Option<Vec<Job>>,
    ) -> Result<(), Error> {
        let records = items.is_some();
        let mut lanes = most_lanes;
        if let Some(items) = items {
            lanes = lanes.min(items.len());
            self.tell(Update::Total(items.len()));
            self.backlog.lock().add(items);
        }
        let mut repairs_left = REPAIRS + self.settings.seeds.len();
        loop {
            let was_shared = self.pass(lanes.max(1), largest_batch, !records)?;
            let seeds_need_copying = self.seeds.lock().have_new_damage();
            let mut backlog = self.backlog.lock();
            let met_damage = std::mem::take(&mut backlog.is_halted);
            repairs_left = repairs_left.saturating_sub(met_damage.into());
            (self.may_repair).store(repairs_left > 0, Ordering::Relaxed);
            // Recipes that meet damage wait beside the file, with no notice, until a worker is alone.
            let recipes_may_wait = records && was_shared;
            let left = backlog.shared.len() + backlog.alone.len();
            if left == 0 && !(met_damage || seeds_need_copying || recipes_may_wait) {
                return Ok(());
            }
            // What met damage is shared out again once the file is repaired.
            let to_share = if met_damage {
                left
            } else {
                backlog.shared.len()
            };
            lanes = most_lanes.min(to_share);
        }
    }

    /// Says whether several lanes were given work. No worker is left when this returns.
    fn pass(&self, lanes: usize, largest_batch: usize, lists: bool) -> Result<bool, Error> {
        let mut lanes = Vec::from_iter((0..lanes).map(|_| Lane::new(self)));
        // Apart, so that the devices open side by side.
        lanes.iter_mut().try_for_each(Lane::start)?;
        lanes.iter_mut().try_for_each(Lane::await_device)?;
        self.tell(Update::Opening(Instant::now()));
        let first = &mut lanes[0];
        loop {
            let messages = self.seeds.lock().copy_damaged();
            messages.into_iter().for_each(|message| self.warn(message));
            let recorded = first.open(lists)?;
            if self.seeds.lock().have_new_damage() {
                first.close();
                continue;
            }
            if lists {
                self.tell(Update::Total(recorded.len()));
                let jobs = recorded.into_iter().map(|key| Job { key, recipe: None });
                self.backlog.lock().add(jobs);
            }
            break;
        }
        first.work_alone()?;
        let is_shared = lanes.len() > 1 && !self.backlog.lock().shared.is_empty();
        self.share(lanes, largest_batch)?;
        Ok(is_shared)
    }

    fn share(&self, lanes: Vec<Lane<'_>>, largest_batch: usize) -> Result<(), Error> {
        let first_error = Mutex::new(None);
        let fail = |error| {
            self.backlog.lock().is_halted = true;
            first_error.lock().get_or_insert(error);
        };
        let count = lanes.len();
        thread::scope(|scope| {
            for mut lane in lanes {
                let work = move || lane.work_shared(count, largest_batch).unwrap_or_else(fail);
                if let Err(error) = thread::Builder::new().spawn_scoped(scope, work) {
                    fail(Error::Start(error));
                }
            }
        });
        first_error.into_inner().map_or(Ok(()), Err)
    }

    fn seeds_for_workers(&self) -> Vec<OsString> {
        self.seeds.lock().for_workers()
    }

    fn shader(&self, key: Key) -> Option<Part> {
        let answer = shaders::answer(self.shader_source.as_ref()?, key);
        answer.map_err(|problem| self.warn(problem)).ok()?
    }

    fn tell(&self, update: Update) {
        // The host is gone only if its callback panicked, which cancels the run.
        _ = self.updates.send(update);
    }

    fn warn(&self, message: String) {
        self.tell(Update::Notice {
            message,
            is_warning: true,
        });
    }
}
