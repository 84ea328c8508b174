//! Replaces all the pipelines that a save affects, or holds all of them back.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

use hitchless::backend::{Backend, State};
use hitchless::{Cache, Key, PipelineId, Replacement, ReplacementStatus};

use super::{Candidate, Rebuilt, Reload};
use crate::{Error, ErrorKind};

type Batch<S> = BTreeMap<PipelineId, Candidate<S>>;
type ErrorsByName = Vec<(String, Error)>;

pub(super) struct Switcher<B: Backend> {
    cache: Cache<B>,
    /// Batches with a member that failed. The save that mends it brings the rest along.
    held: Vec<Batch<B::State>>,
    compiling: Vec<Compiling<B::State>>,
    /// What each id was last asked to become, which it may not show yet.
    offered: HashMap<PipelineId, Key>,
}

struct Compiling<S> {
    /// Empty once a later save has taken over the members.
    batch: Batch<S>,
    replacement: Replacement,
    report: Reload,
    began: Instant,
}

impl<B: Backend> Switcher<B> {
    pub fn new(cache: Cache<B>) -> Self {
        Self {
            cache,
            held: Vec::new(),
            compiling: Vec::new(),
            offered: HashMap::new(),
        }
    }

    pub fn is_waiting(&self) -> bool {
        !self.compiling.is_empty()
    }

    /// Returns the outcome, unless the driver has to be waited for.
    pub fn offer(&mut self, rebuilt: Rebuilt<B::State>, began: Instant) -> Option<Reload> {
        let Rebuilt {
            candidates,
            is_everything,
            mut report,
        } = rebuilt;
        if is_everything {
            self.held.clear();
        }
        let mut batch: Batch<_> = candidates
            .into_iter()
            .map(|member| (member.id, member))
            .collect();
        let compiling = self
            .compiling
            .iter_mut()
            .map(|compiling| &mut compiling.batch);
        for older in self.held.iter_mut().chain(compiling) {
            if older.keys().any(|id| batch.contains_key(id)) {
                let newer = std::mem::replace(&mut batch, std::mem::take(older));
                batch.extend(newer);
            }
        }
        self.held.retain(|batch| !batch.is_empty());

        match self.replace(&batch) {
            Ok((replacement, replaced)) => {
                report.replaced = replaced;
                self.compiling.push(Compiling {
                    batch,
                    replacement,
                    report,
                    began,
                });
                None
            }
            Err(errors) => {
                self.held.push(batch);
                report.errors.extend(errors);
                report.duration = began.elapsed();
                Some(report)
            }
        }
    }

    fn replace(
        &mut self,
        batch: &Batch<B::State>,
    ) -> Result<(Replacement, Vec<String>), ErrorsByName> {
        let (mut changes, mut names, mut errors) = (Vec::new(), Vec::new(), Vec::new());
        for Candidate {
            name,
            id,
            description,
        } in batch.values()
        {
            let Some(current) = self.cache.description(*id) else {
                continue;
            };
            let checked = description.clone().and_then(|new| {
                match current.state().check_replacement(new.state()) {
                    Ok(()) => Ok(new),
                    Err(cause) => Err(Error::new(
                        ErrorKind::Layout,
                        format_args!("pipeline `{name}` now has {cause}; restart to use it"),
                    )),
                }
            });
            match checked {
                Err(error) => errors.push((name.to_string(), error)),
                Ok(new)
                    if new != current
                        || self.offered.get(id).is_some_and(|key| *key != new.key()) =>
                {
                    names.extend((new != current).then(|| name.to_string()));
                    changes.push((*id, new));
                }
                Ok(_) => {}
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        self.offered
            .extend(changes.iter().map(|(id, new)| (*id, new.key())));
        match self.cache.replace(changes) {
            Ok(replacement) => Ok((replacement, names)),
            // One of the application's variants cannot follow.
            Err(cause) => {
                let error = Error::new(ErrorKind::Pipeline, cause);
                Err(names
                    .into_iter()
                    .map(|name| (name, error.clone()))
                    .collect())
            }
        }
    }

    /// The outcomes of the replacements that the driver has finished with.
    pub fn finished(&mut self) -> Vec<Reload> {
        let is_over = |compiling: &mut Compiling<_>| {
            !matches!(compiling.replacement.status(), ReplacementStatus::Compiling)
        };
        let mut reports = Vec::new();
        for Compiling {
            batch,
            replacement,
            mut report,
            began,
        } in self.compiling.extract_if(.., is_over)
        {
            match replacement.status() {
                ReplacementStatus::Superseded
                    if report.added.is_empty() && report.errors.is_empty() =>
                {
                    continue;
                }
                ReplacementStatus::Superseded => report.replaced.clear(),
                ReplacementStatus::Failed(cause) => {
                    // A variant is not among the members, so the whole batch takes the blame.
                    let mut names = std::mem::take(&mut report.replaced);
                    if names.iter().any(|name| name == cause.label()) {
                        names = vec![cause.label().to_owned()];
                    }
                    let error = Error::new(ErrorKind::Pipeline, cause);
                    report
                        .errors
                        .extend(names.into_iter().map(|name| (name, error.clone())));
                    self.held.push(batch);
                }
                _ => {}
            }
            report.duration = began.elapsed();
            reports.push(report);
        }
        reports
    }
}
