//! Counts what became of each pipeline, and says so.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::Serialize;

use super::protocol::{Ending, Named, Report};
use crate::output::{self, Progress, Text, counted};

pub struct Tally {
    started: Instant,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    endings: HashMap<String, (Named, Ending)>,
    notices: HashSet<String>,
    last_ending: Option<Duration>,
    progress: Option<Progress>,
}

/// `pipelines` is the sum of the next three.
#[derive(Default, Serialize)]
pub struct Summary {
    pub pipelines: u64,
    pub compiled: u64,
    pub loaded: u64,
    pub failed: u64,
    /// From opening the cache to the last pipeline.
    pub seconds: f64,
    /// Those of `failed` that crashed or hung this driver, in this run or an earlier one.
    pub quarantined: u64,
    pub failures: Vec<Failure>,
    /// None if no device was needed.
    pub adapter: Option<String>,
}

#[derive(Serialize)]
pub struct Failure {
    pub name: String,
    /// None if its shaders gave no description.
    pub key: Option<String>,
    pub error: String,
    pub quarantined: bool,
}

impl Tally {
    pub fn start() -> Self {
        Self {
            started: Instant::now(),
            state: Mutex::default(),
        }
    }

    pub fn expect(&self, pipelines: usize) {
        self.state.lock().progress = Some(Progress::new("Creating pipelines", pipelines as u64));
    }

    pub fn take(&self, report: Report) {
        let mut state = self.state.lock();
        match report {
            Report::Finished(pipeline, ending) => {
                // A pipeline is done again after a crash, and then only a failure is news.
                let succeeded = matches!(ending, Ending::Compiled | Ending::Loaded);
                if !(succeeded && state.endings.contains_key(&pipeline.key)) {
                    state
                        .endings
                        .insert(pipeline.key.clone(), (pipeline, ending));
                }
                state.last_ending = Some(self.started.elapsed());
                if let Some(progress) = &state.progress {
                    progress.set(state.endings.len() as u64);
                }
            }
            Report::Notice(notice) if state.notices.insert(notice.clone()) => {
                output::message(format_args!("note: {notice}"));
            }
            _ => {}
        }
    }

    pub fn summary(&self, adapter: String) -> Summary {
        let state = std::mem::take(&mut *self.state.lock());
        let time = state.last_ending.unwrap_or_else(|| self.started.elapsed());
        let mut summary = Summary {
            seconds: time.as_micros() as f64 / 1e6,
            adapter: Some(adapter),
            ..Summary::default()
        };
        for (pipeline, ending) in state.endings.into_values() {
            let failure = |error, quarantined| Failure {
                name: pipeline.name().to_owned(),
                key: Some(pipeline.key.clone()),
                error,
                quarantined,
            };
            match ending {
                Ending::Compiled => summary.compiled += 1,
                Ending::Loaded => summary.loaded += 1,
                Ending::Failed(error) => summary.add_failure(failure(error, false)),
                Ending::Quarantined(reason) => {
                    let error = format!("{reason}, so it is quarantined on this driver");
                    summary.add_failure(failure(error, true));
                }
            }
        }
        summary.pipelines += summary.compiled + summary.loaded;
        (summary.failures).sort_by(|a, b| (&a.name, &a.key).cmp(&(&b.name, &b.key)));
        summary
    }
}

impl Summary {
    pub fn add_failure(&mut self, failure: Failure) {
        self.pipelines += 1;
        self.failed += 1;
        self.quarantined += u64::from(failure.quarantined);
        self.failures.push(failure);
    }

    pub fn print_failures(&self) {
        let failures = self.failures.iter();
        output::failures(failures.map(|failure| (&*failure.name, &*failure.error)));
    }

    pub fn describe(&self, text: &mut Text) {
        let Self {
            compiled,
            loaded,
            failed,
            seconds,
            ..
        } = self;
        let pipelines = counted(self.pipelines, "pipeline");
        let quarantined = match self.quarantined {
            0 => String::new(),
            count => format!(" ({count} quarantined)"),
        };
        text.line(match &self.adapter {
            Some(adapter) => format!(
                "{pipelines} on {adapter}: {compiled} compiled, {loaded} loaded, \
                 {failed} failed{quarantined}, in {seconds:.3} s"
            ),
            None => format!("{pipelines}, {failed} failed"),
        });
    }
}
