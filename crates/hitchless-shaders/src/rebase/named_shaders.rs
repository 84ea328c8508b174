//! Finds the shaders and pipelines of one build of a game, with their names.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use hitchless::tools::is_stored_file;
use hitchless::{Description, Key, Part, PartKind};
use hitchless_spirv::spirv::MAGIC_NUMBER;
use walkdir::WalkDir;

use crate::build::{BUNDLE_MAGIC, bundle_api};
use crate::{Api, Build, Compiler, Error, ErrorKind, Manifest, files};

/// The shaders of one build of a game, under names that outlive a rebuild.
///
/// A file of bytecode is named by its path inside the folder that was opened. A shader of a manifest
/// or a bundle is named by its pipeline and stage.
#[derive(Debug)]
pub struct NamedShaders {
    path: PathBuf,
    compiler: Compiler,
    /// By their paths inside `path`.
    pub(super) files: BTreeMap<PathBuf, BytecodeFile>,
    pub(super) manifests: Vec<(PathBuf, Manifest)>,
    bundles: Vec<PathBuf>,
}

/// Holds no bytes, as a big game has gigabytes of them.
#[derive(Debug)]
pub(super) struct BytecodeFile {
    pub path: PathBuf,
    pub as_shader: Key,
    /// A Direct3D container may be given as a root signature.
    pub as_layout: Option<Key>,
}

/// A pipeline of a manifest or a bundle.
pub(super) struct NamedPipeline<'a, S> {
    file: &'a Path,
    /// The file's name without its extension, so that a manifest and its bundle have the same.
    pub group: String,
    name: String,
    pub description: Description<S>,
}

/// Fails if two files give one name to different pipelines, as either may be the stale one.
pub(super) fn by_name<S: Api>(
    pipelines: Vec<NamedPipeline<S>>,
    names_groups: bool,
) -> Result<BTreeMap<String, Description<S>>, Error> {
    let mut named = BTreeMap::<_, NamedPipeline<S>>::new();
    for pipeline in pipelines {
        let name = if names_groups {
            format!("{}: {}", pipeline.group, pipeline.name)
        } else {
            pipeline.name.clone()
        };
        if let Some(other) = named.get(&name)
            && other.description != pipeline.description
        {
            let message = format!(
                "it and {} differ on the pipeline `{}`; give only the one that the game uses",
                other.file.display(),
                pipeline.name
            );
            return Err(Error::in_file(ErrorKind::Recording, pipeline.file, message));
        }
        named.insert(name, pipeline);
    }
    let descriptions = named.into_iter().map(|(name, it)| (name, it.description));
    Ok(descriptions.collect())
}

