//! The descriptions of a manifest's pipelines for one graphics API.

mod builder;
mod bundle;
mod layouts;
mod linking;
mod options;
mod unknown_names;

use std::collections::HashSet;
use std::sync::Arc;

use hitchless::{Description, Priority};

use crate::files::Files;
use crate::{Api, Compiler, Diagnostic, Error, Manifest};
pub(crate) use builder::Builder;
#[cfg(feature = "watch")]
pub(crate) use builder::{Bindings, Bound};
pub(crate) use bundle::{MAGIC as BUNDLE_MAGIC, bundle_api};
pub use options::BuildOptions;

/// A manifest, built for the graphics API whose state is `S`. It needs no device.
#[derive(Debug, Clone)]
pub struct Build<S> {
    pub(crate) pipelines: Vec<BuiltPipeline<S>>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// One pipeline of a [`Build`].
#[derive(Debug, Clone)]
pub struct BuiltPipeline<S> {
    pub(crate) name: Arc<str>,
    pub(crate) tags: Vec<String>,
    pub(crate) priority: Priority,
    pub(crate) fallback: Option<Arc<str>>,
    pub(crate) description: Result<Description<S>, Error>,
}

impl Manifest {
    /// Compiles the shaders on every core and describes each pipeline. One that fails does not stop
    /// the others.
    pub fn build<S: Api>(&self, compiler: &Compiler) -> Build<S> {
        Builder::new(compiler.clone(), BuildOptions::new(), Files::default())
            .build_all(self)
            .0
    }

    /// Like [`build`](Self::build), with the application's own layouts and changes. It fails if a
    /// layout is supplied under a name that the manifest does not have.
    pub fn build_with<S: Api>(
        &self,
        compiler: &Compiler,
        options: &BuildOptions<S>,
    ) -> Result<Build<S>, Error> {
        options.check_names(self)?;
        Ok(
            Builder::new(compiler.clone(), options.clone(), Files::default())
                .build_all(self)
                .0,
        )
    }
}

impl<S: Api> Build<S> {
    /// Every pipeline, built or failed, in the order of the manifest.
    pub fn pipelines(&self) -> &[BuiltPipeline<S>] {
        &self.pipelines
    }

    /// What the compilers warned of, each thing once.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl<S: Api> BuiltPipeline<S> {
    /// The name in the manifest, with its permutation: `terrain[FOG=1]+wireframe@shadow`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The tags, in alphabetical order.
    pub fn tags(&self) -> &[String] {
        &self.tags
    }

    /// How soon it should be created.
    pub fn priority(&self) -> Priority {
        self.priority
    }

    /// The name of the pipeline to draw with until this one is ready.
    pub fn fallback(&self) -> Option<&str> {
        self.fallback.as_deref()
    }

    /// The description, or why there is none.
    pub fn description(&self) -> Result<&Description<S>, &Error> {
        self.description.as_ref()
    }

    /// The root signature or pipeline layout that it got.
    pub fn layout(&self) -> Result<S::Layout, &Error> {
        Ok(self.description()?.state().layout())
    }
}

pub(crate) fn distinct<'a>(diagnostics: impl Iterator<Item = &'a Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = HashSet::new();
    diagnostics
        .filter(|diagnostic| seen.insert(*diagnostic))
        .cloned()
        .collect()
}
