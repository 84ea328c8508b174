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
