//! The files that the programs are given: Dolphin's logs, and two small Windows programs.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use super::fifo_log;
use crate::setup::{programs, wine_root};
use crate::{Result, folders, process};

pub const LONG_LOG: &str = "materials.dff";
pub const SHORT_LOG: &str = "short.dff";
/// The short one with one material changed.
pub const ALTERED_LOG: &str = "altered.dff";
pub const TILES: &str = "dxvk/tiles.exe";
pub const QML_VIEWER: &str = "qt/qml_viewer.exe";
pub const QML_SCENE: &str = "qt/scene.qml";

/// Makes 620 frames.
const LONG_LOG_MATERIALS: u32 = 200;
const SHORT_LOG_MATERIALS: u32 = 15;

pub struct Assets {
    pub folder: PathBuf,
}

impl Assets {
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Each file, and when it was written.
    pub fn listing(&self) -> Result<BTreeSet<(PathBuf, SystemTime)>> {
        let mut listing = BTreeSet::new();
        for file in folders::files_in(&self.folder)? {
            let written = fs::symlink_metadata(&file)?.modified()?;
            listing.insert((file, written));
        }
        Ok(listing)
    }

    /// Anew, so that nothing that an earlier run left beside a program is found.
    pub fn make(&self) -> Result {
        folders::make_empty(&self.folder)?;
        for (name, log) in [
            (LONG_LOG, fifo_log::generate(LONG_LOG_MATERIALS)),
            (SHORT_LOG, fifo_log::generate(SHORT_LOG_MATERIALS)),
            (ALTERED_LOG, fifo_log::generate_altered(SHORT_LOG_MATERIALS)),
        ] {
            fs::write(self.path(name), log)?;
        }

        // Debian names them as Wine's own libraries are named, but they are ordinary DLLs.
        let dxvk = wine_root::folder()?.join("usr/lib/dxvk/wine64");
        for dll in ["d3d11.dll", "dxgi.dll"] {
            let beside_program = self.path(TILES).with_file_name(dll);
            folders::copy(&dxvk.join(format!("{dll}.so")), &beside_program)?;
        }
        let libraries = ["-ld3d11", "-ld3dcompiler"];
        compile("tiles_d3d11.c", &libraries, &self.path(TILES))?;

        folders::copy_all(&programs::qt()?, &self.path("qt"))?;
        folders::copy(&source("scene.qml"), &self.path(QML_SCENE))?;
        compile("qml_viewer.c", &[], &self.path(QML_VIEWER))
    }
}

fn compile(name: &str, libraries: &[&str], exe: &Path) -> Result {
    let mut gcc = Command::new("x86_64-w64-mingw32-gcc-posix");
    gcc.args(["-O1", "-Wall", "-o"]).arg(exe).arg(source(name));
    process::run_on_stderr(gcc.args(libraries))
}

fn source(name: &str) -> PathBuf {
    folders::workspace().join("xtask/programs").join(name)
}
