//! The id that each name has in a cache, and why a pipeline is missing or out of date.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hitchless::backend::Backend;
use hitchless::{Cache, PipelineId};

use crate::suggestion::suggest;
use crate::{BuiltPipeline, Error, ErrorKind, Profile};

#[derive(Debug, Default)]
pub(crate) struct Table {
    /// Whether pipelines get their ids without being queued.
    pub is_deferred: bool,
    pub ids: BTreeMap<Arc<str>, PipelineId>,
    pub errors: BTreeMap<Arc<str>, Error>,
    /// The file name of the manifest, and why its latest save could not be read.
    pub manifest_error: Option<(String, Error)>,
}

impl Table {
    #[cfg(feature = "watch")]
    pub fn without_errors(&self) -> Self {
        Self {
            is_deferred: self.is_deferred,
            ids: self.ids.clone(),
            ..Self::default()
        }
    }

    /// Requests those of `pipelines` that were built, and notes why the others were not.
    pub fn request<B: Backend>(
        &mut self,
        cache: &Cache<B>,
        pipelines: &[BuiltPipeline<B::State>],
        profile: Profile,
    ) {
        // Workers start on the first request, and a fallback is no use after its pipeline.
        let fallbacks: BTreeSet<_> = pipelines.iter().flat_map(|p| &p.fallback).collect();
        let mut ordered: Vec<_> = pipelines.iter().collect();
        ordered.sort_by_key(|pipeline| {
            Reverse((fallbacks.contains(&pipeline.name), pipeline.priority))
        });
        for pipeline in &ordered {
            let name = Arc::clone(&pipeline.name);
            match self.submit(cache, pipeline, profile) {
                Ok(id) => {
                    self.errors.remove(&name);
                    self.ids.insert(name, id);
                }
                Err(error) => drop(self.errors.insert(name, error)),
            }
        }
        for pipeline in ordered {
            self.link_fallback(cache, pipeline);
        }
    }

    fn submit<B: Backend>(
        &self,
        cache: &Cache<B>,
        pipeline: &BuiltPipeline<B::State>,
        profile: Profile,
    ) -> Result<PipelineId, Error> {
        let mut request = cache.request(pipeline.description.clone()?);
        request = request.label(&*pipeline.name).priority(pipeline.priority);
        for tag in &pipeline.tags {
            request = request.tag(tag);
        }
        if self.is_deferred {
            request = request.deferred();
        }
        profile
            .apply(request)
            .submit()
            .map_err(|error| Error::new(ErrorKind::Pipeline, error))
    }

    pub fn link_fallback<B: Backend>(&self, cache: &Cache<B>, pipeline: &BuiltPipeline<B::State>) {
        let fallback = pipeline
            .fallback
            .as_ref()
            .and_then(|name| self.ids.get(name));
        if let (Some(&id), Some(&fallback)) = (self.ids.get(&pipeline.name), fallback) {
            match cache.set_fallback(id, fallback) {
                Ok(()) if self.is_deferred => {}
                Ok(()) => cache.promote(fallback, pipeline.priority),
                // The build has checked this, but one of the two may not have switched yet.
                Err(error) => tracing::warn!("{error}"),
            }
        }
    }

    pub fn id(&self, name: &str) -> Result<PipelineId, Error> {
        match (self.ids.get(name), self.errors.get(name)) {
            (Some(id), _) => Ok(*id),
            (None, Some(error)) => Err(error.clone()),
            (None, None) => {
                let nearest = suggest(
                    name,
                    self.ids
                        .keys()
                        .chain(self.errors.keys())
                        .map(|name| &**name),
                );
                Err(Error::new(
                    ErrorKind::UnknownName,
                    format_args!("there is no pipeline `{name}`{nearest}"),
                ))
            }
        }
    }

    pub fn names(&self) -> Vec<String> {
        let names: BTreeSet<_> = self.ids.keys().chain(self.errors.keys()).collect();
        names.into_iter().map(ToString::to_string).collect()
    }

    pub fn failures(&self) -> Vec<(String, Error)> {
        let errors = self
            .errors
            .iter()
            .map(|(name, error)| (name.to_string(), error.clone()));
        errors.chain(self.manifest_error.clone()).collect()
    }
}
