//! Looking at pipelines without using them, for an overlay or a streaming system.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

use hitchless::PipelineStatus;
use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::core::HRESULT;

use crate::arguments::{cleared, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{c_string, guard};
use crate::key::HitchlessKey;
use crate::pipeline::{self, HitchlessPipelineId, HitchlessPriority};

/// One of `HITCHLESS_STATUS_*`: how far a pipeline has come.
pub type HitchlessStatus = u32;
/// Deferred, cancelled, released or evicted. Its next use queues it.
pub const HITCHLESS_STATUS_IDLE: HitchlessStatus = 0;
/// Waiting for a worker.
pub const HITCHLESS_STATUS_QUEUED: HitchlessStatus = 1;
/// Being compiled, or loaded from its binary.
pub const HITCHLESS_STATUS_CREATING: HitchlessStatus = 2;
/// A draw gets it.
pub const HITCHLESS_STATUS_READY: HitchlessStatus = 3;
/// It stays so until it is retried or replaced.
pub const HITCHLESS_STATUS_FAILED: HitchlessStatus = 4;

/// A pipeline that is on its way.
#[repr(C)]
pub struct HitchlessPending {
    /// How many bytes of this struct the library has.
    pub size: u32,
    /// Queued or creating.
    pub status: HitchlessStatus,
    /// The pipeline.
    pub key: HitchlessKey,
    /// Its label, or "".
    pub label: *const c_char,
    /// Its priority while it is queued, and then 0.
    pub priority: HitchlessPriority,
    /// Zero.
    pub reserved: u32,
}

/// Gets one pipeline, which is valid during the call. It must not throw.
pub type HitchlessPendingCallback =
    Option<unsafe extern "C" fn(context: *mut c_void, pending: *const HitchlessPending)>;

fn to_c(status: &PipelineStatus) -> HitchlessStatus {
    match status {
        PipelineStatus::Queued(_) => HITCHLESS_STATUS_QUEUED,
        PipelineStatus::Creating => HITCHLESS_STATUS_CREATING,
        PipelineStatus::Ready => HITCHLESS_STATUS_READY,
        PipelineStatus::Failed(_) => HITCHLESS_STATUS_FAILED,
        _ => HITCHLESS_STATUS_IDLE,
    }
}

/// Says how far a pipeline has come. This is not a use: it promotes nothing, counts no hit or miss,
/// and does not keep the pipeline from eviction.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_status(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
    status: Option<&mut MaybeUninit<HitchlessStatus>>,
) -> HRESULT {
    guard(|| {
        let (output, id) = (cleared(status, "status")?, pipeline::from_c(id));
        let status = cache_of(cache)?.status(id);
        *output = to_c(&status.ok_or_else(|| pipeline::unknown(id))?);
        Ok(S_OK)
    })
}

/// Calls `visit` on this thread for up to `most` pipelines: those being created, then the requested
/// ones in the order of their turns. This is not a use either.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_queue(
    cache: Option<&HitchlessCache>,
    most: usize,
    visit: HitchlessPendingCallback,
    context: *mut c_void,
) -> HRESULT {
    guard(|| {
        let (cache, visit) = (cache_of(cache)?, required(visit, "visit")?);
        for pipeline in cache.queue(most) {
            let label = c_string(&pipeline.label);
            let pending = HitchlessPending {
                size: size_of::<HitchlessPending>() as u32,
                status: to_c(&pipeline.status),
                key: pipeline.key.into(),
                label: label.as_ptr(),
                priority: match pipeline.status {
                    PipelineStatus::Queued(priority) => pipeline::priority_to_c(priority),
                    _ => 0,
                },
                reserved: 0,
            };
            // SAFETY: the callback and its context are valid during this call.
            unsafe { visit(context, &pending) };
        }
        Ok(S_OK)
    })
}
