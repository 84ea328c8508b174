//! Warming a cache in worker processes, so that a driver's crash or hang costs one pipeline.

use std::ffi::{OsString, c_void};
use std::fmt::Display;
use std::ops::ControlFlow;
use std::os::windows::process::CommandExt;
use std::process::Command;
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use hitchless_d3d12::D3d12;
use hitchless_d3d12::windows::Win32::Foundation::{E_ABORT, E_FAIL, S_OK};
use hitchless_d3d12::windows::core::{BOOL, HRESULT};
use hitchless_warm::{Error, Event, Summary, Warmer, Worker};

use crate::arguments::{self, Device, WCHAR};
use crate::error::{Failure, Outcome, c_string, guard};
use crate::log::{HITCHLESS_LOG_ERROR, HITCHLESS_LOG_INFO, HITCHLESS_LOG_WARNING};
use crate::options::{HitchlessCacheOptions, Location};
use crate::seeds::{HitchlessShaderSource, shader_source};
use crate::sized::{self, Growing};

/// Tries again the pipelines that are quarantined on this driver.
pub const HITCHLESS_ISOLATED_RETRY_QUARANTINED: u32 = 1;
/// Leaves out the pipelines that have a binary for this driver.
pub const HITCHLESS_ISOLATED_ONLY_MISSING: u32 = 2;

/// Called 20 times a second on the thread that waits. `total` is 0 until the pipelines are listed.
/// It returns `TRUE` to go on and `FALSE` to cancel, and must not throw.
pub type HitchlessProgressCallback =
    Option<unsafe extern "C" fn(context: *mut c_void, done: u64, total: u64) -> BOOL>;

/// The settings of `hitchless_isolated_warm_up`.
#[repr(C)]
pub struct HitchlessIsolatedOptions {
    /// `sizeof(HitchlessIsolatedOptions)`.
    pub size: u32,
    /// Any of `HITCHLESS_ISOLATED_*`.
    pub flags: u32,
    /// The workers' executable. The default is this program, with the arguments that it was given.
    pub program: *const WCHAR,
    /// The rest of the command line of `program`, quoted as that expects.
    pub arguments: *const WCHAR,
    /// For a loading bar.
    pub progress: HitchlessProgressCallback,
    /// The first argument of `progress`.
    pub progress_context: *mut c_void,
    /// How long one pipeline may take before it counts as hung. The default is 60000.
    pub timeout_ms: u64,
}

// SAFETY: it is integers and nullable pointers, with no padding.
unsafe impl Growing for HitchlessIsolatedOptions {
    const NAME: &str = "HitchlessIsolatedOptions";
    const FIRST_SIZE: usize = 48;
}

/// What came of `hitchless_isolated_warm_up`.
#[repr(C)]
#[derive(Default)]
pub struct HitchlessIsolatedSummary {
    /// Set this to `sizeof(HitchlessIsolatedSummary)`.
    pub size: u32,
    /// Seeds that are missing or damaged, and damaged files that could not be repaired.
    pub unreadable_files: u32,
    /// Pipelines made without a stored binary.
    pub compiled: u64,
    /// Pipelines made from one.
    pub loaded: u64,
    /// Pipelines not made. Each is logged.
    pub failed: u64,
    /// Those of `failed` that crashed or hung this driver, now or earlier.
    pub quarantined: u64,
}

// SAFETY: it is integers, with no padding.
unsafe impl Growing for HitchlessIsolatedSummary {
    const NAME: &str = "HitchlessIsolatedSummary";
    const FIRST_SIZE: usize = 40;
}

/// Taken at the first question, as an engine may redirect stdout before it has a device.
static WORKER: LazyLock<Option<Mutex<Option<Worker>>>> =
    LazyLock::new(|| Some(Mutex::new(Some(Worker::of_this_process()?))));

/// Whether `hitchless_isolated_warm_up` started this process. Ask first thing in `main`: before a
/// window, a check for a second instance, or anything that redirects stdin or stdout.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_is_worker() -> BOOL {
    WORKER.is_some().into()
}

/// In a worker that has yet to serve, supplies the shaders of a seed that has none, in place of the
/// `shader_source` of the process that started it: for a game whose launcher cannot read them.
/// `source` and `context` are used until `hitchless_worker_serve` returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_worker_set_shader_source(
    source: HitchlessShaderSource,
    context: *mut c_void,
) -> HRESULT {
    guard(|| {
        let source = arguments::required(shader_source(source, context), "source")?;
        let slot = WORKER.as_ref().and_then(|worker| worker.lock().ok());
        let mut slot = slot.ok_or_else(no_worker)?;
        let worker = slot.take().ok_or_else(no_worker)?;
        *slot = Some(worker.shader_source(source));
        Ok(S_OK)
    })
}

fn no_worker() -> Failure {
    Failure::fixed(E_FAIL, c"this process is no worker, or has served already")
}

/// In a worker, creates pipelines on `device` until the warm-up is over. The program should then
/// exit. With no usable device, this fails and so does the warm-up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_worker_serve(device: *mut Device) -> HRESULT {
    guard(|| {
        let worker = (WORKER.as_ref()).and_then(|worker| worker.lock().ok()?.take());
        // SAFETY: the argument is null or valid.
        let device = unsafe { arguments::interface(&device, "device") };
        match (worker, device.and_then(|device| Ok(D3d12::new(device)?))) {
            (Some(worker), Ok(backend)) => {
                worker.serve(backend);
                Ok(S_OK)
            }
            (Some(worker), Err(failure)) => {
                worker.refuse("the workers' program has no usable Direct3D 12 device");
                Err(failure)
            }
            (None, Err(failure)) => Err(failure),
            (None, Ok(_)) => Err(no_worker()),
        }
    })
}

