//! The settings of a cache, and its opening.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use std::{env, io, thread};

use crate::backend::{Backend, State};
use crate::diagnostics::{Callback, Events};
use crate::runtime::{Files, Runtime, Settings};
use crate::store::{self, Fault, Opener, Store, StoreError};
use crate::threading::ThreadHooks;
use crate::{Binaries, Cache, Event, Job, Key, Mode, Notice, OpenError, Part, ThreadInfo};

const MOST_WORKERS: usize = 256;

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
    files: store::Options,
    settings: Settings,
    callback: Option<Callback>,
}

impl<B: Backend> CacheBuilder<B> {
    pub(super) fn new(backend: B) -> Self {
        Self {
            backend,
            location: Location::Default,
            files: store::Options {
                seeds: Vec::new(),
                build_id: None,
                keeps_format: false,
                is_tool: false,
                recipe_budget: 1 << 30,
                shader_source: None,
            },
            settings: Settings {
                workers: thread::available_parallelism()
                    .map_or(1, NonZeroUsize::get)
                    .min(MOST_WORKERS),
                mode: None,
                serial: false,
                synchronous: false,
                binaries: Binaries::default(),
                disk_budget: 2 << 30,
                live_budget: None,
                hitch_threshold: Duration::from_millis(5),
                job_system: None,
                thread_hooks: ThreadHooks::default(),
            },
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
    ///
    /// A seed that takes the place of another is a new build of the application. The recipes that
    /// it no longer has go dormant: warm-up leaves them out, until a request wakes them.
    pub fn seed(mut self, seed: impl Into<PathBuf>) -> Self {
        self.files.seeds.push(seed.into());
        self
    }

    /// Names this build of the application, where otherwise its seeds do. After it changes, the
    /// recipes of the build before are warmed last and outside the loading bar, and go dormant if
    /// this build passes without requesting them.
    pub fn build_id(mut self, id: impl Into<String>) -> Self {
        self.files.build_id = Some(id.into());
        self
    }

    /// Supplies the shaders of a seed that was [merged without them](crate::tools::Merge::without_shaders).
    /// `source` gets the key that [`Part::shader`](crate::Part::shader) gives a shader, and returns
    /// its bytes, which are checked. Workers call it, several at once. For WGSL, the key is
    /// that of the backend's shader, and the bytes may be the file's.
    pub fn shader_source(
        mut self,
        source: impl Fn(Key) -> Option<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        let source = move |key| {
            let bytes = source(key)?;
            if !B::State::RESPELLS_SHADERS {
                return Some(bytes);
            }
            let canonical = B::State::canonical_shader(&Part::shader(&*bytes));
            Some(if canonical.key() == key {
                canonical.bytes().to_vec()
            } else {
                bytes
            })
        };
        self.files.shader_source = Some(Box::new(source));
        self
    }

    /// For a tool that works beside a game, which may be older than the tool: leaves the directory
    /// in its [format](crate::Format), and gives a new one that of the seeds. Otherwise a directory is
    /// upgraded when it is opened.
    pub fn keep_format(mut self) -> Self {
        self.files.keeps_format = true;
        self
    }

    /// Says that this is a tool working on a game's directory, and not a run of the game. Its
    /// [device](crate::backend::DeviceRecord) is not recorded, and no recipe goes dormant or is
    /// deleted because of it. Its warm-ups still take what the game's would, given the same seeds and
    /// [`build_id`](Self::build_id).
    pub fn tool(mut self) -> Self {
        self.files.is_tool = true;
        self
    }

    /// The most pipelines that workers create at once, from 1 to 256. The default is one per core.
    pub fn workers(mut self, workers: usize) -> Self {
        self.settings.workers = workers.clamp(1, MOST_WORKERS);
        self
    }

    /// Creates pipelines on the application's threads, and starts no workers. `submit` queues a
    /// [`Job`], and a thread with a few MiB of stack [runs](Job::run) it.
    ///
    /// [`workers`](Self::workers) and the [`Mode`] still say how many jobs run at once. One
    /// helper thread makes all calls of `submit`, with no lock held. A wait for a warm-up or with a
    /// timeout needs jobs to run meanwhile. Closing the cache waits for those that have begun, and for
    /// `submit`, which therefore must not block.
    ///
    /// ```
    /// use hitchless::{CacheBuilder, Job, backend::Backend};
    /// use std::sync::mpsc::Sender;
    ///
    /// fn on_own_threads<B: Backend>(builder: CacheBuilder<B>, queue: Sender<Job>) -> CacheBuilder<B> {
    ///     builder.job_system(move |job| drop(queue.send(job)))
    /// }
    /// ```
    pub fn job_system(mut self, submit: impl Fn(Job) + Send + Sync + 'static) -> Self {
        self.settings.job_system = Some(Box::new(submit));
        self
    }

    /// Calls `hook` first thing on each thread that the cache starts: to set its affinity, or to
    /// register it with a profiler or a job system. It must not use the cache.
    pub fn on_thread_start(mut self, hook: impl Fn(ThreadInfo) + Send + Sync + 'static) -> Self {
        self.settings.thread_hooks.start = Some(Box::new(hook));
        self
    }

    /// Calls `hook` last thing on each thread that the cache has started, before closing returns.
    pub fn on_thread_stop(mut self, hook: impl Fn(ThreadInfo) + Send + Sync + 'static) -> Self {
        self.settings.thread_hooks.stop = Some(Box::new(hook));
        self
    }

    /// The mode to start in. The default is [`Mode::Background`].
    pub fn mode(mut self, mode: Mode) -> Self {
        self.settings.mode = Some(mode);
        self
    }

    /// Lets only one thread at a time create pipelines, blocked callers included, for a driver whose
    /// compiler is not thread-safe.
    pub fn serial(mut self, serial: bool) -> Self {
        self.settings.serial = serial;
        self
    }

    /// Starts as after [`Cache::set_synchronous`].
    pub fn synchronous(mut self, synchronous: bool) -> Self {
        self.settings.synchronous = synchronous;
        self
    }

    /// How driver binaries are kept. The default is [`Binaries::Auto`].
    pub fn binaries(mut self, binaries: Binaries) -> Self {
        self.settings.binaries = binaries;
        self
    }

    /// The most bytes of binaries on disk, for all drivers together. The default is 2 GiB. Those
    /// of dormant recipes go first. If the binaries that a run uses do not fit, those that do are
    /// kept, and [`Notice::OverBudget`] gives the size needed.
    pub fn disk_budget(mut self, bytes: u64) -> Self {
        self.settings.disk_budget = bytes;
        self
    }

    /// The bytes of recipes and their shaders past which dormant recipes are deleted, oldest first.
    /// The default is 1 GiB. Other recipes are never dropped.
    pub fn recipe_budget(mut self, bytes: u64) -> Self {
        self.files.recipe_budget = bytes;
        self
    }

    /// Evicts pipelines that have not been drawn lately once there are more than this. An evicted id
    /// stays valid, and its next draw brings it back. Fallbacks, pipelines on the GPU and those
    /// that the application holds are never evicted, so the budget can be exceeded. Without
    /// frames, a pipeline can go as soon as the application has taken it and let go of it.
    pub fn live_budget(mut self, pipelines: u64) -> Self {
        self.settings.live_budget = Some(pipelines);
        self
    }

    /// The stall from which a frame is a hitch. The default is 5 ms.
    pub fn hitch_threshold(mut self, threshold: Duration) -> Self {
        self.settings.hitch_threshold = threshold;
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
        let _span = tracing::info_span!("open_cache").entered();
        let events = Arc::new(Events::new(self.callback));
        let run = RandomState::new().hash_one((SystemTime::now(), std::process::id())) as u32;
        let (directory, homeless) = match self.location.resolve()? {
            Ok(directory) => (directory, None),
            Err(error) => (None, Some(error)),
        };
        let notified = Arc::clone(&events);
        let opener = Opener {
            api: B::State::API,
            driver: self.backend.driver(),
            device: self.backend.device_record(),
            run,
            notify: Arc::new(move |notice| notified.notify(notice)),
        };
        let (store, failure) = Store::open(directory.as_deref(), self.files, &opener);
        let not_saving = homeless.or(failure);
        if let Some(cause) = not_saving.clone() {
            events.notify(Notice::NotSaving { cause });
        }
        let files = Files {
            store,
            not_saving,
            run,
        };
        let started = Runtime::start(self.backend, files, events, self.settings);
        let (runtime, threads) = started.map_err(OpenError::Thread)?;
        let threads = Arc::new(threads);
        Ok(Cache { threads, runtime })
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
