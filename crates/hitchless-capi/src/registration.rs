//! Telling the cache about the engine's own root signatures, shaders and pipelines.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::{
    D3D12_COMPUTE_PIPELINE_STATE_DESC, D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    D3D12_PIPELINE_STATE_STREAM_DESC, D3D12_SHADER_BYTECODE,
};
use hitchless_d3d12::windows::core::HRESULT;
use hitchless_d3d12::{CacheExt, Desc, Transparent};

use crate::arguments::{self, Object, PipelineState, REFIID, RootSignature, Wanted, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, guard, had_effect};

/// `CreateRootSignature`, with the result registered. The caller releases it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_create_root_signature(
    cache: Option<&HitchlessCache>,
    node_mask: u32,
    blob: *const c_void,
    blob_size: usize,
    riid: REFIID,
    root_signature: Option<&mut MaybeUninit<*mut c_void>>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        let wanted = Wanted::new(riid, root_signature, "root_signature")?;
        let bytes = arguments::blob(blob, blob_size, "blob")?;
        let HitchlessCache {
            cache,
            is_transparent,
        } = required(cache, "cache")?;
        if !is_transparent {
            return wanted.give(&cache.create_root_signature(node_mask, bytes)?);
        }
        let made = cache
            .backend()
            .device()
            .CreateRootSignature(node_mask, bytes);
        let made = made.map_err(Failure::of_device)?;
        Transparent::new(cache).register_root_signature(&made, bytes);
        wanted.give(&made)
    })
}

/// Says which bytes the engine made a root signature from, so that descs which point to it can be
/// recorded. The cache holds a reference to it until it closes, unless it is transparent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_register_root_signature(
    cache: Option<&HitchlessCache>,
    root_signature: *mut RootSignature,
    blob: *const c_void,
    blob_size: usize,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        let object = arguments::interface(&root_signature, "root_signature")?;
        let bytes = arguments::blob(blob, blob_size, "blob")?;
        let HitchlessCache {
            cache,
            is_transparent,
        } = required(cache, "cache")?;
        if *is_transparent {
            Transparent::new(cache).register_root_signature(object, bytes);
        } else {
            cache.backend().register_root_signature(object, bytes);
        }
        Ok(S_OK)
    })
}

/// Copies and hashes a shader once, so that descs with its address and length are looked up without
/// reading it. Unregister it before that memory holds anything else.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_register_shader(
    cache: Option<&HitchlessCache>,
    shader: Option<&D3D12_SHADER_BYTECODE>,
) -> HRESULT {
    // SAFETY: the arguments are null or valid, and the engine promises to unregister it in time.
    guard(|| unsafe {
        let bytes = arguments::bytecode(shader, "shader")?;
        cache_of(cache)?.backend().register_shader_in_place(bytes);
        Ok(S_OK)
    })
}

/// Forgets a shader's address, or returns `S_FALSE` if it is not registered. Its pipelines stay.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_unregister_shader(
    cache: Option<&HitchlessCache>,
    shader: Option<&D3D12_SHADER_BYTECODE>,
) -> HRESULT {
    guard(|| {
        let (cache, shader) = (cache_of(cache)?, required(shader, "shader")?);
        Ok(had_effect(cache.backend().unregister_shader(*shader)))
    })
}

/// `desc` must be valid, and `pipeline` null or valid.
unsafe fn record(
    cache: Option<&HitchlessCache>,
    desc: Option<Desc<'_>>,
    pipeline: *mut PipelineState,
) -> HRESULT {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let (cache, desc) = (cache_of(cache)?, required(desc, "desc")?);
        Transparent::new(cache).record(desc, arguments::interface(&pipeline, "pipeline")?);
        Ok(S_OK)
    })
}

/// Records a pipeline that `LoadGraphicsPipeline` gave from the engine's own library, so that it is
/// warm when a new driver refuses that library. For a transparent cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_record_graphics(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_GRAPHICS_PIPELINE_STATE_DESC>,
    pipeline: *mut PipelineState,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { record(cache, desc.map(Desc::Graphics), pipeline) }
}

/// Like `hitchless_record_graphics`, after `LoadComputePipeline`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_record_compute(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_COMPUTE_PIPELINE_STATE_DESC>,
    pipeline: *mut PipelineState,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { record(cache, desc.map(Desc::Compute), pipeline) }
}

/// Like `hitchless_record_graphics`, after `LoadPipeline`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_record_stream(
    cache: Option<&HitchlessCache>,
    desc: Option<&D3D12_PIPELINE_STATE_STREAM_DESC>,
    pipeline: *mut PipelineState,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    unsafe { record(cache, desc.map(Desc::Stream), pipeline) }
}

/// Labels the recipe of a pipeline or state object that a transparent cache has created or recorded,
/// unless it has a label. Other objects are ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_record_label(
    cache: Option<&HitchlessCache>,
    object: *mut Object,
    label: *const c_char,
) -> HRESULT {
    // SAFETY: the arguments are null or valid.
    guard(|| unsafe {
        let (cache, object) = (cache_of(cache)?, arguments::interface(&object, "object")?);
        let label = required(arguments::text(label, "label")?, "label")?;
        Transparent::new(cache).set_label(object, label);
        Ok(S_OK)
    })
}
