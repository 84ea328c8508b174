//! The layer, and so the transparent calls, around programs that know nothing of Hitchless. Each
//! test runs itself again as the program.

mod calls;
mod lifetime;
mod program;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

use hitchless::tools::Archive;
use hitchless_guest::{Settings, Summary};
use hitchless_vulkan::device::AdapterChoice;
use tempfile::TempDir;

use crate::child;

const LAYER: &str = "VK_LAYER_HITCHLESS_run";
const VALIDATION: &str = "VK_LAYER_KHRONOS_validation";
const RADV: &str = "amd-offline:navi21";

/// The layer's manifest and a cache, for several runs of one program.
pub struct Installation {
    folder: TempDir,
    environment: Vec<(&'static str, String)>,
}

/// What one run left.
pub struct Run {
    pub output: Output,
    pub summary: Summary,
    pub notices: Vec<String>,
}

impl Installation {
    pub fn new(adapter: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let manifest = include_str!("../../../../hitchless-layer/manifests/linux.json");
        fs::write(folder.path().join("layer.json"), manifest).unwrap();
        let library = "libhitchless_layer.so";
        let built = env::current_exe().unwrap().with_file_name(library);
        fs::copy(built, folder.path().join(library)).unwrap();
        let environment = adapter.parse::<AdapterChoice>().unwrap().environment();
        // Freed memory is overwritten, and the loader says which layers it has loaded.
        Self {
            folder,
            environment,
        }
        .with("MALLOC_PERTURB_", "165")
        .with("VK_LOADER_DEBUG", "layer")
    }

    pub fn with(mut self, variable: &'static str, value: &str) -> Self {
        self.environment.push((variable, value.to_owned()));
        self
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn cache(&self) -> PathBuf {
        self.file("cache")
    }

    fn archive(&self) -> Archive {
        Archive::open(self.cache()).unwrap()
    }

    /// The program with these `layers`, from the top down.
    fn command(&self, arguments: &[&str], layers: &[&str]) -> Command {
        let mut command = child::command(arguments, &self.environment);
        command.env("VK_ADD_LAYER_PATH", self.folder.path());
        command.env("VK_INSTANCE_LAYERS", layers.join(":"));
        command
    }

    /// However it ends.
    fn start(&self, mut command: Command, settings: Settings) -> Run {
        let summaries = tempfile::tempdir().unwrap();
        let settings = Settings {
            cache: settings.cache.or(Some(self.cache())),
            summary: Some(summaries.path().into()),
            ..settings
        };
        settings.apply_to(&mut command);
        let output = command.output().unwrap();
        let summary = Summary::of_folder(summaries.path()).unwrap();
        Run {
            output,
            summary: summary.unwrap_or_default(),
            notices: hitchless_guest::notices_in(summaries.path()),
        }
    }

    /// A run that succeeds, with no word from a validation layer among `layers`.
    fn run_with(&self, arguments: &[&str], layers: &[&str]) -> Run {
        let run = self.start(self.command(arguments, layers), Settings::default());
        run.assert_succeeded();
        let loader_log = String::from_utf8_lossy(&run.output.stderr);
        for layer in layers {
            let is_inserted = |line: &str| line.contains("Insert") && line.contains(layer);
            assert!(loader_log.lines().any(is_inserted), "no {layer}");
        }
        run
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.run_with(arguments, &[LAYER])
    }

    fn run_validated(&self, arguments: &[&str]) -> Run {
        self.run_with(arguments, &[LAYER, VALIDATION])
    }

    pub fn run_without_layer(&self, arguments: &[&str]) -> Run {
        self.run_with(arguments, &[])
    }
}

impl Run {
    #[track_caller]
    fn assert_succeeded(&self) {
        let Output { stdout, stderr, .. } = &self.output;
        let said = String::from_utf8_lossy(&[&**stdout, stderr].concat()).into_owned();
        assert!(self.output.status.success(), "{:?}", self.output);
        assert!(!said.contains("Validation "), "{said}");
    }

    pub fn report(&self) -> String {
        child::report_in(&self.output)
    }
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}
