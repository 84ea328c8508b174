//! Creation calls whose results are the device's own, and are recorded and warmed all the same.

use std::mem::MaybeUninit;
use std::ptr;

use hitchless::{Cache, Handover, Key, Part};
use windows::Win32::Graphics::Direct3D::WKPDID_D3DDebugObjectNameW;
use windows::Win32::Graphics::Direct3D12::{
    D3D12_CACHED_PIPELINE_STATE, D3D12_COMPUTE_PIPELINE_STATE_DESC,
    D3D12_GRAPHICS_PIPELINE_STATE_DESC, D3D12_PIPELINE_STATE_STREAM_DESC, ID3D12Device2,
    ID3D12PipelineState, ID3D12RootSignature,
};
use windows::core::{GUID, Interface, Result};

use super::backend::cached_blob;
use super::error::check_removed;
use super::hooked::{self, own_call};
use super::{D3d12, Desc, NativeDesc, objects};
use crate::container::extract_root_signature;
use crate::stream::{self, Located, Memory, NativeError, Process, Registry, Subobject};
use crate::{Description, PipelineState, RootSignature};

/// Slots of private data. They hold no reference, and go with their object.
const ROOT_BYTES: GUID = GUID::from_u128(0x1b9e6d40_83c7_4a55_b2f8_0c4d97e6a301);
const KEY: GUID = GUID::from_u128(0x1b9e6d40_83c7_4a55_b2f8_0c4d97e6a302);

/// Creation calls that behave as the device's own.
///
/// Unlike with [`CacheExt`](crate::CacheExt), nothing is shared or made canonical. Each call gives
/// an object that is the caller's alone, made from the desc as it was written, or fails as the
/// device does. The caller's own pipeline library and `CachedPSO` therefore keep working. Open the
/// cache with [`Binaries::Blobs`](hitchless::Binaries::Blobs).
///
/// ```no_run
/// # use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::*;
/// use hitchless::{Binaries, Cache};
/// use hitchless_d3d12::{D3d12, Desc, Transparent};
///
/// # fn example(device: &ID3D12Device, desc: &D3D12_GRAPHICS_PIPELINE_STATE_DESC)
/// # -> Result<(), Box<dyn std::error::Error>> {
/// let cache = Cache::builder(D3d12::new(device)?).binaries(Binaries::Blobs).open()?;
/// cache.warm_up();
/// // Was: device.CreateGraphicsPipelineState(desc)?
/// let pipeline = unsafe { Transparent::new(&cache).create_pipeline(Desc::Graphics(desc))? };
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Transparent<'a> {
    cache: &'a Cache<D3d12>,
}

impl<'a> Transparent<'a> {
    /// The calls on `cache`. This has no state, so make one wherever it is needed.
    pub fn new(cache: &'a Cache<D3d12>) -> Self {
        Self { cache }
    }

    /// Says which bytes a root signature was created from, so that descs which point to it are
    /// recorded. Of a shader, only the root signature is kept. No reference to `object` is held.
    pub fn register_root_signature(self, object: &ID3D12RootSignature, bytes: &[u8]) {
        let alone = extract_root_signature(bytes).filter(|alone| alone.len() < bytes.len());
        objects::set_private_data(object, &ROOT_BYTES, alone.as_deref().unwrap_or(bytes));
    }

    /// `CreateGraphicsPipelineState`, `CreateComputePipelineState` or `CreatePipelineState`.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` must be valid, as for the native call.
    pub unsafe fn create_pipeline(self, desc: Desc<'_>) -> Result<ID3D12PipelineState> {
        let device = self.cache.backend().device();
        // SAFETY: the descs are the caller's, or that with a blob which outlives the call.
        unsafe {
            self.create_pipeline_with(desc, |desc| match desc {
                Desc::Graphics(desc) => device.CreateGraphicsPipelineState(desc),
                Desc::Compute(desc) => device.CreateComputePipelineState(desc),
                Desc::Stream(desc) => device.cast::<ID3D12Device2>()?.CreatePipelineState(desc),
            })
        }
    }

