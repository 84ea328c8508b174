//! `hitchless build`: compiles a manifest's shaders, then creates and records its pipelines.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use hitchless_shaders::{Build, Compiler, Manifest};
use hitchless_warm::{Item, Warmer};
use serde::Serialize;

use crate::cache_format::CacheFormat;
use crate::creation::{CreationOptions, Failure, Summary};
use crate::device::recorded::RecordedDevices;
use crate::device::{Api, DeviceOptions, Selection, on_state};
use crate::output::{self, Outcome, Text, WrongUsage, counted};

/// Compile a manifest's shaders, then create and record its pipelines
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless build pipelines.toml --cache cache
  hitchless build pipelines.toml --backend d3d12 --bundle pipelines.bundle")]
pub struct Arguments {
    /// The TOML file that lists the pipelines
    manifest: PathBuf,

    /// The cache directory, which is created if need be
    #[arg(long, value_name = "DIR", required_unless_present = "bundle")]
    cache: Option<PathBuf>,

    /// Write the built manifest as one file for a release build. Alone, this needs no device
    #[arg(long, value_name = "FILE")]
    bundle: Option<PathBuf>,

    /// Where compiled shaders are kept [default: `shaders` in the cache directory]
    #[arg(long, value_name = "DIR")]
    shader_cache: Option<PathBuf>,

    #[command(flatten)]
    format: CacheFormat,

    #[command(flatten)]
    device: DeviceOptions,

    #[command(flatten)]
    creation: CreationOptions,
}

#[derive(Serialize)]
pub struct Built {
    #[serde(flatten)]
    summary: Summary,
    backend: Api,
    shaders_compiled: u64,
    shaders_cached: u64,
    /// None unless it was written.
    bundle: Option<String>,
}

pub fn run(arguments: Arguments) -> Result<Built> {
    if let Some(bundle) = &arguments.bundle {
        check_bundle(bundle, &arguments)?;
    }
    if arguments.format.is_given() && arguments.cache.is_none() {
        return Err(WrongUsage("--format is that of the cache, so it needs --cache".into()).into());
    }
    // SAFETY: no thread has been started yet.
    let device = unsafe { arguments.device.select() }?;
    on_state!(device.api, build(&arguments, &device))
}

fn check_bundle(bundle: &Path, arguments: &Arguments) -> Result<()> {
    let manifest = arguments.manifest.canonicalize().ok();
    if manifest.is_some() && bundle.canonicalize().ok() == manifest {
        let refusal = "the bundle would replace the manifest; choose another name for it";
        return Err(WrongUsage(refusal.into()).into());
    }
    // The bundle may go into the cache directory, or beside it.
    if let Some(cache) = &arguments.cache {
        let _ = std::fs::create_dir_all(cache);
    }
    output::check_writable(bundle)
}

/// A compiler that keeps its results in `shader_cache`, or else inside the cache directory.
pub fn compiler(cache: Option<&Path>, shader_cache: Option<&Path>) -> Compiler {
    match shader_cache
        .map(Path::to_owned)
        .or(cache.map(|cache| cache.join("shaders")))
    {
        Some(folder) => Compiler::new().cache_directory(folder),
        None => Compiler::new(),
    }
}

fn build<S: hitchless_shaders::Api>(arguments: &Arguments, device: &Selection) -> Result<Built> {
    let compiler = compiler(
        arguments.cache.as_deref(),
        arguments.shader_cache.as_deref(),
    );
    let build: Build<S> = Manifest::load(&arguments.manifest)?.build(&compiler);
    build.warnings().iter().for_each(output::message);
    let mut summary = match &arguments.cache {
        Some(directory) => {
            arguments.format.apply(directory)?;
            let warmer = Warmer::new().directory(directory).items(items(&build));
            // New pipelines may need features that the game has yet to turn on.
            let like = RecordedDevices::default();
            arguments.creation.create(device, &like, warmer)?
        }
        None => {
            let pipelines = build.pipelines().iter();
            let distinct: HashSet<_> = pipelines.flat_map(|it| it.description()).collect();
            Summary {
                pipelines: distinct.len() as u64,
                ..Summary::default()
            }
        }
    };
    for pipeline in build.pipelines() {
        if let Err(error) = pipeline.description() {
            summary.add_failure(Failure {
                name: pipeline.name().to_owned(),
                key: None,
                error: error.to_string(),
                quarantined: false,
            });
        }
    }
    summary.print_failures();
    let bundle = arguments.bundle.as_ref().filter(|_| summary.failed == 0);
    match (bundle, &arguments.bundle) {
        (Some(path), _) => build.save(path)?,
        (None, Some(_)) => output::message("note: the bundle is not written, as a pipeline failed"),
        (None, None) => {}
    }
    let shaders = compiler.statistics();
    Ok(Built {
        summary,
        backend: device.api,
        shaders_compiled: shaders.compiled,
        shaders_cached: shaders.cached,
        bundle: bundle.map(|path| path.display().to_string()),
    })
}

/// The pipelines that have a description, by priority.
fn items<S: hitchless_shaders::Api>(build: &Build<S>) -> impl Iterator<Item = Item> {
    let mut pipelines = Vec::from_iter(build.pipelines());
    pipelines.sort_by_key(|pipeline| Reverse(pipeline.priority()));
    pipelines.into_iter().filter_map(|pipeline| {
        let item = Item::new(pipeline.description().ok()?).label(pipeline.name());
        Some(pipeline.tags().iter().fold(item, Item::tag))
    })
}

impl Outcome for Built {
    fn describe(&self, text: &mut Text) {
        if self.shaders_compiled + self.shaders_cached > 0 {
            let (compiled, cached) = (self.shaders_compiled, self.shaders_cached);
            let shaders = counted(compiled + cached, "shader");
            text.line(format_args!(
                "{shaders}: {compiled} compiled, {cached} cached"
            ));
        }
        self.summary.describe(text);
        if let Some(bundle) = &self.bundle {
            text.line(format_args!("Wrote {bundle}"));
        }
    }

    fn succeeded(&self) -> bool {
        self.summary.succeeded()
    }
}
