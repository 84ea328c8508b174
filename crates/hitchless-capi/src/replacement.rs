//! Hot reload.

use std::mem::MaybeUninit;

use hitchless::{Part, Replacement, ReplacementStatus};
use hitchless_d3d12::windows::Win32::Foundation::{E_UNEXPECTED, S_OK};
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::D3D12_SHADER_BYTECODE;
use hitchless_d3d12::windows::core::HRESULT;

use crate::arguments::{self, cleared, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, Outcome, guard};

/// One of `HITCHLESS_REPLACEMENT_*`: how far a replacement has come.
pub type HitchlessReplacementStatus = u32;
/// Some of the new pipelines are not ready.
pub const HITCHLESS_REPLACEMENT_COMPILING: HitchlessReplacementStatus = 1;
/// All are ready, and wait for a frame to begin.
pub const HITCHLESS_REPLACEMENT_COMPILED: HitchlessReplacementStatus = 2;
/// The ids show the new pipelines.
pub const HITCHLESS_REPLACEMENT_APPLIED: HitchlessReplacementStatus = 3;
/// A later replacement covers all of its ids, or the cache has closed.
pub const HITCHLESS_REPLACEMENT_SUPERSEDED: HitchlessReplacementStatus = 4;

/// The replacement of a shader. It does not keep the cache open.
pub struct HitchlessReplacement(Replacement);

fn report(
    replacement: Option<&HitchlessReplacement>,
    status: Option<&mut MaybeUninit<HitchlessReplacementStatus>>,
    read: fn(&Replacement) -> ReplacementStatus,
) -> Outcome {
    let status = cleared(status, "status")?;
    *status = match read(&required(replacement, "replacement")?.0) {
        ReplacementStatus::Compiling => HITCHLESS_REPLACEMENT_COMPILING,
        ReplacementStatus::Compiled => HITCHLESS_REPLACEMENT_COMPILED,
        ReplacementStatus::Applied => HITCHLESS_REPLACEMENT_APPLIED,
        ReplacementStatus::Superseded => HITCHLESS_REPLACEMENT_SUPERSEDED,
        ReplacementStatus::Failed(error) => return Err(error.into()),
        other => return Err(Failure::new(E_UNEXPECTED, format_args!("{other:?}"))),
    };
    Ok(S_OK)
}

/// Rebuilds, in the background, every pipeline with an id that has the bytes of `old_shader`. Their
/// ids switch together when a frame begins, or at once if none ever has. If one fails, none
/// switches. Fails with `E_INVALIDARG` if `new_shader` reads what a pipeline does not provide.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_replace_shader(
    cache: Option<&HitchlessCache>,
    old_shader: Option<&D3D12_SHADER_BYTECODE>,
    new_shader: Option<&D3D12_SHADER_BYTECODE>,
    replacement: Option<&mut MaybeUninit<*mut HitchlessReplacement>>,
) -> HRESULT {
    guard(|| {
        let (output, cache) = (cleared(replacement, "replacement")?, cache_of(cache)?);
        // SAFETY: the arguments are null or valid.
        let read = |shader, name| unsafe { arguments::bytecode(shader, name) }.map(Part::shader);
        let (old, new) = (
            read(old_shader, "old_shader")?,
            read(new_shader, "new_shader")?,
        );
        let replacement = cache.replace_shader(&old, &new)?;
        *output = Box::into_raw(Box::new(HitchlessReplacement(replacement)));
        Ok(S_OK)
    })
}

/// Gives how far a replacement has come. If a new pipeline has failed, so does this, with its code.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_replacement_status(
    replacement: Option<&HitchlessReplacement>,
    status: Option<&mut MaybeUninit<HitchlessReplacementStatus>>,
) -> HRESULT {
    guard(|| report(replacement, status, Replacement::status))
}

/// Like `hitchless_replacement_status`, but blocks while workers have pipelines left to compile.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_replacement_wait(
    replacement: Option<&HitchlessReplacement>,
    status: Option<&mut MaybeUninit<HitchlessReplacementStatus>>,
) -> HRESULT {
    guard(|| report(replacement, status, Replacement::wait))
}

/// Frees the handle. The replacement goes on.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_replacement_release(
    replacement: Option<Box<HitchlessReplacement>>,
) -> HRESULT {
    guard(|| required(replacement, "replacement").map(|_| S_OK))
}
