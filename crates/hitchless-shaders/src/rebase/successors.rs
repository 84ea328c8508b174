//! Works out what a description becomes under a new build's shaders.
//!
//! Equal bytes have one key and may have many names. They have a successor only if all of those names
//! that are left agree on it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt;
use std::path::Path;

use hitchless::{Description, Key, Part, PartKind};

use super::fit::Fit;
use super::named_shaders::{BytecodeFile, NamedPipeline, by_name};
use super::variants::{self, Relatives, shader_keys};
use super::wgsl::Preprocessed;
use super::{NamedShaders, no_longer_fits};
use crate::{Api, Error, ErrorKind, Stage, files};

#[derive(Clone)]
enum Name<'a> {
    File(&'a Path),
    Preprocessed(&'a Path),
    Stage(String, Stage),
}

pub(super) struct Successors<'a, S> {
    /// The new build's name for each file of the old one.
    new_names: HashMap<&'a Path, &'a Path>,
    new: &'a NamedShaders,
    new_wgsl: Preprocessed<'a>,
    old_pipelines: BTreeMap<String, Description<S>>,
    new_pipelines: BTreeMap<String, Description<S>>,
    /// Of the old build's shaders and root signatures.
    names: HashMap<Key, Vec<Name<'a>>>,
    /// The old build's pipelines by their keys.
    pipeline_names: HashMap<Key, Vec<String>>,
    relatives: Relatives,
    /// Of the new build's shaders, root signatures and pipelines.
    new_keys: HashSet<Key>,
    /// A name for the successor of each part that was asked for, or `None` if it stays.
    chosen: HashMap<Key, Result<Option<Name<'a>>, String>>,
    fit: Fit,
}

impl<'a, S: Api> Successors<'a, S> {
    pub fn new(old: &'a NamedShaders, new: &'a NamedShaders) -> Result<Self, Error> {
        let (old_pipelines, new_pipelines) = (old.pipelines::<S>()?, new.pipelines::<S>()?);
        let old_wgsl: Result<_, _> = old.preprocessed_wgsl(&old_pipelines).collect();
        let mut names = names_of_files(old, &old_wgsl?);
        let new_wgsl: Result<_, _> = new.preprocessed_wgsl(&new_pipelines).collect();
        let new_wgsl: Preprocessed = new_wgsl?;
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
        let mut pipeline_names = HashMap::<_, Vec<_>>::new();
        for (name, pipeline) in &old_pipelines {
            pipeline_names
                .entry(pipeline.key())
                .or_default()
                .push(name.clone());
            for code in pipeline.state().stage_code() {
                let name = Name::Stage(name.clone(), code.stage);
                names.entry(code.part.key()).or_default().push(name);
            }
        }
        let mut new_keys = HashSet::from_iter(new_wgsl.values().map(Part::key));
        for file in new.files.values() {
            new_keys.extend([file.as_shader].into_iter().chain(file.as_layout));
        }
        for pipeline in new_pipelines.values() {
            new_keys.extend(shader_keys(pipeline).into_iter().chain([pipeline.key()]));
        }
        Ok(Self {
            new_names: new_names(old, new),
            new,
            new_wgsl,
            relatives: Relatives::new(&old_pipelines),
            old_pipelines,
            new_pipelines,
            names,
            pipeline_names,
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
        let is_known =
            |shader: &Key| self.names.contains_key(shader) || self.new_keys.contains(shader);
        // Not only its stages: a state object has libraries.
        let parts = description.parts();
        let mut shaders = parts.iter().filter(|part| part.kind() == PartKind::Shader);
        shaders.all(|shader| is_known(&shader.key()))
    }

    /// What `old` becomes, or why it has no successor.
    pub fn of(&mut self, old: &Description<S>) -> Result<Description<S>, String> {
        if let Some(names) = self.pipeline_names.get(&old.key()) {
            // The whole of it, as a manifest's layouts and vertex input follow its shaders.
            let key_of = |name: &String| Some(self.new_pipelines.get(name)?.key());
            let chosen = self.choose("pipeline", old.key(), names, key_of)?;
            return Ok(chosen.map_or(old, |name| &self.new_pipelines[name]).clone());
        }
        let (mut parts, mut followed) = (old.parts(), old.clone());
        let relatives = self.relatives.nearest(old, &self.old_pipelines);
        if !relatives.is_empty() {
            followed = self.follow(old, &relatives)?;
            // A root signature of the game's own may be a file of the build.
            parts.retain(|part| part.kind() != PartKind::Shader);
        }
        let mut successors = HashMap::new();
        for part in parts {
            if let Some(name) = self.name_of_successor(&part)? {
                successors.insert(part.key(), self.new_part(&name, part.kind())?);
            }
        }
        let new = followed.with_parts(|key| successors.get(&key).cloned());
        let new = new.map_err(no_longer_fits)?;
        if new != *old {
            (self.fit.check(old.state(), new.state())).map_err(no_longer_fits)?;
        }
        Ok(new)
    }

    /// `names` are those of the old pipelines that `variant` may have come from.
    fn follow(&self, variant: &Description<S>, names: &[String]) -> Result<Description<S>, String> {
        let (old, new) = (&self.old_pipelines, &self.new_pipelines);
        variants::follow(variant, names, old, new).unwrap_or_else(|| {
            let was_renamed = (names.iter()).any(|name| self.new_keys.contains(&old[name].key()));
            let gone = || format!("the pipeline `{}` is gone", names[0]);
            was_renamed.then(|| variant.clone()).ok_or_else(gone)
        })
    }

    fn name_of_successor(&mut self, part: &Part) -> Result<Option<Name<'a>>, String> {
        let (key, kind) = (part.key(), part.kind());
        let Some(names) = self.names.get(&key) else {
            return Ok(None);
        };
        if let Some(chosen) = self.chosen.get(&key) {
            return chosen.clone();
        }
        let what = match kind {
            PartKind::Shader => "shader",
            _ => "root signature",
        };
        let chosen = self.choose(what, key, names, |name| self.new_key(name, kind));
        let chosen = chosen.map(Option::<&Name>::cloned);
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
            Name::File(path) => self.new_file(path)?.key(kind),
            _ => self.new_shader(name).map(Part::key),
        }
    }

