//! Builds the pipelines of a manifest, and keeps its shaders for the next time.

use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use hitchless::Description;

use super::linking::{self, Linked};
use super::{Build, BuildOptions, BuiltPipeline, distinct, layouts, unknown_names};
use crate::api::Plan;
use crate::compile::Attempt;
use crate::files::Files;
use crate::link::{CompiledStage, Linker, Placed};
use crate::manifest::Entry;
use crate::manifest::fixed_state::VertexBuffer;
use crate::{
    Api, Compiler, Diagnostic, Error, ErrorKind, Language, Manifest, Shader, Source, Target,
    parallel,
};

pub(crate) struct Builder<S: Api> {
    compiler: Compiler,
    options: BuildOptions<S>,
    pub files: Files,
    pub attempts: HashMap<Source, Attempt>,
}

/// What was reflected for a pipeline. The application has bound it, so a reload keeps it.
pub(crate) struct Bound<S: Api> {
    layout: S::Layout,
    /// Whether the layout is its group's, and neither supplied nor embedded.
    shares_layout: bool,
    placed: Placed,
    vertex_buffers: Vec<VertexBuffer>,
    first_description: Description<S>,
}

type Described<S> = (Description<S>, Vec<VertexBuffer>);

/// For each pipeline of a build, unless it failed.
pub(crate) type Bindings<S> = Vec<Option<Arc<Bound<S>>>>;

impl<S: Api> Builder<S> {
    pub fn new(compiler: Compiler, options: BuildOptions<S>, files: Files) -> Self {
        Self {
            compiler,
            options,
            files,
            attempts: HashMap::new(),
        }
    }

    pub fn build_all(&mut self, manifest: &Manifest) -> (Build<S>, Bindings<S>) {
        let all: Vec<usize> = (0..manifest.entries.len()).collect();
        self.build(manifest, &all, &HashMap::new())
    }

    /// Builds the entries at the `wanted` positions, compiling only the shaders that are not kept.
    pub fn build(
        &mut self,
        manifest: &Manifest,
        wanted: &[usize],
        bound: &HashMap<Arc<str>, Arc<Bound<S>>>,
    ) -> (Build<S>, Bindings<S>) {
        let entries = manifest.entries.as_slice();
        let reflects = wanted
            .iter()
            .any(|&position| !bound.contains_key(&entries[position].name));
        let (linked, mut warnings) = self.link(entries, wanted, reflects, bound);
        let shaders = Vec::from_iter(linked.iter().map(|it| &it.shaders));
        let given = |position: usize, shaders: &[Shader]| {
            let supplied = self.options.supplied_layout(&entries[position]).cloned();
            supplied.or_else(|| S::embedded_layout(shaders))
        };
        let to_reflect = shaders.iter().enumerate().map(|(position, shaders)| {
            let shaders = shaders.as_deref().ok();
            shaders.filter(|shaders| reflects && given(position, shaders).is_none())
        });
        let reflected = layouts::reflect::<S>(entries, &to_reflect.collect::<Vec<_>>());

        let in_use = layouts::of_groups(entries, |entry| {
            let bound = bound.get(&entry.name).filter(|bound| bound.shares_layout);
            bound.map(|bound| &bound.layout)
        });

        let results = parallel::map(wanted, |&position| {
            let entry = &entries[position];
            let shaders = shaders[position].as_deref().map_err(Error::clone)?;
            let bound = bound.get(&entry.name).map(Arc::as_ref);
            let given = given(position, shaders);
            let shares_layout = given.is_none();
            let kept = bound.map(|bound| &bound.layout).or(in_use[position]);
            let needs_restart = bound.is_some() || (shares_layout && kept.is_some());
            let layout = given.or_else(|| kept.cloned());
            let layout = layout.map(Ok).or_else(|| reflected[position].clone());
            let layout = layout.unwrap_or_else(|| S::reflect_layout(&[]));
            let described = layout
                .map_err(|cause| (ErrorKind::Layout, cause))
                .and_then(|layout| {
                    let buffers = bound.map(|bound| bound.vertex_buffers.as_slice());
                    let (first_description, vertex_buffers) = self.describe(
                        entry,
                        &linked[position],
                        layout.clone(),
                        buffers,
                        needs_restart,
                    )?;
                    Ok(Arc::new(Bound {
                        layout,
                        shares_layout,
                        placed: Arc::clone(&linked[position].placed),
                        vertex_buffers,
                        first_description,
                    }))
                });
            described.map_err(|(kind, cause)| entry.error(kind, cause))
        });

        let (mut pipelines, mut bindings) = (Vec::new(), Vec::new());
        for (&position, result) in wanted.iter().zip(results) {
            let entry = &entries[position];
            bindings.push(result.as_ref().ok().cloned());
            pipelines.push(BuiltPipeline {
                name: Arc::clone(&entry.name),
                tags: entry.form.settings.tags.clone(),
                priority: entry.form.settings.priority,
                fallback: entry
                    .fallback
                    .map(|fallback| Arc::clone(&entries[fallback].name)),
                description: result.map(|bound| bound.first_description.clone()),
            });
        }
        check_fallbacks(entries, wanted, bound, &mut pipelines);
        for (binding, pipeline) in bindings.iter_mut().zip(&pipelines) {
            binding.take_if(|_| pipeline.description.is_err());
        }
        let shaders = wanted
            .iter()
            .flat_map(|&position| shaders[position])
            .flatten();
        warnings = distinct(shaders.flat_map(Shader::warnings).chain(&warnings));
        (
            Build {
                pipelines,
                warnings,
            },
            bindings,
        )
    }

