//! What a shader compiler is given, and what it gives back.

use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use crate::{Language, Source, Stage, Target};

/// A shader compiler. Implement it for the engine's own, and add that with
/// [`Compiler::with`](crate::Compiler::with). Its methods are called from many threads at once.
pub trait ShaderCompiler: Send + Sync {
    /// Whether this compiler is the one for the job's language and target.
    fn accepts(&self, job: &Job<'_>) -> bool;

    /// The compiler's name, with text that changes whenever the same job could give another result,
    /// or else why the compiler cannot be used. It is part of the key of the compile cache.
    fn version(&self) -> Result<String, String>;

    /// Compiles, or returns the compiler's messages.
    ///
    /// Where a message names [`Job::FILE_NAME`] followed by `:LINE:COLUMN` or `(LINE,COLUMN)`,
    /// that place is traced back to the file that it came from.
    fn compile(&self, job: &Job<'_>) -> Result<Output, String>;
}

/// One shader to compile.
#[derive(Debug, Clone, Copy)]
pub struct Job<'a> {
    pub(super) source: &'a Source,
    target: Target,
    text: &'a str,
}

impl<'a> Job<'a> {
    /// What to call the [`text`](Self::text) when handing it to a compiler.
    pub const FILE_NAME: &'static str = "hitchless_source";

    pub(super) fn new(source: &'a Source, target: Target, text: &'a str) -> Self {
        Self {
            source,
            target,
            text,
        }
    }

    /// The whole shader, with its includes in place and its defines at the top.
    pub fn text(&self) -> &'a str {
        self.text
    }

    /// The shader's file. Of this, only the extension is part of the key of the compile cache.
    pub fn path(&self) -> &'a Path {
        &self.source.path
    }

    /// What the text is written in.
    pub fn language(&self) -> Language {
        self.source.language
    }

    /// What to compile to.
    pub fn target(&self) -> Target {
        self.target
    }

    /// The stage to compile for.
    pub fn stage(&self) -> Stage {
        self.source.stage
    }

    /// The entry point, if one was named.
    pub fn entry(&self) -> Option<&'a str> {
        self.source.entry.as_deref()
    }

    /// The HLSL profile, such as `ps_6_0`.
    pub fn profile(&self) -> String {
        let (prefix, lowest) = match self.stage() {
            Stage::Vertex => ("vs", (6, 0)),
            Stage::Hull => ("hs", (6, 0)),
            Stage::Domain => ("ds", (6, 0)),
            Stage::Geometry => ("gs", (6, 0)),
            Stage::Amplification => ("as", (6, 5)),
            Stage::Mesh => ("ms", (6, 5)),
            Stage::Pixel => ("ps", (6, 0)),
            Stage::Compute => ("cs", (6, 0)),
        };
        let wanted = self.source.options.shader_model;
        let (major, minor) = match self.target {
            Target::Dxbc => wanted.unwrap_or((5, 1)),
            _ => wanted.unwrap_or(lowest).max(lowest),
        };
        format!("{prefix}_{major}_{minor}")
    }

    /// What is added to HLSL's `b`, `t`, `s` and `u` register numbers to give Vulkan bindings.
    pub fn register_shifts(&self) -> [u32; 4] {
        self.source.options.register_shifts
    }

    /// The user's own arguments for this target.
    pub fn arguments(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let target = self.target;
        let arguments = self.source.options.arguments.iter();
        arguments.filter_map(move |(to, argument)| (*to == target).then_some(argument.as_str()))
    }

    pub(super) fn hash(&self, version: &str) -> u128 {
        let settings = (
            (env!("CARGO_PKG_VERSION"), version),
            (self.language(), self.path().extension(), self.target),
            (self.entry(), self.profile(), self.register_shifts()),
            self.arguments().collect::<Vec<_>>(),
        );
        let mut hasher = Xxh3::new();
        hasher.update(format!("{settings:?}\n").as_bytes());
        hasher.update(self.text.as_bytes());
        hasher.digest128()
    }
}

/// What a [`ShaderCompiler`] made.
#[derive(Debug, Clone)]
pub struct Output {
    pub(super) code: Vec<u8>,
    pub(super) log: String,
    /// The same shader with all the inputs that it declares, or nothing if `code` has them.
    pub(super) unoptimized: Vec<u8>,
}

impl Output {
    /// Code in the form that [`Job::target`] names.
    pub fn new(code: Vec<u8>) -> Self {
        Self {
            code,
            log: String::new(),
            unoptimized: Vec::new(),
        }
    }

    /// Adds the compiler's warnings.
    #[must_use]
    pub fn log(mut self, log: impl Into<String>) -> Self {
        self.log = log.into();
        self
    }
}
