//! Running Windows programs under Wine, drawing with lavapipe.

mod launcher;
mod session;

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[cfg(unix)]
pub use launcher::{DEFAULTS, DISABLED_DLLS};
pub use session::{KEEPER_COMMAND, keep as keep_session};

use crate::setup::dxc;
use crate::{Result, process};
use session::Session;

/// Names a folder of Direct3D 12 DLLs to use instead of Wine's own.
pub const D3D12_DLLS: &str = "HITCHLESS_D3D12_DLLS";
const D3D12_FILES: [&str; 2] = ["d3d12.dll", "d3d12core.dll"];

/// Runs `program` with this process's streams, directory and variables, and returns its exit code.
pub fn run(program: &OsStr, args: &[OsString]) -> Result<ExitCode> {
    let dlls = replacement_dlls()?;
    let session = Session::join(dlls.as_deref())?;
    let mut command = session.wine()?;
    if dlls.is_some() {
        let overrides = format!("{};d3d12,d3d12core=n", launcher::DISABLED_DLLS);
        command.env("WINEDLLOVERRIDES", overrides);
    }
    let dxc = dxc::folder()?;
    if dxc.is_dir() {
        command.env(dxc::VARIABLE, windows_path(&dxc));
    }
    // A bare name that is not a file here may be one of Wine's own programs, such as `cmd`.
    let file = Path::new(program);
    if file.is_file() {
        command.arg(std::path::absolute(file)?);
    } else if file.components().count() == 1 {
        command.arg(program);
    } else {
        return Err(format!("there is no program at {}", file.display()).into());
    }
    process::hand_over(command.args(args))
}

/// The folder that [`D3D12_DLLS`] names, if it is set.
pub fn replacement_dlls() -> Result<Option<PathBuf>> {
    let Some(folder) = env::var_os(D3D12_DLLS).filter(|value| !value.is_empty()) else {
        return Ok(None);
    };
    let folder = std::path::absolute(folder)?;
    match D3D12_FILES.iter().find(|file| !folder.join(file).is_file()) {
        Some(file) => Err(format!("{D3D12_DLLS}: {} has no {file}", folder.display()).into()),
        None => Ok(Some(folder.canonicalize()?)),
    }
}

/// Wine shows the Unix file system as drive Z.
pub fn windows_path(absolute: &Path) -> String {
    format!("Z:{}", absolute.to_string_lossy().replace('/', "\\"))
}