    /// An entry has no shaders unless it is in the group of a wanted one, or `all` are asked for.
    fn link(
        &mut self,
        entries: &[Entry],
        wanted: &[usize],
        all: bool,
        bound: &HashMap<Arc<str>, Arc<Bound<S>>>,
    ) -> (Vec<Linked>, Vec<Diagnostic>) {
        let [_, leaders] = layouts::leaders(entries);
        let wanted: HashSet<usize> = wanted.iter().map(|&position| leaders[position]).collect();
        let is_involved = |position: usize| all || wanted.contains(&leaders[position]);
        let involved = (0..entries.len()).filter(|position| is_involved(*position));
        self.compile(involved.map(|position| &entries[position]));

        let (mut stages, mut groups, mut kept) = (Vec::new(), Vec::new(), HashMap::new());
        for (position, entry) in entries.iter().enumerate() {
            let own = if is_involved(position) {
                self.stages(entry)
            } else {
                Ok(Vec::new())
            };
            // A layout that is given says where each resource is.
            let embeds = own
                .iter()
                .flatten()
                .any(|it| it.shader.interface.embeds_root_signature);
            let is_given = embeds || self.options.supplied_layout(entry).is_some();
            groups.push((is_involved(position) && !is_given).then_some(leaders[position]));
            stages.push(own);
            if let Some(bound) = bound.get(&entry.name).filter(|it| !it.placed.is_empty()) {
                kept.insert(leaders[position], Arc::clone(&bound.placed));
            }
        }
        let linker = Linker {
            compiler: &self.compiler,
            files: &self.files,
        };
        let (linked, mut warnings) = linking::link(&linker, entries, &mut stages, &groups, &kept);
        if all {
            warnings.extend(unknown_names::warnings(entries, &stages));
        }
        (linked, warnings)
    }

    pub fn compile<'a>(&mut self, entries: impl Iterator<Item = &'a Entry>) {
        let sources = entries.flat_map(Entry::sources).map(|(source, _)| source);
        let missing: HashSet<Source> = sources
            .filter(|source| !self.attempts.contains_key(source))
            .collect();
        let missing = Vec::from_iter(missing);
        let attempts = parallel::map(&missing, |source| {
            let target = S::target(source);
            let attempt = self.compiler.attempt(source, target, &self.files);
            if (source.language, target) == (Language::Glsl, Target::Wgsl)
                && attempt.result.is_err()
            {
                // wgpu reads more of SPIR-V than naga does of GLSL.
                return attempt.or(self.compiler.attempt(source, Target::SpirV, &self.files));
            }
            attempt
        });
        self.attempts.extend(missing.into_iter().zip(attempts));
    }

    fn stages(&self, entry: &Entry) -> Result<Vec<CompiledStage>, Error> {
        let results = entry.sources().map(|(source, place)| {
            let result = self.attempts[&source].result.clone();
            let shader = result.map_err(|error| error.or_at(place))?;
            Ok(CompiledStage { source, shader })
        });
        results.collect()
    }

    fn describe(
        &self,
        entry: &Entry,
        linked: &Linked,
        layout: S::Layout,
        vertex_buffers: Option<&[VertexBuffer]>,
        needs_restart: bool,
    ) -> Result<Described<S>, (ErrorKind, String)> {
        let invalid = |cause| (ErrorKind::Pipeline, cause);
        let advice = if needs_restart {
            "; restart to use it"
        } else {
            ""
        };
        let unfit = |cause: String| (ErrorKind::Layout, cause + advice);
        let shaders = linked.shaders.as_deref().unwrap_or_default();
        let (state, attachments) = (
            &entry.form.settings.state,
            linked.input_attachments.as_deref(),
        );
        let plan = Plan::new(shaders, state, vertex_buffers, attachments).map_err(invalid)?;
        plan.check_attribute_types().map_err(unfit)?;
        let mut state = S::describe(&plan, layout).map_err(invalid)?;
        for adjust in &self.options.adjustments {
            catch_unwind(AssertUnwindSafe(|| adjust(&entry.name, &mut state)))
                .map_err(|_| invalid("the function that adjusts it panicked".into()))?;
        }
        state.check_bindings(shaders).map_err(unfit)?;
        let description = Description::new(state).map_err(|error| invalid(error.to_string()))?;
        Ok((description, plan.vertex_buffers))
    }
}

fn check_fallbacks<S: Api>(
    entries: &[Entry],
    wanted: &[usize],
    bound: &HashMap<Arc<str>, Arc<Bound<S>>>,
    pipelines: &mut [BuiltPipeline<S>],
) {
    let built = wanted.iter().zip(&*pipelines);
    let descriptions: HashMap<usize, Description<S>> = built
        .filter_map(|(position, pipeline)| Some((*position, pipeline.description.clone().ok()?)))
        .collect();
    let running = |position: usize| Some(&bound.get(&entries[position].name)?.first_description);
    for (position, pipeline) in wanted.iter().zip(pipelines) {
        let entry = &entries[*position];
        if let Some(other) = entry.fallback
            && let Some(own) = descriptions.get(position)
            && let Some(fallback) = descriptions.get(&other).or_else(|| running(other))
            && let Err(cause) = own.state().check_fallback(fallback.state())
        {
            let (name, other) = (&entry.name, &entries[other].name);
            let message =
                format!("`{other}` cannot be the fallback of `{name}`, as it has {cause}");
            pipeline.description = Err(entry.fallback_place().error(ErrorKind::Layout, message));
        }
    }
}
