//! The settings of a cache, and its opening.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use std::{env, io, thread};

use super::creator::Creator;
use super::engine::{Engine, Links};
use super::events::{Callback, Events};
use super::recorder::Recorder;
use super::registry::Registry;
use super::saver::Unsaved;
use super::threads::Threads;
use crate::backend::{Backend, State};
use crate::lock::{Condvar, Mutex};
use crate::scheduler::Scheduler;
use crate::store::{Fault, Store, StoreError};
use crate::table::{Cells, Ids, Nursery, Slots};
use crate::{Binaries, Cache, Event, Mode, Notice, OpenError, PipelineError, PipelineId, limits};

enum Location {
    Default,
    Application(String),
    Directory(PathBuf),
    Memory,
}

/// The settings of a [`Cache`]. Made by [`Cache::builder`].
#[must_use = "call `open`"]
pub struct CacheBuilder<B: Backend> {
    backend: B,
    location: Location,
    seeds: Vec<PathBuf>,
    workers: Option<usize>,
    mode: Mode,
    serial: bool,
    synchronous: bool,
    binaries: Binaries,
    disk_budget: u64,
    live_budget: Option<u64>,
    hitch_threshold: Duration,
    callback: Option<Callback>,
}

impl<B: Backend> CacheBuilder<B> {
    pub(super) fn new(backend: B) -> Self {
        Self {
            backend,
            location: Location::Default,
            seeds: Vec::new(),
            workers: None,
            mode: Mode::default(),
            serial: false,
            synchronous: false,
            binaries: Binaries::default(),
            disk_budget: 2 << 30,
            live_budget: None,
            hitch_threshold: Duration::from_millis(5),
            callback: None,
        }
    }

