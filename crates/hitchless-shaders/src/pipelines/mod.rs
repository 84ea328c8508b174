//! A manifest's pipelines in a cache, by name.

mod builder;
pub(crate) mod table;

use std::fmt;
use std::sync::Arc;

use hitchless::backend::Backend;
use hitchless::{Cache, PipelineId};
use parking_lot::RwLock;

use crate::{Api, Build, Compiler, Diagnostic, Error, ErrorKind};
pub use builder::{PipelinesBuilder, Profile};
use table::Table;

/// The pipelines of a manifest, requested from a cache with their names as labels.
///
/// In the development profile, hot reload goes on until this is dropped.
pub struct Pipelines<B: Backend> {
    cache: Cache<B>,
    table: Arc<RwLock<Table>>,
    warnings: Vec<Diagnostic>,
    #[cfg(feature = "watch")]
    _watcher: Option<crate::reload::Watcher>,
}

impl<B: Backend<State: Api>> Pipelines<B> {
    /// Starts to load a manifest.
    pub fn builder(cache: &Cache<B>) -> PipelinesBuilder<B> {
        PipelinesBuilder::new(cache, Compiler::new())
    }

    /// Requests the pipelines of a build, such as a bundle from [`Build::load`], as the release
    /// profile does.
    pub fn from_build(cache: &Cache<B>, build: &Build<B::State>) -> Self {
        Self::request(cache, build, Profile::Release, false)
    }

    fn request(
        cache: &Cache<B>,
        build: &Build<B::State>,
        profile: Profile,
        is_deferred: bool,
    ) -> Self {
        let mut table = Table {
            is_deferred,
            ..Table::default()
        };
        table.request(cache, &build.pipelines, profile);
        Self {
            cache: cache.clone(),
            table: Arc::new(RwLock::new(table)),
            warnings: build.warnings.clone(),
            #[cfg(feature = "watch")]
            _watcher: None,
        }
    }

    /// The id to draw with, which stays the same through reloads. Look it up once and keep it.
    ///
    /// It fails if there is no such name, or the pipeline has never been built.
    pub fn id(&self, name: &str) -> Result<PipelineId, Error> {
        self.table.read().id(name)
    }

    /// The root signature or pipeline layout that the pipeline got. Reloads keep it.
    pub fn layout(&self, name: &str) -> Result<<B::State as Api>::Layout, Error> {
        let description = self.cache.description(self.id(name)?);
        let gone = || {
            Error::new(
                ErrorKind::UnknownName,
                format_args!("`{name}` is not in the cache"),
            )
        };
        Ok(crate::api::Describe::layout(
            description.ok_or_else(gone)?.state(),
        ))
    }

    /// Every name, in alphabetical order.
    pub fn names(&self) -> Vec<String> {
        self.table.read().names()
    }

    /// The pipelines whose latest sources did not build, each with the reason. If a reload could not
    /// read the manifest, that is here too, under its file name.
    pub fn failures(&self) -> Vec<(String, Error)> {
        self.table.read().failures()
    }

    /// What the compilers warned of when the manifest was loaded.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl<B: Backend> fmt::Debug for Pipelines<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pipelines")
            .field(&*self.table.read())
            .finish()
    }
}
