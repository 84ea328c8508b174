//! Hot reload for pipelines that the application describes in code.

use std::collections::HashSet;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use hitchless::backend::Backend;
use hitchless::{Cache, Description, InvalidDescription, PipelineId};
use parking_lot::Mutex;

use super::{Candidate, Project, Rebuilt, Reload, Watcher};
use crate::build::distinct;
use crate::compile::Attempt;
use crate::files::Files;
use crate::{Api, Compiler, Error, ErrorKind, Shader, Source, Target, parallel};

/// Watches the shaders of pipelines that are described in code, until it is dropped.
pub struct HotReload<B: Backend> {
    cache: Cache<B>,
    project: Arc<Mutex<CodeProject<B::State>>>,
    watcher: Watcher,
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
    /// Starts the watcher. `listener` is called on its thread with the outcome of each save.
    pub fn new(
        cache: &Cache<B>,
        compiler: Compiler,
        listener: impl FnMut(&Reload) + Send + 'static,
    ) -> Result<Self, Error> {
        let project = Arc::new(Mutex::new(CodeProject {
            compiler,
            files: Files::default(),
            pipelines: Vec::new(),
        }));
        Ok(Self {
            watcher: Watcher::start(cache.clone(), Arc::clone(&project), Box::new(listener))?,
            cache: cache.clone(),
            project,
        })
    }

    /// Compiles `sources`, and requests what `describe` makes of them. Whenever their files change,
    /// `describe` is called again and the id switches to the result. Nothing enters the recipes.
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
        let request = self
            .cache
            .request(watched.description()?)
            .label(name)
            .own_id()
            .unrecorded();
        let id = request
            .submit()
            .map_err(|error| Error::new(ErrorKind::Pipeline, error))?;
        files.adopt(own_files);
        project.pipelines.push((id, watched));
        self.watcher.paths_were_added();
        Ok(id)
    }
}

impl<B: Backend> fmt::Debug for HotReload<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HotReload").finish_non_exhaustive()
    }
}

impl<S: Api> Watched<S> {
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
                let shaders = watched
                    .shaders
                    .iter()
                    .flat_map(|(_, attempt)| &attempt.result);
                warnings.extend(shaders.flat_map(Shader::warnings));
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
