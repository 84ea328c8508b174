//! From a [`Source`] to a [`Shader`], through the compile cache and the right compiler.

mod cache;
#[cfg(feature = "hlsl")]
mod com;
mod cycles;
#[cfg(all(feature = "hlsl", windows))]
mod d3dcompile;
#[cfg(feature = "hlsl")]
mod dxc;
mod folder;
#[cfg(feature = "glslang")]
mod glslang;
mod job;
mod key;
mod log;
#[cfg(feature = "naga")]
mod naga;
mod opened;
mod shader;
mod text;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs};

use crate::files::{self, File, Files};
use crate::preprocess::check_define;
use crate::{Diagnostic, Error, ErrorKind, Language, Source, Target, parallel};
use cache::CompileCache;
pub use cache::CompilerStatistics;
pub use job::{Job, Output, ShaderCompiler};
use log::Origin;
use opened::Opened;
pub use shader::Shader;
pub(crate) use text::CompilerText;

const HOW_TO_GET_GLSLANG: &str = if cfg!(feature = "glslang") {
    "Install the Vulkan SDK or your system's glslang package (`glslang-tools` on Debian and Ubuntu), \
     or unpack a release from https://github.com/KhronosGroup/glslang/releases and set \
     HITCHLESS_GLSLANG to its folder"
} else {
    "Turn on the `glslang` feature of hitchless-shaders, and install the Vulkan SDK"
};

/// Compiles shaders, each at most once. Clones share their results.
///
/// ```
/// # #[cfg(feature = "naga")] {
/// use hitchless_shaders::{Compiler, Source, Stage, Target};
///
/// let text = "@compute @workgroup_size(GROUP) fn clear() {}";
/// let source = Source::text("clear.wgsl", text, Stage::Compute).define("GROUP", 64);
/// let shader = Compiler::new().compile(&source, Target::SpirV).unwrap();
/// assert_eq!(shader.entry(), "clear");
/// # }
/// ```
#[derive(Clone)]
pub struct Compiler {
    /// The last one that accepts a job gets it.
    compilers: Vec<Arc<dyn ShaderCompiler>>,
    #[cfg(feature = "glslang")]
    glslang: Option<Arc<glslang::Glslang>>,
    cache: Arc<CompileCache>,
}

/// One attempt at a shader, and the paths that could make another attempt differ.
pub(crate) struct Attempt {
    pub result: Result<Shader, Error>,
    dependencies: Vec<PathBuf>,
}

impl Attempt {
    /// The result of another way to compile the shader, which depends on the files of both.
    pub fn or(mut self, other: Self) -> Self {
        self.dependencies.extend(other.dependencies);
        self.result = other.result;
        self
    }

    pub fn depends_on(&self, paths: &std::collections::HashSet<PathBuf>) -> bool {
        self.dependencies.iter().any(|path| paths.contains(path))
    }
}

impl Compiler {
    /// Uses the compilers that the crate's features enable, and keeps results in memory.
    pub fn new() -> Self {
        Self {
            compilers: vec![
                #[cfg(feature = "hlsl")]
                Arc::new(dxc::Dxc::default()),
                #[cfg(all(feature = "hlsl", windows))]
                Arc::new(d3dcompile::D3dCompile),
            ],
            #[cfg(feature = "glslang")]
            glslang: (!glslang::is_turned_off()).then(Arc::default),
            cache: Arc::default(),
        }
    }

    /// Also keeps results in this folder, which processes can share. If it cannot be written,
    /// shaders still compile.
    #[must_use]
    pub fn cache_directory(mut self, folder: impl AsRef<Path>) -> Self {
        self.cache = Arc::new(CompileCache::in_folder(files::absolute(folder.as_ref())));
        self
    }

    /// Uses the DXC in this folder, and looks nowhere else.
    #[cfg(feature = "hlsl")]
    #[must_use]
    pub fn dxc(self, folder: impl AsRef<Path>) -> Self {
        self.with(dxc::Dxc::at(files::absolute(folder.as_ref())))
    }

    /// Uses this glslang program, or the one in this folder, and looks nowhere else.
    #[cfg(feature = "glslang")]
    #[must_use]
    pub fn glslang(mut self, place: impl AsRef<Path>) -> Self {
        let place = files::absolute(place.as_ref());
        self.glslang = Some(Arc::new(glslang::Glslang::at(place)));
        self
    }

    /// Leaves GLSL to naga even where glslang is installed.
    #[cfg(feature = "glslang")]
    #[must_use]
    pub fn without_glslang(mut self) -> Self {
        self.glslang = None;
        self
    }

    /// Adds the engine's own compiler, which is asked before the others.
    #[must_use]
    pub fn with(mut self, compiler: impl ShaderCompiler + 'static) -> Self {
        self.compilers.push(Arc::new(compiler));
        self
    }

    /// Compiles one shader, or loads it if it is precompiled.
    pub fn compile(&self, source: &Source, target: Target) -> Result<Shader, Error> {
        // The caller's stack may be too small for a compiler.
        (self.compile_all(std::slice::from_ref(source), target)).remove(0)
    }

    /// Compiles on every core. The results are in the order of the sources.
    pub fn compile_all(&self, sources: &[Source], target: Target) -> Vec<Result<Shader, Error>> {
        let files = Files::default();
        parallel::map(sources, |source| {
            self.attempt(source, target, &files).result
        })
    }

    /// How many shaders were compiled, and how many came from the cache.
    pub fn statistics(&self) -> CompilerStatistics {
        self.cache.statistics()
    }

