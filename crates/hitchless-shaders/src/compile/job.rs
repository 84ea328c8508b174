//! What a shader compiler is given, and what it gives back.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::opened::Opened;
use crate::{Language, Source, Stage, Target, files};

/// A shader compiler. Implement it for the engine's own, and add that with
/// [`Compiler::with`](crate::Compiler::with). Its methods are called from many threads at once.
pub trait ShaderCompiler: Send + Sync {
    /// Whether this compiler is the one for the job's language and target.
    fn accepts(&self, job: &Job<'_>) -> bool;

    /// The compiler's name, with text that changes whenever the same job could give another result,
    /// or else why the compiler cannot be used. It is part of the key of the compile cache.
    fn version(&self) -> Result<String, String>;

    /// Whether it does its own preprocessing, and reads each file through [`Job::open`]. If not, it
    /// compiles [`Job::text`].
    fn opens_files(&self) -> bool {
        false
    }

    /// Compiles, or returns the compiler's messages.
    ///
    /// Where a message names [`Job::FILE_NAME`] or a file that was opened, followed by `:LINE:COLUMN`
    /// or `(LINE,COLUMN)`, that place is traced back to the file that it came from.
    fn compile(&self, job: &Job<'_>) -> Result<Output, String>;
}

/// One shader to compile.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub(super) source: &'a Source,
    target: Target,
    pub(super) opened: &'a Opened<'a>,
}

impl<'a> Job<'a> {
    /// What to call the [`text`](Self::text) when handing it to a compiler.
    pub const FILE_NAME: &'static str = "hitchless_source";

    pub(super) fn new(source: &'a Source, target: Target, opened: &'a Opened<'a>) -> Self {
        Self {
            source,
            target,
            opened,
        }
    }

    /// The whole shader, with its includes in place and its defines at the top.
    pub fn text(&self) -> &'a str {
        self.opened.flat().map_or("", |flat| &flat.text)
    }

    /// The shader's file. Of this, only the extension is part of the key of the compile cache, or
    /// the [`name`](Self::name) for a compiler that opens files.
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
        self.source.arguments(self.target)
    }

    /// The shader's own name: its path from the folder of its manifest, or else its file name.
    pub fn name(&self) -> &'a str {
        &self.opened.root_name
    }

    /// The text of the file with this name, in UTF-8 whatever it was saved as, or `None` if there is
    /// none. A name is absolute, or a path from the same folder as [`name`](Self::name), in any
    /// letter case. Each one that is asked for is part of the key of the compile cache, and watched.
    pub fn open(&self, name: &str) -> Option<Arc<str>> {
        let file = self.opened.open(name)?;
        Some(Arc::clone(&file.compiler_text().text))
    }

    /// The names of the folders in which to look for includes. Those in the arguments are not here.
    pub fn include_directories(&self) -> Vec<String> {
        let folders = self.source.options.include_directories.iter();
        Vec::from_iter(folders.map(|folder| files::relative(&self.opened.base, folder)))
    }

    /// The name and value of each macro to define.
    pub fn defines(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        let defines = self.source.defines.iter();
        defines.map(|(name, value)| (name.as_str(), value.as_str()))
    }
}

impl fmt::Debug for Job<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job")
            .field("source", self.source)
            .field("target", &self.target)
            .finish_non_exhaustive()
    }
}

/// What a [`ShaderCompiler`] made.
#[derive(Debug, Clone)]
pub struct Output {
    pub(super) code: Vec<u8>,
    pub(super) log: String,
    /// The same shader with all that it declares, or nothing if `code` has that.
    pub(super) unoptimized: Vec<u8>,
    /// What the code does not tell: DXC's account of the resources of DXIL, which has their names,
    /// or the constants that naga fixed, one on each line.
    pub(super) listing: String,
    /// Such as a PDB, each with the name to write it under.
    pub(super) files: Vec<(String, Vec<u8>)>,
}

impl Output {
    /// Code in the form that [`Job::target`] names.
    pub fn new(code: Vec<u8>) -> Self {
        Self {
            code,
            log: String::new(),
            unoptimized: Vec::new(),
            listing: String::new(),
            files: Vec::new(),
        }
    }

    /// Adds the compiler's warnings.
    #[must_use]
    pub fn log(mut self, log: impl Into<String>) -> Self {
        self.log = log.into();
        self
    }

    pub(super) fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        let (log, listing) = (self.log.as_bytes(), self.listing.as_bytes());
        let files = self.files.iter();
        [&self.code, log, &self.unoptimized, listing]
            .into_iter()
            .chain(files.flat_map(|(name, bytes)| [name.as_bytes(), bytes]))
    }

    pub(super) fn from_pieces(pieces: Vec<Vec<u8>>) -> Option<Self> {
        let text = |bytes| String::from_utf8(bytes).ok();
        let mut pieces = pieces.into_iter();
        Some(Self {
            code: pieces.next()?,
            log: text(pieces.next()?)?,
            unoptimized: pieces.next()?,
            listing: text(pieces.next()?)?,
            files: std::iter::from_fn(|| Some((text(pieces.next()?)?, pieces.next()?))).collect(),
        })
    }
}
