//! The settings of a cache.

use std::ffi::{c_char, c_void};
use std::path::PathBuf;
use std::time::Duration;

use hitchless::{Binaries, CacheBuilder, Mode};
use hitchless_d3d12::D3d12;

use crate::arguments::{self, WCHAR, required, unknown_value};
use crate::error::{Failure, Outcome};
use crate::event::{self, HitchlessEventCallback};
use crate::log::{self, HitchlessLogCallback};
use crate::seeds::{HitchlessShaderSource, shader_source};
use crate::sized::Growing;
use crate::threading::{self, HitchlessJobCallback, HitchlessThreadCallback};

/// One of `HITCHLESS_MODE_*`: how much of the machine the workers take.
pub type HitchlessMode = u32;
/// Half of the workers at low OS priority, and a few more for what a frame lacks: for play.
pub const HITCHLESS_MODE_BACKGROUND: HitchlessMode = 0;
/// Every worker, at normal OS priority: for loading screens.
pub const HITCHLESS_MODE_LOADING: HitchlessMode = 1;
/// Workers start nothing. A caller that blocks still creates its own pipeline.
pub const HITCHLESS_MODE_PAUSED: HitchlessMode = 2;

/// One of `HITCHLESS_BINARIES_*`: how to keep what the driver compiled.
pub type HitchlessBinaries = u32;
/// Keeps binaries, unless this driver turns out faster without them.
pub const HITCHLESS_BINARIES_AUTO: HitchlessBinaries = 0;
/// Keeps pipeline libraries.
pub const HITCHLESS_BINARIES_LIBRARY: HitchlessBinaries = 1;
/// Keeps one cached blob for each pipeline.
pub const HITCHLESS_BINARIES_BLOBS: HitchlessBinaries = 2;
/// Keeps only recipes.
pub const HITCHLESS_BINARIES_OFF: HitchlessBinaries = 3;

/// Writes no files. Seeds are still read.
pub const HITCHLESS_CACHE_MEMORY_ONLY: u32 = 1;
/// Lets one thread at a time create pipelines, for a driver that is not thread-safe.
pub const HITCHLESS_CACHE_SERIAL: u32 = 2;
/// Logs each pipeline that is made.
pub const HITCHLESS_CACHE_VERBOSE: u32 = 4;
/// For a tool beside a game that may be older: upgrades no file, and gives a new directory the
/// format of the seeds.
pub const HITCHLESS_CACHE_KEEP_FORMAT: u32 = 8;
/// For a tool that works on a game's directory: its device is not recorded, and no recipe goes
/// dormant or is deleted because of it.
pub const HITCHLESS_CACHE_TOOL: u32 = 16;
/// Makes each creation call behave as the device's own: it gives an object that is the
/// caller's alone, from the desc as it was written. The engine's own pipeline library and
/// `CachedPSO` then keep working. Binaries are kept as blobs.
pub const HITCHLESS_CACHE_TRANSPARENT: u32 = 32;

