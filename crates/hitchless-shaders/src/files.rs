//! One consistent view of the files that a build reads, found the way Windows would find them.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

use hitchless::limits::PART_BYTES;
use hitchless::tools::Draft;
use parking_lot::Mutex;

use crate::compile::CompilerText;
use crate::preprocess::{Comments, Scanned};
use crate::{Error, text};

/// Reads each path once, and remembers the paths that were missing too.
#[derive(Default)]
pub(crate) struct Files {
    lookups: Mutex<HashMap<PathBuf, Lookup>>,
}

type Lookup = Result<Arc<File>, Unreadable>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Missing,
    Failed(String),
}

pub(crate) struct File {
    /// As it is spelled on disk.
    pub path: Arc<Path>,
    /// The same for every path that leads to this file.
    pub identity: PathBuf,
    pub bytes: Vec<u8>,
    scanned: [OnceLock<Result<Arc<Scanned>, Error>>; 2],
    compiler_text: OnceLock<CompilerText>,
}

impl File {
    pub fn in_memory(path: &Path, bytes: Vec<u8>) -> Self {
        Self {
            path: path.into(),
            identity: path.to_owned(),
            bytes,
            scanned: Default::default(),
            compiler_text: OnceLock::new(),
        }
    }

    pub fn compiler_text(&self) -> &CompilerText {
        (self.compiler_text).get_or_init(|| CompilerText::new(&self.bytes))
    }

    pub fn scanned(&self, comments: Comments) -> Result<Arc<Scanned>, Error> {
        let scan = || Scanned::new(&self.path, &text::decode(&self.bytes), comments).map(Arc::new);
        self.scanned[comments as usize].get_or_init(scan).clone()
    }
}

impl Unreadable {
    pub fn describe(&self, path: &Path) -> String {
        match self {
            Self::Missing => format!("cannot find {}", path.display()),
            Self::Failed(cause) => format!("cannot read {}: {cause}", path.display()),
        }
    }
}

impl Files {
    pub fn read(&self, path: &Path) -> Lookup {
        if let Some(known) = self.lookups.lock().get(path) {
            return known.clone();
        }
        let lookup = load(path);
        let mut lookups = self.lookups.lock();
        lookups.entry(path.to_owned()).or_insert(lookup).clone()
    }

    /// Every path that was asked for, with the files that they led to.
    #[cfg(feature = "watch")]
    pub fn paths(&self) -> Vec<PathBuf> {
        let lookups = self.lookups.lock();
        let all = lookups
            .iter()
            .flat_map(|(path, lookup)| aliases(path, lookup));
        all.map(Path::to_owned).collect()
    }

    /// Takes over the paths of `other`. One that is known keeps its older contents, so that the
    /// next refresh sees the change.
    #[cfg(feature = "watch")]
    pub fn adopt(&self, other: Self) {
        let mut lookups = self.lookups.lock();
        for (path, lookup) in other.lookups.into_inner() {
            lookups.entry(path).or_insert(lookup);
        }
    }

    /// Reads the suspected paths again, and returns those that now give something else.
    #[cfg(feature = "watch")]
    pub fn refresh(&self, suspected: impl Fn(&Path) -> bool) -> std::collections::HashSet<PathBuf> {
        let mut changed = std::collections::HashSet::new();
        for (path, known) in self.lookups.lock().iter_mut() {
            if !aliases(path, known).any(&suspected) {
                continue;
            }
            let current = load(path);
            let same = match (&*known, &current) {
                (Ok(old), Ok(new)) => old.identity == new.identity && old.bytes == new.bytes,
                (Err(old), Err(new)) => old == new,
                _ => false,
            };
            if !same {
                *known = current;
                changed.insert(path.clone());
            }
        }
        changed
    }
}

#[cfg(feature = "watch")]
fn aliases<'a>(path: &'a Path, lookup: &'a Lookup) -> impl Iterator<Item = &'a Path> {
    let target = lookup.as_ref().ok().map(|file| file.identity.as_path());
    std::iter::once(path).chain(target)
}

/// `written` as a manifest or `#include` has it, with either kind of slash, below `folder`.
pub(crate) fn join(folder: &Path, written: &str) -> PathBuf {
    let written = written.replace('\\', "/");
    let mut path = folder.to_owned();
    for component in Path::new(&written).components() {
        match component {
            Component::CurDir => {}
            // Past a link, `..` leads somewhere else than the text suggests.
            Component::ParentDir if path.file_name().is_some() && !path.is_symlink() => {
                path.pop();
            }
            other => path.push(other),
        }
    }
    path
}

/// What [`join`] makes `path` of, with forward slashes. It is absolute only if no other will do.
pub(crate) fn relative(folder: &Path, path: &Path) -> String {
    let pairs = folder.components().zip(path.components());
    let shared = pairs.take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| "..".into());
    let down = path.components().skip(shared);
    let down = down.map(|component| component.as_os_str().to_string_lossy());
    let written = Vec::from_iter(up.chain(down)).join("/");
    if written.is_empty() {
        ".".into()
    } else if shared > 0 && join(folder, &written) == path {
        written
    } else {
        path.to_string_lossy().replace('\\', "/")
    }
}

/// Keeps a path valid if the working directory changes.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// The longest start of `path` that exists in any letter case, and whether that is all of it.
pub(crate) fn locate(path: &Path) -> io::Result<(PathBuf, bool)> {
    if path.exists() {
        return Ok((path.to_owned(), true));
    }
    let mut found = PathBuf::new();
    for component in path.components() {
        let exact = found.join(component);
        match component {
            Component::Normal(name) if !exact.exists() => match in_any_case(&found, name)? {
                Some(entry) => found = entry,
                None => return Ok((found, false)),
            },
            _ => found = exact,
        }
    }
    Ok((found, true))
}

fn in_any_case(folder: &Path, name: &OsStr) -> io::Result<Option<PathBuf>> {
    let Ok(entries) = fs::read_dir(folder) else {
        return Ok(None);
    };
    let name = fold_case(name);
    let mut matches = entries
        .flatten()
        .filter(|entry| fold_case(&entry.file_name()) == name)
        .map(|entry| entry.path());
    match (matches.next(), matches.next()) {
        (Some(first), Some(second)) => Err(io::Error::other(format!(
            "it could be {} or {}",
            first.display(),
            second.display()
        ))),
        (only, _) => Ok(only),
    }
}

pub(crate) fn fold_case(name: &OsStr) -> String {
    name.to_string_lossy().to_lowercase()
}

fn load(path: &Path) -> Lookup {
    let read = || {
        let (path, true) = locate(path)? else {
            return Err(io::ErrorKind::NotFound.into());
        };
        let mut file = File::in_memory(&path, read_bounded(&path)?);
        file.identity = fs::canonicalize(&path).unwrap_or(path);
        Ok(Arc::new(file))
    };
    read().map_err(|error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Unreadable::Missing,
        _ => Unreadable::Failed(error.to_string()),
    })
}

fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut bytes = Vec::new();
    let mut file = fs::File::open(path)?.take(PART_BYTES as u64 + 1);
    if file.read_to_end(&mut bytes)? > PART_BYTES {
        return Err(io::Error::other(format!(
            "it is larger than the limit of {PART_BYTES} bytes"
        )));
    }
    Ok(bytes)
}

/// Writes a file that appears whole or not at all.
pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = Draft::beside(path)?;
    (fs::File::options().write(true).open(draft.path())?).write_all(bytes)?;
    draft.finish()
}