/// Creates the recorded pipelines in worker processes and stores their binaries, so that a driver's
/// crash or hang costs one pipeline. It blocks, and needs no device. Call it before
/// `hitchless_cache_open`, with the same `cache_options`. A pipeline that fails is no failure of the
/// call. If `progress` cancels, it fails with `E_ABORT`, and what is done stays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_isolated_warm_up(
    cache_options: *const HitchlessCacheOptions,
    options: *const HitchlessIsolatedOptions,
    summary: *mut HitchlessIsolatedSummary,
) -> HRESULT {
    guard(|| {
        // SAFETY: the arguments, and the pointers in them, are null or valid.
        let (cache, options, warmer) = unsafe {
            sized::write(summary, "summary", &HitchlessIsolatedSummary::default())?;
            let cache = sized::read(cache_options, "cache_options")?;
            let options = sized::read(options, "options")?;
            let warmer = options.apply(warmer_for(&cache)?)?;
            (cache, options, warmer)
        };
        let log = |level, message: &dyn Display| {
            if let Some(log) = cache.log {
                // SAFETY: the engine keeps the callback and its context valid during this call.
                unsafe { log(cache.log_context, level, c_string(message).as_ptr()) }
            }
        };
        let warmed = warmer.run(|event| {
            match event {
                Event::Progress(now) => return options.tell(now.done, now.total),
                Event::Notice {
                    message,
                    is_warning: true,
                    ..
                } => log(HITCHLESS_LOG_WARNING, &message),
                Event::Notice { message, .. } => log(HITCHLESS_LOG_INFO, &message),
                Event::Output(line) => log(HITCHLESS_LOG_INFO, &format_args!("worker: {line:?}")),
                _ => {}
            }
            ControlFlow::Continue(())
        });
        let warmed = warmed.map_err(|error| match error {
            Error::Cancelled => Failure::new(E_ABORT, error),
            _ => Failure::new(E_FAIL, error),
        })?;
        for failure in &warmed.failures {
            let (name, reason) = (&failure.name, &failure.reason);
            let line = format_args!("pipeline {name:?}: {reason}");
            log(HITCHLESS_LOG_ERROR, &line);
        }
        // SAFETY: the argument is valid, as it was written above.
        unsafe { sized::write(summary, "summary", &HitchlessIsolatedSummary::of(&warmed)) }?;
        Ok(S_OK)
    })
}

/// Takes the options that matter to files. Every pointer in `cache` must be null or valid.
unsafe fn warmer_for(cache: &HitchlessCacheOptions) -> Outcome<Warmer> {
    // SAFETY: the caller's promise.
    let files = unsafe { cache.files() }?;
    let warmer = match files.location {
        Location::Default => Warmer::new(),
        Location::Directory(directory) => Warmer::new().directory(directory),
        Location::Application(application) => Warmer::new().application(application),
        Location::Memory => Warmer::new().memory_only(),
    };
    let mut warmer = files.seeds.into_iter().fold(warmer, Warmer::seed);
    if let Some(id) = files.build_id {
        warmer = warmer.build_id(id);
    }
    if files.keeps_format {
        warmer = warmer.keep_format();
    }
    if let Some(source) = shader_source(cache.shader_source, cache.shader_source_context) {
        warmer = warmer.shader_source(source);
    }
    if cache.workers != 0 {
        warmer = warmer.workers(cache.workers as usize);
    }
    if cache.disk_budget != 0 {
        warmer = warmer.disk_budget(cache.disk_budget);
    }
    Ok(warmer.binaries(files.binaries))
}

impl HitchlessIsolatedOptions {
    /// Every pointer in `self` must be null or valid.
    unsafe fn apply(&self, mut warmer: Warmer) -> Outcome<Warmer> {
        let known = HITCHLESS_ISOLATED_RETRY_QUARANTINED | HITCHLESS_ISOLATED_ONLY_MISSING;
        let has = arguments::flags(self.flags, known)?;
        // SAFETY: the caller's promise.
        let (program, line) = unsafe {
            (
                arguments::path(self.program),
                arguments::path(self.arguments),
            )
        };
        let line = line.map(OsString::from);
        if let Some(program) = program {
            warmer = warmer.command(move || {
                let mut command = Command::new(&program);
                if let Some(line) = &line {
                    command.raw_arg(line);
                }
                command
            });
        } else if line.is_some() {
            return Err(Failure::invalid("`arguments` needs `program`"));
        }
        if self.timeout_ms != 0 {
            warmer = warmer.timeout(Duration::from_millis(self.timeout_ms));
        }
        if has(HITCHLESS_ISOLATED_ONLY_MISSING) {
            warmer = warmer.only_missing();
        }
        Ok(warmer.retry_quarantined(has(HITCHLESS_ISOLATED_RETRY_QUARANTINED)))
    }

    fn tell(&self, done: u64, total: u64) -> ControlFlow<()> {
        // SAFETY: the engine keeps the callback and its context valid during the warm-up.
        let answer =
            (self.progress).map(|tell| unsafe { tell(self.progress_context, done, total) });
        if answer.is_none_or(BOOL::as_bool) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}

impl HitchlessIsolatedSummary {
    fn of(warmed: &Summary) -> Self {
        let quarantined = warmed.failures.iter().filter(|it| it.quarantined);
        Self {
            size: 0,
            unreadable_files: warmed.unreadable.len() as u32,
            compiled: warmed.compiled,
            loaded: warmed.loaded,
            failed: warmed.failures.len() as u64,
            quarantined: quarantined.count() as u64,
        }
    }
}
