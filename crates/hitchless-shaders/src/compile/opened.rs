//! Finds and decodes the files that a compiler asks for, and records what it asked.
//!
//! Compilers know a file by a name: its path from the shader's base folder. So debug information and
//! the compile cache have nothing in them of where a project is checked out.

use std::collections::HashMap;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::cycles;
use super::text::Edit;
use crate::files::{self, File, Files, Unreadable};
use crate::preprocess::Flat;
use crate::{Error, Source, Target};

/// The files of one attempt at a shader.
pub(crate) struct Opened<'a> {
    source: &'a Source,
    target: Target,
    files: &'a Files,
    pub root: Arc<File>,
    pub base: PathBuf,
    pub root_name: String,
    flat: OnceLock<(Result<Flat, Error>, Vec<PathBuf>)>,
    cycles: OnceLock<HashMap<PathBuf, Vec<Edit>>>,
    record: Mutex<Record>,
}

#[derive(Default)]
struct Record {
    /// Those that were looked for in vain too.
    names: Vec<String>,
    /// The identity of each file that was found, once.
    identities: Vec<PathBuf>,
}

// A panic leaves the record whole, and ends the attempt.
impl RefUnwindSafe for Opened<'_> {}

impl<'a> Opened<'a> {
    pub fn new(source: &'a Source, target: Target, root: Arc<File>, files: &'a Files) -> Self {
        let own_folder = root.path.parent().map(Path::to_owned);
        let base = source.options.base_folder.clone().or(own_folder);
        let base = base.unwrap_or_default();
        Self {
            source,
            target,
            files,
            root_name: files::relative(&base, &root.path),
            root,
            base,
            flat: OnceLock::new(),
            cycles: OnceLock::new(),
            record: Mutex::default(),
        }
    }

    /// Finds a file without recording that.
    pub fn peek(&self, name: &str) -> Result<Option<Arc<File>>, String> {
        let path = files::join(&self.base, name);
        if *path == *self.root.path {
            return Ok(Some(Arc::clone(&self.root)));
        }
        match self.files.read(&path) {
            Ok(file) => Ok(Some(file)),
            Err(Unreadable::Missing) => Ok(None),
            Err(_) if path.is_dir() => Ok(None),
            Err(cause) => Err(cause.describe(&path)),
        }
    }

    /// A file that cannot be read is missing to the compiler, and an error once its key is made.
    pub fn open(&self, name: &str) -> Option<Arc<File>> {
        let found = self.peek(name).ok().flatten();
        let names = &mut self.record.lock().names;
        if !names.iter().any(|known| known == name) {
            names.push(name.into());
        }
        found
    }

    /// What keeps a compiler from following a cycle through `file` for ever.
    pub(super) fn cycle_edits(&self, file: &File) -> Vec<Edit> {
        let all = self.cycles.get_or_init(|| cycles::closing_directives(self));
        all.get(&file.identity).cloned().unwrap_or_default()
    }

    /// The same for every name that leads to `file`.
    pub fn number_of(&self, file: &File) -> usize {
        let identities = &mut self.record.lock().identities;
        let known = identities.iter().position(|it| *it == file.identity);
        known.unwrap_or_else(|| {
            identities.push(file.identity.clone());
            identities.len() - 1
        })
    }

    /// The name of each folder that the options or an `-I` argument list.
    pub fn all_include_directories(&self) -> Vec<String> {
        let folders = self.source.split_arguments(self.target).include_directories;
        Vec::from_iter(folders.iter().map(|it| files::relative(&self.base, it)))
    }

    pub fn names(&self) -> Vec<String> {
        self.record.lock().names.clone()
    }

    /// The shader as one text, which is made only for a compiler that wants it.
    pub fn flat(&self) -> Result<&Flat, Error> {
        let (flat, _) = self.flat.get_or_init(|| {
            let mut tried = Vec::new();
            let flat = Flat::new(self.source, self.target, &self.root, self.files, &mut tried);
            (flat, tried)
        });
        flat.as_ref().map_err(Error::clone)
    }

    /// Every path that was tried.
    pub fn into_dependencies(self) -> Vec<PathBuf> {
        let mut paths = self.flat.into_inner().map_or(Vec::new(), |flat| flat.1);
        let names = self.record.into_inner().names;
        paths.extend(names.iter().map(|name| files::join(&self.base, name)));
        paths
    }
}

/// The folder of the file with this name.
pub(super) fn folder_of(name: &str) -> &str {
    name.rfind(['/', '\\']).map_or(".", |end| &name[..end])
}

/// The name of what `written` means in `folder`.
pub(super) fn name_in(folder: &str, written: &str) -> String {
    let written = written.replace('\\', "/");
    if folder == "." || Path::new(&written).has_root() {
        written
    } else {
        format!("{folder}/{written}")
    }
}

/// In a form that a compiler does not take for an option.
pub(super) fn as_argument(name: &str) -> String {
    if name.starts_with('-') {
        format!("./{name}")
    } else {
        name.into()
    }
}
