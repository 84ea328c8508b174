//! The one-line change: the device's own creation calls, made on the cache.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::ptr;

use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::{
    D3D12_COMPUTE_PIPELINE_STATE_DESC, D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    D3D12_PIPELINE_STATE_STREAM_DESC, D3D12_STATE_OBJECT_DESC, ID3D12StateObject,
};
use hitchless_d3d12::windows::core::HRESULT;
use hitchless_d3d12::{CacheExt, Desc, Transparent};

use crate::arguments::{self, REFIID, StateObject, Wanted, required};
use crate::cache::HitchlessCache;
use crate::error::{Failure, Outcome, guard};
use crate::sized::{self, Growing};

/// The settings of a blocking creation call.
#[repr(C)]
pub struct HitchlessCreateOptions {
    /// `sizeof(HitchlessCreateOptions)`.
    pub size: u32,
    /// Zero, as there are none yet.
    pub flags: u32,
    /// A name for errors, reports and debugging tools.
    pub label: *const c_char,
    /// Names, such as a level's, that a warm-up can select by.
    pub tags: *const *const c_char,
    /// The length of `tags`.
    pub tag_count: usize,
}

// SAFETY: it is integers and raw pointers, with no padding.
unsafe impl Growing for HitchlessCreateOptions {
    const NAME: &str = "HitchlessCreateOptions";
    const FIRST_SIZE: usize = 32;
}

const PLAIN: HitchlessCreateOptions = HitchlessCreateOptions {
    size: size_of::<HitchlessCreateOptions>() as u32,
    flags: 0,
    label: ptr::null(),
    tags: ptr::null(),
    tag_count: 0,
};

/// The label and the tags. `options` must be null or valid.
unsafe fn naming<'a>(options: *const HitchlessCreateOptions) -> Outcome<(&'a str, Vec<&'a str>)> {
    // SAFETY: the caller's promise.
    unsafe {
        let options = sized::read(options, "options")?;
        let _none_yet = arguments::flags(options.flags, 0)?;
        let label = arguments::text(options.label, "label")?.unwrap_or_default();
        Ok((label, arguments::tags(options.tags, options.tag_count)?))
    }
}

/// The arguments must be null or valid.
unsafe fn create(
    cache: Option<&HitchlessCache>,
    desc: Option<Desc<'_>>,
    options: *const HitchlessCreateOptions,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let wanted = Wanted::new(riid, pipeline, "pipeline")?;
        let HitchlessCache {
            cache,
            is_transparent,
        } = required(cache, "cache")?;
        let (desc, (label, tags)) = (required(desc, "desc")?, naming(options)?);
        if *is_transparent {
            let calls = Transparent::new(cache).labelled(label, &tags)?;
            return wanted.give(&calls.create_pipeline(desc).map_err(Failure::of_device)?);
        }
        let calls = cache.labelled(label, &tags);
        wanted.give(&match desc {
            Desc::Graphics(desc) => calls.create_graphics_pipeline_state(desc),
            Desc::Compute(desc) => calls.create_compute_pipeline_state(desc),
            Desc::Stream(desc) => calls.create_pipeline_state(desc),
        }?)
    })
}

/// The arguments must be null or valid.
unsafe fn link(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_STATE_OBJECT_DESC>,
    parent: Option<&ID3D12StateObject>,
    options: *const HitchlessCreateOptions,
    wanted: Wanted<'_>,
) -> Outcome {
    let HitchlessCache {
        cache,
        is_transparent,
    } = required(cache, "cache")?;
    // SAFETY: the caller's promise.
    unsafe {
        let (desc, (label, tags)) = (required(desc, "desc")?, naming(options)?);
        if *is_transparent {
            let calls = Transparent::new(cache).labelled(label, &tags)?;
            let made = calls.create_state_object(desc, parent);
            return wanted.give(&made.map_err(Failure::of_device)?);
        }
        let calls = cache.labelled(label, &tags);
        wanted.give(&match parent {
            Some(parent) => calls.add_to_state_object(desc, parent),
            None => calls.create_state_object(desc),
        }?)
    }
}

/// `CreateGraphicsPipelineState`, with the result shared, recorded and cached. The caller releases
/// it. A desc that cannot be recorded goes to the driver as it is, and the reason is logged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_graphics_pipeline_state(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_GRAPHICS_PIPELINE_STATE_DESC>,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { create(cache, desc.map(Desc::Graphics), &PLAIN, riid, pipeline) }
}

/// The same, with a label and tags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_graphics_pipeline_state_with(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_GRAPHICS_PIPELINE_STATE_DESC>,
    options: *const HitchlessCreateOptions,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { create(cache, desc.map(Desc::Graphics), options, riid, pipeline) }
}

/// `CreateComputePipelineState`, like `hitchless_create_graphics_pipeline_state`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_compute_pipeline_state(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_COMPUTE_PIPELINE_STATE_DESC>,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { create(cache, desc.map(Desc::Compute), &PLAIN, riid, pipeline) }
}

/// The same, with a label and tags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_compute_pipeline_state_with(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_COMPUTE_PIPELINE_STATE_DESC>,
    options: *const HitchlessCreateOptions,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { create(cache, desc.map(Desc::Compute), options, riid, pipeline) }
}

/// `CreatePipelineState`, like `hitchless_create_graphics_pipeline_state`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_pipeline_state(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_PIPELINE_STATE_STREAM_DESC>,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { create(cache, desc.map(Desc::Stream), &PLAIN, riid, pipeline) }
}

/// The same, with a label and tags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_pipeline_state_with(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_PIPELINE_STATE_STREAM_DESC>,
    options: *const HitchlessCreateOptions,
    riid: REFIID,
    pipeline: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { create(cache, desc.map(Desc::Stream), options, riid, pipeline) }
}

/// `CreateStateObject`, like `hitchless_create_graphics_pipeline_state_with`. Its collections must
/// have come from this cache to be recorded. Work graphs and generic programs never are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_state_object(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_STATE_OBJECT_DESC>,
    options: *const HitchlessCreateOptions,
    riid: REFIID,
    state_object: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        let wanted = Wanted::new(riid, state_object, "state_object")?;
        link(cache, desc, None, options, wanted)
    })
}

/// `AddToStateObject`, like `hitchless_create_state_object`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_add_to_state_object(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_STATE_OBJECT_DESC>,
    parent: *mut StateObject,
    options: *const HitchlessCreateOptions,
    riid: REFIID,
    state_object: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        let wanted = Wanted::new(riid, state_object, "state_object")?;
        let parent = arguments::interface(&parent, "parent")?;
        link(cache, desc, Some(parent), options, wanted)
    })
}
