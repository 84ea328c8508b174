//! Hot reload for pipelines that the application describes in code.

use std::collections::HashSet;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use hitchless::backend::Backend;
use hitchless::{Cache, Description, InvalidDescription, PipelineId, Request};
use parking_lot::Mutex;

use super::{Candidate, Project, Rebuilt, Reload, Watcher};
use crate::build::distinct;
use crate::compile::Attempt;
use crate::files::Files;
use crate::{
    Api, Compiler, Diagnostic, Error, ErrorKind, Profile, Shader, Source, Target, parallel,
};

/// Watches the shaders of pipelines that are described in code, until it is dropped.
pub struct HotReload<B: Backend> {
    cache: Cache<B>,
    project: Arc<Mutex<CodeProject<B::State>>>,
    /// `None` in the release profile.
    watcher: Option<Watcher>,
    /// `None` if the application did not choose one, and may not know that nothing is recorded.
    profile: Option<Profile>,
}

type Describe<S> = Box<dyn Fn(&[Shader]) -> Result<Description<S>, InvalidDescription> + Send>;

struct CodeProject<S> {
    compiler: Compiler,
    files: Files,
    pipelines: Vec<(PipelineId, Watched<S>)>,
}

struct Watched<S> {
    name: Arc<str>,
    target: Target,
    shaders: Vec<(Source, Attempt)>,
    describe: Describe<S>,
    is_affected: bool,
}

impl<B: Backend<State: Api>> HotReload<B> {
    /// Like [`with_profile`](Self::with_profile) in the development profile. The cache gets a notice
    /// that its pipelines are not recorded.
    pub fn new(
        cache: &Cache<B>,
        compiler: Compiler,
        listener: impl FnMut(&Reload) + Send + 'static,
    ) -> Result<Self, Error> {
        Ok(Self {
            profile: None,
            ..Self::with_profile(cache, compiler, Profile::Development, listener)?
        })
    }

    /// In the development profile, this starts the watcher, and `listener` is called on its thread
    /// with the outcome of each save. In the release profile, pipelines are recorded and not watched.
    pub fn with_profile(
        cache: &Cache<B>,
        compiler: Compiler,
        profile: Profile,
        listener: impl FnMut(&Reload) + Send + 'static,
    ) -> Result<Self, Error> {
        let project = Arc::new(Mutex::new(CodeProject {
            compiler,
            files: Files::default(),
            pipelines: Vec::new(),
        }));
        let watch = || Watcher::start(cache.clone(), Arc::clone(&project), Box::new(listener));
        Ok(Self {
            watcher: (profile == Profile::Development).then(watch).transpose()?,
            profile: Some(profile),
            cache: cache.clone(),
            project,
        })
    }

    /// Compiles `sources`, and requests what `describe` makes of them. In the development profile,
    /// whenever their files change, `describe` is called again and the id switches to the result.
    ///
    /// If the first attempt fails, there is no id and nothing is watched. `describe` must not call
    /// this method.
    pub fn add<const N: usize>(
        &self,
        name: &str,
        sources: [Source; N],
        target: Target,
        describe: impl Fn(&[Shader; N]) -> Result<Description<B::State>, InvalidDescription>
        + Send
        + 'static,
    ) -> Result<PipelineId, Error> {
        self.add_with(name, sources, target, describe, |request| request)
    }

