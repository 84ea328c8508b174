//! Replaces all the pipelines that a save affects, or holds all of them back.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

use hitchless::backend::{Backend, State};
use hitchless::{Cache, Description, Key, PipelineId, Replacement, ReplacementStatus};

use super::{Candidate, Rebuilt, Reload};
use crate::{Error, ErrorKind};

type Batch<S> = BTreeMap<PipelineId, Candidate<S>>;
type Changes<S> = Vec<(PipelineId, Description<S>)>;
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
        let mut batch: Batch<_> = candidates
            .into_iter()
            .map(|member| (member.id, member))
            .collect();
        if is_everything {
            report.errors.extend(self.keep_untouched_apart(&mut batch));
        }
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
                self.hold(batch);
                report.errors.extend(errors);
                report.duration = began.elapsed();
                Some(report)
            }
        }
    }

    /// A saved manifest makes every pipeline a candidate. A batch that it leaves as broken as it was
    /// is taken out again, so that it does not hold back the rest. Returns the errors of those.
    fn keep_untouched_apart(&mut self, all: &mut Batch<B::State>) -> ErrorsByName {
        let mut errors = Vec::new();
        for held in std::mem::take(&mut self.held) {
            let is_untouched = held.values().all(|old| {
                let new = all.get(&old.id);
                new.is_some_and(|new| {
                    new.description.as_ref().ok() == old.description.as_ref().ok()
                })
            });
            if !is_untouched {
                continue;
            }
            let members: Batch<_> = held.keys().filter_map(|id| all.remove_entry(id)).collect();
            match self.changes(&members) {
                Ok(_) => all.extend(members),
                Err(remaining) => {
                    errors.extend(remaining);
                    self.held.push(members);
                }
            }
        }
        errors
    }

    /// Members with nothing to switch to are let go, so that their own edits still show.
    fn hold(&mut self, mut batch: Batch<B::State>) {
        batch.retain(
            |&id, member| match (&member.description, self.cache.description(id)) {
                (Ok(new), Some(current)) => self.is_change(id, &current, new),
                _ => true,
            },
        );
        self.held.push(batch);
    }

    fn is_change(
        &self,
        id: PipelineId,
        current: &Description<B::State>,
        new: &Description<B::State>,
    ) -> bool {
        new != current || self.offered.get(&id).is_some_and(|key| *key != new.key())
    }

    /// What to replace, and the names of the pipelines that will differ from now.
    fn changes(
        &self,
        batch: &Batch<B::State>,
    ) -> Result<(Changes<B::State>, Vec<String>), ErrorsByName> {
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
                Ok(new) if self.is_change(*id, &current, &new) => {
                    names.extend((new != current).then(|| name.to_string()));
                    changes.push((*id, new));
                }
                Ok(_) => {}
            }
        }
        match errors.is_empty() {
            true => Ok((changes, names)),
            false => Err(errors),
        }
    }

    fn replace(
        &mut self,
        batch: &Batch<B::State>,
    ) -> Result<(Replacement, Vec<String>), ErrorsByName> {
        let (changes, names) = self.changes(batch)?;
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
        let over = Vec::from_iter(self.compiling.extract_if(.., is_over));
        let mut reports = Vec::new();
        for Compiling {
            batch,
            replacement,
            mut report,
            began,
        } in over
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
                    self.hold(batch);
                }
                _ => {}
            }
            report.duration = began.elapsed();
            reports.push(report);
        }
        reports
    }
}
