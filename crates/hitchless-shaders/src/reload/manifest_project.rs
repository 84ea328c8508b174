//! Reloads the pipelines of a manifest, and the manifest itself.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use hitchless::Cache;
use hitchless::backend::Backend;
use parking_lot::RwLock;

use super::{Candidate, Project, Rebuilt, Reload};
use crate::build::{Bindings, Bound, Builder};
use crate::files::Files;
use crate::pipelines::table::Table;
use crate::{Api, Error, Manifest, Profile, Source};

pub(crate) struct ManifestProject<S: Api> {
    path: PathBuf,
    /// The last one that could be read.
    manifest: Manifest,
    builder: Builder<S>,
    bound: HashMap<Arc<str>, Arc<Bound<S>>>,
    table: Arc<RwLock<Table>>,
    /// The positions of the entries that use each shader.
    users: HashMap<Source, Vec<usize>>,
    affected: BTreeSet<usize>,
    /// How reading the manifest went, if it has changed since the last rebuild.
    reread: Option<Result<(), Error>>,
}

impl<S: Api> ManifestProject<S> {
    pub fn new(
        path: PathBuf,
        manifest: Manifest,
        builder: Builder<S>,
        bindings: Bindings<S>,
        table: Arc<RwLock<Table>>,
    ) -> Self {
        let names = manifest.entries.iter().map(|entry| Arc::clone(&entry.name));
        Self {
            path,
            bound: names
                .zip(bindings)
                .filter_map(|(name, bound)| Some((name, bound?)))
                .collect(),
            users: users(&manifest),
            manifest,
            builder,
            table,
            affected: BTreeSet::new(),
            reread: None,
        }
    }

    fn reread_manifest(&mut self) -> Result<(), Error> {
        self.manifest = Manifest::read(&self.path, &self.builder.files)?;
        self.users = users(&self.manifest);
        self.builder
            .attempts
            .retain(|source, _| self.users.contains_key(source));
        self.affected = (0..self.manifest.entries.len()).collect();
        Ok(())
    }
}

fn users(manifest: &Manifest) -> HashMap<Source, Vec<usize>> {
    let mut users: HashMap<_, Vec<_>> = HashMap::new();
    for (position, entry) in manifest.entries.iter().enumerate() {
        for (source, _) in entry.sources() {
            users.entry(source).or_default().push(position);
        }
    }
    users
}

impl<B: Backend<State: Api>> Project<B> for ManifestProject<B::State> {
    fn files(&self) -> &Files {
        &self.builder.files
    }

    fn recompile(&mut self, changed: &HashSet<PathBuf>) {
        if changed.contains(&self.path) {
            self.reread = Some(self.reread_manifest());
        }
        let stale = self
            .builder
            .attempts
            .extract_if(|_, attempt| attempt.depends_on(changed));
        for (source, _) in stale {
            self.affected
                .extend(self.users.get(&source).into_iter().flatten());
        }
        let entries = &self.manifest.entries;
        self.builder
            .compile(self.affected.iter().map(|&position| &entries[position]));
    }

    fn rebuild(&mut self, cache: &Cache<B>) -> Option<Rebuilt<B::State>> {
        let affected = Vec::from_iter(std::mem::take(&mut self.affected));
        let reread = self.reread.take();
        if affected.is_empty() && reread.is_none() {
            return None;
        }
        let (build, bindings) = self.builder.build(&self.manifest, &affected, &self.bound);
        let mut report = Reload {
            warnings: build.warnings,
            ..Reload::default()
        };

        // Requests can block, so lookups use the old table until the new entries are there.
        let mut fresh = self.table.read().without_errors();
        let (mut candidates, mut new) = (Vec::new(), Vec::new());
        for (pipeline, bound) in build.pipelines.iter().zip(bindings) {
            let name = Arc::clone(&pipeline.name);
            match fresh.ids.get(&name) {
                Some(&id) => candidates.push(Candidate {
                    name,
                    id,
                    description: pipeline.description.clone(),
                }),
                None => {
                    self.bound.extend(bound.map(|bound| (name, bound)));
                    new.push(pipeline.clone());
                }
            }
        }
        fresh.request(cache, &new, Profile::Development);
        let added = new
            .iter()
            .filter(|pipeline| fresh.ids.contains_key(&pipeline.name));
        report.added = added.map(|pipeline| pipeline.name.to_string()).collect();
        report.errors = fresh.failures();

        let is_everything = matches!(reread, Some(Ok(())));
        if is_everything {
            build
                .pipelines
                .iter()
                .for_each(|pipeline| fresh.link_fallback(cache, pipeline));
        }
        let mut table = self.table.write();
        table.ids = fresh.ids;
        if is_everything {
            table.errors.clear();
        }
        for pipeline in &build.pipelines {
            table.errors.remove(&pipeline.name);
        }
        table.errors.extend(fresh.errors);
        if let Some(outcome) = reread {
            let name = self
                .path
                .file_name()
                .unwrap_or_default()
                .display()
                .to_string();
            table.manifest_error = outcome.err().map(|error| (name, error));
            report.errors.extend(table.manifest_error.clone());
        }
        Some(Rebuilt {
            candidates,
            is_everything,
            report,
        })
    }

    fn reported(&mut self, reload: &Reload) {
        let table = &mut *self.table.write();
        for name in &reload.replaced {
            table.errors.remove(name.as_str());
        }
        for (name, error) in &reload.errors {
            if let Some((name, _)) = table.ids.get_key_value(name.as_str()) {
                table.errors.insert(Arc::clone(name), error.clone());
            }
        }
    }
}
