//! What became of each pipeline, as the commands print it.

use serde::Serialize;

use crate::output::{self, Text, counted};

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
    /// Files whose damage remains, so that recipes may be missing from the counts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unreadable: Vec<String>,
    /// How the device is unlike the recorded one.
    #[serde(skip)]
    pub differences: Vec<String>,
}

#[derive(Serialize)]
pub struct Failure {
    pub name: String,
    /// None if its shaders gave no description.
    pub key: Option<String>,
    pub error: String,
    pub quarantined: bool,
}

impl From<hitchless_warm::Summary> for Summary {
    fn from(warmed: hitchless_warm::Summary) -> Self {
        let unreadable = warmed.unreadable.iter();
        let mut summary = Self {
            pipelines: warmed.compiled + warmed.loaded,
            compiled: warmed.compiled,
            loaded: warmed.loaded,
            seconds: warmed.duration.as_micros() as f64 / 1e6,
            adapter: Some(warmed.device),
            unreadable: unreadable.map(|path| path.display().to_string()).collect(),
            ..Self::default()
        };
        for failure in warmed.failures {
            let mut error = failure.reason;
            if failure.quarantined {
                error += ", so it is quarantined on this driver";
            }
            summary.add_failure(Failure {
                name: failure.name,
                key: Some(failure.key.to_string()),
                error,
                quarantined: failure.quarantined,
            });
        }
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

    pub fn succeeded(&self) -> bool {
        self.failed == 0 && self.unreadable.is_empty()
    }

    pub fn print_failures(&self) {
        let failures = self.failures.iter();
        output::failures(failures.map(|failure| (&*failure.name, &*failure.error)));
        for file in &self.unreadable {
            output::message(format_args!(
                "error: {file:?} cannot be read whole, so pipelines may be missing; replace it, or \
                 close the programs that use it and run `hitchless verify --repair`"
            ));
        }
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