/// The settings of `hitchless_cache_open`. Set at most one of `directory`, `application` and
/// `HITCHLESS_CACHE_MEMORY_ONLY`.
#[repr(C)]
pub struct HitchlessCacheOptions {
    /// `sizeof(HitchlessCacheOptions)`.
    pub size: u32,
    /// Any of `HITCHLESS_CACHE_*`.
    pub flags: u32,
    /// Where to keep the cache. It is created if need be.
    pub directory: *const WCHAR,
    /// Keeps the cache in `%LOCALAPPDATA%\application\hitchless`. The default is the program's name.
    pub application: *const c_char,
    /// Read-only files of recipes. One that cannot be read is logged and left out.
    pub seeds: *const *const WCHAR,
    /// The length of `seeds`.
    pub seed_count: usize,
    /// The engine's log. It and its context are used until the cache closes.
    pub log: HitchlessLogCallback,
    /// The first argument of `log`.
    pub log_context: *mut c_void,
    /// The mode to start in.
    pub mode: HitchlessMode,
    /// How to keep what the driver compiled.
    pub binaries: HitchlessBinaries,
    /// The most pipelines that workers create at once, up to 256. The default is one per core.
    pub workers: u32,
    /// The stall from which a frame is a hitch, in microseconds. The default is 5000.
    pub hitch_threshold_us: u32,
    /// The most bytes of binaries on disk. The default is 2 GiB.
    pub disk_budget: u64,
    /// With more pipelines than this, those not used lately are evicted, unless the engine holds a
    /// reference to them. The default is no limit.
    pub live_budget: u64,
    /// Names this build of the game, where otherwise its seeds do. Recipes that later builds do not
    /// request go dormant, and are no longer warmed.
    pub build_id: *const c_char,
    /// The bytes of recipes past which dormant ones are deleted. The default is 1 GiB.
    pub recipe_budget: u64,
    /// Supplies the shaders of a seed that was merged without them. It and its context are used
    /// until the cache closes.
    pub shader_source: HitchlessShaderSource,
    /// The first argument of `shader_source`.
    pub shader_source_context: *mut c_void,
    /// Gets each event as a struct. It and its context are used until the cache closes, as are the
    /// callbacks below.
    pub on_event: HitchlessEventCallback,
    /// The first argument of `on_event`.
    pub event_context: *mut c_void,
    /// Creates pipelines on the engine's job system, in place of workers. `workers` and the mode
    /// still say how many jobs run at once.
    pub submit_job: HitchlessJobCallback,
    /// The first argument of `submit_job`.
    pub job_context: *mut c_void,
    /// Called first thing on each thread that the cache starts.
    pub on_thread_start: HitchlessThreadCallback,
    /// Called last thing on each of those, before the cache has closed.
    pub on_thread_stop: HitchlessThreadCallback,
    /// The first argument of `on_thread_start` and `on_thread_stop`.
    pub thread_context: *mut c_void,
}

// SAFETY: it is integers and nullable pointers, with no padding.
unsafe impl Growing for HitchlessCacheOptions {
    const NAME: &str = "HitchlessCacheOptions";
    const FIRST_SIZE: usize = 88;
}

pub(crate) fn mode(mode: HitchlessMode) -> Outcome<Mode> {
    match mode {
        HITCHLESS_MODE_BACKGROUND => Ok(Mode::Background),
        HITCHLESS_MODE_LOADING => Ok(Mode::Loading),
        HITCHLESS_MODE_PAUSED => Ok(Mode::Paused),
        other => Err(unknown_value("mode", other)),
    }
}

fn binaries(binaries: HitchlessBinaries, is_transparent: bool) -> Outcome<Binaries> {
    match binaries {
        HITCHLESS_BINARIES_AUTO if is_transparent => Ok(Binaries::Blobs),
        HITCHLESS_BINARIES_AUTO => Ok(Binaries::Auto),
        HITCHLESS_BINARIES_LIBRARY if is_transparent => Err(Failure::invalid(
            "HITCHLESS_CACHE_TRANSPARENT keeps blobs, so it cannot have HITCHLESS_BINARIES_LIBRARY",
        )),
        HITCHLESS_BINARIES_LIBRARY => Ok(Binaries::Library),
        HITCHLESS_BINARIES_BLOBS => Ok(Binaries::Blobs),
        HITCHLESS_BINARIES_OFF => Ok(Binaries::Off),
        other => Err(unknown_value("binaries", other)),
    }
}

/// Where a cache is kept.
pub(crate) enum Location<'a> {
    Default,
    Directory(PathBuf),
    Application(&'a str),
    Memory,
}

/// The options that say which files are used, and how.
pub(crate) struct Files<'a> {
    pub location: Location<'a>,
    pub seeds: Vec<PathBuf>,
    pub binaries: Binaries,
    pub build_id: Option<&'a str>,
    pub keeps_format: bool,
}

impl HitchlessCacheOptions {
    pub(crate) fn has(&self, flag: u32) -> Outcome<bool> {
        let known = HITCHLESS_CACHE_MEMORY_ONLY
            | HITCHLESS_CACHE_SERIAL
            | HITCHLESS_CACHE_VERBOSE
            | HITCHLESS_CACHE_KEEP_FORMAT
            | HITCHLESS_CACHE_TOOL
            | HITCHLESS_CACHE_TRANSPARENT;
        Ok(arguments::flags(self.flags, known)?(flag))
    }