impl NamedShaders {
    /// Reads a manifest (`.toml`), a bundle, a file of bytecode, or a folder of any of those.
    /// `compiler` builds the manifests, for each graphics API that is needed.
    pub fn open(path: impl AsRef<Path>, compiler: &Compiler) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut found = Self {
            path: path.to_owned(),
            compiler: compiler.clone(),
            files: BTreeMap::new(),
            manifests: Vec::new(),
            bundles: Vec::new(),
        };
        let is_cache = |path: &Path| path.join("recipes.db").is_file();
        let walk = WalkDir::new(path).follow_links(true).sort_by_file_name();
        for entry in walk.into_iter().filter_entry(|it| !is_cache(it.path())) {
            match entry {
                Ok(entry) if entry.file_type().is_file() => found.add(entry.path())?,
                Err(error) if error.loop_ancestor().is_none() => {
                    let file = error.path().unwrap_or(path).to_owned();
                    let cause = error.into_io_error().map(|cause| cause.to_string());
                    return Err(unreadable(&file, cause.unwrap_or_default()));
                }
                _ => {}
            }
        }
        Ok(found)
    }

    /// Whether any of its shaders are in a bundle, which is for one graphics API.
    pub fn has_bundles(&self) -> bool {
        !self.bundles.is_empty()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    fn add(&mut self, path: &Path) -> Result<(), Error> {
        let name = path.strip_prefix(&self.path).unwrap_or(path);
        let extension = path.extension().map(files::fold_case).unwrap_or_default();
        if is_stored_file(path) {
            return Ok(());
        }
        if starts_with(path, BUNDLE_MAGIC)? {
            self.bundles.push(path.to_owned());
            return Ok(());
        }
        let Some(bytes) = read_bytecode(path)? else {
            return Ok(());
        };
        let lines = || {
            bytes
                .split(|&byte| byte == b'\n')
                .map(<[u8]>::trim_ascii_start)
        };
        if extension == "toml" {
            match Manifest::load(path) {
                Ok(manifest) => self.manifests.push((path.to_owned(), manifest)),
                // A folder has other programs' TOML too.
                Err(_) if path != self.path && !lines().any(|it| it.starts_with(b"[pipelines")) => {
                }
                Err(error) => return Err(error),
            }
            return Ok(());
        }
        let as_layout = bytes.starts_with(b"DXBC");
        let file = BytecodeFile {
            path: path.to_owned(),
            as_layout: as_layout.then(|| Part::layout(&*bytes).key()),
            as_shader: Part::shader(bytes).key(),
        };
        self.files.insert(name.to_owned(), file);
        Ok(())
    }

    /// What its manifests and bundles have for one graphics API.
    pub(super) fn pipelines<S: Api>(&self) -> Result<Vec<NamedPipeline<'_, S>>, Error> {
        let mut builds = Vec::new();
        for path in &self.bundles {
            let bytes = fs::read(path).map_err(|cause| unreadable(path, cause))?;
            let api = bundle_api(&bytes);
            if api.map_err(|cause| Error::in_file(ErrorKind::Bundle, path, cause))? == S::API {
                builds.push((path, Build::<S>::load(path)?));
            }
        }
        for (path, manifest) in &self.manifests {
            builds.push((path, manifest.build::<S>(&self.compiler)));
        }
        let mut pipelines = Vec::new();
        for (file, build) in builds {
            let folder = if *file == self.path {
                file.parent().unwrap_or(file)
            } else {
                &self.path
            };
            let group = file.strip_prefix(folder).unwrap_or(file).with_extension("");
            for pipeline in build.pipelines {
                pipelines.push(NamedPipeline {
                    file,
                    group: group.to_string_lossy().into_owned(),
                    name: pipeline.name.to_string(),
                    description: pipeline.description?,
                });
            }
        }
        Ok(pipelines)
    }
}

impl BytecodeFile {
    pub fn key(&self, kind: PartKind) -> Option<Key> {
        match kind {
            PartKind::Shader => Some(self.as_shader),
            _ => self.as_layout,
        }
    }

    pub fn read(&self, kind: PartKind) -> Result<Part, String> {
        let bytes = read_bytecode(&self.path).map_err(|error| error.to_string())?;
        let part = match kind {
            PartKind::Shader => Part::shader(bytes.unwrap_or_default()),
            _ => Part::layout(bytes.unwrap_or_default()),
        };
        if Some(part.key()) != self.key(kind) {
            return Err(format!("{} changed meanwhile", self.path.display()));
        }
        Ok(part)
    }
}

fn starts_with<const N: usize>(path: &Path, magic: &[u8; N]) -> Result<bool, Error> {
    let mut start = [0; N];
    let mut file = fs::File::open(path).map_err(|cause| unreadable(path, cause))?;
    Ok(file.read_exact(&mut start).is_ok() && start == *magic)
}

/// The bytes as a description would hold them, or `None` if no shader has that size.
pub(super) fn read_bytecode(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    let size = fs::metadata(path).map_err(|cause| unreadable(path, cause))?;
    if !(1..=hitchless::limits::PART_BYTES as u64).contains(&size.len()) {
        return Ok(None);
    }
    let mut bytes = fs::read(path).map_err(|cause| unreadable(path, cause))?;
    if bytes.starts_with(&MAGIC_NUMBER.to_be_bytes()) {
        bytes.chunks_mut(4).for_each(<[u8]>::reverse);
    }
    Ok(Some(bytes))
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(ErrorKind::File, path, format!("cannot read it: {cause}"))
}
