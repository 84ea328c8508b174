//! HLSL to DXIL or SPIR-V, through the user's own DXC.

use std::path::PathBuf;
use std::ptr::null_mut;
use std::sync::OnceLock;

use parking_lot::Mutex;

use super::com::{self, Guid, Object, Pointer};
use super::{Job, Output, ShaderCompiler, dxc_location};
use crate::{Language, Stage, Target};

const CLSID_COMPILER: Guid = Guid(
    0x73E2_2D93,
    0xE6CE,
    0x47F3,
    *b"\xB5\xBF\xF0\x66\x4F\x39\xC1\xB0",
);
const IID_COMPILER3: Guid = Guid(
    0x228B_4687,
    0x5A6A,
    0x4730,
    *b"\x90\x0C\x97\x02\xB2\x20\x3F\x54",
);
const IID_RESULT: Guid = Guid(
    0x5834_6CDA,
    0xDDE7,
    0x4497,
    *b"\x94\x61\x6F\x87\xAF\x5E\x06\x59",
);
const IID_CONTAINER_EVENT: Guid = Guid(
    0x0CFC_5058,
    0x342B,
    0x4FF2,
    *b"\x83\xF7\x04\xC1\x2A\xAD\x3D\x01",
);
const UTF8: u32 = 65001;

#[cfg(windows)]
type WideChar = u16;
#[cfg(not(windows))]
type WideChar = u32;

#[repr(C)]
struct Buffer {
    start: *const u8,
    size: usize,
    encoding: u32,
}

type CreateInstance = unsafe extern "system" fn(&Guid, &Guid, *mut Pointer) -> i32;
type Compile = unsafe extern "system" fn(
    this: Pointer,
    text: &Buffer,
    arguments: *const *const WideChar,
    count: u32,
    include: Pointer,
    interface: &Guid,
    result: *mut Pointer,
) -> i32;
type Get<T> = unsafe extern "system" fn(Pointer, *mut T) -> i32;

#[derive(Default)]
pub(super) struct Dxc {
    named: Option<PathBuf>,
    installed: OnceLock<Result<Installed, String>>,
    loaded: OnceLock<Result<Loaded, String>>,
}

struct Installed {
    compiler: PathBuf,
    /// The library that signs DXIL.
    validator: Option<PathBuf>,
    version: String,
}

#[derive(Clone, Copy)]
struct Loaded {
    create: CreateInstance,
    extra_slots: usize,
}

impl Dxc {
    pub fn at(place: PathBuf) -> Self {
        Self {
            named: Some(place),
            ..Self::default()
        }
    }

    fn installed(&self) -> Result<&Installed, String> {
        let find = || {
            let compiler = match &self.named {
                Some(place) => dxc_location::within(place)?,
                None => dxc_location::find(|name| std::env::var_os(name))?,
            };
            let validator = compiler.with_file_name(dxc_location::library_name("dxil"));
            let validator = Some(validator).filter(|path| path.is_file());
            let libraries = std::iter::once(&compiler).chain(&validator);
            let version = libraries
                .map(|path| com::fingerprint(path))
                .collect::<Result<_, _>>()?;
            Ok(Installed {
                compiler,
                validator,
                version,
            })
        };
        self.installed
            .get_or_init(find)
            .as_ref()
            .map_err(String::clone)
    }
}

impl ShaderCompiler for Dxc {
    fn accepts(&self, job: &Job) -> bool {
        job.language() == Language::Hlsl && matches!(job.target(), Target::Dxil | Target::SpirV)
    }

    fn version(&self) -> Result<String, String> {
        Ok(self.installed()?.version.clone())
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        // Off Windows, DXC converts text by switching the locale of the process, which is not safe
        // on two threads at once.
        static LOCALE: Mutex<()> = Mutex::new(());
        let _turn = (!cfg!(windows)).then(|| LOCALE.lock());
        let loaded = self.loaded.get_or_init(|| Loaded::new(self.installed()?));
        let (loaded, mut arguments) = (loaded.clone()?, arguments(job));
        let mut output = loaded.compile(job.text(), &arguments).map_err(|log| {
            let named = format!(
                "there is no entry point `{}`",
                job.entry().unwrap_or("main")
            );
            log.replace("missing entry point definition", &named)
        })?;
        if (job.stage(), job.target()) == (Stage::Vertex, Target::SpirV) {
            // The optimiser drops the inputs that are not read, but they have their place in a
            // vertex, as they do in DXIL. This stops before the optimiser.
            arguments.push("-fcgl".into());
            let unoptimized = loaded.compile(job.text(), &arguments);
            output.unoptimized = unoptimized.map_or(Vec::new(), |output| output.code);
        }
        Ok(output)
    }
}

