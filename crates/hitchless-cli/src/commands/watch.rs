//! `hitchless watch`: builds a manifest, and again on every save.

use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use hitchless::{Cache, Mode};
use hitchless_shaders::{Diagnostic, Error, Pipelines, Profile, Severity};
use serde::Serialize;

use super::build::compiler;
use crate::device::{Device, DeviceOptions, Selection, on_device};
use crate::output::{self, Format, Outcome, Reader, Text, counted};

/// Rebuild a manifest's pipelines on every save and print diagnostics, until interrupted
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless watch pipelines.toml
  hitchless watch pipelines.toml --shader-cache cache/shaders --json")]
pub struct Arguments {
    /// The TOML file that lists the pipelines
    manifest: PathBuf,

    /// Keep compiled shaders in this directory, for the next start
    #[arg(long, value_name = "DIR")]
    shader_cache: Option<PathBuf>,

    #[command(flatten)]
    device: DeviceOptions,
}

/// The first build, or what came of one save.
#[derive(Serialize)]
struct Round {
    adapter: String,
    added: Vec<String>,
    replaced: Vec<String>,
    failures: Vec<Failure>,
    warnings: Vec<Message>,
    seconds: f64,
}

#[derive(Serialize)]
struct Failure {
    name: String,
    error: String,
    diagnostics: Vec<Message>,
}

#[derive(Serialize)]
struct Message {
    severity: String,
    file: Option<String>,
    line: Option<u32>,
    column: Option<u32>,
    message: String,
}

/// Returns once nobody reads the output.
pub fn run(arguments: Arguments, format: Format) -> Result<()> {
    // SAFETY: no thread has been started yet.
    let selection = unsafe { arguments.device.select() }?;
    on_device!(selection.api, watch(&arguments, &selection, format))
}

fn watch<D: Device>(arguments: &Arguments, selection: &Selection, format: Format) -> Result<()> {
    let device = D::open_validated(selection)?;
    let started = Instant::now();
    let cache = Cache::builder(device.backend()?).memory_only();
    let cache = cache.mode(Mode::Loading).open()?;
    let (sender, reloads) = mpsc::channel();
    let pipelines = Pipelines::builder(&cache)
        .compiler(compiler(None, arguments.shader_cache.as_deref()))
        .profile(Profile::Development)
        .on_reload(move |reload| _ = sender.send(reload.clone()))
        .load(&arguments.manifest)?;

    let print = |mut round: Round, added: Vec<String>, duration: Duration| {
        for name in added {
            match pipelines.id(&name).map(|id| cache.wait(id)) {
                Ok(Ok(_)) => round.added.push(name),
                Ok(Err(refusal)) => round.failures.push(Failure {
                    name,
                    error: refusal.cause().to_string(),
                    diagnostics: Vec::new(),
                }),
                Err(_among_the_failures) => {}
            }
        }
        for complaint in device.take_validation_messages() {
            output::message(output::labelled("warning", &complaint));
            round.warnings.push(Message::warning(complaint));
        }
        round.print(duration, format)
    };
    let first = Round::new(device.name(), &pipelines.failures(), pipelines.warnings());
    let names = pipelines.names();
    // Before the clock is read, as the first round includes the driver's work.
    names
        .iter()
        .flat_map(|name| pipelines.id(name))
        .for_each(|id| _ = cache.wait(id));
    if print(first, names, started.elapsed())? == Reader::Gone {
        return Ok(());
    }
    for reload in reloads {
        let mut round = Round::new(device.name(), &reload.errors, &reload.warnings);
        round.replaced = reload.replaced;
        if print(round, reload.added, reload.duration)? == Reader::Gone {
            return Ok(());
        }
    }
    bail!("the file watcher has stopped")
}

impl Round {
    fn new(adapter: String, errors: &[(String, Error)], warnings: &[Diagnostic]) -> Self {
        warnings.iter().for_each(output::message);
        let failure = |(name, error): &(String, Error)| Failure {
            name: name.clone(),
            error: error.to_string(),
            diagnostics: error.diagnostics().iter().map(Message::new).collect(),
        };
        Self {
            adapter,
            added: Vec::new(),
            replaced: Vec::new(),
            failures: errors.iter().map(failure).collect(),
            warnings: warnings.iter().map(Message::new).collect(),
            seconds: 0.0,
        }
    }

    fn print(mut self, duration: Duration, format: Format) -> Result<Reader> {
        self.seconds = duration.as_secs_f64();
        let failures = self.failures.iter();
        output::failures(failures.map(|failure| (&*failure.name, &*failure.error)));
        format.print(&self)
    }
}

impl Message {
    fn warning(message: String) -> Self {
        Self {
            severity: Severity::Warning.to_string(),
            file: None,
            line: None,
            column: None,
            message,
        }
    }

    fn new(diagnostic: &Diagnostic) -> Self {
        Self {
            severity: diagnostic.severity.to_string(),
            file: (diagnostic.file.as_ref()).map(|file| file.display().to_string()),
            line: diagnostic.line,
            column: diagnostic.column,
            message: diagnostic.message.clone(),
        }
    }
}

impl Outcome for Round {
    fn describe(&self, text: &mut Text) {
        text.line(format_args!(
            "{} added, {} replaced, {} failed on {}, in {:.3} s",
            counted(self.added.len() as u64, "pipeline"),
            self.replaced.len(),
            self.failures.len(),
            self.adapter,
            self.seconds,
        ));
    }
}
