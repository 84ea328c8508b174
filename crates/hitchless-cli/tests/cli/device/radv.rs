//! Starts programs on a RADV that compiles for a GPU which is not there.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, thread};

use hitchless_vulkan::device::AdapterChoice;

use crate::program::{Folder, Run};

/// Set in a game, to its arguments.
const GAME: &str = "HITCHLESS_TEST_GAME";

#[derive(Clone)]
pub struct Radv {
    pub family: &'static str,
    /// Of the system whose libraries are used in place of this one's.
    root: Option<PathBuf>,
}

impl Radv {
    pub const INSTALLED: Self = Self {
        family: "navi21",
        root: None,
    };

    /// It is started through a dynamic loader, so it cannot find itself to start workers.
    pub fn newer() -> Option<Self> {
        Some(Self {
            root: Some(env::var_os("HITCHLESS_NEWER_MESA")?.into()),
            ..Self::INSTALLED
        })
    }

    pub fn for_family(family: &'static str) -> Self {
        Self { family, root: None }
    }

    pub fn command(&self, folder: &Folder, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        if let Some(root) = &self.root {
            let libraries = root.join("usr/lib/x86_64-linux-gnu");
            let driver = root.join("usr/share/vulkan/icd.d/radeon_icd.json");
            command = Command::new(libraries.join("ld-linux-x86-64.so.2"));
            command.arg("--library-path").arg(libraries);
            command
                .arg(program.as_ref())
                .env("VK_ICD_FILENAMES", driver);
        }
        command
            .current_dir(folder.path(""))
            .envs(AdapterChoice::AmdOffline(self.family.into()).environment())
            .env("MESA_SHADER_CACHE_DISABLE", "true");
        command
    }

    /// Runs this test again as a game, and gives what that [reported](report).
    pub fn play(&self, folder: &Folder, arguments: &str) -> String {
        let mut command = self.command(folder, env::current_exe().unwrap());
        command.arg(thread::current().name().unwrap());
        command.args(["--exact", "--nocapture", "--include-ignored"]);
        let stdout = Run::of(command.env(GAME, arguments)).exits(0).stdout;
        let (_, said) = stdout.split_once("game: ").unwrap();
        said.lines().next().unwrap().to_owned()
    }
}

/// What [`Radv::play`] passed, if this is the process that it started.
pub fn game_arguments() -> Option<String> {
    env::var(GAME).ok()
}

pub fn report(text: impl std::fmt::Display) {
    println!("game: {text}");
}
