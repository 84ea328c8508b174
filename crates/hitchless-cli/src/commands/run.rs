//! `hitchless run`: starts an unmodified program with the Vulkan layer and the drop-in `d3d12.dll`.

use std::ffi::OsString;
use std::fs::File;
use std::io::Write;
use std::path::{self, Path, PathBuf};

use anyhow::Result;
use hitchless::tools::is_stored_file;
use hitchless_guest::{Settings, Summary, notices_in};
use tempfile::TempDir;

use crate::output::WrongUsage;
use crate::run::process::{self, Ending};
use crate::run::{Installation, Proxy, Target, binaries, closing, environment, note};

/// Run any Vulkan or Direct3D 12 program, and record, keep and warm its pipelines
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless run -- ./game
  hitchless run --observe -- ./game
  hitchless run --seed pipelines.seed --summary run.json -- wine game.exe -windowed
  hitchless run -- %command%    # as a Steam launch option

The exit code is the program's, or 126 if it cannot start and 127 if it is not found.")]
pub struct Arguments {
    /// The cache directory [default: one for each program, in your cache folder]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,

    /// Also warm the pipelines of this seed, which is never changed (repeatable)
    #[arg(long = "seed", value_name = "FILE")]
    seeds: Vec<PathBuf>,

    /// Only measure the program as it is. No cache is read or written
    #[arg(long)]
    observe: bool,

    /// Write the run's counts to this file as JSON, however the program ends
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,

    /// Start at once, and leave missing binaries to the warm-up in the background
    #[arg(long)]
    no_wait: bool,

    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM", value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

/// Fails only before the program is tried. After that, a failure of ours is a note.
pub fn run(mut arguments: Arguments) -> Result<Ending> {
    if cfg!(unix) {
        environment::take_over_assignments(&mut arguments.command);
    }
    let installation = Installation::find()?;
    let target = Target::of(&arguments.command);
    let mut settings = arguments.settings(&target);
    let summary_file = settings.summary.take();
    if let Some(file) = summary_file.as_ref().filter(|it| is_stored_file(it)) {
        let file = file.display();
        let refusal = format!("{file} is a seed or part of a cache; give --summary another name");
        return Err(WrongUsage(refusal).into());
    }
    process::survive_file_size_limit();
    for seed in settings.seeds.iter().filter(|seed| !seed.exists()) {
        note(format_args!("there is no seed at {}", seed.display()));
    }
    if !settings.observe && !arguments.no_wait && target.can_be_found {
        binaries::make_missing(&settings, &target, &installation);
    }

    let recipes_before = closing::recipes_in(&settings);

    // From here on there is something to clean up, so a signal must not end this process.
    let runner = process::Runner::new();
    let tallies = folder_for_tallies(summary_file.as_deref());
    // With a separator at its end, so that a process that outlives the folder makes no file there.
    settings.summary = tallies.as_ref().map(|it| absolute(it.path()).join(""));
    let mut command = process::command(&arguments.command);
    let proxy = Proxy::place(&target, &installation, &mut command);
    settings.apply_to(&mut command);
    environment::enable_layer(&installation, &mut command);
    environment::share_with_container(&settings, &target, &mut command);
    let ran = runner.run(&mut command, settings.summary.as_deref());
    drop(proxy);
    process::stop_holding_signals();

    let summary = settings.summary.as_deref().and_then(|folder| {
        let unreadable = |error| note(format_args!("cannot read the counts of this run: {error}"));
        Summary::of_folder(folder).map_err(unreadable).ok()
    });
    if let Some(file) = summary_file {
        write_summary(&file, &summary.flatten().unwrap_or_default());
    }
    Ok(match ran {
        Ok(ending) => {
            if let (Some(summary), Some(folder)) = (summary, &settings.summary) {
                let notices = notices_in(folder);
                closing::print(summary, &notices, recipes_before, &settings, &target);
            }
            ending
        }
        Err(error) => closing::cannot_start(&arguments.command[0], &error),
    })
}

impl Arguments {
    /// Options come before the environment. Paths are absolute, as the program may change directory.
    fn settings(&self, target: &Target) -> Settings {
        let mut settings = Settings::from_environment();
        settings.observe |= self.observe;
        // A folder is that of an enclosing `hitchless run`.
        let inherited = settings.summary.filter(|path| !path.is_dir());
        settings.summary = self.summary.clone().or(inherited);
        if settings.observe {
            settings.cache = None;
            settings.seeds.clear();
            return settings;
        }
        let cache = self.cache.clone().or(settings.cache);
        settings.cache = cache.or_else(|| target.default_cache()).map(absolute);
        if !self.seeds.is_empty() {
            settings.seeds.clone_from(&self.seeds);
        }
        settings.seeds = settings.seeds.iter().map(absolute).collect();
        settings
    }
}

fn absolute(path: impl AsRef<Path>) -> PathBuf {
    path::absolute(&path).unwrap_or_else(|_| path.as_ref().into())
}

/// Where each process of the program keeps its own counts.
fn folder_for_tallies(summary_file: Option<&Path>) -> Option<TempDir> {
    const PREFIX: &str = "hitchless-run-";
    let beside_summary = |error| match summary_file.map(absolute).as_deref().and_then(Path::parent)
    {
        Some(folder) => TempDir::with_prefix_in(PREFIX, folder),
        None => Err(error),
    };
    let folder = TempDir::with_prefix(PREFIX).or_else(beside_summary);
    let uncounted = |error| note(format_args!("this run is not counted: {error}"));
    folder.map_err(uncounted).ok()
}

/// In place and not by renaming, so that the file may be a pipe or a device. If it is stdout or
/// stderr, the summary follows what the program wrote there.
fn write_summary(file: &Path, summary: &Summary) {
    let write = || {
        let mut file = process::own_stream_at(file).map_or_else(|| File::create(file), Ok)?;
        file.write_all((serde_json::to_string(summary)? + "\n").as_bytes())
    };
    if let Err(error) = write() {
        note(format_args!("cannot write {}: {error}", file.display()));
    }
}
