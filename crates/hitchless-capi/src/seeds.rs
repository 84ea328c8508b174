//! Seeds that come and go, and the shaders of those that have none.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use hitchless::{Key, Part};
use hitchless_d3d12::windows::Win32::Foundation::{E_FAIL, S_FALSE, S_OK};
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::D3D12_SHADER_BYTECODE;
use hitchless_d3d12::windows::core::HRESULT;

use crate::arguments::{self, WCHAR, cleared, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::callback::Callback;
use crate::error::{Failure, guard};

/// The hash of a shader's bytecode. It is the same on every machine and in every release.
#[repr(C)]
#[derive(Default)]
pub struct HitchlessShaderKey {
    /// The most significant first.
    pub bytes: [u8; 16],
}

/// Where a `HitchlessShaderSource` puts its answer. It is valid during that call.
pub struct HitchlessShaderReply(Option<Vec<u8>>);

/// Gives the bytecode with this key to `hitchless_shader_reply`, or returns without it if the game
/// has no such shader. Several threads may call it at once. It must not throw, or use the cache.
pub type HitchlessShaderSource = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        key: *const HitchlessShaderKey,
        reply: *mut HitchlessShaderReply,
    ),
>;

/// `None` if there is no `source`.
pub(crate) fn shader_source(
    source: HitchlessShaderSource,
    context: *mut c_void,
) -> Option<impl Fn(Key) -> Option<Vec<u8>> + Send + Sync + 'static> {
    let callback = Callback::new(source, context)?;
    Some(move |key: Key| {
        let (source, context) = callback.parts();
        let (bytes, mut reply) = (key.to_bytes(), HitchlessShaderReply(None));
        // SAFETY: the engine keeps the callback and its context valid while they are in use.
        unsafe { source(context, &HitchlessShaderKey { bytes }, &raw mut reply) };
        reply.0
    })
}

/// Works out the key that a seed without shaders asks for `shader` by. It needs no device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_shader_key(
    shader: Option<&D3D12_SHADER_BYTECODE>,
    key: Option<&mut MaybeUninit<HitchlessShaderKey>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(key, "key")?;
        // SAFETY: the argument is null or valid.
        let shader = Part::shader(unsafe { arguments::bytecode(shader, "shader") }?);
        output.bytes = shader.key().to_bytes();
        Ok(S_OK)
    })
}

/// Copies `shader` as the answer of a `HitchlessShaderSource`. It is checked against the key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_shader_reply(
    reply: Option<&mut HitchlessShaderReply>,
    shader: Option<&D3D12_SHADER_BYTECODE>,
) -> HRESULT {
    guard(|| {
        let reply = required(reply, "reply")?;
        // SAFETY: the argument is null or valid.
        reply.0 = Some(unsafe { arguments::bytecode(shader, "shader") }?.to_vec());
        Ok(S_OK)
    })
}

/// Adds a seed, as for DLC or a mod, in place of any with the same path. The next warm-up has its
/// recipes. Fails with `E_FAIL` if it cannot be read. It opens the file, so keep it off the render
/// thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_add_seed(
    cache: Option<&HitchlessCache>,
    seed: *const WCHAR,
) -> HRESULT {
    guard(|| {
        let cache = cache_of(cache)?;
        // SAFETY: the argument is null or valid.
        let seed = required(unsafe { arguments::path(seed) }, "seed")?;
        cache
            .add_seed(seed)
            .map_err(|error| Failure::new(E_FAIL, error))?;
        Ok(S_OK)
    })
}

/// Removes a seed by the path that it was given with, or returns `S_FALSE` if there is none. The
/// file is closed on return. A warm-up skips the recipes that it has not reached.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_cache_remove_seed(
    cache: Option<&HitchlessCache>,
    seed: *const WCHAR,
) -> HRESULT {
    guard(|| {
        let cache = cache_of(cache)?;
        // SAFETY: the argument is null or valid.
        let seed = required(unsafe { arguments::path(seed) }, "seed")?;
        Ok(if cache.remove_seed(seed) {
            S_OK
        } else {
            S_FALSE
        })
    })
}
