//! Where things are kept, and the lock files that let several checkouts share them.

use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::Result;

/// The root of this checkout.
pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask is inside the workspace")
}

/// The folder in the user's cache directory that all checkouts share.
pub fn cache() -> Result<PathBuf> {
    let variable = if cfg!(windows) {
        "LOCALAPPDATA"
    } else {
        "XDG_CACHE_HOME"
    };
    let base = env::var_os(variable)
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
        .or_else(|| Some(env::home_dir()?.join(".cache")))
        .ok_or(format!("there is no home directory: set {variable}"))?;
    Ok(base.join("hitchless-xtask"))
}

/// Opens a lock file without locking it, creating it and its folder as needed.
pub fn lock_file(path: &Path) -> Result<File> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| {
            File::options()
                .create(true)
                .write(true)
                .truncate(false)
                .open(path)
        })
        .map_err(|error| format!("cannot open {}: {error}", path.display()).into())
}

/// Leaves an empty folder at `path`, whatever was there.
pub fn make_empty(path: &Path) -> Result {
    let removed = if path.exists() {
        fs::remove_dir_all(path)
    } else {
        Ok(())
    };
    let made = removed.and_then(|()| fs::create_dir_all(path));
    made.map_err(|error| format!("cannot empty {}: {error}", path.display()).into())
}

/// The files in `folder` and below it, in order of name.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let listing = fs::read_dir(folder);
    let listing = listing.map_err(|error| format!("cannot list {}: {error}", folder.display()))?;
    let mut files = Vec::new();
    for entry in listing {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            files.extend(files_in(&entry.path())?);
        } else {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

/// Copies a file, creating the folders that `to` needs.
pub fn copy(from: &Path, to: &Path) -> Result {
    let made = to.parent().map_or(Ok(()), fs::create_dir_all);
    let copied = made.and_then(|()| fs::copy(from, to)).map(drop);
    copied.map_err(|e| format!("cannot copy {} to {}: {e}", from.display(), to.display()).into())
}

/// Copies the files in `from` and below it.
pub fn copy_all(from: &Path, to: &Path) -> Result {
    let files = files_in(from)?;
    (files.iter()).try_for_each(|file| copy(file, &to.join(file.strip_prefix(from)?)))
}
