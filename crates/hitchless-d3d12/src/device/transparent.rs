//! Creation calls whose results are the device's own, and are recorded and warmed all the same.

use hitchless::{Cache, Handover, Key, RequestError, limits};
use windows::Win32::Graphics::Direct3D::WKPDID_D3DDebugObjectNameW;
use windows::Win32::Graphics::Direct3D12::{
    D3D12_STATE_OBJECT_DESC, ID3D12Device2, ID3D12Device5, ID3D12Device7, ID3D12Object,
    ID3D12PipelineState, ID3D12RootSignature, ID3D12StateObject,
};
use windows::core::{GUID, Interface, Result};

use super::backend::cached_blob;
use super::cached_pso::{has_cached_blob, with_blob};
use super::describe::ROOT_BYTES;
use super::error::check_removed;
use super::holder::Holder;
use super::hooked::{self, own_call};
use super::state_objects::Described;
use super::{D3d12, Desc, NativeDesc, objects};
use crate::state::root_signature::part_of;
use crate::stream::{self, Located, NativeError, Process};
use crate::{Description, RootSignature};

/// The slot of private data that has the key of an object's recipe.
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
    label: &'a str,
    tags: &'a [&'a str],
}

impl<'a> Transparent<'a> {
    /// The calls on `cache`. This has no state, so make one wherever it is needed.
    pub fn new(cache: &'a Cache<D3d12>) -> Self {
        let (label, tags) = ("", &[][..]);
        Self { cache, label, tags }
    }

