//! Ids, priorities, and what can be done with a requested pipeline outside a frame.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use hitchless::{Cache, PipelineId, Priority};
use hitchless_d3d12::windows::Win32::Foundation::{E_FAIL, S_OK};
use hitchless_d3d12::windows::core::HRESULT;
use hitchless_d3d12::{D3d12, Description, as_state_object};

use crate::arguments::{self, REFIID, Wanted, unknown_value};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, Outcome, guard, had_effect};

/// Names a pipeline of one cache until that cache closes. No pipeline has the id 0.
pub type HitchlessPipelineId = u32;

/// One of `HITCHLESS_PRIORITY_*`. Within one priority, jobs run in the order that they came.
pub type HitchlessPriority = u32;
/// Low for a warm-up, and otherwise normal.
pub const HITCHLESS_PRIORITY_DEFAULT: HitchlessPriority = 0;
/// Needed some time.
pub const HITCHLESS_PRIORITY_LOW: HitchlessPriority = 1;
/// Needed soon.
pub const HITCHLESS_PRIORITY_NORMAL: HitchlessPriority = 2;
/// Needed within a few frames.
pub const HITCHLESS_PRIORITY_HIGH: HitchlessPriority = 3;
/// A frame is going without it. A draw promotes a pipeline to this.
pub const HITCHLESS_PRIORITY_CRITICAL: HitchlessPriority = 4;

/// One higher than in Rust, so that a zeroed struct names no pipeline.
pub(crate) fn to_c(id: PipelineId) -> HitchlessPipelineId {
    id.to_raw().wrapping_add(1)
}

pub(crate) fn from_c(id: HitchlessPipelineId) -> PipelineId {
    PipelineId::from_raw(id.wrapping_sub(1))
}

/// For the calls of the core that ignore an unknown id.
pub(crate) fn checked(cache: &Cache<D3d12>, id: HitchlessPipelineId) -> Outcome<PipelineId> {
    let id = from_c(id);
    cache.label(id).map(|_| id).ok_or_else(|| unknown(id))
}

pub(crate) fn description(cache: &Cache<D3d12>, id: HitchlessPipelineId) -> Outcome<Description> {
    let id = checked(cache, id)?;
    let unreadable = || Failure::fixed(E_FAIL, c"the pipeline's shaders cannot be read back");
    cache.description(id).ok_or_else(unreadable)
}

pub(crate) fn unknown(id: PipelineId) -> Failure {
    Failure::invalid(format_args!("this cache has no pipeline {}", to_c(id)))
}

pub(crate) fn priority(priority: HitchlessPriority) -> Outcome<Option<Priority>> {
    Ok(Some(match priority {
        HITCHLESS_PRIORITY_DEFAULT => return Ok(None),
        HITCHLESS_PRIORITY_LOW => Priority::Low,
        HITCHLESS_PRIORITY_NORMAL => Priority::Normal,
        HITCHLESS_PRIORITY_HIGH => Priority::High,
        HITCHLESS_PRIORITY_CRITICAL => Priority::Critical,
        other => return Err(unknown_value("priority", other)),
    }))
}

pub(crate) fn priority_to_c(priority: Priority) -> HitchlessPriority {
    match priority {
        Priority::Low => HITCHLESS_PRIORITY_LOW,
        Priority::High => HITCHLESS_PRIORITY_HIGH,
        Priority::Critical => HITCHLESS_PRIORITY_CRITICAL,
        _ => HITCHLESS_PRIORITY_NORMAL,
    }
}

/// Blocks until the pipeline is ready, and gives a reference that the caller releases. With
/// `INFINITE`, this thread creates it unless a worker has started. Otherwise it is left to a worker,
/// and the call can fail with `HRESULT_FROM_WIN32(ERROR_TIMEOUT)`. Of a state object, ask for
/// `ID3D12StateObject`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_pipeline_wait(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
    timeout_ms: u32,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    guard(|| {
        // SAFETY: the argument is null or valid.
        let wanted = unsafe { Wanted::new(riid, pipeline, "pipeline") }?;
        let cache = cache_of(cache)?;
        let pipeline = match arguments::timeout(timeout_ms) {
            Some(timeout) => cache.wait_timeout(from_c(id), timeout)?,
            None => cache.wait(from_c(id))?,
        };
        match as_state_object(&pipeline) {
            Some(object) => wanted.give(object),
            None => wanted.give(&*pipeline),
        }
    })
}

/// Gives the root signature to bind with `id`, embedded or not, which the caller releases. Of a
/// state object, it is the global one. It does not wait for the pipeline.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_pipeline_root_signature(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
    riid: REFIID,
    root_signature: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    guard(|| {
        // SAFETY: the argument is null or valid.
        let wanted = unsafe { Wanted::new(riid, root_signature, "root_signature") }?;
        let cache = cache_of(cache)?;
        wanted.give(&cache.backend().root_signature(&description(cache, id)?)?)
    })
}

/// Sets what draws of `id` get until it is ready. Fails with `E_INVALIDARG` if `fallback` is not
/// compatible.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_set_fallback(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
    fallback: HitchlessPipelineId,
) -> HRESULT {
    guard(|| {
        cache_of(cache)?.set_fallback(from_c(id), from_c(fallback))?;
        Ok(S_OK)
    })
}

/// Raises the priority of a queued pipeline, or queues one that was deferred, cancelled or evicted.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_promote(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
    priority: HitchlessPriority,
) -> HRESULT {
    guard(|| {
        let cache = cache_of(cache)?;
        let priority = self::priority(priority)?.unwrap_or_default();
        cache.promote(checked(cache, id)?, priority);
        Ok(S_OK)
    })
}

/// Takes a pipeline out of the queue, or returns `S_FALSE` if it is not there. The id stays valid:
/// a draw, a wait or a request queues it again.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_cancel(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
) -> HRESULT {
    guard(|| {
        let cache = cache_of(cache)?;
        Ok(had_effect(cache.cancel(checked(cache, id)?)))
    })
}

/// Queues a failed pipeline again, or returns `S_FALSE` if it has not failed.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_retry(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
) -> HRESULT {
    guard(|| {
        let cache = cache_of(cache)?;
        Ok(had_effect(cache.retry(checked(cache, id)?)))
    })
}

/// Lets go of a pipeline whatever the live budget, or takes it out of the queue. It is destroyed
/// once the engine holds no reference to it, and the GPU has finished the frames so far. A fallback
/// stays. The id stays valid: a draw, a wait or a request brings the pipeline back.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_release(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
) -> HRESULT {
    guard(|| {
        let cache = cache_of(cache)?;
        cache.release(checked(cache, id)?);
        Ok(S_OK)
    })
}
