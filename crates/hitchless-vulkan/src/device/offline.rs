//! The two ways to make RADV compile for an AMD GPU that is not there.
//!
//! Up to Mesa 25, a variable is enough. Any Mesa takes drm-shim, a library that stands in for the
//! kernel's driver, and that a process must have preloaded when it starts.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use ash::vk;

use super::DeviceError;
use crate::backend::Identity;

/// Makes RADV offer this GPU family in place of any real AMD GPU.
pub(super) const FORCE_FAMILY: &str = "RADV_FORCE_FAMILY";
const LAST_MESA_WITH_FORCE_FAMILY: u32 = 25;

const PRELOAD: &str = "LD_PRELOAD";
const SHIM: &str = "libamdgpu_noop_drm_shim.so";
const SHIM_FAMILY: &str = "AMDGPU_GPU_ID";
const SHIM_DEFAULT_FAMILY: &str = "renoir";

const LIBRARY_FOLDERS: [&str; 4] = [
    "/usr/local/lib",
    "/usr/local/lib64",
    "/usr/lib",
    "/usr/lib64",
];
const DRIVER_FOLDERS: [&str; 3] = [
    "/etc/vulkan/icd.d",
    "/usr/local/share/vulkan/icd.d",
    "/usr/share/vulkan/icd.d",
];

/// The family that the shim in this process stands in for.
fn shim_family() -> Option<String> {
    let is_preloaded = env::var(PRELOAD).is_ok_and(|libraries| libraries.contains(SHIM));
    is_preloaded.then(|| env::var(SHIM_FAMILY).unwrap_or_else(|_| SHIM_DEFAULT_FAMILY.into()))
}

/// Whether this process was given a family in either way.
pub(super) fn is_set_up() -> bool {
    shim_family().is_some() || env::var_os(FORCE_FAMILY).is_some()
}

pub(super) fn is_set_up_for(family: &str) -> bool {
    let mut set = shim_family().into_iter().chain(env::var(FORCE_FAMILY));
    set.any(|it| it.eq_ignore_ascii_case(family))
}

/// The family that an adapter is compiling for, if it is not a real GPU.
pub(super) fn family_of(identity: &Identity) -> Option<String> {
    let mesa = vk::api_version_major(identity.properties.driver_version);
    let forced = env::var(FORCE_FAMILY)
        .ok()
        .filter(|_| mesa <= LAST_MESA_WITH_FORCE_FAMILY);
    let family = forced.or_else(shim_family).map(|it| it.to_lowercase());
    family.filter(|_| identity.driver_id == vk::DriverId::MESA_RADV)
}

fn installed_shim() -> Option<PathBuf> {
    let multiarch = format!("{}-linux-gnu", env::consts::ARCH);
    let standard = LIBRARY_FOLDERS
        .iter()
        .flat_map(|it| [Path::new(it).join(&multiarch), it.into()]);
    let own = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let folders = env::split_paths(&own)
        .filter(|it| it.is_absolute())
        .chain(standard);
    folders
        .map(|folder| folder.join(SHIM))
        .find(|shim| shim.is_file())
}

/// The shim aborts the process on a family that it does not know, and can only be asked by reading it.
fn knows(shim: &Path, family: &str) -> bool {
    let bytes = fs::read(shim).unwrap_or_default();
    bytes
        .split(|&byte| byte == 0)
        .any(|text| text.ends_with(family.as_bytes()))
}

/// The variables that make a new process offer `family`. The shim can hide real GPUs of any vendor.
pub(super) fn environment(family: &str, may_hide_gpus: bool) -> Vec<(&'static str, String)> {
    let forced = (FORCE_FAMILY, family.to_owned());
    let shim = installed_shim()
        .filter(|it| (may_hide_gpus || render_nodes().is_empty()) && knows(it, family));
    let Some(shim) = shim else {
        return vec![forced];
    };
    let mut variables = vec![(SHIM_FAMILY, family.to_owned())];
    if shim_family().is_none() {
        let others = env::var(PRELOAD).unwrap_or_default();
        variables.push((
            PRELOAD,
            format!("{} {others}", shim.display()).trim().to_owned(),
        ));
    }
    // One that is inherited would win over the shim.
    variables.extend(env::var_os(FORCE_FAMILY).map(|_| forced));
    variables
}

fn render_nodes() -> Vec<OsString> {
    let nodes = fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    let names = nodes.map(|node| node.file_name());
    names
        .filter(|name| name.as_encoded_bytes().starts_with(b"renderD"))
        .collect()
}

/// Whether a render node is AMD's, or of a vendor that cannot be read.
pub(super) fn may_have_amd_gpu() -> bool {
    render_nodes().iter().any(|name| {
        let vendor = Path::new("/sys/class/drm").join(name).join("device/vendor");
        fs::read_to_string(vendor).map_or(true, |id| id.trim() == "0x1002")
    })
}

/// Whether the loader can find RADV's manifest.
fn has_radv() -> bool {
    if let Ok(listed) = env::var("VK_DRIVER_FILES").or_else(|_| env::var("VK_ICD_FILENAMES")) {
        return env::split_paths(&listed)
            .any(|it| it.is_file() && it.to_string_lossy().contains("radeon"));
    }
    let mut files = DRIVER_FOLDERS
        .iter()
        .flat_map(fs::read_dir)
        .flatten()
        .flatten();
    files.any(|file| {
        file.file_name()
            .as_encoded_bytes()
            .starts_with(b"radeon_icd")
    })
}

/// Why there is no adapter for `family`, though the process is set up for it.
pub(super) fn why_missing(family: &str) -> DeviceError {
    if !cfg!(target_os = "linux") || !has_radv() || shim_family().is_some_and(|it| it == family) {
        return DeviceError::NoOfflineCompiler;
    }
    let advice = match installed_shim() {
        None => "install that (on Debian and Ubuntu: mesa-drm-shim)".to_owned(),
        Some(shim) if !knows(&shim, family) => format!("the installed one does not know {family}"),
        Some(shim) => format!(
            "start the program with {PRELOAD}={} {SHIM_FAMILY}={family}",
            shim.display()
        ),
    };
    DeviceError::NoDrmShim { advice }
}
