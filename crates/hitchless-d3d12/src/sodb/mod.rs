//! Microsoft's State Object Database (SODB), the input of Advanced Shader Delivery, on any OS.
//!
//! This follows schema version 2 of `d3d/StateObjectDatabase.md` in microsoft/DirectX-Specs.
//! Pipelines and ray-tracing state objects keep their keys and labels through [`export`] and
//! [`import`]. Microsoft's compiler has not been run on the output, and no file written by
//! Microsoft's runtime has been imported. The specification speaks of DXIL; DXBC is written as it is.
//!
//! ```
//! use hitchless_d3d12::{Part, PipelineState, sodb};
//!
//! # let (folder, bytecode) = (tempfile::tempdir()?, vec![1]);
//! # let path = folder.path().join("game.sodb");
//! let blur = PipelineState::compute(&Part::shader(bytecode)).build()?;
//! let pipelines = vec![("blur".to_owned(), blur)];
//! let game = sodb::Application::new("game.exe", "Game");
//! sodb::export(&path, &game, pipelines.iter().cloned().map(Ok::<_, sodb::Error>))?;
//! assert_eq!(sodb::import(&path)?.pipelines, pipelines);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod export;
mod group_key;
mod import;
mod read_state;
mod read_state_object;
mod row;
mod schema;
mod source;
mod write_state;
mod write_state_object;

use std::fmt;

pub use error::{Error, ErrorKind};
pub use export::{Exported, export};
pub use import::{Imported, Limits, import, import_with};

/// The program that a database is for. A compiler may choose its profile by this.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Application {
    /// The file name of the main executable, with its extension.
    pub executable: String,
    /// The title.
    pub name: String,
    /// The version, most significant part first.
    pub version: [u16; 4],
    /// The name of the engine, if there is one.
    pub engine: Option<String>,
    /// The version of the engine.
    pub engine_version: [u16; 4],
}

impl Application {
    /// Version 1.0.0.0 of an application with no engine.
    pub fn new(executable: impl Into<String>, name: impl Into<String>) -> Self {
        Self {
            executable: executable.into(),
            name: name.into(),
            version: [1, 0, 0, 0],
            engine: None,
            engine_version: [0; 4],
        }
    }
}

/// An entry that could not be carried over.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Its label, or its key in hexadecimal if it has none.
    pub label: String,
    /// What stood in the way.
    pub reason: String,
}

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.label, self.reason)
    }
}
