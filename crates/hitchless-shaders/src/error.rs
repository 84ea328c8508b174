//! What went wrong with a manifest or shader, and where.

use std::fmt::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Why a manifest, shader or pipeline could not be built.
///
/// It prints one `file:line:column: error: message` line for each diagnostic.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    diagnostics: Arc<[Diagnostic]>,
}

/// The step that failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read, written or watched.
    File,
    /// The manifest is not valid.
    Manifest,
    /// No compiler for this shader is installed or built in.
    NoCompiler,
    /// A shader or one of its includes is not valid.
    Shader,
    /// The shaders and state do not make a pipeline, or the driver refused it.
    Pipeline,
    /// The shaders do not fit the layout, vertex buffers or targets that the application binds.
    Layout,
    /// No pipeline has this name.
    UnknownName,
    /// A bundle is damaged, or is for another graphics API or a later release.
    Bundle,
    /// A cache or seed could not be read or written, or does not belong to the shaders given.
    Recording,
}

/// One message about a place in a file.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How serious it is.
    pub severity: Severity,
    /// The manifest, shader or include that it is about.
    pub file: Option<PathBuf>,
    /// The line, from 1.
    pub line: Option<u32>,
    /// The column in characters, from 1.
    pub column: Option<u32>,
    /// What is wrong.
    pub message: String,
}

/// How serious a [`Diagnostic`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// Nothing was built.
    Error,
    /// The result may not be what was meant.
    Warning,
    /// More about the diagnostic before it.
    Note,
}

/// A place that an error may later be reported at.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Place {
    pub file: Arc<Path>,
    pub line: u32,
    pub column: u32,
}

impl Place {
    pub fn error(&self, kind: ErrorKind, message: impl fmt::Display) -> Error {
        Error::of(kind, vec![Diagnostic::new(message).at(self)])
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self::of(kind, vec![Diagnostic::new(message)])
    }

    pub(crate) fn in_file(kind: ErrorKind, file: &Path, message: impl fmt::Display) -> Self {
        Self::of(kind, vec![Diagnostic::new(message).in_file(file)])
    }

    pub(crate) fn of(kind: ErrorKind, diagnostics: Vec<Diagnostic>) -> Self {
        let diagnostics = diagnostics.into();
        Self { kind, diagnostics }
    }

    /// Gives `place` to the diagnostics that have no file.
    pub(crate) fn or_at(self, place: &Place) -> Self {
        let place = |diagnostic: &Diagnostic| match diagnostic.file {
            Some(_) => diagnostic.clone(),
            None => diagnostic.clone().at(place),
        };
        Self::of(self.kind, self.diagnostics.iter().map(place).collect())
    }

    pub(crate) fn with_notes(self, notes: impl IntoIterator<Item = String>) -> Self {
        let notes = notes.into_iter().map(|note| Diagnostic {
            severity: Severity::Note,
            ..Diagnostic::new(note)
        });
        Self::of(
            self.kind,
            self.diagnostics.iter().cloned().chain(notes).collect(),
        )
    }

    /// The step that failed.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The messages, of which at least one is an error.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<hitchless::StoreError> for Error {
    fn from(error: hitchless::StoreError) -> Self {
        Self::new(ErrorKind::Recording, error)
    }
}

impl Diagnostic {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self {
            severity: Severity::Error,
            file: None,
            line: None,
            column: None,
            message: message.to_string(),
        }
    }

    pub(crate) fn warning(message: impl fmt::Display) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::new(message)
        }
    }

    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.file = Some(file.to_owned());
        self
    }

    pub(crate) fn at(mut self, place: &Place) -> Self {
        self.line = Some(place.line);
        self.column = Some(place.column);
        self.in_file(&place.file)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            if index > 0 {
                f.write_char('\n')?;
            }
            diagnostic.fmt(f)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write_inert(f, &file.to_string_lossy())?;
            for number in [self.line, self.column].into_iter().flatten() {
                write!(f, ":{number}")?;
            }
            f.write_str(": ")?;
        }
        write!(f, "{}: ", self.severity)?;
        for (index, line) in self.message.lines().enumerate() {
            if index > 0 {
                f.write_str("\n    ")?;
            }
            write_inert(f, line)?;
        }
        Ok(())
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        })
    }
}

/// Diagnostics quote users' files and end up in terminals, where control characters are commands.
fn write_inert(f: &mut fmt::Formatter<'_>, text: &str) -> fmt::Result {
    text.chars().try_for_each(|character| {
        if character.is_control() {
            write!(f, "{}", character.escape_default())
        } else {
            f.write_char(character)
        }
    })
}

#[cfg(feature = "naga")]
pub(crate) fn with_causes(error: &dyn std::error::Error) -> String {
    let causes = std::iter::successors(Some(error), |error| (*error).source());
    Vec::from_iter(causes.map(ToString::to_string)).join(": ")
}
