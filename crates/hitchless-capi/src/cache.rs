//! Opening, steering and closing a cache.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::Arc;

use hitchless::{Cache, OpenError};
use hitchless_d3d12::D3d12;
use hitchless_d3d12::windows::Win32::Foundation::{E_FAIL, E_INVALIDARG, S_OK};
use hitchless_d3d12::windows::core::{BOOL, HRESULT};

use crate::arguments::{self, Device, cleared, required};
use crate::error::{Failure, Outcome, guard};
use crate::options::{self, HITCHLESS_CACHE_TRANSPARENT, HitchlessCacheOptions, HitchlessMode};
use crate::sized;

/// The pipelines of one device: shared, compiled in the background, recorded and warmed.
pub struct HitchlessCache {
    pub(crate) cache: Cache<D3d12>,
    pub(crate) is_transparent: bool,
}

pub(crate) fn cache_of(handle: Option<&HitchlessCache>) -> Outcome<&Cache<D3d12>> {
    Ok(&required(handle, "cache")?.cache)
}

/// Opens a cache that has one reference, and holds references to `device` until it closes. Trouble
/// with files is no failure: it is logged, and the cache runs from memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_open(
    device: *mut Device,
    options: *const HitchlessCacheOptions,
    cache: Option<&mut MaybeUninit<*mut HitchlessCache>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(cache, "cache")?;
        // SAFETY: the arguments are null or valid.
        let (builder, is_transparent) = unsafe {
            let backend = D3d12::new(arguments::interface(&device, "device")?)?;
            let options = sized::read(options, "options")?;
            let is_transparent = options.has(HITCHLESS_CACHE_TRANSPARENT)?;
            (options.apply(Cache::builder(backend))?, is_transparent)
        };
        let cache = builder.open().map_err(|error| match error {
            OpenError::ApplicationName(_) => Failure::new(E_INVALIDARG, error),
            _ => Failure::new(E_FAIL, error),
        })?;
        *output = Arc::into_raw(Arc::new(HitchlessCache {
            cache,
            is_transparent,
        }))
        .cast_mut();
        Ok(S_OK)
    })
}

/// Adds a reference.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_add_ref(
    cache: Option<NonNull<HitchlessCache>>,
) -> HRESULT {
    guard(|| {
        // SAFETY: the pointer came from `Arc::into_raw`, and the caller has a reference.
        unsafe { Arc::increment_strong_count(required(cache, "cache")?.as_ptr()) };
        Ok(S_OK)
    })
}

/// Gives up a reference. With no reference, frame or bundle left, the cache joins its threads, saves,
/// and releases its pipelines. So the GPU must be idle by then, and the caller must not be
/// `DllMain` or the destructor of a DLL's global.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_release(
    cache: Option<NonNull<HitchlessCache>>,
) -> HRESULT {
    guard(|| {
        // SAFETY: the pointer came from `Arc::into_raw`, and the caller gives up its reference.
        unsafe { Arc::decrement_strong_count(required(cache, "cache")?.as_ptr()) };
        Ok(S_OK)
    })
}

/// Sets how much of the machine the workers take. Creations that have started go on.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_cache_set_mode(
    cache: Option<&HitchlessCache>,
    mode: HitchlessMode,
) -> HRESULT {
    guard(|| {
        cache_of(cache)?.set_mode(options::mode(mode)?);
        Ok(S_OK)
    })
}

/// Makes requests and `hitchless_frame_get` block until the pipeline is done, so that no draw is
/// skipped or gets a fallback: for screenshots, captures and tests.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_cache_set_synchronous(
    cache: Option<&HitchlessCache>,
    synchronous: BOOL,
) -> HRESULT {
    guard(|| {
        cache_of(cache)?.set_synchronous(synchronous.as_bool());
        Ok(S_OK)
    })
}

/// Says whether the calling thread renders, so that its waits for pipelines count as stalls. The
/// thread that began the newest frame always does. Until a frame begins or a thread is marked, every
/// thread's waits count, and then those are taken back as loading.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_cache_set_render_thread(
    cache: Option<&HitchlessCache>,
    is_render_thread: BOOL,
) -> HRESULT {
    guard(|| {
        cache_of(cache)?.set_render_thread(is_render_thread.as_bool());
        Ok(S_OK)
    })
}

/// Does `hitchless_pipeline_release` for all that was requested or warmed with `tag`. A pipeline
/// that has been requested or warmed with another tag too stays until that is released as well.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_release_tag(
    cache: Option<&HitchlessCache>,
    tag: *const c_char,
) -> HRESULT {
    guard(|| {
        let cache = cache_of(cache)?;
        // SAFETY: the argument is null or valid.
        cache.release_tag(required(unsafe { arguments::text(tag, "tag") }?, "tag")?);
        Ok(S_OK)
    })
}

/// Evicts a few hundred pipelines at most, of those that are due to go and that the engine has
/// stopped holding. Frames do this too, and without frames it happens twice a second.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_cache_trim(cache: Option<&HitchlessCache>) -> HRESULT {
    guard(|| {
        cache_of(cache)?.trim();
        Ok(S_OK)
    })
}

/// Blocks until everything so far would survive the end of the process, or fails with `E_FAIL` if
/// it cannot be written or any of it has been lost. Saving happens anyway, within a second of a change.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_cache_flush(cache: Option<&HitchlessCache>) -> HRESULT {
    guard(|| match cache_of(cache)?.flush() {
        Ok(()) => Ok(S_OK),
        Err(error) => Err(Failure::new(E_FAIL, error)),
    })
}
