//! Asking for pipelines in the background.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::{
    D3D12_COMPUTE_PIPELINE_STATE_DESC, D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    D3D12_PIPELINE_STATE_STREAM_DESC, D3D12_STATE_OBJECT_DESC,
};
use hitchless_d3d12::windows::core::HRESULT;
use hitchless_d3d12::{D3d12, Description, NativeError};

use crate::arguments::{self, StateObject, cleared, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, Outcome, guard};
use crate::pipeline::{self, HitchlessPipelineId, HitchlessPriority};
use crate::sized::{self, Growing};

/// Gives an id that no other request gets, while still sharing the compile.
pub const HITCHLESS_REQUEST_OWN_ID: u32 = 1;
/// Keeps the request out of the recipes.
pub const HITCHLESS_REQUEST_UNRECORDED: u32 = 2;
/// Gives the id, and queues nothing until a warm-up covers it, or it is drawn, waited for or promoted.
pub const HITCHLESS_REQUEST_DEFERRED: u32 = 4;

/// The settings of a request.
#[repr(C)]
pub struct HitchlessRequestOptions {
    /// `sizeof(HitchlessRequestOptions)`.
    pub size: u32,
    /// Any of `HITCHLESS_REQUEST_*`.
    pub flags: u32,
    /// Asking again with a higher one promotes the pipeline.
    pub priority: HitchlessPriority,
    /// What draws get until this pipeline is ready. If it is not compatible, the request fails.
    pub fallback: HitchlessPipelineId,
    /// A name for errors, reports and debugging tools.
    pub label: *const c_char,
    /// Names, such as a level's, that a warm-up can select by.
    pub tags: *const *const c_char,
    /// The length of `tags`.
    pub tag_count: usize,
}

// SAFETY: it is integers and raw pointers, with no padding.
unsafe impl Growing for HitchlessRequestOptions {
    const NAME: &str = "HitchlessRequestOptions";
    const FIRST_SIZE: usize = 40;
}

/// `options` must be null or valid.
unsafe fn submit<D>(
    cache: Option<&HitchlessCache>,
    desc: Option<&D>,
    options: *const HitchlessRequestOptions,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
    describe: impl FnOnce(&D3d12, &D) -> Result<Description, NativeError>,
) -> Outcome {
    let (id, cache) = (cleared(id, "id")?, cache_of(cache)?);
    // SAFETY: the caller's promise.
    let (options, label, tags, description) = unsafe {
        let options = sized::read(options, "options")?;
        let label = arguments::text(options.label, "label")?.unwrap_or_default();
        let tags = arguments::tags(options.tags, options.tag_count)?;
        let description = describe(cache.backend(), required(desc, "desc")?);
        (options, label, tags, description)
    };
    let description = description.map_err(|reason| match label {
        "" => Failure::invalid(reason),
        _ => Failure::invalid(format_args!("pipeline {label:?}: {reason}")),
    })?;
    let known =
        HITCHLESS_REQUEST_OWN_ID | HITCHLESS_REQUEST_UNRECORDED | HITCHLESS_REQUEST_DEFERRED;
    let has = arguments::flags(options.flags, known)?;
    let mut request = cache.request(description).label(label);
    for tag in tags {
        request = request.tag(tag);
    }
    if let Some(priority) = pipeline::priority(options.priority)? {
        request = request.priority(priority);
    }
    if options.fallback != 0 {
        request = request.fallback(pipeline::from_c(options.fallback));
    }
    if has(HITCHLESS_REQUEST_OWN_ID) {
        request = request.own_id();
    }
    if has(HITCHLESS_REQUEST_UNRECORDED) {
        request = request.unrecorded();
    }
    if has(HITCHLESS_REQUEST_DEFERRED) {
        request = request.deferred();
    }
    *id = pipeline::to_c(request.submit()?);
    Ok(S_OK)
}

/// Copies `desc` and queues its pipeline, unless that is on its way or done. Equal descs share one
/// id. Fails with `E_INVALIDARG` if `desc` is invalid or its root signature is not registered.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_request_graphics(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_GRAPHICS_PIPELINE_STATE_DESC>,
    options: *const HitchlessRequestOptions,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        submit(cache, desc, options, id, |backend, desc| {
            backend.describe_graphics(desc)
        })
    })
}

/// Like `hitchless_request_graphics`, for a compute pipeline.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_request_compute(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_COMPUTE_PIPELINE_STATE_DESC>,
    options: *const HitchlessRequestOptions,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        submit(cache, desc, options, id, |backend, desc| {
            backend.describe_compute(desc)
        })
    })
}

/// Like `hitchless_request_graphics`, for a stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_request_stream(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_PIPELINE_STATE_STREAM_DESC>,
    options: *const HitchlessRequestOptions,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        submit(cache, desc, options, id, |backend, desc| {
            backend.describe_stream(desc)
        })
    })
}

/// Like `hitchless_request_graphics`, for a ray-tracing pipeline or a collection. Its collections
/// must have come from this cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_request_state_object(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_STATE_OBJECT_DESC>,
    options: *const HitchlessRequestOptions,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        submit(cache, desc, options, id, |backend, desc| {
            backend.describe_state_object(desc, None)
        })
    })
}

/// The same for `AddToStateObject`. `parent` must have come from this cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_request_addition(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_STATE_OBJECT_DESC>,
    parent: *mut StateObject,
    options: *const HitchlessRequestOptions,
    mut id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        cleared(id.as_deref_mut(), "id")?;
        let parent = Some(arguments::interface(&parent, "parent")?);
        submit(cache, desc, options, id, |backend, desc| {
            backend.describe_state_object(desc, parent)
        })
    })
}
