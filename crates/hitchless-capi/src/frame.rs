//! The draw path.

use std::mem::MaybeUninit;

use hitchless::{Cause, Frame, PipelineError, Readiness, RequestError};
use hitchless_d3d12::windows::Win32::Foundation::{E_INVALIDARG, S_FALSE, S_OK};
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::ID3D12PipelineState;
use hitchless_d3d12::windows::core::{HRESULT, Interface};
use hitchless_d3d12::{D3d12, as_state_object};

use crate::arguments::{PipelineState, StateObject, cleared, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, Outcome, guard};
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

#[inline]
fn get(
    frame: Option<&HitchlessFrame>,
    id: HitchlessPipelineId,
) -> Outcome<(&ID3D12PipelineState, HRESULT)> {
    match required(frame, "frame")?.0.get(pipeline::from_c(id)) {
        Readiness::Ready(pipeline) => Ok((pipeline, S_OK)),
        Readiness::Fallback(pipeline) => Ok((pipeline, S_FALSE)),
        Readiness::Compiling => Err(Failure::fixed(E_PENDING, c"the pipeline is not ready yet")),
        Readiness::Failed(error) => Err(failure(error, id)),
    }
}

fn wait(frame: Option<&HitchlessFrame>, id: HitchlessPipelineId) -> Outcome<&ID3D12PipelineState> {
    let waited = required(frame, "frame")?.0.wait(pipeline::from_c(id));
    waited.map_err(|error| failure(error, id))
}

#[inline]
fn plain(pipeline: &ID3D12PipelineState) -> Outcome<*mut PipelineState> {
    match as_state_object(pipeline) {
        Some(_) => Err(Failure::fixed(
            E_INVALIDARG,
            c"the id is that of a state object",
        )),
        None => Ok(pipeline.as_raw()),
    }
}

fn held_object(pipeline: &ID3D12PipelineState) -> Outcome<*mut StateObject> {
    let object = as_state_object(pipeline).map(Interface::as_raw);
    object.ok_or(Failure::fixed(
        E_INVALIDARG,
        c"the id is not that of a state object",
    ))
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
        let (pipeline, code) = get(frame, id)?;
        *output = plain(pipeline)?;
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
        *output = plain(wait(frame, id)?)?;
        Ok(S_OK)
    })
}

/// `hitchless_frame_get` for the id of a state object.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_get_state_object(
    frame: Option<&HitchlessFrame>,
    id: HitchlessPipelineId,
    state_object: Option<&mut MaybeUninit<*mut StateObject>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(state_object, "state_object")?;
        let (pipeline, code) = get(frame, id)?;
        *output = held_object(pipeline)?;
        Ok(code)
    })
}

/// `hitchless_frame_wait` for the id of a state object.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_wait_state_object(
    frame: Option<&HitchlessFrame>,
    id: HitchlessPipelineId,
    state_object: Option<&mut MaybeUninit<*mut StateObject>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(state_object, "state_object")?;
        *output = held_object(wait(frame, id)?)?;
        Ok(S_OK)
    })
}

/// Frees a frame. Call it once every thread has recorded that frame's commands.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_frame_end(frame: Option<Box<HitchlessFrame>>) -> HRESULT {
    guard(|| required(frame, "frame").map(|_| S_OK))
}