    fn new_part(&self, name: &Name, kind: PartKind) -> Result<Part, String> {
        let part = match name {
            Name::File(path) => self.new_file(path).map(|file| file.read(kind)),
            _ => self.new_shader(name).cloned().map(Ok),
        };
        part.unwrap_or_else(|| Err(format!("the shader `{name}` is gone")))
    }

    fn new_file(&self, path: &Path) -> Option<&BytecodeFile> {
        self.new.files.get(*self.new_names.get(path)?)
    }

    /// Of those that are in memory.
    fn new_shader(&self, name: &Name) -> Option<&Part> {
        match name {
            Name::File(_) => None,
            Name::Preprocessed(path) => self.new_wgsl.get(self.new_names.get(path)?),
            Name::Stage(pipeline, stage) => {
                let stages = self.new_pipelines.get(pipeline)?.state().stage_code();
                Some(stages.iter().find(|code| code.stage == *stage)?.part)
            }
        }
    }
}

fn names_of_files<'a>(
    build: &'a NamedShaders,
    wgsl: &Preprocessed<'a>,
) -> HashMap<Key, Vec<Name<'a>>> {
    let mut names = HashMap::<_, Vec<_>>::new();
    for (path, file) in &build.files {
        let mut forms = HashMap::from([(file.as_shader, Name::File(path))]);
        forms.extend(file.as_layout.map(|key| (key, Name::File(path))));
        if let Some(shader) = wgsl.get(&**path) {
            forms.insert(shader.key(), Name::Preprocessed(path));
        }
        for (key, name) in forms {
            names.entry(key).or_default().push(name);
        }
    }
    names
}

/// A name that is gone matches the one new name that differs from it in letter case alone.
fn new_names<'a>(old: &'a NamedShaders, new: &'a NamedShaders) -> HashMap<&'a Path, &'a Path> {
    let mut added = HashMap::<_, Vec<_>>::new();
    for path in (new.files.keys()).filter(|&path| !old.files.contains_key(path)) {
        let folded = files::fold_case(path.as_os_str());
        added.entry(folded).or_default().push(&**path);
    }
    let new_name = |path: &'a Path| {
        if new.files.contains_key(path) {
            return Some((path, path));
        }
        match added.get(&files::fold_case(path.as_os_str()))?[..] {
            [only] => Some((path, only)),
            _ => None,
        }
    };
    old.files.keys().filter_map(|path| new_name(path)).collect()
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) | Self::Preprocessed(path) => path.display().fmt(f),
            Self::Stage(pipeline, stage) => write!(f, "{pipeline} ({stage})"),
        }
    }
}
