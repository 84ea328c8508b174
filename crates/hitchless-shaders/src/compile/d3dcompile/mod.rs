//! HLSL to DXBC, through the `D3DCompile` that comes with Windows.

mod handler;
mod registers;
mod wine_lines;

use std::ffi::{CString, c_char, c_void};
use std::path::PathBuf;
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use super::com::{self, Object, Pointer};
use super::log::Message;
use super::{Job, Output, ShaderCompiler};
use crate::suggestion::suggest;
use crate::{Language, Target};
use handler::Handler;

type Compile = unsafe extern "system" fn(
    text: *const u8,
    size: usize,
    name: *const c_char,
    defines: *const [*const c_char; 2],
    include: *const c_void,
    entry: *const c_char,
    profile: *const c_char,
    flags: u32,
    effect_flags: u32,
    code: *mut Pointer,
    messages: *mut Pointer,
) -> i32;

type Preprocess = unsafe extern "system" fn(
    text: *const u8,
    size: usize,
    name: *const c_char,
    defines: *const [*const c_char; 2],
    include: *const c_void,
    preprocessed: *mut Pointer,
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

static FUNCTIONS: LazyLock<Result<(Compile, Preprocess), String>> = LazyLock::new(|| {
    let library = com::load(&library())?;
    // SAFETY: these are the signatures in d3dcompiler.h, and the library is never unloaded.
    let load = || unsafe { Ok((*library.get("D3DCompile")?, *library.get("D3DPreprocess")?)) };
    load().map_err(|error: libloading::Error| error.to_string())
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

    fn opens_files(&self) -> bool {
        true
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        let (compile, preprocess) = FUNCTIONS.clone()?;
        let c_string = |text: &str| CString::new(text).map_err(|error| error.to_string());
        let name = c_string(job.name())?;
        let entry = c_string(job.entry().unwrap_or("main"))?;
        let profile = c_string(&job.profile())?;
        let arguments = job.source.split_arguments(Target::Dxbc);
        let flags = flags(job, &arguments.others)?;
        let typed = arguments.defines.iter();
        let typed = typed.map(|define| define.split_once('=').unwrap_or((define, "1")));
        let defines = typed
            .chain(job.defines())
            .map(|(name, value)| Ok([c_string(name)?, c_string(value)?]))
            .collect::<Result<Vec<_>, String>>()?;
        let macros = defines
            .iter()
            .map(|pair| [pair[0].as_ptr(), pair[1].as_ptr()]);
        let macros = Vec::from_iter(macros.chain([[null(); 2]]));
        // The status, then the result and the log.
        let run = |handler: &Handler, only_preprocesses: bool| {
            let (text, include) = (handler.root_text(), std::ptr::from_ref(handler).cast());
            let (start, size, name, macros) =
                (text.as_ptr(), text.len(), name.as_ptr(), macros.as_ptr());
            let (mut result, mut log) = (null_mut(), null_mut());
            // SAFETY: the arguments outlive the call, and the caller owns the two blobs that it returns.
            unsafe {
                let status = if only_preprocesses {
                    preprocess(start, size, name, macros, include, &mut result, &mut log)
                } else {
                    let (entry, profile) = (entry.as_ptr(), profile.as_ptr());
                    compile(
                        start,
                        size,
                        name,
                        macros,
                        include,
                        entry,
                        profile,
                        flags,
                        0,
                        &mut result,
                        &mut log,
                    )
                };
                let bytes = |blob| Object::new(blob, 0).map_or(Vec::new(), |it| it.blob_bytes());
                (status, bytes(result), com::messages(&bytes(log)))
            }
        };
        let handler = Handler::new(job, false);
        let (status, code, log) = run(&handler, false);
        let mut log = handler.with_whole_names(&log);
        if log
            .lines()
            .filter_map(Message::parse)
            .any(|it| it.is_from_wine())
        {
            let marking = Handler::new(job, true);
            let (_, preprocessed, _) = run(&marking, true);
            log = wine_lines::traced(&log, &com::messages(&preprocessed), &marking.names());
        }
        if status >= 0 && !code.is_empty() {
            Ok(Output::new(code).log(log))
        } else if log.is_empty() {
            Err(format!("D3DCompile failed with {status:#010X}"))
        } else {
            Err(log)
        }
    }
}

fn flags(job: &Job, arguments: &[&str]) -> Result<u32, String> {
    let has_spaces = job.profile().ends_with("5_1");
    let mut flags = if has_spaces {
        UNBOUNDED_DESCRIPTOR_TABLES
    } else {
        0
    };
    for argument in arguments {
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