    /// The same calls, which give their recipes a [label](hitchless::Request::label) and
    /// [tags](hitchless::Request::tag). Objects get no name. It fails if one is past its limit.
    pub fn labelled(
        self,
        label: &'a str,
        tags: &'a [&'a str],
    ) -> std::result::Result<Self, RequestError> {
        let longest = tags.iter().chain([&label]).map(|text| text.len()).max();
        match longest.unwrap_or(0) {
            bytes if bytes > limits::LABEL_BYTES => Err(RequestError::LabelTooLong(bytes)),
            _ if tags.len() > limits::TAGS => Err(RequestError::TooManyTags(tags.len())),
            _ => Ok(Self {
                label,
                tags,
                ..self
            }),
        }
    }

    /// Says which bytes a root signature was created from, so that descs which point to it are
    /// recorded. Of a shader, only the root signature is kept. No reference to `object` is held.
    pub fn register_root_signature(self, object: &ID3D12RootSignature, bytes: &[u8]) {
        objects::set_private_data(object, &ROOT_BYTES, part_of(bytes).bytes());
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
        let (description, located) = match unsafe { self.describe(&memory, desc) } {
            Ok(described) => described,
            Err(reason) => return self.unrecorded(&reason, || create(desc)),
        };
        let call = self.begin(&description);
        let created = if has_cached_blob(&memory, &located) {
            // Only the driver can say whether it takes that blob.
            create(desc).inspect(|_| finish_unserved(call))
        } else {
            // SAFETY: `desc` is valid, and `located` is its own.
            unsafe { serve(call, desc, &located, create) }
        };
        created.inspect(|pipeline| tag(pipeline, description.key()))
    }

    /// `CreateStateObject`, or with a `parent`, `AddToStateObject`. Work graphs and generic programs
    /// are not recorded.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` and its subobjects must be valid, as for the native call.
    pub unsafe fn create_state_object(
        self,
        desc: &D3D12_STATE_OBJECT_DESC,
        parent: Option<&ID3D12StateObject>,
    ) -> Result<ID3D12StateObject> {
        let device = self.cache.backend().device();
        // SAFETY: the desc is the caller's.
        unsafe {
            self.create_state_object_with(desc, parent, || match parent {
                None => device.cast::<ID3D12Device5>()?.CreateStateObject(desc),
                Some(parent) => device
                    .cast::<ID3D12Device7>()?
                    .AddToStateObject(desc, parent),
            })
        }
    }

    /// The same, for a caller that makes the device's call itself. A warmed state object serves only
    /// if it was linked from the very collections and parent that are given.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` must be valid, and `create` must return what the cache's device made
    /// of `desc` and `parent`.
    pub unsafe fn create_state_object_with(
        self,
        desc: &D3D12_STATE_OBJECT_DESC,
        parent: Option<&ID3D12StateObject>,
        create: impl FnOnce() -> Result<ID3D12StateObject>,
    ) -> Result<ID3D12StateObject> {
        let backend = self.cache.backend();
        if check_removed(backend.device()).is_err() {
            return create();
        }
        // SAFETY: `desc` is valid.
        let Described {
            description,
            linked,
        } = match unsafe { backend.describe_with_links(desc, parent) } {
            Ok(described) => described,
            Err(reason) => return self.unrecorded(&reason, create),
        };
        let mut call = self.begin(&description);
        call.wait();
        let fits = |warmed: &_| Holder::of(warmed).is_some_and(|it| it.is_linked_from(&linked));
        let warmed = call.take_if(fits);
        let object = match warmed.as_deref().and_then(Holder::of) {
            Some(warmed) => {
                warmed.follow_stack_size(parent);
                // One that a warmed object is linked from may outlive the application's references,
                // and must not keep the device open then.
                if objects::reference_count((&warmed.object).into()) == 1 {
                    hooked::give_away(&warmed.object);
                }
                clear_name(&warmed.object);
                warmed.object.clone()
            }
            None => {
                let made = create()?;
                backend.linkable.insert(&made, &description);
                call.compiled(None);
                made
            }
        };
        tag(&object, description.key());
        Ok(object)
    }

    /// Records a pipeline that the caller's own library has loaded. It is then warm when a new driver
    /// refuses that library.
    ///
    /// # Safety
    ///
    /// Every pointer in `desc` must be valid, as for the native call.
    pub unsafe fn record(self, desc: Desc<'_>, pipeline: &ID3D12PipelineState) {
        // SAFETY: only `desc` is read, and it is valid.
        match unsafe { self.describe(&Process::new(), desc) } {
            Ok((description, _)) => {
                tag(pipeline, description.key());
                finish_unserved(self.begin(&description));
            }
            Err(reason) => self.cache.create_unrecorded(self.label, reason, || ()),
        }
    }

    /// Gives the recipe of a pipeline or state object from these calls its label, unless it has one.
    pub fn set_label(self, pipeline: &ID3D12Object, label: &str) {
        let key = objects::private_data(pipeline, &KEY).and_then(|key| key.try_into().ok());
        if let Some(key) = key {
            self.cache.set_label(Key::from_bytes(key), label);
        }
    }

    fn begin(self, description: &Description) -> Handover<'a, D3d12> {
        let mut call = self.cache.hand_over(description, self.label);
        for &tag in self.tags {
            // `labelled` has checked it.
            let _ = call.tag(tag);
        }
        call
    }

    fn unrecorded<T>(self, reason: &NativeError, create: impl FnOnce() -> Result<T>) -> Result<T> {
        match reason {
            NativeError::UnregisteredRootSignature
            | NativeError::UnknownStateObject
            | NativeError::NotRayTracing => {
                self.cache.create_unrecorded(self.label, reason, create)
            }
            // The driver is likely to refuse it too, and then there is no pipeline to count.
            _ => create().inspect(|_| self.cache.create_unrecorded(self.label, reason, || ())),
        }
    }

    /// # Safety
    ///
    /// Every pointer in `desc` must be valid.
    unsafe fn describe(
        self,
        memory: &Process,
        desc: Desc<'_>,
    ) -> std::result::Result<(Description, Located), NativeError> {
        let located = desc.locate(memory)?;
        // SAFETY: `desc` is valid.
        let mut state = unsafe { self.cache.backend().decode(memory, &located) }?;
        state.normalize()?;
        let given = stream::capture(memory, &located, &state, matches!(desc, Desc::Stream(_)))?;
        // Where the backend would write just this desc, other recordings' recipes and binaries serve it.
        let is_canonical = state.root_signature != RootSignature::Embedded
            && NativeDesc::verbatim_of(&state).as_ref() == Some(&given);
        state.verbatim = (!is_canonical).then_some(given);
        Ok((state.build()?, located))
    }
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
        clear_name(&warmed);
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

/// The backend names what it makes.
fn clear_name(warmed: &ID3D12Object) {
    own_call(|| objects::clear_private_data(warmed, &WKPDID_D3DDebugObjectNameW));
}

fn tag(pipeline: &ID3D12Object, key: Key) {
    objects::set_private_data(pipeline, &KEY, &key.to_bytes());
}
