//! A manifest's pipelines by name, from a bundle that `hitchless build` made.

use std::ffi::{CString, c_char, c_void};
use std::mem::MaybeUninit;

use hitchless::Cache;
use hitchless_d3d12::windows::Win32::Foundation::{E_FAIL, S_OK};
use hitchless_d3d12::windows::core::HRESULT;
use hitchless_d3d12::{D3d12, PipelineState};
use hitchless_shaders::{Build, Pipelines};

use crate::arguments::{self, WCHAR, cleared, required};
use crate::cache::{HitchlessCache, cache_of};
use crate::error::{Failure, Outcome, c_string, guard, had_effect};
use crate::pipeline::{self, HitchlessPipelineId};
use crate::sized::{self, Growing};

/// The ids of a bundle's pipelines, by name. It keeps the cache open.
pub struct HitchlessBundle {
    pipelines: Pipelines<D3d12>,
    names: Vec<CString>,
}

/// Gives each pipeline its id and queues none, as `HITCHLESS_REQUEST_DEFERRED` does.
pub const HITCHLESS_BUNDLE_DEFERRED: u32 = 1;

/// Where a bundle is, and how it is loaded.
#[repr(C)]
pub struct HitchlessBundleOptions {
    /// `sizeof(HitchlessBundleOptions)`.
    pub size: u32,
    /// Any of `HITCHLESS_BUNDLE_*`.
    pub flags: u32,
    /// The file, or null to take `bytes`.
    pub path: *const WCHAR,
    /// Its contents.
    pub bytes: *const c_void,
    /// The length of `bytes`.
    pub byte_count: usize,
}

// SAFETY: it is integers and raw pointers, with no padding.
unsafe impl Growing for HitchlessBundleOptions {
    const NAME: &str = "HitchlessBundleOptions";
    const FIRST_SIZE: usize = 32;
}

fn request(
    cache: &Cache<D3d12>,
    build: Result<Build<PipelineState>, hitchless_shaders::Error>,
    is_deferred: bool,
) -> Outcome<*mut HitchlessBundle> {
    let build = build.map_err(|error| Failure::new(E_FAIL, error))?;
    let mut builder = Pipelines::builder(cache);
    if is_deferred {
        builder = builder.deferred();
    }
    let pipelines = builder.load_build(&build);
    let names = pipelines.names().into_iter().map(c_string).collect();
    Ok(Box::into_raw(Box::new(HitchlessBundle {
        pipelines,
        names,
    })))
}

/// Reads a bundle, and requests its pipelines with their names as labels, and with their tags,
/// priorities and fallbacks. Fails with `E_FAIL` if the file is missing, damaged or for another API.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_bundle_load(
    cache: Option<&HitchlessCache>,
    path: *const WCHAR,
    bundle: Option<&mut MaybeUninit<*mut HitchlessBundle>>,
) -> HRESULT {
    guard(|| {
        let (output, cache) = (cleared(bundle, "bundle")?, cache_of(cache)?);
        // SAFETY: the argument is null or valid.
        let path = required(unsafe { arguments::path(path) }, "path")?;
        *output = request(cache, Build::load(path), false)?;
        Ok(S_OK)
    })
}

/// Like `hitchless_bundle_load`, for a bundle from the engine's own archive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_bundle_load_bytes(
    cache: Option<&HitchlessCache>,
    bytes: *const c_void,
    size: usize,
    bundle: Option<&mut MaybeUninit<*mut HitchlessBundle>>,
) -> HRESULT {
    guard(|| {
        let (output, cache) = (cleared(bundle, "bundle")?, cache_of(cache)?);
        // SAFETY: the argument is null or valid.
        let bytes = unsafe { arguments::blob(bytes, size, "bytes") }?;
        *output = request(cache, Build::from_bytes(bytes), false)?;
        Ok(S_OK)
    })
}

/// Like `hitchless_bundle_load` or `hitchless_bundle_load_bytes`, with flags.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_bundle_load_with(
    cache: Option<&HitchlessCache>,
    options: *const HitchlessBundleOptions,
    bundle: Option<&mut MaybeUninit<*mut HitchlessBundle>>,
) -> HRESULT {
    guard(|| {
        let (output, cache) = (cleared(bundle, "bundle")?, cache_of(cache)?);
        // SAFETY: the argument, and the pointers in it, are null or valid.
        let (flags, build) = unsafe {
            let options = sized::read(options, "options")?;
            let build = match arguments::path(options.path) {
                Some(path) => Build::load(path),
                None => {
                    Build::from_bytes(arguments::blob(options.bytes, options.byte_count, "bytes")?)
                }
            };
            (options.flags, build)
        };
        let has = arguments::flags(flags, HITCHLESS_BUNDLE_DEFERRED)?;
        *output = request(cache, build, has(HITCHLESS_BUNDLE_DEFERRED))?;
        Ok(S_OK)
    })
}

/// Gives the id of the pipeline `name`. Look it up once and keep it. Fails with `E_INVALIDARG`, and
/// suggests a name, if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hitchless_bundle_find(
    bundle: Option<&HitchlessBundle>,
    name: *const c_char,
    id: Option<&mut MaybeUninit<HitchlessPipelineId>>,
) -> HRESULT {
    guard(|| {
        let (output, bundle) = (cleared(id, "id")?, required(bundle, "bundle")?);
        // SAFETY: the argument is null or valid.
        let name = required(unsafe { arguments::text(name, "name") }?, "name")?;
        *output = pipeline::to_c(bundle.pipelines.id(name).map_err(Failure::invalid)?);
        Ok(S_OK)
    })
}

/// Gives the name at `index` in alphabetical order, or `S_FALSE` and null past the last. It is valid
/// until the bundle is released.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_bundle_name(
    bundle: Option<&HitchlessBundle>,
    index: usize,
    name: Option<&mut MaybeUninit<*const c_char>>,
) -> HRESULT {
    guard(|| {
        let output = cleared(name, "name")?;
        let name = required(bundle, "bundle")?.names.get(index);
        *output = name.map_or(std::ptr::null(), |name| name.as_ptr());
        Ok(had_effect(name.is_some()))
    })
}

/// Frees the handle. Its ids stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_bundle_release(bundle: Option<Box<HitchlessBundle>>) -> HRESULT {
    guard(|| required(bundle, "bundle").map(|_| S_OK))
}
