//! The demo: one scene, played in four fresh processes. `docs/cli.md` gives the method.

pub mod canvas;
mod launch;
pub mod material;
mod play;
mod renderer;
mod results;
mod scene;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use hitchless::Binaries;
use hitchless_shaders::{Build, Manifest};
use serde::{Deserialize, Serialize};

pub use self::launch::disable_driver_caches;
pub use self::play::{Script, perform};
pub use self::results::Results;
use crate::device::{Device, Selection, StateOf};
use crate::output::{self, counted};

const HITCH_MS: f64 = 5.0;
const DEFAULT_PIPELINES: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Run {
    Naive,
    #[serde(rename = "first_run")]
    First,
    #[serde(rename = "second_run")]
    Second,
    RecipesOnly,
}

impl Run {
    const ALL: [Self; 4] = [Self::Naive, Self::First, Self::Second, Self::RecipesOnly];

    fn name(self) -> &'static str {
        match self {
            Self::Naive => "naive",
            Self::First => "first_run",
            Self::Second => "second_run",
            Self::RecipesOnly => "recipes_only",
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Naive => "Without Hitchless",
            Self::First => "First run, empty cache",
            Self::Second => "Second run",
            Self::RecipesOnly => "After a driver update",
        }
    }

    fn warms_up(self) -> bool {
        matches!(self, Self::Second | Self::RecipesOnly)
    }
}

pub struct Demo<'a> {
    pub device: Selection,
    /// With none, the pipelines are permutations of the demo's own material.
    pub manifest: Option<&'a Path>,
    pub pipelines: Option<usize>,
    pub binaries: Binaries,
}

pub fn run<D: Device>(demo: &Demo) -> Result<Results> {
    let adapter = demo.device.open::<D>()?.describe(0)?;
    let folder = tempfile::Builder::new().prefix("hitchless-demo-").tempdir();
    let folder = folder.context("cannot create a temporary directory")?;
    let (bundle, cache) = (folder.path().join("bundle"), folder.path().join("cache"));

    let manifest = match demo.manifest {
        Some(path) => Manifest::load(path)?,
        None => {
            let pipelines = demo.pipelines.unwrap_or(DEFAULT_PIPELINES);
            material::manifest(folder.path(), demo.device.api, pipelines)?
        }
    };
    let listed = counted(manifest.names().len() as u64, "pipeline");
    output::message(format_args!("Compiling the shaders of {listed}"));
    let build: Build<StateOf<D>> = manifest.build(&material::compiler());
    build.save(&bundle)?;
    let limit = demo.pipelines.unwrap_or(usize::MAX);
    let pipelines = scene::materials(&build, limit)?.len();
    ensure!(pipelines > 0, "the manifest has no pipelines");

    let mut results = Results::new(adapter, pipelines, demo);
    for (number, run) in (1..).zip(Run::ALL) {
        output::message(format_args!("Run {number} of 4: {}", run.name()));
        if run == Run::RecipesOnly {
            remove_binaries(&cache)?;
        }
        let script = Script {
            run,
            device: demo.device.clone(),
            bundle: bundle.clone().into(),
            cache: cache.clone().into(),
            binaries: demo.binaries.to_string(),
            limit,
            is_own_material: demo.manifest.is_none(),
        };
        let measured = launch::in_fresh_process(script, folder.path());
        results.add(
            run,
            measured.with_context(|| format!("the run `{}` failed", run.name()))?,
        );
    }
    Ok(results)
}

fn remove_binaries(cache: &Path) -> Result<()> {
    let binaries = cache.join("binaries");
    if binaries.exists() {
        fs::remove_dir_all(&binaries).context("cannot delete the demo's binaries")?;
    }
    Ok(())
}
