//! The settings of a run, and the host's thread while it lasts.

use std::ffi::OsString;
use std::fmt::{self, Display};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{self, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, io, panic, thread};

use hitchless::backend::Backend;
use hitchless::{Binaries, Key};

use crate::protocol::{Job, LARGEST_BATCH, Location, Settings};
use crate::shaders::ShaderSource;
use crate::supervisor::{Link, Supervisor};
use crate::tally::{Tally, Update};
use crate::{Error, Event, Item, Summary, Worker, item};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);
/// Past this, workers wait for a slow callback.
const WAITING_UPDATES: usize = 16_384;
const TICKS_PER_TIMEOUT: u32 = 8;
const SHORTEST_TICK: Duration = Duration::from_micros(100);
const LONGEST_TICK: Duration = Duration::from_millis(100);

/// Creates pipelines in worker processes, and stores their binaries.
///
/// Give it the directory, seeds, build id, shader source, format, binaries and disk budget that the
/// game gives its [`CacheBuilder`](hitchless::CacheBuilder). The defaults are the same. Its workers
/// are [tools](hitchless::CacheBuilder::tool), so it is no run of the game.
#[must_use = "call `run`"]
pub struct Warmer {
    location: Location,
    seeds: Vec<PathBuf>,
    build_id: Option<String>,
    keeps_format: bool,
    shader_source: Option<ShaderSource>,
    binaries: Binaries,
    disk_budget: Option<u64>,
    workers: usize,
    timeout: Duration,
    retry_quarantined: bool,
    only_missing: bool,
    items: Option<Vec<Job>>,
    command: Option<Box<dyn Fn() -> Command + Send + Sync>>,
}

impl Default for Warmer {
    fn default() -> Self {
        Self::new()
    }
}

impl Warmer {
    /// A run over every recorded pipeline, in the order of a warm-up.
    pub fn new() -> Self {
        Self {
            location: Location::Default,
            seeds: Vec::new(),
            build_id: None,
            keeps_format: false,
            shader_source: None,
            binaries: Binaries::default(),
            disk_budget: None,
            workers: thread::available_parallelism().map_or(1, NonZeroUsize::get),
            timeout: Duration::from_secs(60),
            retry_quarantined: false,
            only_missing: false,
            items: None,
            command: None,
        }
    }

