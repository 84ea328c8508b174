//! How a manifest is loaded into a cache.

use std::path::Path;

use hitchless::backend::Backend;
use hitchless::{Cache, Request};

use super::Pipelines;
use crate::build::Builder;
use crate::files::{self, Files};
#[cfg(feature = "watch")]
use crate::reload::{Listener, ManifestProject, Reload, Watcher};
use crate::{Api, Build, BuildOptions, Compiler, Error, Manifest};

/// Whether pipelines are being worked on or played with. Both give the same keys.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// Every pipeline is recorded, its binary is kept, and nothing is watched.
    #[default]
    Release,
    /// Saved files are reloaded, and nothing enters the recipes.
    #[cfg(feature = "watch")]
    Development,
}

impl Profile {
    /// Whether to create the device with Direct3D's debug layer or Vulkan's validation layer. The
    /// application owns the device, so it has to pass this on.
    pub fn wants_validation(self) -> bool {
        self != Self::Release
    }

    /// A pipeline that may be reloaded must not share its id, as an equal one may not be.
    pub(crate) fn apply<B: Backend>(self, request: Request<'_, B>) -> Request<'_, B> {
        if self == Self::Release {
            request
        } else {
            request.own_id().unrecorded()
        }
    }
}

/// Made by [`Pipelines::builder`].
#[must_use = "call `load`"]
pub struct PipelinesBuilder<B: Backend<State: Api>> {
    cache: Cache<B>,
    compiler: Compiler,
    options: BuildOptions<B::State>,
    profile: Profile,
    is_deferred: bool,
    #[cfg(feature = "watch")]
    listener: Listener,
}

impl<B: Backend<State: Api>> PipelinesBuilder<B> {
    pub(super) fn new(cache: &Cache<B>, compiler: Compiler) -> Self {
        Self {
            cache: cache.clone(),
            compiler,
            options: BuildOptions::new(),
            profile: Profile::default(),
            is_deferred: false,
            #[cfg(feature = "watch")]
            listener: Box::new(|_| {}),
        }
    }

    /// The default is [`Compiler::new`], which keeps nothing for the next run.
    pub fn compiler(mut self, compiler: Compiler) -> Self {
        self.compiler = compiler;
        self
    }

    /// The application's own layouts and changes.
    pub fn options(mut self, options: BuildOptions<B::State>) -> Self {
        self.options = options;
        self
    }

    /// The default is [`Profile::Release`].
    pub fn profile(mut self, profile: Profile) -> Self {
        self.profile = profile;
        self
    }

    /// Gives each pipeline its id and queues none, as [`Request::deferred`] does. A warm-up with a
    /// level's tag then creates that level's.
    pub fn deferred(mut self) -> Self {
        self.is_deferred = true;
        self
    }

    /// Requests the pipelines of a build, such as a bundle. There are no files to compile or watch,
    /// so only the profile's recording and [`deferred`](Self::deferred) count.
    pub fn load_build(self, build: &Build<B::State>) -> Pipelines<B> {
        Pipelines::request(&self.cache, build, self.profile, self.is_deferred)
    }

    /// Calls `listener` on the watcher's thread with the outcome of each save.
    #[cfg(feature = "watch")]
    pub fn on_reload(mut self, listener: impl FnMut(&Reload) + Send + 'static) -> Self {
        self.listener = Box::new(listener);
        self
    }

    /// Compiles the manifest's shaders and requests its pipelines, which the cache then creates in
    /// the background. A pipeline that does not build is among the
    /// [`failures`](Pipelines::failures), and does not fail this call.
    pub fn load(self, path: impl AsRef<Path>) -> Result<Pipelines<B>, Error> {
        let (path, files) = (files::absolute(path.as_ref()), Files::default());
        let manifest = Manifest::read(&path, &files)?;
        self.options.check_names(&manifest)?;
        let mut builder = Builder::new(self.compiler, self.options, files);
        let (build, _bindings) = builder.build_all(&manifest);
        let pipelines = Pipelines::request(&self.cache, &build, self.profile, self.is_deferred);
        #[cfg(feature = "watch")]
        if self.profile == Profile::Development {
            let table = std::sync::Arc::clone(&pipelines.table);
            let project = ManifestProject::new(path, manifest, builder, _bindings, table);
            let project = std::sync::Arc::new(parking_lot::Mutex::new(project));
            return Ok(Pipelines {
                _watcher: Some(Watcher::start(self.cache, project, self.listener)?),
                ..pipelines
            });
        }
        Ok(pipelines)
    }
}
