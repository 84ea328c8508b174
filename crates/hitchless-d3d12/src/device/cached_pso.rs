//! The `CachedPSO` of a desc that the application wrote.

use std::mem::MaybeUninit;
use std::ptr;

use windows::Win32::Graphics::Direct3D12::{
    D3D12_CACHED_PIPELINE_STATE, D3D12_COMPUTE_PIPELINE_STATE_DESC,
    D3D12_GRAPHICS_PIPELINE_STATE_DESC, D3D12_PIPELINE_STATE_STREAM_DESC,
};

use super::Desc;
use crate::stream::{Located, Memory, Process, Subobject};

pub(super) fn has_cached_blob(memory: &Process, located: &Located) -> bool {
    located.get(Subobject::CachedPso).is_some_and(|(_, at)| {
        [at, at + size_of::<usize>()].map(|at| memory.pointer(at)) != [Some(0); 2]
    })
}

/// Calls `create` with a copy of `desc` that has `blob` as its `CachedPSO`.
///
/// # Safety
///
/// Every pointer in `desc` must be valid, and `located` must be its own.
pub(super) unsafe fn with_blob<T>(
    desc: Desc<'_>,
    located: &Located,
    blob: &[u8],
    create: impl FnOnce(Desc<'_>) -> T,
) -> T {
    let cached = D3D12_CACHED_PIPELINE_STATE {
        pCachedBlob: blob.as_ptr().cast(),
        CachedBlobSizeInBytes: blob.len(),
    };
    match desc {
        Desc::Graphics(desc) => create(Desc::Graphics(&D3D12_GRAPHICS_PIPELINE_STATE_DESC {
            CachedPSO: cached,
            // SAFETY: the root signature is a `ManuallyDrop`, so the copy releases nothing.
            ..unsafe { ptr::read(desc) }
        })),
        Desc::Compute(desc) => create(Desc::Compute(&D3D12_COMPUTE_PIPELINE_STATE_DESC {
            CachedPSO: cached,
            // SAFETY: as above.
            ..unsafe { ptr::read(desc) }
        })),
        Desc::Stream(desc) => {
            const WORD: usize = size_of::<usize>();
            let (start, size) = (desc.pPipelineStateSubobjectStream, desc.SizeInBytes);
            let mut words = vec![MaybeUninit::new(0); size.div_ceil(WORD)];
            // SAFETY: the stream has that many bytes, and `MaybeUninit` may hold its padding.
            unsafe {
                ptr::copy_nonoverlapping(start.cast::<u8>(), words.as_mut_ptr().cast(), size)
            };
            let payload = match located.get(Subobject::CachedPso) {
                Some((_, at)) => (at - start.addr()) / WORD,
                None => {
                    words.extend([Subobject::CachedPso as usize, 0, 0].map(MaybeUninit::new));
                    words.len() - 2
                }
            };
            words[payload].write(blob.as_ptr().expose_provenance());
            words[payload + 1].write(blob.len());
            create(Desc::Stream(&D3D12_PIPELINE_STATE_STREAM_DESC {
                SizeInBytes: words.len() * WORD,
                pPipelineStateSubobjectStream: words.as_mut_ptr().cast(),
            }))
        }
    }
}