fn arguments(job: &Job) -> Vec<String> {
    let (profile, entry) = (job.profile(), job.entry().unwrap_or("main"));
    let mut arguments = [Job::FILE_NAME, "-T", &profile, "-E", entry]
        .map(String::from)
        .to_vec();
    if job.target() == Target::SpirV {
        arguments.push("-spirv".into());
        if !job
            .arguments()
            .any(|own| own.starts_with("-fspv-target-env"))
        {
            let mesh = matches!(job.stage(), Stage::Amplification | Stage::Mesh);
            arguments.push(format!(
                "-fspv-target-env=vulkan1.{}",
                if mesh { 3 } else { 1 }
            ));
        }
        for (class, shift) in ["b", "t", "s", "u"].into_iter().zip(job.register_shifts()) {
            if shift != 0 {
                arguments.extend([
                    format!("-fvk-{class}-shift"),
                    shift.to_string(),
                    "all".into(),
                ]);
            }
        }
    }
    arguments.extend(job.arguments().map(String::from));
    arguments
}

impl Loaded {
    fn new(installed: &Installed) -> Result<Self, String> {
        // DXC asks for the validator by name alone, which finds it only if it is loaded already.
        if let Some(validator) = &installed.validator {
            com::load(validator)?;
        }
        let library = com::load(&installed.compiler)?;
        // SAFETY: this is the signature in dxcapi.h, and the library is never unloaded.
        let create = unsafe { library.get::<CreateInstance>("DxcCreateInstance") };
        let create = *create.map_err(|_| format!("{} is not DXC", installed.compiler.display()))?;
        let mut loaded = Self {
            create,
            extra_slots: 0,
        };
        if !cfg!(windows) && loaded.has_destructor_slots() {
            loaded.extra_slots = 2;
        }
        Ok(loaded)
    }

    /// Before late 2022, builds for Linux had two destructors after `Release` in every table.
    ///
    /// No call can tell, as any might destroy the object, but the length of a table does. The
    /// compiler's `IDxcContainerEvent` has two methods, and is followed by the table of its next
    /// base class, which starts with a small negative offset.
    fn has_destructor_slots(&self) -> bool {
        self.instance(&IID_CONTAINER_EVENT).is_ok_and(|object| {
            // SAFETY: the search stops at the next table, and that is longer than two slots.
            let ends = |slot: &usize| (-4096..0).contains(&unsafe { object.slot::<isize>(*slot) });
            (5..=7).find(ends) == Some(7)
        })
    }

    fn instance(&self, interface: &Guid) -> Result<Object, String> {
        let mut pointer = null_mut();
        // SAFETY: the call leaves null or a reference that the caller owns.
        let (status, object) = unsafe {
            let status = (self.create)(&CLSID_COMPILER, interface, &mut pointer);
            (status, Object::new(pointer, self.extra_slots))
        };
        object.ok_or_else(|| format!("DXC did not start ({status:#010X}); 1.6 or later is needed"))
    }

    fn compile(&self, text: &str, arguments: &[String]) -> Result<Output, String> {
        let compiler = self.instance(&IID_COMPILER3)?;
        let wide: Vec<Vec<WideChar>> = arguments.iter().map(|text| widen(text)).collect();
        let pointers: Vec<_> = wide.iter().map(|text| text.as_ptr()).collect();
        let buffer = Buffer {
            start: text.as_ptr(),
            size: text.len(),
            encoding: UTF8,
        };
        // SAFETY: `Compile` is the first method of `IDxcCompiler3`, and its arguments outlive the
        // call. `IDxcResult` starts with `GetStatus`, `GetResult` and `GetErrorBuffer`, of which the
        // last two give null or a blob that the caller owns.
        let (status, code, log) = unsafe {
            let mut result = null_mut();
            let mut status = compiler.method::<Compile>(0)(
                compiler.pointer(),
                &buffer,
                pointers.as_ptr(),
                pointers.len() as u32,
                null_mut(),
                &IID_RESULT,
                &mut result,
            );
            let result = Object::new(result, self.extra_slots)
                .ok_or_else(|| format!("DXC failed with {status:#010X}"))?;
            result.method::<Get<i32>>(0)(result.pointer(), &mut status);
            let blob = |method| {
                let mut blob = null_mut();
                result.method::<Get<Pointer>>(method)(result.pointer(), &mut blob);
                Object::new(blob, self.extra_slots).map_or(Vec::new(), |blob| blob.blob_bytes())
            };
            (status, blob(1), com::messages(&blob(2)))
        };
        if status < 0 || code.is_empty() {
            return Err(log);
        }
        Ok(Output::new(code).log(log))
    }
}

fn widen(text: &str) -> Vec<WideChar> {
    #[cfg(windows)]
    let units = text.encode_utf16();
    #[cfg(not(windows))]
    let units = text.chars().map(u32::from);
    units.chain([0]).collect()
}
