//! `hitchless demo`: the same scene without and with Hitchless.

use std::path::PathBuf;

use anyhow::Result;
use hitchless::Binaries;
use serde::Serialize;

use crate::demo::material::MOST_PIPELINES;
use crate::demo::{self, Demo, Results, run as run_on};
use crate::device::{DeviceOptions, on_device};
use crate::output::{self, Outcome, Text, WrongUsage};

/// Play a scene without and with Hitchless, and chart the stutter
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless demo
  hitchless demo --manifest pipelines.toml --pipelines 100 -o demo.html")]
pub struct Arguments {
    /// Use this manifest's pipelines instead of the built-in material
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,

    /// How many pipelines the scene meets [default: 300, or all of the manifest]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pipelines: Option<u32>,

    /// How driver binaries are kept: auto, library, blobs or off
    #[arg(long, value_name = "POLICY", default_value_t)]
    binaries: Binaries,

    /// Where the page goes
    #[arg(
        short,
        long,
        value_name = "FILE",
        default_value = "hitchless-demo.html"
    )]
    output: PathBuf,

    /// Also write the charts as one picture
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,

    #[command(flatten)]
    device: DeviceOptions,
}

#[derive(Serialize)]
pub struct Played {
    #[serde(flatten)]
    results: Results,
    page: String,
}

pub fn run(arguments: Arguments) -> Result<Played> {
    let pipelines = arguments.pipelines.map(|count| count as usize);
    if arguments.manifest.is_none() && pipelines > Some(MOST_PIPELINES) {
        let limit =
            format!("the built-in material has {MOST_PIPELINES} permutations; ask for no more");
        return Err(WrongUsage(limit).into());
    }
    for path in [&arguments.output].into_iter().chain(&arguments.svg) {
        output::check_writable(path)?;
    }
    // SAFETY: no thread has been started yet.
    let device = unsafe {
        demo::disable_driver_caches();
        arguments.device.select()?
    };
    let demo = Demo {
        device,
        manifest: arguments.manifest.as_deref(),
        pipelines,
        binaries: arguments.binaries,
    };
    let results = on_device!(demo.device.api, run_on(&demo))?;
    output::write_whole(&arguments.output, results.page())?;
    if let Some(path) = &arguments.svg {
        output::write_whole(path, results.picture())?;
    }
    let page = arguments.output.display().to_string();
    Ok(Played { results, page })
}

impl Outcome for Played {
    fn describe(&self, text: &mut Text) {
        self.results.describe(text);
        text.line(format_args!("The charts are in {}", self.page));
    }

    fn succeeded(&self) -> bool {
        self.results.failed() == 0
    }
}
