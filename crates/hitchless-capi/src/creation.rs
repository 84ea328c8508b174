//! The one-line change: the device's own creation calls, made on the cache.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use hitchless_d3d12::CacheExt;
use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::{
    D3D12_COMPUTE_PIPELINE_STATE_DESC, D3D12_GRAPHICS_PIPELINE_STATE_DESC,
    D3D12_PIPELINE_STATE_STREAM_DESC, D3D12_SHADER_BYTECODE,
};
use hitchless_d3d12::windows::core::HRESULT;

use crate::arguments::{self, REFIID, RootSignature, Wanted, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{guard, had_effect};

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
        wanted.give(&cache_of(cache)?.create_root_signature(node_mask, bytes)?)
    })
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
    guard(|| unsafe {
        let wanted = Wanted::new(riid, pipeline, "pipeline")?;
        wanted.give(&cache_of(cache)?.create_graphics_pipeline_state(required(desc, "desc")?)?)
    })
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
    guard(|| unsafe {
        let wanted = Wanted::new(riid, pipeline, "pipeline")?;
        wanted.give(&cache_of(cache)?.create_compute_pipeline_state(required(desc, "desc")?)?)
    })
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
    guard(|| unsafe {
        let wanted = Wanted::new(riid, pipeline, "pipeline")?;
        wanted.give(&cache_of(cache)?.create_pipeline_state(required(desc, "desc")?)?)
    })
}

/// Says which bytes the engine made a root signature from, so that descs which point to it can be
/// recorded. The cache holds a reference to it until it closes.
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
        (cache_of(cache)?.backend()).register_root_signature(object, bytes);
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
