//! Starts a run in a process that gets no help from the driver's own disk cache.

use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Error, Result, bail};

use super::play::{Measured, Script};
use crate::child::{self, Role};

/// For Mesa, NVIDIA, AMDVLK and vkd3d-proton.
const NO_DISK_CACHE: [(&str, &str); 4] = [
    ("MESA_SHADER_CACHE_DISABLE", "true"),
    ("__GL_SHADER_DISK_CACHE", "0"),
    ("AMD_VK_USE_PIPELINE_CACHE", "false"),
    ("VKD3D_SHADER_CACHE_PATH", "0"),
];

/// Holds for this process and its children.
///
/// # Safety
///
/// The process has no other thread.
pub unsafe fn disable_driver_caches() {
    for (name, value) in NO_DISK_CACHE {
        // SAFETY: the caller's contract.
        unsafe { env::set_var(name, value) };
    }
}

pub fn in_fresh_process(script: Script, folder: &Path) -> Result<Measured> {
    let mut program = child::this_program()?;
    if cfg!(windows) {
        program =
            disguise(&program, folder, script.run.name()).context("cannot copy this program")?;
    }
    let spawned = Role::Demo(script).command(&program)?.spawn();
    let mut process = spawned.context("cannot start a child process")?;
    let stdout = process.stdout.take().map(BufReader::new);
    let result =
        stdout.and_then(|stdout| child::messages::<Result<Measured, String>>(stdout).last());
    match (result, process.wait()?) {
        (Some(result), _) => result.map_err(Error::msg),
        (None, status) => bail!("its process crashed ({status})"),
    }
}

/// Windows drivers have no switch for their caches, but keep one for each program. This makes a
/// copy under a name that they have not seen.
fn disguise(program: &Path, folder: &Path, run: &str) -> Result<PathBuf> {
    let unique = folder.file_name().unwrap_or_default().display();
    let copy = folder.join(format!("{unique}-{run}.exe"));
    fs::copy(program, &copy)?;
    // These take the place of the system's when they are beside the program.
    for name in [
        "d3d12.dll",
        "d3d12core.dll",
        "d3d10warp.dll",
        "dxgi.dll",
        "vulkan-1.dll",
    ] {
        let (library, target) = (program.with_file_name(name), folder.join(name));
        if library.is_file() && !target.exists() {
            fs::copy(library, target)?;
        }
    }
    Ok(copy)
}
