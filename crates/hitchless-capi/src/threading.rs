//! The engine's job system, and hooks for the cache's own threads.

use std::ffi::{c_char, c_void};

use hitchless::{Job, ThreadInfo, ThreadRole};
use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::core::HRESULT;

use crate::arguments::required;
use crate::callback::Callback;
use crate::error::{c_string, guard};
use crate::pipeline::{self, HitchlessPriority};

/// A turn to create one pipeline. It does not keep the cache open.
pub struct HitchlessJob(Job);

/// Queues `job`, which the engine now owns, for a thread with a few MiB of stack. At
/// `HITCHLESS_PRIORITY_CRITICAL`, a frame is going without a pipeline. One thread of the cache makes
/// all these calls, with no lock held. It must not throw or block, as closing waits for it.
pub type HitchlessJobCallback = Option<
    unsafe extern "C" fn(context: *mut c_void, job: *mut HitchlessJob, priority: HitchlessPriority),
>;

/// One of `HITCHLESS_THREAD_*`: what a thread of the cache is for.
pub type HitchlessThreadRole = u32;
/// It creates pipelines for a loading screen or a waiting frame.
pub const HITCHLESS_THREAD_WORKER: HitchlessThreadRole = 1;
/// It creates pipelines during play. The cache sets its OS priority, and raises it at times.
pub const HITCHLESS_THREAD_BACKGROUND_WORKER: HitchlessThreadRole = 2;
/// It saves, lists recipes or hands out jobs. It takes locks that frames need, so do not lower its
/// priority.
pub const HITCHLESS_THREAD_HELPER: HitchlessThreadRole = 3;

/// Runs on the thread that it is about. `name` is valid during the call, and several threads can
/// have one name. It must not throw or call Hitchless.
pub type HitchlessThreadCallback = Option<
    unsafe extern "C" fn(context: *mut c_void, name: *const c_char, role: HitchlessThreadRole),
>;

pub(crate) fn job_system(
    submit: HitchlessJobCallback,
    context: *mut c_void,
) -> Option<impl Fn(Job) + Send + Sync + 'static> {
    let callback = Callback::new(submit, context)?;
    Some(move |job: Job| {
        let (submit, context) = callback.parts();
        let priority = pipeline::priority_to_c(job.priority());
        // SAFETY: the engine keeps the callback and its context valid while the cache is open.
        unsafe {
            submit(
                context,
                Box::into_raw(Box::new(HitchlessJob(job))),
                priority,
            )
        }
    })
}

pub(crate) fn hook(
    hook: HitchlessThreadCallback,
    context: *mut c_void,
) -> Option<impl Fn(ThreadInfo) + Send + Sync + 'static> {
    let callback = Callback::new(hook, context)?;
    Some(move |thread: ThreadInfo| {
        let role = match thread.role {
            ThreadRole::Worker => HITCHLESS_THREAD_WORKER,
            ThreadRole::BackgroundWorker => HITCHLESS_THREAD_BACKGROUND_WORKER,
            _ => HITCHLESS_THREAD_HELPER,
        };
        let (hook, context) = callback.parts();
        // SAFETY: the engine keeps the callback and its context valid while the cache is open.
        unsafe { hook(context, c_string(thread.name).as_ptr(), role) }
    })
}

/// Creates the pipeline that is most urgent by now, and frees `job`. It takes as long as the driver
/// does, and returns at once if nothing is left or the cache has closed.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_job_run(job: Option<Box<HitchlessJob>>) -> HRESULT {
    guard(|| {
        required(job, "job")?.0.run();
        Ok(S_OK)
    })
}

/// Frees a job that has not run. A cache that is still open submits another.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_job_release(job: Option<Box<HitchlessJob>>) -> HRESULT {
    guard(|| required(job, "job").map(|_| S_OK))
}
