//! `hitchless run`, with the real layer on Linux and the real drop-in `d3d12.dll` on Windows.

#[cfg(unix)]
mod binaries;
mod game;
#[cfg(unix)]
mod passing;
mod serving;
#[cfg(unix)]
mod signals;
#[cfg(windows)]
mod windows;
#[cfg(unix)]
mod wine;

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

use hitchless_guest::Summary;

use crate::program::{Folder, Run};

/// The game, which is this test program under another name.
const GAME: &str = if cfg!(windows) {
    r"game\game.exe"
} else {
    "game/game"
};

/// A folder with Hitchless's libraries and a game.
struct Rig(Folder);

impl Deref for Rig {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.0
    }
}

impl Rig {
    /// In the game's process, this plays and does not return.
    fn new() -> Self {
        game::play_if_asked();
        let rig = Self(Folder::new());
        let tests = env::current_exe().unwrap();
        rig.install(&tests, GAME);
        if cfg!(windows) {
            let proxy = tests.with_file_name("hitchless_proxy.dll");
            rig.install(&proxy, "lib/hitchless/proxy/d3d12.dll");
        } else {
            let layer = tests.with_file_name("libhitchless_layer.so");
            rig.install(&layer, "lib/hitchless/layer/libhitchless_layer.so");
            let manifest = other_crate("hitchless-layer/manifests/linux.json");
            rig.install(&manifest, "lib/hitchless/layer/VkLayer_hitchless.json");
        }
        rig
    }

    /// By a hard link where that is possible, as these files are large.
    fn install(&self, file: &Path, name: &str) {
        let place = self.path(name);
        fs::create_dir_all(place.parent().unwrap()).unwrap();
        if fs::hard_link(file, &place).is_err() {
            fs::copy(file, place).unwrap();
        }
    }

    /// `hitchless run`, with these words and a summary.
    fn start(&self, line: &str) -> Command {
        let mut command = self.command(&format!("run --summary summary.json {line}"));
        command.env("HITCHLESS_LIBRARIES", self.path("lib/hitchless"));
        command.env("XDG_CACHE_HOME", self.path("caches"));
        command.env("MESA_SHADER_CACHE_DISABLE", "true");
        command
    }

    /// The same with the game as the last word, which takes these [steps](game).
    fn game(&self, line: &str, steps: &str) -> Command {
        let mut command = self.start(line);
        command
            .arg(GAME)
            .args([thread::current().name().unwrap(), "--exact", "--nocapture"]);
        command
            .env(game::STEPS, steps)
            .env(game::FOLDER, self.path(""));
        command
    }

    /// Runs a command that succeeds, and gives its summary and its stderr.
    #[track_caller]
    fn play(&self, command: &mut Command) -> (Summary, String) {
        let stderr = Run::of(command).exits(0).stderr;
        (self.summary(), stderr)
    }

    fn summary(&self) -> Summary {
        serde_json::from_slice(&fs::read(self.path("summary.json")).unwrap()).unwrap()
    }
}

fn other_crate(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(file)
}