    /// Like [`add`](Self::add), where `options` gives the request its tags, priority or fallback.
    pub fn add_with<const N: usize>(
        &self,
        name: &str,
        sources: [Source; N],
        target: Target,
        describe: impl Fn(&[Shader; N]) -> Result<Description<B::State>, InvalidDescription>
        + Send
        + 'static,
        options: impl FnOnce(Request<'_, B>) -> Request<'_, B>,
    ) -> Result<PipelineId, Error> {
        let mut project = self.project.lock();
        let CodeProject {
            compiler, files, ..
        } = &*project;
        // The watcher may not have seen the latest save yet, or may not watch these files at all.
        let own_files = Files::default();
        let attempts = parallel::map(&sources, |source| {
            compiler.attempt(source, target, &own_files)
        });
        let watched = Watched {
            name: name.into(),
            target,
            shaders: sources.into_iter().zip(attempts).collect(),
            describe: Box::new(move |shaders| {
                describe(shaders.try_into().map_err(InvalidDescription::new)?)
            }),
            is_affected: false,
        };
        let request = options(self.cache.request(watched.description()?).label(name));
        let id = (self.profile.unwrap_or(Profile::Development).apply(request))
            .submit()
            .map_err(|error| Error::new(ErrorKind::Pipeline, error))?;
        for warning in distinct(watched.warnings()) {
            tracing::warn!("{warning}");
        }
        if let Some(watcher) = &self.watcher {
            files.adopt(own_files);
            project.pipelines.push((id, watched));
            watcher.paths_were_added();
        }
        drop(project);
        if self.profile.is_none() {
            let reason = "`HotReload::new` is for development; ship with `HotReload::with_profile`";
            self.cache.note_unrecorded(name, reason);
        }
        Ok(id)
    }
}

impl<B: Backend> fmt::Debug for HotReload<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HotReload").finish_non_exhaustive()
    }
}

impl<S: Api> Watched<S> {
    fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        let shaders = self.shaders.iter().flat_map(|(_, attempt)| &attempt.result);
        shaders.flat_map(Shader::warnings)
    }

    fn description(&self) -> Result<Description<S>, Error> {
        let shaders = self
            .shaders
            .iter()
            .map(|(_, attempt)| attempt.result.clone());
        let shaders = shaders.collect::<Result<Vec<_>, _>>()?;
        let error = |kind, cause: &dyn fmt::Display| {
            Error::new(kind, format_args!("pipeline `{}`: {cause}", self.name))
        };
        let description = catch_unwind(AssertUnwindSafe(|| (self.describe)(&shaders)))
            .map_err(|_| {
                error(
                    ErrorKind::Pipeline,
                    &"the function that describes it panicked",
                )
            })?
            .map_err(|cause| error(ErrorKind::Pipeline, &cause))?;
        let checked = description.state().check_bindings(&shaders);
        checked.map_err(|cause| error(ErrorKind::Layout, &cause))?;
        Ok(description)
    }
}

impl<B: Backend<State: Api>> Project<B> for CodeProject<B::State> {
    fn files(&self) -> &Files {
        &self.files
    }

    fn recompile(&mut self, changed: &HashSet<PathBuf>) {
        let (mut jobs, mut slots) = (Vec::new(), Vec::new());
        for (_, watched) in &mut self.pipelines {
            for (source, attempt) in &mut watched.shaders {
                if attempt.depends_on(changed) {
                    watched.is_affected = true;
                    jobs.push((&*source, watched.target));
                    slots.push(attempt);
                }
            }
        }
        let attempts = parallel::map(&jobs, |&(source, target)| {
            self.compiler.attempt(source, target, &self.files)
        });
        for (slot, attempt) in slots.into_iter().zip(attempts) {
            *slot = attempt;
        }
    }

    fn rebuild(&mut self, _: &Cache<B>) -> Option<Rebuilt<B::State>> {
        let (mut candidates, mut warnings) = (Vec::new(), Vec::new());
        for (id, watched) in &mut self.pipelines {
            if std::mem::take(&mut watched.is_affected) {
                candidates.push(Candidate {
                    name: Arc::clone(&watched.name),
                    id: *id,
                    description: watched.description(),
                });
                warnings.extend(watched.warnings());
            }
        }
        let warnings = distinct(warnings.into_iter());
        (!candidates.is_empty()).then(|| Rebuilt {
            candidates,
            is_everything: false,
            report: Reload {
                warnings,
                ..Reload::default()
            },
        })
    }
}
