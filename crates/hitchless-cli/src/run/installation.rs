//! Finds the libraries that are installed with this program.

use std::env::{self, consts};
use std::path::{self, PathBuf};

use anyhow::{Result, bail};

use crate::child;

const VARIABLE: &str = "HITCHLESS_LIBRARIES";

/// A `lib/hitchless` folder.
pub struct Installation(PathBuf);

impl Installation {
    /// Fails, and says how to get them, if it has neither the layer nor the drop-in `d3d12.dll`.
    pub fn find() -> Result<Self> {
        let found = Self(match env::var_os(VARIABLE).filter(|it| !it.is_empty()) {
            Some(folder) => path::absolute(folder)?,
            None => beside_this_program()?,
        });
        if found.layer().is_none() && found.proxy().is_none() {
            bail!(
                "`hitchless run` needs its Vulkan layer and its d3d12.dll, which are not in {}\n\
                 `cargo install` builds only this program. For the rest, unpack a whole archive of \
                 Hitchless, or run `cargo xtask dist` in its source.\n\
                 Then use the bin/hitchless there, or set {VARIABLE} to its lib/hitchless.",
                found.0.display()
            );
        }
        Ok(found)
    }

    /// The folder of the Vulkan layer and its manifest.
    pub fn layer(&self) -> Option<PathBuf> {
        let library = format!(
            "{}hitchless_layer{}",
            consts::DLL_PREFIX,
            consts::DLL_SUFFIX
        );
        let has_both = |folder: &PathBuf| {
            folder.join("VkLayer_hitchless.json").is_file() && folder.join(&library).is_file()
        };
        Some(self.0.join("layer")).filter(has_both)
    }

    /// The drop-in `d3d12.dll`.
    pub fn proxy(&self) -> Option<PathBuf> {
        Some(self.0.join("proxy").join("d3d12.dll")).filter(|file| file.is_file())
    }

    /// This program for Windows, which a Linux installation has for Wine.
    pub fn windows_program(&self) -> Option<PathBuf> {
        Some(self.0.join("wine").join("hitchless.exe")).filter(|file| file.is_file())
    }

    /// Why a part is left out.
    pub fn lacks(&self, part: &str) -> String {
        format!(
            "{} has no {part}, which `cargo xtask dist` builds",
            self.0.display()
        )
    }
}

fn beside_this_program() -> Result<PathBuf> {
    let mut program = child::this_program()?;
    // Only for a link, as Windows gives back a form of path that not every loader takes.
    if program.is_symlink() {
        program = program.canonicalize()?;
    }
    let root = program.ancestors().take(3).last().unwrap_or(&program);
    Ok(root.join("lib").join("hitchless"))
}
