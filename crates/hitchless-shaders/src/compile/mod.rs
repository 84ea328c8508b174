//! From a [`Source`] to a [`Shader`], through the compile cache and the right compiler.

mod cache;
#[cfg(feature = "hlsl")]
mod com;
#[cfg(all(feature = "hlsl", windows))]
mod d3dcompile;
#[cfg(feature = "hlsl")]
mod dxc;
#[cfg(feature = "hlsl")]
mod dxc_location;
mod job;
mod log;
#[cfg(feature = "naga")]
mod naga;
mod shader;

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::files::{self, File, Files};
use crate::preprocess::Flat;
use crate::{Error, ErrorKind, Language, Source, Target, parallel};
use cache::CompileCache;
pub use cache::CompilerStatistics;
pub use job::{Job, Output, ShaderCompiler};
pub use shader::Shader;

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
    cache: Arc<CompileCache>,
}

/// One attempt at a shader, and the paths that could make another attempt differ.
pub(crate) struct Attempt {
    pub result: Result<Shader, Error>,
    dependencies: Vec<PathBuf>,
}

impl Attempt {
    pub fn depends_on(&self, paths: &std::collections::HashSet<PathBuf>) -> bool {
        self.dependencies.iter().any(|path| paths.contains(path))
    }
}

impl Compiler {
    /// Uses the compilers that the crate's features enable, and keeps results in memory.
    pub fn new() -> Self {
        Self {
            compilers: vec![
                #[cfg(feature = "naga")]
                Arc::new(naga::Naga),
                #[cfg(feature = "hlsl")]
                Arc::new(dxc::Dxc::default()),
                #[cfg(all(feature = "hlsl", windows))]
                Arc::new(d3dcompile::D3dCompile),
            ],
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
                let flat = Flat::new(source, &root, files, &mut dependencies)?;
                let job = Job::new(source, target, &flat.text);
                let compile = AssertUnwindSafe(|| self.compile_text(&job, &root.path, &flat));
                catch_unwind(compile).unwrap_or_else(|_| {
                    let message = "the compiler panicked on this shader";
                    Err(Error::in_file(ErrorKind::Shader, &root.path, message))
                })
            }
        });
        Attempt {
            result,
            dependencies,
        }
    }

    fn compile_text(&self, job: &Job, path: &Path, flat: &Flat) -> Result<Shader, Error> {
        let unavailable = |cause| Error::in_file(ErrorKind::NoCompiler, path, cause);
        let compiler = self
            .compilers
            .iter()
            .rfind(|compiler| compiler.accepts(job));
        let compiler = compiler.ok_or_else(|| unavailable(why_no_compiler(job)))?;
        let version = compiler.version().map_err(unavailable)?;
        let compiled = self.cache.get_or_compile(job.hash(&version), || {
            let _span = tracing::debug_span!("compile shader", path = %path.display()).entered();
            compiler.compile(job)
        });
        let compiled = compiled.map_err(|text| log::failure(&text, path, flat))?;
        let warnings = log::warnings(&compiled.log, flat);
        Shader::new(
            job.source,
            path,
            job.target(),
            compiled.code.clone(),
            &compiled.unoptimized,
            warnings,
        )
    }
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