    /// Warms the cache in this directory, which is created if need be.
    pub fn directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.location = Location::Directory(absolute(directory.into()));
        self
    }

    /// Warms the cache of [`CacheBuilder::application`](hitchless::CacheBuilder::application). This
    /// is the default, with the name of the workers' executable.
    pub fn application(mut self, name: impl Into<String>) -> Self {
        self.location = Location::Application(name.into());
        self
    }

    /// Writes nothing, which checks that the seeds' pipelines compile.
    pub fn memory_only(mut self) -> Self {
        self.location = Location::Memory;
        self
    }

    /// Adds the recipes of a seed file, or of another cache directory. It is never changed. If it is
    /// damaged, its intact recipes are warmed from a temporary copy.
    pub fn seed(mut self, seed: impl Into<PathBuf>) -> Self {
        self.seeds.push(seed.into());
        self
    }

    /// The game's [`build_id`](hitchless::CacheBuilder::build_id), which decides what is dormant.
    pub fn build_id(mut self, id: impl Into<String>) -> Self {
        self.build_id = Some(id.into());
        self
    }

    /// Upgrades no file, as [`CacheBuilder::keep_format`](hitchless::CacheBuilder::keep_format): for
    /// a launcher that may be newer than the game.
    pub fn keep_format(mut self) -> Self {
        self.keeps_format = true;
        self
    }

    /// Supplies the shaders of a seed that has none, as
    /// [`CacheBuilder::shader_source`](hitchless::CacheBuilder::shader_source). Several threads of
    /// this process call it at once, and pass the bytes on to the workers.
    pub fn shader_source(
        mut self,
        source: impl Fn(Key) -> Option<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        self.shader_source = Some(Arc::new(source));
        self
    }

    /// How driver binaries are kept. The default is [`Binaries::Auto`].
    pub fn binaries(mut self, binaries: Binaries) -> Self {
        self.binaries = binaries;
        self
    }

    /// The most bytes of binaries on disk. A game that raises its
    /// [`disk_budget`](hitchless::CacheBuilder::disk_budget) must do so here too, or the workers
    /// trim its cache to the default.
    pub fn disk_budget(mut self, bytes: u64) -> Self {
        self.disk_budget = Some(bytes);
        self
    }

    /// How many pipelines are created at once, from 1 to 256. The default is one for each core.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = workers;
        self
    }

    /// How long one pipeline may take before it counts as hung. Time during which its worker is
    /// suspended does not count. The default is 60 seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Tries again the pipelines that are quarantined on this driver.
    pub fn retry_quarantined(mut self, retry: bool) -> Self {
        self.retry_quarantined = retry;
        self
    }

    /// Leaves out the recorded pipelines that have a blob for this driver, so that they are neither
    /// loaded nor counted. It has no effect on [`items`](Self::items) or on pipeline libraries.
    pub fn only_missing(mut self) -> Self {
        self.only_missing = true;
        self
    }

    /// Creates and records these pipelines, in this order, in place of the recorded ones. Items with
    /// equal descriptions become one, with the first label and every tag.
    pub fn items(mut self, items: impl IntoIterator<Item = Item>) -> Self {
        self.items = Some(item::distinct_jobs(items));
        self
    }

    /// How to start a program that [serves](Worker::serve). Its stdin and stdout are replaced. The
    /// default is this program with the arguments that it was given.
    pub fn command(mut self, command: impl Fn() -> Command + Send + Sync + 'static) -> Self {
        self.command = Some(Box::new(command));
        self
    }

    /// Blocks until every pipeline is dealt with and the workers are gone.
    ///
    /// `on_event` is called on this thread, so it can draw a loading screen. If it returns
    /// [`ControlFlow::Break`], the workers save and leave, and the result is [`Error::Cancelled`].
    pub fn run(
        mut self,
        on_event: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        // Otherwise each worker of a program that forgot to serve would start workers of its own.
        if let Some(worker) = Worker::of_this_process() {
            let error = Error::NotServing("starts a run of its own".to_owned());
            worker.refuse(&error);
            return Err(error);
        }
        let (command, timeout) = (self.command.take(), self.timeout);
        let start = || {
            let command = command.as_ref().map_or_else(this_program, |it| Ok(it()));
            let link = command.and_then(|command| Link::process(command, timeout, tick(timeout)));
            link.map_err(Error::Start)
        };
        let shape = Shape {
            lanes: self.workers.clamp(1, 256),
            threads: 1,
            largest_batch: LARGEST_BATCH,
        };
        self.supervise(&start, shape, on_event)
    }

    /// Like [`run`](Self::run), on threads of this process: for a debugger, or where no process can
    /// be started. A driver's crash then ends the program, and its hang never ends.
    ///
    /// `backend` is called on another thread, and once more whenever damage reopens the cache.
    pub fn run_in_process<B: Backend, E: Display>(
        self,
        backend: impl Fn() -> Result<B, E> + Sync,
        on_event: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        let shaders = self.shader_source.clone();
        let start = || {
            let backend = backend().map_err(|error| Error::Refused(error.to_string()))?;
            Link::thread(backend, shaders.clone()).map_err(Error::Start)
        };
        let shape = Shape {
            lanes: 1,
            threads: self.workers.clamp(1, 256),
            largest_batch: usize::MAX,
        };
        self.supervise(&start, shape, on_event)
    }

    fn supervise(
        self,
        start: &(dyn Fn() -> Result<Link, Error> + Sync),
        shape: Shape,
        on_event: impl FnMut(Event<'_>) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        let settings = Settings {
            location: self.location,
            seeds: self.seeds.into_iter().map(absolute).collect(),
            build_id: self.build_id,
            keeps_format: self.keeps_format,
            has_shaders: self.shader_source.is_some(),
            binaries: self.binaries.to_string(),
            disk_budget: self.disk_budget,
            retry_quarantined: self.retry_quarantined,
            only_missing: self.only_missing,
            threads: shape.threads,
            tick: tick(self.timeout),
        };
        let cancelled = &AtomicBool::new(false);
        let (updates, received) = mpsc::sync_channel(WAITING_UPDATES);
        let supervisor = Supervisor::new(start, settings, self.shader_source, updates, cancelled);
        thread::scope(|scope| {
            let run = move || supervisor.run(shape.lanes, shape.largest_batch, self.items);
            let running = thread::Builder::new().spawn_scoped(scope, run);
            let running = running.map_err(Error::Start)?;
            let mut host = Host {
                on_event,
                cancelled,
            };
            let tally = host.listen(received);
            (running.join()).unwrap_or_else(|panic| panic::resume_unwind(panic))?;
            host.tell(Event::Progress(tally.progress(true)));
            Ok(tally.summary())
        })
    }
}

impl fmt::Debug for Warmer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Warmer")
            .field("location", &self.location)
            .field("seeds", &self.seeds)
            .finish_non_exhaustive()
    }
}

/// How the work is spread.
#[derive(Clone, Copy)]
struct Shape {
    lanes: usize,
    /// In each lane.
    threads: usize,
    largest_batch: usize,
}

struct Host<'a, F> {
    on_event: F,
    cancelled: &'a AtomicBool,
}

impl<F: FnMut(Event<'_>) -> ControlFlow<()>> Host<'_, F> {
    /// Returns once the supervisor has.
    fn listen(&mut self, updates: Receiver<Update>) -> Tally {
        let mut tally = Tally::default();
        loop {
            self.tell(Event::Progress(tally.progress(false)));
            let due = Instant::now() + PROGRESS_INTERVAL;
            while let Some(left) = due.checked_duration_since(Instant::now()) {
                match updates.recv_timeout(left) {
                    Ok(update) => tally.take(update, |event| self.tell(event)),
                    Err(RecvTimeoutError::Timeout) => break,
                    Err(RecvTimeoutError::Disconnected) => return tally,
                }
            }
        }
    }

    fn tell(&mut self, event: Event<'_>) {
        if (self.on_event)(event).is_break() {
            self.cancelled.store(true, Ordering::Relaxed);
        }
    }
}

impl<F> Drop for Host<'_, F> {
    /// So that a panic in the callback does not wait for the whole run.
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

fn tick(timeout: Duration) -> Duration {
    (timeout / TICKS_PER_TIMEOUT).clamp(SHORTEST_TICK, LONGEST_TICK)
}

/// A worker may have another working directory. It reports a path that makes no sense.
fn absolute(path: PathBuf) -> OsString {
    path::absolute(&path).unwrap_or(path).into()
}

fn this_program() -> io::Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.args(env::args_os().skip(1));
    Ok(command)
}