    pub(crate) fn attempt(&self, source: &Source, target: Target, files: &Files) -> Attempt {
        let mut dependencies = Vec::new();
        let root = match &source.text {
            Some(text) => Ok(Arc::new(File::in_memory(
                &source.path,
                text.as_bytes().into(),
            ))),
            None => {
                dependencies.push(source.path.clone());
                let root = files.read(&source.path);
                root.map_err(|cause| Error::new(ErrorKind::File, cause.describe(&source.path)))
            }
        };
        let result = root.and_then(|root| match Shader::precompiled(source, &root, target) {
            Some(precompiled) => precompiled,
            None => {
                let opened = Opened::new(source, target, root, files);
                let job = Job::new(source, target, &opened);
                let result = catch_unwind(AssertUnwindSafe(|| self.compile_job(&job)));
                let result = result.unwrap_or_else(|_| {
                    let message = "the compiler panicked on this shader";
                    Err(Error::in_file(
                        ErrorKind::Shader,
                        &opened.root.path,
                        message,
                    ))
                });
                dependencies.extend(opened.into_dependencies());
                result
            }
        });
        Attempt {
            result,
            dependencies,
        }
    }

    fn compile_job(&self, job: &Job) -> Result<Shader, Error> {
        let path = &job.opened.root.path;
        let fail = |kind, cause| Error::in_file(kind, path, cause);
        for (name, value) in job.defines() {
            check_define(name, value).map_err(|cause| Error::new(ErrorKind::Shader, cause))?;
        }
        let compiler = self.compiler_for(job);
        let compiler = compiler.ok_or_else(|| fail(ErrorKind::NoCompiler, why_no_compiler(job)))?;
        let version = (compiler.version()).map_err(|cause| fail(ErrorKind::NoCompiler, cause))?;
        let origin = if compiler.opens_files() {
            job.open(job.name());
            Origin::Files(job.opened)
        } else {
            Origin::Flat(job.opened.flat()?)
        };
        let settings = key::of_settings(job, &version, compiler.opens_files());
        let compiled = self.cache.get_or_compile(job, settings, || {
            let _span = tracing::info_span!("compile shader", path = %path.display()).entered();
            compiler.compile(job)
        });
        let is_fallback = job.language() == Language::Glsl && version.starts_with("naga");
        let compiled = compiled.map_err(|text| {
            let note = format!(
                "naga reads only part of GLSL, and glslang all of it. {HOW_TO_GET_GLSLANG}"
            );
            log::failure(&text, path, origin).with_notes(is_fallback.then_some(note))
        })?;
        for (name, bytes) in &compiled.output.files {
            write_if_changed(&files::join(&job.opened.base, name), bytes)?;
        }
        let mut warnings = log::warnings(&compiled.output.log, origin);
        if is_fallback && job.target() == Target::SpirV && self.wants_glslang() {
            warnings.push(Diagnostic::warning(format_args!(
                "glslang was not found, so naga compiles GLSL, which gives other keys. {HOW_TO_GET_GLSLANG}"
            )));
        }
        let (code, output) = (compiled.code.clone(), Some(&compiled.output));
        Shader::new(job.source, path, job.target(), code, output, warnings)
    }

    fn wants_glslang(&self) -> bool {
        #[cfg(feature = "glslang")]
        return self.glslang.is_some();
        #[cfg(not(feature = "glslang"))]
        false
    }

    fn compiler_for(&self, job: &Job) -> Option<&dyn ShaderCompiler> {
        let built_in: [Option<&dyn ShaderCompiler>; _] = [
            #[cfg(feature = "glslang")]
            self.glslang.as_deref().map(|glslang| glslang as _),
            #[cfg(feature = "naga")]
            Some(&naga::Naga),
        ];
        let added = self.compilers.iter().rev().map(Arc::as_ref);
        let mut all = added.chain(built_in.into_iter().flatten());
        all.find(|compiler| compiler.accepts(job))
    }
}

fn write_if_changed(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|present| present == bytes) {
        return Ok(());
    }
    let written = fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| files::write_whole(path, bytes));
    written
        .map_err(|error| Error::in_file(ErrorKind::File, path, format!("cannot write it: {error}")))
}

fn why_no_compiler(job: &Job) -> String {
    let feature = |name| format!("this needs the `{name}` feature of hitchless-shaders");
    match (job.language(), job.target()) {
        (Language::Other, _) => "this is not SPIR-V, DXBC or DXIL, and its extension is not \
            .hlsl, .glsl or .wgsl; set its `language`"
            .into(),
        (Language::Hlsl, Target::Dxbc) if !cfg!(windows) => "shader model 5 needs D3DCompile, \
            which only Windows has; set `shader_model = \"6.0\"` to use DXC"
            .into(),
        (Language::Hlsl, Target::Wgsl) => "HLSL is for Direct3D 12 and Vulkan; wgpu takes WGSL \
            and GLSL"
            .into(),
        (Language::Hlsl, _) => feature("hlsl"),
        (_, Target::Dxbc | Target::Dxil) => "WGSL and GLSL are for Vulkan and wgpu; Direct3D 12 \
            takes HLSL"
            .into(),
        (Language::Glsl, Target::SpirV) => format!("this needs glslang. {HOW_TO_GET_GLSLANG}"),
        _ => feature("naga"),
    }
}

impl Default for Compiler {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Compiler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compiler")
            .field("statistics", &self.statistics())
            .finish_non_exhaustive()
    }
}
