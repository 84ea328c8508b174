//! The draw path.

use std::mem::MaybeUninit;

use hitchless::{Cause, Frame, PipelineError, Readiness, RequestError};
use hitchless_d3d12::D3d12;
use hitchless_d3d12::windows::Win32::Foundation::{S_FALSE, S_OK};
use hitchless_d3d12::windows::core::{HRESULT, Interface};

use crate::arguments::{PipelineState, cleared, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, guard};
use crate::pipeline::{self, HitchlessPipelineId};

/// The `windows` crate has this only among the URL monikers.
const E_PENDING: HRESULT = HRESULT(0x8000_000a_u32.cast_signed());

/// The pipelines of one frame. Render threads share it. It keeps the cache open.
pub struct HitchlessFrame(Frame<D3d12>);

/// A frame has one error for all unknown ids, which does not say the number.
fn failure(error: &PipelineError, id: HitchlessPipelineId) -> Failure {
    match error.cause() {
        Cause::Refused(RequestError::UnknownId(_)) => pipeline::unknown(pipeline::from_c(id)),
        _ => error.clone().into(),
    }
}

/// Begins the next frame. `completed` is the number of the newest frame that the GPU has finished
/// along with all before it, or 0. This is where replacements switch and old pipelines are released.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_begin(
    cache: Option<&HitchlessCache>,
    completed: u64,
    frame: Option<&mut MaybeUninit<*mut HitchlessFrame>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(frame, "frame")?;
        let frame = cache_of(cache)?.begin_frame(completed);
        *output = Box::into_raw(Box::new(HitchlessFrame(frame)));
        Ok(S_OK)
    })
}

/// Gives the number of a frame, counted from 1. Signal a fence with it.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_number(
    frame: Option<&HitchlessFrame>,
    number: Option<&mut MaybeUninit<u64>>,
) -> HRESULT {
    guard(|| {
        let number = cleared(number, "number")?;
        *number = required(frame, "frame")?.0.number();
        Ok(S_OK)
    })
}

/// Gives what to draw with, without blocking or locking: `S_OK` and the pipeline, `S_FALSE` and its
/// fallback, `E_PENDING` if neither is ready, or else the code that its creation failed with.
///
/// The pointer is borrowed, so do not release it. It is valid until this frame has ended and a
/// later one is begun with this one `completed`.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_get(
    frame: Option<&HitchlessFrame>,
    id: HitchlessPipelineId,
    pipeline: Option<&mut MaybeUninit<*mut PipelineState>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(pipeline, "pipeline")?;
        let (pipeline, code) = match required(frame, "frame")?.0.get(pipeline::from_c(id)) {
            Readiness::Ready(pipeline) => (pipeline, S_OK),
            Readiness::Fallback(pipeline) => (pipeline, S_FALSE),
            Readiness::Compiling => {
                return Err(Failure::fixed(E_PENDING, c"the pipeline is not ready yet"));
            }
            Readiness::Failed(error) => return Err(failure(error, id)),
        };
        *output = pipeline.as_raw();
        Ok(code)
    })
}

/// Like `hitchless_frame_get`, but blocks until the pipeline itself is ready, for a draw that must
/// not be skipped or approximated. The time counts as a stall.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_wait(
    frame: Option<&HitchlessFrame>,
    id: HitchlessPipelineId,
    pipeline: Option<&mut MaybeUninit<*mut PipelineState>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(pipeline, "pipeline")?;
        let waited = required(frame, "frame")?.0.wait(pipeline::from_c(id));
        *output = waited.map_err(|error| failure(error, id))?.as_raw();
        Ok(S_OK)
    })
}

/// Frees a frame. Call it once every thread has recorded that frame's commands.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_end(frame: Option<Box<HitchlessFrame>>) -> HRESULT {
    guard(|| required(frame, "frame").map(|_| S_OK))
}