    /// Keeps the cache in this directory, which is created if need be. It should be on a local disk.
    pub fn directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.location = Location::Directory(directory.into());
        self
    }

    /// Keeps the cache in `NAME/hitchless` under the user's cache directory (`%LOCALAPPDATA%`, or
    /// `$XDG_CACHE_HOME`). This is the default, with the name of the executable.
    pub fn application(mut self, name: impl Into<String>) -> Self {
        self.location = Location::Application(name.into());
        self
    }

    /// Writes nothing. Seeds are still read.
    pub fn memory_only(mut self) -> Self {
        self.location = Location::Memory;
        self
    }

    /// Adds read-only recipes beneath the user's own: a seed file, or another cache directory. One
    /// that cannot be read is a [`Notice`].
    pub fn seed(mut self, seed: impl Into<PathBuf>) -> Self {
        self.seeds.push(seed.into());
        self
    }

    /// The most pipelines that workers create at once, from 1 to 256. The default is one per core.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = Some(workers);
        self
    }

    /// The mode to start in. The default is [`Mode::Background`].
    pub fn mode(mut self, mode: Mode) -> Self {
        self.mode = mode;
        self
    }

    /// Lets only one thread at a time create pipelines, blocked callers included, for a driver whose
    /// compiler is not thread-safe.
    pub fn serial(mut self, serial: bool) -> Self {
        self.serial = serial;
        self
    }

    /// Starts as after [`Cache::set_synchronous`].
    pub fn synchronous(mut self, synchronous: bool) -> Self {
        self.synchronous = synchronous;
        self
    }

    /// How driver binaries are kept. The default is [`Binaries::Auto`].
    pub fn binaries(mut self, binaries: Binaries) -> Self {
        self.binaries = binaries;
        self
    }

    /// The most bytes of binaries on disk, for all drivers together. The default is 2 GiB. Recipes
    /// do not count, and are never dropped.
    pub fn disk_budget(mut self, bytes: u64) -> Self {
        self.disk_budget = bytes;
        self
    }

    /// Evicts pipelines that have not been drawn lately once there are more than this. An evicted id
    /// stays valid, and its next draw brings it back. Fallbacks, pipelines on the GPU and those
    /// that the application holds are never evicted, so the budget can be exceeded. Requested
    /// pipelines are evicted in [`Cache::begin_frame`], so without frames it bounds only warm-up.
    pub fn live_budget(mut self, pipelines: u64) -> Self {
        self.live_budget = Some(pipelines);
        self
    }

    /// The stall from which a frame is a hitch. The default is 5 ms.
    pub fn hitch_threshold(mut self, threshold: Duration) -> Self {
        self.hitch_threshold = threshold;
        self
    }

    /// Calls `callback` for each event, on the thread where it happens. It should be quick, and must
    /// not wait for pipelines or flush. A panic in it is contained.
    pub fn on_event(mut self, callback: impl Fn(&Event<'_>) + Send + Sync + 'static) -> Self {
        self.callback = Some(Box::new(callback));
        self
    }

    /// Opens the files and starts the threads.
    pub fn open(self) -> Result<Cache<B>, OpenError> {
        let _span = tracing::debug_span!("open_cache").entered();
        let events = Arc::new(Events {
            callback: self.callback,
            notices: Mutex::default(),
        });
        let driver = self.backend.driver();
        let run = RandomState::new().hash_one((SystemTime::now(), std::process::id())) as u32;
        let (directory, homeless) = match self.location.resolve()? {
            Ok(directory) => (directory, None),
            Err(error) => (None, Some(error)),
        };
        let notified = Arc::clone(&events);
        let notify = Arc::new(move |notice| notified.notify(notice));
        let (store, failure) = Store::open(directory.as_deref(), &self.seeds, &driver, run, notify);
        let not_saving = homeless.or(failure);
        if let Some(cause) = not_saving.clone() {
            events.notify(Notice::NotSaving { cause });
        }
        let cores = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let workers = self.workers.unwrap_or_else(cores).clamp(1, 256);
        let links = Arc::new(Links {
            cells: Arc::new(Cells::new(limits::PIPELINE_IDS)),
            slots: Slots::new(),
            ids: Ids::new(),
            scheduler: Scheduler::new(workers, self.mode),
            unsaved: Unsaved::new(store.is_writable()),
            editing: Mutex::default(),
            run,
        });
        let recorder = Recorder::new(B::State::API, driver.name(), self.hitch_threshold);
        let engine = Arc::new(Engine {
            registry: Mutex::new(Registry::new(
                Arc::clone(&links),
                recorder,
                self.live_budget,
            )),
            progress: Condvar::default(),
            links,
            variants: papaya::HashMap::default(),
            nursery: Nursery::new(),
            creator: Creator::new(self.backend, &store, self.binaries, self.serial),
            store,
            not_saving,
            events,
            disk_budget: self.disk_budget,
            synchronous: self.synchronous.into(),
            compaction_queued: false.into(),
            fallback_draws: 0.into(),
            skipped_draws: 0.into(),
            unknown_id: PipelineError::unknown(PipelineId::from_raw(u32::MAX)),
        });
        let threads = Threads::start(&engine).map_err(OpenError::Thread)?;
        Ok(Cache { threads, engine })
    }
}

impl Location {
    /// The inner error leaves the cache in memory.
    fn resolve(self) -> Result<Result<Option<PathBuf>, StoreError>, OpenError> {
        let name: OsString = match self {
            Self::Memory => return Ok(Ok(None)),
            // Absolute, as connections open later and the application may change directory.
            Self::Directory(path) => {
                let absolute = std::path::absolute(&path).map(Some);
                return Ok(absolute.map_err(|error| Fault::from(error).at(&path)));
            }
            Self::Application(name) if Path::new(&name).file_name() != Some(name.as_ref()) => {
                return Err(OpenError::ApplicationName(name));
            }
            Self::Application(name) => name.into(),
            Self::Default => (env::current_exe().ok())
                .and_then(|program| Some(program.file_stem()?.to_owned()))
                .unwrap_or_else(|| "unnamed".into()),
        };
        let relative = Path::new(&name).join("hitchless");
        let missing = || Fault::from(io::Error::other("this user has no cache directory"));
        let root = dirs::cache_dir().ok_or_else(|| missing().at(&relative));
        Ok(root.map(|root| Some(root.join(&relative))))
    }
}