    /// The same, for a caller that makes the device's call itself. Unless the pipeline is warm,
    /// `create` gets `desc` with a stored blob, and then without if there is none or that fails.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` must be valid, and `create` must return what the cache's device made
    /// of its argument.
    pub unsafe fn create_pipeline_with(
        self,
        desc: Desc<'_>,
        mut create: impl FnMut(Desc<'_>) -> Result<ID3D12PipelineState>,
    ) -> Result<ID3D12PipelineState> {
        if check_removed(self.cache.backend().device()).is_err() {
            return create(desc);
        }
        // SAFETY: only `desc` is read through it.
        let memory = unsafe { Process::new() };
        // SAFETY: `desc` is valid.
        let (description, located) = match unsafe { describe(&memory, desc) } {
            Ok(described) => described,
            Err(reason) => return self.unrecorded(&reason, || create(desc)),
        };
        let call = self.cache.hand_over(&description, "");
        let created = if has_cached_blob(&memory, &located) {
            // Only the driver can say whether it takes that blob.
            create(desc).inspect(|_| finish_unserved(call))
        } else {
            // SAFETY: `desc` is valid, and `located` is its own.
            unsafe { serve(call, desc, &located, create) }
        };
        created.inspect(|pipeline| tag(pipeline, description.key()))
    }

    /// Records a pipeline that the caller's own library has loaded. It is then warm when a new driver
    /// refuses that library.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` must be valid, as for the native call.
    pub unsafe fn record(self, desc: Desc<'_>, pipeline: &ID3D12PipelineState) {
        // SAFETY: only `desc` is read, and it is valid.
        match unsafe { describe(&Process::new(), desc) } {
            Ok((description, _)) => {
                tag(pipeline, description.key());
                finish_unserved(self.cache.hand_over(&description, ""));
            }
            Err(reason) => self.cache.create_unrecorded("", reason, || ()),
        }
    }

    /// Gives the recipe of a pipeline from these calls its label, unless it has one.
    pub fn set_label(self, pipeline: &ID3D12PipelineState, label: &str) {
        let key = objects::private_data(pipeline, &KEY).and_then(|key| key.try_into().ok());
        if let Some(key) = key {
            self.cache.set_label(Key::from_bytes(key), label);
        }
    }

    fn unrecorded(
        self,
        reason: &NativeError,
        create: impl FnOnce() -> Result<ID3D12PipelineState>,
    ) -> Result<ID3D12PipelineState> {
        match reason {
            NativeError::UnregisteredRootSignature => {
                self.cache.create_unrecorded("", reason, create)
            }
            // The driver is likely to refuse it too, and then there is no pipeline to count.
            _ => create().inspect(|_| self.cache.create_unrecorded("", reason, || ())),
        }
    }
}

/// # Safety
///
/// Every pointer in `desc` must be valid.
unsafe fn describe(
    memory: &Process,
    desc: Desc<'_>,
) -> std::result::Result<(Description, Located), NativeError> {
    let located = desc.locate(memory)?;
    let mut registry = Registry::default();
    let place = located.get(Subobject::RootSignature);
    let address = place.and_then(|(_, at)| memory.pointer(at)).unwrap_or(0);
    let pointer = ptr::with_exposed_provenance_mut(address);
    // SAFETY: a valid desc has null or a live root signature there.
    let object = unsafe { ID3D12RootSignature::from_raw_borrowed(&pointer) };
    if let Some(bytes) = object.and_then(|object| objects::private_data(object, &ROOT_BYTES)) {
        (registry.root_signatures).insert(address, Part::layout(bytes));
    }
    let canonical = stream::describe(memory, &located, &registry)?;
    let is_stream = matches!(desc, Desc::Stream(_));
    let given = stream::capture(memory, &located, canonical.state(), is_stream)?;
    // The backend would write just this desc, so other recordings' recipes and binaries serve it.
    if canonical.state().root_signature != RootSignature::Embedded
        && NativeDesc::verbatim_of(canonical.state()).as_ref() == Some(&given)
    {
        return Ok((canonical, located));
    }
    let description = canonical.with(|state: &mut PipelineState| state.verbatim = Some(given))?;
    Ok((description, located))
}

fn has_cached_blob(memory: &Process, located: &Located) -> bool {
    located.get(Subobject::CachedPso).is_some_and(|(_, at)| {
        [at, at + size_of::<usize>()].map(|at| memory.pointer(at)) != [Some(0); 2]
    })
}

/// # Safety
///
/// Every pointer in `desc` must be valid, and `located` must be its own.
unsafe fn serve(
    mut call: Handover<'_, D3d12>,
    desc: Desc<'_>,
    located: &Located,
    mut create: impl FnMut(Desc<'_>) -> Result<ID3D12PipelineState>,
) -> Result<ID3D12PipelineState> {
    call.wait();
    if let Some(warmed) = call.take() {
        hooked::give_away(&warmed);
        own_call(|| objects::clear_private_data(&warmed, &WKPDID_D3DDebugObjectNameW));
        return Ok((*warmed).clone());
    }
    if let Some(blob) = call.blob()
        // SAFETY: the caller's promise is the same.
        && let Ok(pipeline) = unsafe { with_blob(desc, located, &blob, &mut create) }
    {
        call.loaded();
        return Ok(pipeline);
    }
    let pipeline = create(desc)?;
    let blob = call.wants_blob().then(|| cached_blob(&pipeline)).flatten();
    call.compiled(blob);
    Ok(pipeline)
}

/// Records a pipeline that comes from the application's own binaries. A warmed one is let go.
fn finish_unserved(mut call: Handover<'_, D3d12>) {
    if call.take().is_none() {
        call.compiled(None);
    }
}

fn tag(pipeline: &ID3D12PipelineState, key: Key) {
    objects::set_private_data(pipeline, &KEY, &key.to_bytes());
}

/// Calls `create` with a copy of `desc` that has `blob` as its `CachedPSO`.
///
/// # Safety
///
/// Every pointer in `desc` must be valid, and `located` must be its own.
unsafe fn with_blob<T>(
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
