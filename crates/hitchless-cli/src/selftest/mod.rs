//! The self-test. Each step has a process to itself, so a driver's crash or hang fails only that.

mod report;
mod step;

use std::io::BufReader;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, anyhow, ensure};
use hitchless_shaders::Build;
use serde::de::DeserializeOwned;

pub use self::report::Report;
use self::step::{Action, Kept, TestedAdapter};
pub use self::step::{Step, perform};
use crate::child::{self, Role};
use crate::demo::material;
use crate::device::{Device, Selection, StateOf};

const PIPELINES: u64 = 3;
const TIME_LIMIT: Duration = Duration::from_secs(55);
const STEP_LIMIT: Duration = Duration::from_secs(20);
/// For a process that has answered.
const EXIT_LIMIT: Duration = Duration::from_secs(2);

pub fn run<D: Device>(device: &Selection) -> Result<Report> {
    let deadline = Instant::now() + TIME_LIMIT;
    let folder = (tempfile::Builder::new().prefix("hitchless-selftest-")).tempdir();
    let folder = folder.context("cannot create a temporary directory")?;
    let step = |action| Step {
        action,
        device: device.clone(),
        folder: folder.path().into(),
    };
    let adapter: TestedAdapter =
        in_child(step(Action::Describe), deadline).context("cannot open the device")?;
    let manifest = material::manifest(folder.path(), device.api, PIPELINES as usize)?;
    let build: Build<StateOf<D>> = manifest.build(&material::compiler());
    build.save(folder.path().join(step::BUNDLE))?;
    let observe = |action| in_child(step(action), deadline).map_err(|error| error.to_string());

    let kinds = [
        (Kept::Recipes, true),
        (Kept::Blobs, adapter.blobs),
        (Kept::Libraries, adapter.libraries),
    ];
    let mut report = Report::new(adapter, observe(Action::Compile));
    for (kept, is_supported) in kinds {
        let steps = [Action::Store, Action::Load, Action::LoadWithTwin];
        report.add(
            kept,
            is_supported.then(|| steps.map(|it| observe(it(kept)))),
        );
    }
    Ok(report)
}

fn in_child<T: DeserializeOwned + Send + 'static>(step: Step, deadline: Instant) -> Result<T> {
    let limit = STEP_LIMIT.min(deadline.saturating_duration_since(Instant::now()));
    ensure!(
        !limit.is_zero(),
        "it was not tried, as the {TIME_LIMIT:?} for all checks had run out"
    );
    let mut command = Role::SelfTest(step).command(&child::this_program()?)?;
    let mut process = command.spawn().context("cannot start a child process")?;
    let stdout = process.stdout.take().map(BufReader::new);
    let (sender, answers) = mpsc::channel();
    thread::spawn(move || {
        let messages = stdout.into_iter().flat_map(child::messages);
        messages.for_each(|answer: Result<T, String>| _ = sender.send(answer));
    });
    let answer = answers.recv_timeout(limit);
    if answer.as_ref().err() != Some(&mpsc::RecvTimeoutError::Disconnected) {
        // The channel ends when the process does.
        _ = answers.recv_timeout(EXIT_LIMIT);
        _ = process.kill();
    }
    let status = process.wait()?;
    match answer {
        Ok(answer) => answer.map_err(Error::msg),
        Err(mpsc::RecvTimeoutError::Timeout) => Err(anyhow!("it took more than {limit:.0?}")),
        Err(mpsc::RecvTimeoutError::Disconnected) => Err(anyhow!("its process crashed ({status})")),
    }
}
