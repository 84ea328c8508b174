//! The real pipelines of the driver rows, and the driver that compiles them.

use std::collections::HashSet;
use std::env;
use std::path::Path;

use anyhow::{Result, ensure};
use hitchless::{Cache, Mode};
use hitchless_shaders::{Compiler, Manifest};
use hitchless_vulkan::device::{AdapterChoice, Device};
use hitchless_vulkan::{Description, Vulkan};
use tempfile::TempDir;

fn choice() -> AdapterChoice {
    AdapterChoice::AmdOffline("navi21".to_owned())
}

/// # Safety
///
/// No other thread may be running.
pub unsafe fn set_environment() {
    // SAFETY: the caller's contract.
    unsafe {
        choice().set_environment();
        env::set_var("MESA_SHADER_CACHE_DISABLE", "true");
    }
}

pub fn device() -> Result<Device> {
    Ok(Device::open(&choice())?)
}

pub fn backend(device: &Device) -> Vulkan {
    // SAFETY: the shaders are a compiler's output, and nothing is ever submitted.
    unsafe { device.backend() }
}

/// The permutations of the demo's material, each with a pixel shader of its own.
pub fn descriptions() -> Result<Vec<Description>> {
    let manifest = Manifest::load(Path::new(env!("CARGO_MANIFEST_DIR")).join("materials.toml"))?;
    // As in the demo, so that every machine measures the same code.
    let build = manifest.build(&Compiler::new().without_glslang());
    let built = (build.pipelines().iter())
        .map(|pipeline| pipeline.description().cloned().map_err(Clone::clone))
        .collect::<Result<Vec<Description>, _>>()?;
    let distinct: HashSet<_> = built.iter().map(Description::key).collect();
    ensure!(distinct.len() == built.len() && built.len() >= 1_000);
    Ok(built)
}

/// A cache with every material's recipe and no binaries, as after a driver update.
pub fn recipes(descriptions: &[Description]) -> Result<TempDir> {
    let (directory, device) = (tempfile::tempdir()?, device()?);
    let builder = Cache::builder(backend(&device)).directory(directory.path());
    let cache = builder.mode(Mode::Paused).open()?;
    cache.warm_up_list(descriptions.iter().cloned())?;
    cache.flush()?;
    Ok(directory)
}
