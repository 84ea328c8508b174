//! Works out what a description becomes under a new build's shaders.
//!
//! Equal bytes have one key and may have many names. They have a successor only if all of those names
//! that are left agree on it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt;
use std::path::Path;

use hitchless::{Description, Key, Part, PartKind};

use super::NamedShaders;
use super::fit::Fit;
use super::named_shaders::{NamedPipeline, by_name};
use crate::{Api, Error, ErrorKind, Stage};

#[derive(Clone)]
enum Name<'a> {
    File(&'a Path),
    Stage(String, Stage),
}

pub(super) struct Successors<'a, S> {
    new: &'a NamedShaders,
    old_pipelines: BTreeMap<String, Description<S>>,
    new_pipelines: BTreeMap<String, Description<S>>,
    /// Of the old build's shaders and root signatures.
    names: HashMap<Key, Vec<Name<'a>>>,
    /// The old build's pipelines by their keys.
    pipeline_names: HashMap<Key, Vec<String>>,
    /// The old build's pipelines by the keys of their shaders.
    relatives: HashMap<Vec<Key>, Vec<String>>,
    /// Of the new build's shaders, root signatures and pipelines.
    new_keys: HashSet<Key>,
    /// A name for the successor of each part that was asked for, or `None` if it stays.
    chosen: HashMap<Key, Result<Option<Name<'a>>, String>>,
    fit: Fit,
}

impl<'a, S: Api> Successors<'a, S> {
    pub fn new(old: &'a NamedShaders, new: &'a NamedShaders) -> Result<Self, Error> {
        let (old_pipelines, new_pipelines) = (old.pipelines::<S>()?, new.pipelines::<S>()?);
        let has_many_groups = |pipelines: &[NamedPipeline<S>]| {
            pipelines.iter().any(|it| it.group != pipelines[0].group)
        };
        let names_groups = has_many_groups(&old_pipelines) || has_many_groups(&new_pipelines);
        let old_pipelines = by_name(old_pipelines, names_groups)?;
        let new_pipelines = by_name(new_pipelines, names_groups)?;
        if new.files.is_empty() && new_pipelines.is_empty() {
            let message = format!(
                "it has no bytecode, and no manifest or bundle for {}",
                S::API
            );
            return Err(Error::in_file(ErrorKind::Recording, new.path(), message));
        }
        let mut names = HashMap::<_, Vec<_>>::new();
        for (name, file) in &old.files {
            for key in [file.as_shader].into_iter().chain(file.as_layout) {
                names.entry(key).or_default().push(Name::File(name));
            }
        }
        let mut pipeline_names = HashMap::<_, Vec<_>>::new();
        let mut relatives = HashMap::<_, Vec<_>>::new();
        for (name, pipeline) in &old_pipelines {
            let (key, shaders) = (pipeline.key(), shader_keys(pipeline));
            pipeline_names.entry(key).or_default().push(name.clone());
            relatives.entry(shaders).or_default().push(name.clone());
            for code in pipeline.state().stage_code() {
                let name = Name::Stage(name.clone(), code.stage);
                names.entry(code.part.key()).or_default().push(name);
            }
        }
        let mut new_keys = HashSet::new();
        for file in new.files.values() {
            new_keys.extend([file.as_shader].into_iter().chain(file.as_layout));
        }
        for pipeline in new_pipelines.values() {
            new_keys.extend(shader_keys(pipeline).into_iter().chain([pipeline.key()]));
        }
        Ok(Self {
            new,
            old_pipelines,
            new_pipelines,
            names,
            pipeline_names,
            relatives,
            new_keys,
            chosen: HashMap::new(),
            fit: Fit::default(),
        })
    }

    /// Whether the old build has any of `shaders`, or they are all new already.
    pub fn apply_to(&self, shaders: &BTreeSet<Key>) -> bool {
        shaders.iter().any(|it| self.names.contains_key(it))
            || shaders.iter().all(|it| self.new_keys.contains(it))
    }

    /// Whether each is in either build.
    pub fn knows_shaders_of(&self, description: &Description<S>) -> bool {
        let is_known = |shader| self.names.contains_key(shader) || self.new_keys.contains(shader);
        shader_keys(description).iter().all(is_known)
    }

    /// What `old` becomes, or why it has no successor.
    pub fn of(&mut self, old: &Description<S>) -> Result<Description<S>, String> {
        if let Some(names) = self.pipeline_names.get(&old.key()) {
            // The whole of it, as a manifest's layouts and vertex input follow its shaders.
            let key_of = |name: &String| Some(self.new_pipelines.get(name)?.key());
            let chosen = self.choose("pipeline", old.key(), names, key_of)?;
            return Ok(chosen.map_or(old, |name| &self.new_pipelines[name]).clone());
        }
        let relatives = self.relatives.get(&shader_keys(old)).cloned();
        let relatives = relatives.unwrap_or_default();
        let mut parts = HashMap::new();
        for part in old.parts() {
            if let Some(name) = self.name_of_successor(&part, &relatives)? {
                parts.insert(part.key(), self.new_part(&name, part.kind())?);
            }
        }
        let exchanged = old.with_parts(|key| parts.get(&key).cloned());
        let exchanged = exchanged.map_err(|cause| format!("it no longer fits: {cause}"))?;
        let new = self.with_new_layout(exchanged, &relatives)?;
        if new != *old {
            let fit = self.fit.check(old.state(), new.state());
            fit.map_err(|cause| format!("it no longer fits: {cause}"))?;
        }
        Ok(new)
    }

