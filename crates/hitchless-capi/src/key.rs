//! Pipelines by their keys, which events and the tools name them by.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use hitchless::Key;
use hitchless_d3d12::windows::Win32::Foundation::{ERROR_INSUFFICIENT_BUFFER, S_FALSE, S_OK};
use hitchless_d3d12::windows::core::HRESULT;

use crate::arguments::{cleared, null, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, guard, had_effect};
use crate::pipeline::{self, HitchlessPipelineId};

/// The hash of a pipeline's description. It is the same on every machine.
#[repr(C)]
#[derive(Default)]
pub struct HitchlessKey {
    /// The most significant first, as the tools print them.
    pub bytes: [u8; 16],
}

impl From<Key> for HitchlessKey {
    fn from(key: Key) -> Self {
        Self {
            bytes: key.to_bytes(),
        }
    }
}

/// Gives the key of the pipeline that `id` shows.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_key(
    cache: Option<&HitchlessCache>,
    id: HitchlessPipelineId,
    key: Option<&mut MaybeUninit<HitchlessKey>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(key, "key")?;
        *output = pipeline::description(cache_of(cache)?, id)?.key().into();
        Ok(S_OK)
    })
}

/// Gives the id that requests for `key` share, or `S_FALSE` and 0 if there has been none.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_pipeline_find(
    cache: Option<&HitchlessCache>,
    key: Option<&HitchlessKey>,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    guard(|| {
        let (output, cache) = (cleared(id, "id")?, cache_of(cache)?);
        let found = cache.find_by_key(Key::from_bytes(required(key, "key")?.bytes));
        *output = found.map_or(0, pipeline::to_c);
        Ok(had_effect(found.is_some()))
    })
}

/// Copies the cached blob that is stored for `key`, and gives its size. With none, that is `S_FALSE`
/// and 0. If `capacity` is too small, it gives only the size, and fails with
/// `HRESULT_FROM_WIN32(ERROR_INSUFFICIENT_BUFFER)`. With a `capacity` of 0, `buffer` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_blob(
    cache: Option<&HitchlessCache>,
    key: Option<&HitchlessKey>,
    buffer: *mut c_void,
    capacity: usize,
    size: Option<&mut MaybeUninit<usize>>,
) -> HRESULT {
    guard(|| {
        let (size, cache) = (cleared(size, "size")?, cache_of(cache)?);
        let key = Key::from_bytes(required(key, "key")?.bytes);
        if buffer.is_null() && capacity != 0 {
            return Err(null("buffer"));
        }
        let Some(blob) = cache.blob(key).filter(|blob| !blob.is_empty()) else {
            return Ok(S_FALSE);
        };
        *size = blob.len();
        if blob.len() > capacity {
            let code = ERROR_INSUFFICIENT_BUFFER.to_hresult();
            return Err(Failure::fixed(code, c"the blob does not fit in `buffer`"));
        }
        // SAFETY: `buffer` has room for `capacity` bytes.
        unsafe { (buffer.cast::<u8>()).copy_from_nonoverlapping(blob.as_ptr(), blob.len()) };
        Ok(S_OK)
    })
}
