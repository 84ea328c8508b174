//! What can go wrong with a whole file, and with one entry in it.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use rusqlite::ErrorCode;

/// Why a database could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {detail}", path.display())]
pub struct Error {
    path: PathBuf,
    kind: ErrorKind,
    detail: String,
}

impl Error {
    /// The kind of problem.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// The kinds of [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file cannot be opened, read or written.
    Io,
    /// The file is something other than a State Object Database.
    NotADatabase,
    /// The schema version is not 2.
    Version,
    /// The file is damaged, or its tables are not those of the schema.
    Damaged,
    /// Reading it would go past one of the [`Limits`](super::Limits).
    Limit,
}

pub(super) enum Fault {
    /// The other entries are still good.
    Entry(String),
    File(ErrorKind, String),
}

pub(super) type Outcome<T> = Result<T, Fault>;

impl Fault {
    pub fn entry(reason: impl Display) -> Self {
        Self::Entry(reason.to_string())
    }

    pub fn file(kind: ErrorKind, detail: impl Display) -> Self {
        Self::File(kind, detail.to_string())
    }

    pub fn out_of_time() -> Self {
        Self::file(ErrorKind::Limit, "reading it takes longer than the limit")
    }

    pub fn at(self, path: &Path) -> Error {
        let (kind, detail) = match self {
            Self::Entry(detail) => (ErrorKind::Damaged, detail),
            Self::File(kind, detail) => (kind, detail),
        };
        let path = path.to_owned();
        Error { path, kind, detail }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::file(ErrorKind::Io, error)
    }
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        let kind = match error.sqlite_error_code() {
            Some(ErrorCode::OperationInterrupted) => return Self::out_of_time(),
            Some(ErrorCode::TooBig) => return Self::entry("one of its values is over 64 MiB"),
            Some(ErrorCode::NotADatabase) => ErrorKind::NotADatabase,
            Some(
                ErrorCode::CannotOpen
                | ErrorCode::DiskFull
                | ErrorCode::PermissionDenied
                | ErrorCode::ReadOnly
                | ErrorCode::SystemIoFailure,
            ) => ErrorKind::Io,
            _ => ErrorKind::Damaged,
        };
        // SQLite's messages can quote the file, and may end up in a terminal.
        Self::file(kind, error.to_string().replace(char::is_control, " "))
    }
}
