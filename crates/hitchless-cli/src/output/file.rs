//! Output files, which appear whole or not at all.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use hitchless::tools::is_stored_file;

use super::WrongUsage;

/// Finds a mistyped output path before long work is done for it.
pub fn check_writable(path: &Path) -> Result<()> {
    if is_stored_file(path) {
        let path = path.display();
        let refusal =
            format!("{path} is a seed or part of a cache; choose another name for the output");
        return Err(WrongUsage(refusal).into());
    }
    let check = || {
        let absolute = std::path::absolute(path)?;
        let folder = absolute.parent().filter(|_| !absolute.is_dir());
        tempfile::tempfile_in(folder.ok_or(io::ErrorKind::IsADirectory)?).map(drop)
    };
    check().with_context(|| format!("cannot write {}", path.display()))
}

pub fn write_whole(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let write = || {
        let absolute = std::path::absolute(path)?;
        let folder = absolute.parent().ok_or(io::ErrorKind::IsADirectory)?;
        let mut builder = tempfile::Builder::new();
        // A temporary file is private by default. This leaves the choice to the umask.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut file = builder.prefix(".hitchless-").tempfile_in(folder)?;
        file.write_all(contents.as_ref())?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        io::Result::Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}
