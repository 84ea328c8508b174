//! Starting Wine's own programs, from the system or from the Debian 13 root.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::Result;
use crate::setup::wine_root;

/// What would otherwise open a dialog that nobody can close, or write to the user's desktop.
pub const DISABLED_DLLS: &str = "mscoree,mshtml,winedbg.exe,winemenubuilder.exe=d";

/// Used unless the user has set them.
pub const DEFAULTS: [(&str, &str); 5] = [
    ("WINEDEBUG", "-all"),
    // Otherwise DXGI lists adapters through OpenGL, which is not installed.
    ("WINE_D3D_CONFIG", "renderer=vulkan"),
    ("VKD3D_DEBUG", "none"),
    ("VKD3D_SHADER_DEBUG", "none"),
    // Otherwise vkd3d-proton leaves a cache of its own in the working directory.
    ("VKD3D_SHADER_CACHE_PATH", "0"),
];

/// These describe the host's libraries, drivers and desktop, which Wine must not pick up.
const HOST_ONLY: [&str; 8] = [
    "LD_LIBRARY_PATH",
    "LD_PRELOAD",
    "RADV_FORCE_FAMILY",
    "VK_DRIVER_FILES",
    "VK_INSTANCE_LAYERS",
    "WAYLAND_DISPLAY",
    "WINEARCH",
    "XDG_RUNTIME_DIR",
];

const FONT_CONFIG: &str = "fonts.conf";
const DRIVERS: &str = "usr/share/vulkan/icd.d";

/// Creates the folder of a Wine prefix, for `wineboot` to fill.
pub fn create_prefix(prefix: &Path) -> Result {
    fs::create_dir_all(prefix)?;
    // No fonts: the standard configuration prints errors from Wine's child processes under bwrap.
    let config = r#"<fontconfig><cachedir prefix="xdg">fontconfig</cachedir></fontconfig>"#;
    Ok(fs::write(prefix.join(FONT_CONFIG), config)?)
}

/// A command for `program` (`wine` or `wineserver`) that uses the Wine prefix at `prefix`.
pub fn command(program: &str, prefix: &Path) -> Result<Command> {
    let (mut command, root) = if wine_root::is_installed()? {
        let root = wine_root::folder()?;
        let mut command = wine_root::enter()?;
        command.arg(Path::new("/usr/bin").join(program));
        (command, root)
    } else {
        (Command::new(program), "/".into())
    };
    for name in HOST_ONLY {
        command.env_remove(name);
    }
    command
        .envs(
            DEFAULTS
                .into_iter()
                .filter(|(name, _)| env::var_os(name).is_none()),
        )
        .env("WINEPREFIX", prefix)
        .env("WINEDLLOVERRIDES", DISABLED_DLLS)
        .env("FONTCONFIG_FILE", prefix.join(FONT_CONFIG))
        .env("VK_ICD_FILENAMES", lavapipe(&root)?)
        // Debian's Wine 10 crashes when this is set.
        .env_remove("TMPDIR")
        // Wine decodes file names by the locale.
        .env("LC_ALL", "C.UTF-8");
    Ok(command)
}

/// The path of lavapipe's manifest as Wine sees it. Its name varies with the Mesa release.
fn lavapipe(root: &Path) -> Result<String> {
    ["lvp_icd.json", "lvp_icd.x86_64.json"]
        .iter()
        .find(|name| root.join(DRIVERS).join(name).exists())
        .map(|name| format!("/{DRIVERS}/{name}"))
        .ok_or_else(|| format!("lavapipe is not in {}", root.join(DRIVERS).display()).into())
}
