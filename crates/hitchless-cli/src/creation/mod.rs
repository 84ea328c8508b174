//! Creates many pipelines into a cache, for `build` and `warm`.
//!
//! A [`worker`] owns a device and the cache. By default the [`supervisor`] runs one in each of
//! several child processes, so that a driver's crash or hang costs one pipeline.

mod process;
mod protocol;
mod supervisor;
mod tally;
#[cfg(test)]
mod tests;
mod worker;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::Result;
use hitchless::Binaries;

pub use self::protocol::Job;
use self::protocol::{Order, Report, Settings};
use self::supervisor::Supervisor;
use self::tally::Tally;
pub use self::tally::{Failure, Summary};
use self::worker::Worker;
pub use self::worker::check_files;
use crate::child::{self, Role};
use crate::device::{Device, Selection, on_device};

#[derive(clap::Args)]
#[command(next_help_heading = "Pipeline creation")]
pub struct CreationOptions {
    /// How driver binaries are kept: auto, library, blobs or off
    #[arg(long, value_name = "POLICY", default_value_t)]
    binaries: Binaries,

    /// How many pipelines to create at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: Option<u16>,

    /// Take a pipeline for hung after this long, and quarantine it
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,

    /// Try again the pipelines that are quarantined on this driver
    #[arg(long)]
    retry_quarantined: bool,

    /// Use threads instead of child processes, so that a driver's crash or hang ends the command
    #[arg(long, conflicts_with = "timeout")]
    in_process: bool,
}

/// Where the pipelines go.
pub struct Destination {
    /// With none, nothing is saved.
    pub directory: Option<PathBuf>,
    pub seeds: Vec<PathBuf>,
}

/// Which pipelines to create.
pub enum Work {
    /// Every recipe of the cache and its seeds, in first-use order.
    Recorded,
    Listed(Vec<Job>),
}

impl CreationOptions {
    pub fn create(&self, device: &Selection, into: Destination, work: Work) -> Result<Summary> {
        let cores = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let jobs = self.jobs.map_or_else(cores, usize::from);
        let settings = Settings {
            directory: into.directory.map(Into::into),
            seeds: into.seeds.into_iter().map(Into::into).collect(),
            binaries: self.binaries.to_string(),
            retry_quarantined: self.retry_quarantined,
        };
        if self.in_process {
            return on_device!(device.api, in_process(device, &settings, jobs, work));
        }
        let (role, program) = (Role::Create(device.clone()), child::this_program()?);
        let supervisor = Supervisor {
            command: &|| role.command(&program),
            settings,
            timeout: self.timeout,
        };
        supervisor.run(jobs, work)
    }
}

/// The life of one child process.
pub fn serve(selection: &Selection) {
    if let Err(error) = on_device!(selection.api, serve_on(selection)) {
        child::send(&Report::Error(crate::output::causes(&error)));
    }
}

fn serve_on<D: Device>(selection: &Selection) -> Result<()> {
    let device: D = selection.open()?;
    worker::serve(device.name(), device.backend()?)
}

fn in_process<D: Device>(
    selection: &Selection,
    settings: &Settings,
    jobs: usize,
    work: Work,
) -> Result<Summary> {
    let device: D = selection.open()?;
    let backend = device.backend()?;
    let tally = Arc::new(Tally::start());
    let listener = Arc::clone(&tally);
    let worker = Worker::open(backend, settings, jobs, move |report| listener.take(report))?;
    let jobs = match work {
        Work::Recorded => worker.recorded().into_iter().map(Job::recorded).collect(),
        Work::Listed(jobs) => jobs,
    };
    tally.expect(jobs.len());
    worker.obey(Order::Create(jobs))?;
    worker.obey(Order::Save)?;
    Ok(tally.summary(device.name()))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    (seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()))
        .ok_or("expected a number of seconds above 0")
}