    /// Every pointer in `self` must be null or valid.
    pub(crate) unsafe fn files(&self) -> Outcome<Files<'_>> {
        let is_memory_only = self.has(HITCHLESS_CACHE_MEMORY_ONLY)?;
        // SAFETY: the caller's promise.
        let (directory, application, seeds, build_id) = unsafe {
            (
                arguments::path(self.directory),
                arguments::text(self.application, "application")?,
                arguments::array(self.seeds, self.seed_count, "seeds")?,
                arguments::text(self.build_id, "build_id")?,
            )
        };
        let location = match (directory, application, is_memory_only) {
            (None, None, false) => Location::Default,
            (Some(directory), None, false) => Location::Directory(directory),
            (None, Some(application), false) => Location::Application(application),
            (None, None, true) => Location::Memory,
            _ => {
                return Err(Failure::invalid(
                    "set only one of `directory`, `application` and HITCHLESS_CACHE_MEMORY_ONLY",
                ));
            }
        };
        // SAFETY: the caller's promise.
        let seed = |&seed| required(unsafe { arguments::path(seed) }, "seeds[i]");
        Ok(Files {
            location,
            seeds: seeds.iter().map(seed).collect::<Outcome<_>>()?,
            binaries: binaries(self.binaries, self.has(HITCHLESS_CACHE_TRANSPARENT)?)?,
            build_id,
            keeps_format: self.has(HITCHLESS_CACHE_KEEP_FORMAT)?,
        })
    }

    /// Every pointer in `self` must be null or valid.
    pub(crate) unsafe fn apply(
        &self,
        builder: CacheBuilder<D3d12>,
    ) -> Outcome<CacheBuilder<D3d12>> {
        // SAFETY: the caller's promise.
        let files = unsafe { self.files() }?;
        let builder = match files.location {
            Location::Default => builder,
            Location::Directory(directory) => builder.directory(directory),
            Location::Application(application) => builder.application(application),
            Location::Memory => builder.memory_only(),
        };
        let mut builder = files.seeds.into_iter().fold(builder, CacheBuilder::seed);
        if let Some(id) = files.build_id {
            builder = builder.build_id(id);
        }
        if files.keeps_format {
            builder = builder.keep_format();
        }
        if self.has(HITCHLESS_CACHE_TOOL)? {
            builder = builder.tool();
        }
        if self.recipe_budget != 0 {
            builder = builder.recipe_budget(self.recipe_budget);
        }
        if self.workers != 0 {
            builder = builder.workers(self.workers as usize);
        }
        if self.hitch_threshold_us != 0 {
            builder =
                builder.hitch_threshold(Duration::from_micros(self.hitch_threshold_us.into()));
        }
        if self.disk_budget != 0 {
            builder = builder.disk_budget(self.disk_budget);
        }
        if self.live_budget != 0 {
            builder = builder.live_budget(self.live_budget);
        }
        // A zeroed struct has not chosen a mode.
        if self.mode != HITCHLESS_MODE_BACKGROUND {
            builder = builder.mode(mode(self.mode)?);
        }
        Ok((self.with_callbacks(builder)?)
            .binaries(files.binaries)
            .serial(self.has(HITCHLESS_CACHE_SERIAL)?))
    }

    fn with_callbacks(&self, mut builder: CacheBuilder<D3d12>) -> Outcome<CacheBuilder<D3d12>> {
        if let Some(source) = shader_source(self.shader_source, self.shader_source_context) {
            builder = builder.shader_source(source);
        }
        if let Some(submit) = threading::job_system(self.submit_job, self.job_context) {
            builder = builder.job_system(submit);
        }
        if let Some(hook) = threading::hook(self.on_thread_start, self.thread_context) {
            builder = builder.on_thread_start(hook);
        }
        if let Some(hook) = threading::hook(self.on_thread_stop, self.thread_context) {
            builder = builder.on_thread_stop(hook);
        }
        let log = log::listener(
            self.log,
            self.log_context,
            self.has(HITCHLESS_CACHE_VERBOSE)?,
        );
        let telemetry = event::listener(self.on_event, self.event_context);
        Ok(builder.on_event(move |event| {
            log.iter().for_each(|log| log(event));
            telemetry.iter().for_each(|telemetry| telemetry(event));
        }))
    }
}