    /// `relatives` are the old pipelines that have the same shaders as the one with `part`. If there are
    /// any, no other name of it counts.
    fn name_of_successor(
        &mut self,
        part: &Part,
        relatives: &[String],
    ) -> Result<Option<Name<'a>>, String> {
        let (key, kind) = (part.key(), part.kind());
        let what = match kind {
            PartKind::Shader => "shader",
            _ => "root signature",
        };
        let choose = |names: &[Name<'a>]| {
            let chosen = self.choose(what, key, names, |name| self.new_key(name, kind))?;
            Ok(chosen.cloned())
        };
        let mut own_names = Vec::new();
        for relative in relatives {
            let stages = self.old_pipelines[relative].state().stage_code();
            let stages = stages.iter().filter(|code| code.part == part);
            own_names.extend(stages.map(|code| Name::Stage(relative.clone(), code.stage)));
        }
        if !own_names.is_empty() {
            return choose(&own_names);
        }
        let Some(names) = self.names.get(&key) else {
            return Ok(None);
        };
        if let Some(chosen) = self.chosen.get(&key) {
            return chosen.clone();
        }
        let chosen = choose(names);
        self.chosen.insert(key, chosen.clone());
        chosen
    }

    /// One of `names` under which the new build has the successor of `key`, or `None` if it stays.
    fn choose<'n, N: fmt::Display>(
        &self,
        what: &str,
        key: Key,
        names: &'n [N],
        new_key: impl Fn(&N) -> Option<Key>,
    ) -> Result<Option<&'n N>, String> {
        let mut left = names.iter().filter_map(|name| Some((name, new_key(name)?)));
        let Some((name, successor)) = left.next() else {
            let was_renamed = self.new_keys.contains(&key);
            let gone = || format!("the {what} `{}` is gone", names[0]);
            return was_renamed.then_some(None).ok_or_else(gone);
        };
        if let Some((other, _)) = left.find(|(_, other)| *other != successor) {
            return Err(format!(
                "the {what} is ambiguous: `{name}` and `{other}` were the same, and now differ"
            ));
        }
        if successor != key
            && self.new_keys.contains(&key)
            && let Some(other) = names.iter().find(|name| new_key(name).is_none())
        {
            return Err(format!(
                "the {what} is ambiguous: `{name}` has changed, and `{other}`, which was the \
                 same, may only have been renamed"
            ));
        }
        Ok((successor != key).then_some(name))
    }

    fn new_key(&self, name: &Name, kind: PartKind) -> Option<Key> {
        match name {
            Name::File(path) => self.new.files.get(*path)?.key(kind),
            Name::Stage(pipeline, stage) => Some(self.new_stage(pipeline, *stage)?.key()),
        }
    }

    fn new_part(&self, name: &Name, kind: PartKind) -> Result<Part, String> {
        match name {
            Name::File(path) => self.new.files[*path].read(kind),
            Name::Stage(pipeline, stage) => (self.new_stage(pipeline, *stage).cloned())
                .ok_or_else(|| format!("the shader `{name}` is gone")),
        }
    }

    fn new_stage(&self, pipeline: &str, stage: Stage) -> Option<&Part> {
        let stages = self.new_pipelines.get(pipeline)?.state().stage_code();
        Some(stages.iter().find(|code| code.stage == stage)?.part)
    }

    /// A variant that the game made of a manifest's pipeline gets the layout that is reflected now.
    fn with_new_layout(
        &self,
        variant: Description<S>,
        relatives: &[String],
    ) -> Result<Description<S>, String> {
        let mut found: Option<(&String, Description<S>)> = None;
        for name in relatives {
            let Some(new) = self.new_pipelines.get(name) else {
                continue;
            };
            let old = &self.old_pipelines[name];
            let followed = variant.with(|state| state.follow_layout(old.state(), new.state()));
            let followed = followed.map_err(|cause| format!("it no longer fits: {cause}"))?;
            match &found {
                _ if followed == variant => {}
                Some((first, other)) if *other != followed => {
                    return Err(format!(
                        "the layout is ambiguous: `{first}` and `{name}` had the same, and now differ"
                    ));
                }
                _ => found = Some((name, followed)),
            }
        }
        Ok(found.map_or(variant, |(_, followed)| followed))
    }
}

fn shader_keys<S: Api>(description: &Description<S>) -> Vec<Key> {
    let stages = description.state().stage_code();
    stages.iter().map(|code| code.part.key()).collect()
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Stage(pipeline, stage) => write!(f, "{pipeline} ({stage})"),
        }
    }
}
