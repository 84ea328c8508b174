//! HLSL to DXBC, through the `D3DCompile` that comes with Windows.

use std::ffi::{CString, c_char, c_void};
use std::path::PathBuf;
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use super::com::{self, Object, Pointer};
use super::{Job, Output, ShaderCompiler};
use crate::suggestion::suggest;
use crate::{Language, Target};

type Compile = unsafe extern "system" fn(
    text: *const u8,
    size: usize,
    name: *const c_char,
    defines: *const c_void,
    include: *const c_void,
    entry: *const c_char,
    profile: *const c_char,
    flags: u32,
    effect_flags: u32,
    code: *mut Pointer,
    messages: *mut Pointer,
) -> i32;

const UNBOUNDED_DESCRIPTOR_TABLES: u32 = 1 << 20;
const OPTIMIZATION_LEVEL: u32 = 3 << 14;

/// The arguments of `fxc` that stand for a `D3DCOMPILE_` flag.
const FLAGS: [(&str, u32); 15] = [
    ("-Zi", 1),
    ("-Od", 1 << 2),
    ("-Zpr", 1 << 3),
    ("-Zpc", 1 << 4),
    ("-Gfa", 1 << 9),
    ("-Gfp", 1 << 10),
    ("-Ges", 1 << 11),
    ("-Gec", 1 << 12),
    ("-Gis", 1 << 13),
    ("-O0", 1 << 14),
    ("-O1", 0),
    ("-O2", 3 << 14),
    ("-O3", 2 << 14),
    ("-WX", 1 << 18),
    ("-all_resources_bound", 1 << 21),
];

static VERSION: LazyLock<Result<String, String>> = LazyLock::new(|| com::fingerprint(&library()));

static COMPILE: LazyLock<Result<Compile, String>> = LazyLock::new(|| {
    let library = com::load(&library())?;
    // SAFETY: `Compile` is the signature in d3dcompiler.h, and the library is never unloaded.
    let function = unsafe { library.get::<Compile>("D3DCompile") };
    function
        .map(|function| *function)
        .map_err(|error| error.to_string())
});

fn library() -> PathBuf {
    let windows = std::env::var_os("SystemRoot").unwrap_or_else(|| r"C:\Windows".into());
    PathBuf::from(windows).join(r"System32\d3dcompiler_47.dll")
}

pub(super) struct D3dCompile;

impl ShaderCompiler for D3dCompile {
    fn accepts(&self, job: &Job) -> bool {
        job.language() == Language::Hlsl && job.target() == Target::Dxbc
    }

    fn version(&self) -> Result<String, String> {
        VERSION.clone()
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        let compile = COMPILE.clone()?;
        let c_string = |text: &str| CString::new(text).map_err(|error| error.to_string());
        let name = c_string(Job::FILE_NAME)?;
        let entry = c_string(job.entry().unwrap_or("main"))?;
        let profile = c_string(&job.profile())?;
        let flags = flags(job)?;
        let (mut code, mut log) = (null_mut(), null_mut());
        // SAFETY: the strings outlive the call, and the caller owns the two blobs that it returns.
        let (status, code, log) = unsafe {
            let status = compile(
                job.text().as_ptr(),
                job.text().len(),
                name.as_ptr(),
                null(),
                null(),
                entry.as_ptr(),
                profile.as_ptr(),
                flags,
                0,
                &mut code,
                &mut log,
            );
            let bytes = |blob| Object::new(blob, 0).map(|blob| blob.blob_bytes());
            (status, bytes(code), bytes(log))
        };
        let log = com::messages(&log.unwrap_or_default());
        match code {
            Some(code) if status >= 0 => Ok(Output::new(code).log(log)),
            _ if log.is_empty() => Err(format!("D3DCompile failed with {status:#010X}")),
            _ => Err(log),
        }
    }
}

fn flags(job: &Job) -> Result<u32, String> {
    let has_spaces = job.profile().ends_with("5_1");
    let mut flags = if has_spaces {
        UNBOUNDED_DESCRIPTOR_TABLES
    } else {
        0
    };
    for argument in job.arguments() {
        let dashed = argument.replacen('/', "-", 1);
        let Some((name, flag)) = FLAGS.iter().find(|(name, _)| *name == dashed) else {
            let nearest = suggest(argument, FLAGS.map(|(name, _)| name));
            return Err(format!("D3DCompile has no argument `{argument}`{nearest}"));
        };
        if name.starts_with("-O") {
            flags &= !OPTIMIZATION_LEVEL;
        }
        flags |= flag;
    }
    Ok(flags)
}
