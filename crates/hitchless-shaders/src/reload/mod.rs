//! Hot reload: from a saved file to new pipelines behind the same ids.

mod events;
mod manifest_project;
mod switcher;
mod watcher;
mod without_manifest;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use hitchless::backend::Backend;
use hitchless::{Cache, Description, PipelineId};

use crate::files::Files;
use crate::{Diagnostic, Error};
pub(crate) use manifest_project::ManifestProject;
pub(crate) use watcher::Watcher;
pub use without_manifest::HotReload;

/// What came of one save. It may be empty, as when only a comment changed.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Reload {
    /// The pipelines that the driver has created anew. All of them switch at the next frame.
    pub replaced: Vec<String>,
    /// The pipelines that are new in the manifest, or that have been built for the first time.
    pub added: Vec<String>,
    /// The pipelines that failed, each with the reason, or the manifest under its file name. While
    /// one that has an id fails, all that the save affects stay as they were.
    pub errors: Vec<(String, Error)>,
    /// What the compilers warned of.
    pub warnings: Vec<Diagnostic>,
    /// The time since the save was noticed.
    pub duration: Duration,
}

pub(crate) type Listener = Box<dyn FnMut(&Reload) + Send>;

/// What a pipeline that has an id should become.
#[derive(Clone)]
pub(crate) struct Candidate<S> {
    name: Arc<str>,
    id: PipelineId,
    description: Result<Description<S>, Error>,
}

/// The outcome of building what a save affects.
pub(crate) struct Rebuilt<S> {
    candidates: Vec<Candidate<S>>,
    /// Whether these are all the pipelines that there still are.
    is_everything: bool,
    /// What is known before any pipeline is replaced.
    report: Reload,
}

/// Pipelines that are made from files.
pub(crate) trait Project<B: Backend>: Send + 'static {
    fn files(&self) -> &Files;

    /// Compiles the shaders that depend on these paths. It may be called again before `rebuild`.
    fn recompile(&mut self, changed: &HashSet<PathBuf>);

    /// Describes the pipelines whose shaders were recompiled, or `None` if there are none.
    fn rebuild(&mut self, cache: &Cache<B>) -> Option<Rebuilt<B::State>>;

    /// Learns the outcome before the application does.
    fn reported(&mut self, _reload: &Reload) {}
}
