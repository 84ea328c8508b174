//! Judges what the steps saw, and words it for a bug report.

use std::env::consts::{ARCH, OS};

use serde::Serialize;

use super::PIPELINES;
use super::step::{Kept, Observed, TestedAdapter};
use crate::device::{Api, Kind};
use crate::output::{Outcome, Text};

type Seen = Result<Observed, String>;

const CANNOT_DRAW: &str = "this adapter only compiles";

#[derive(Serialize)]
pub struct Report {
    version: &'static str,
    system: String,
    adapter: TestedAdapter,
    checks: Vec<Check>,
    /// What pipelines with no cache drew.
    #[serde(skip)]
    expected: Option<u64>,
}

#[derive(Serialize)]
struct Check {
    name: String,
    #[serde(flatten)]
    verdict: Verdict,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "result", content = "reason", rename_all = "snake_case")]
enum Verdict {
    Passed,
    Failed(String),
    Skipped(String),
}

impl Report {
    pub fn new(adapter: TestedAdapter, compiled: Seen) -> Self {
        let mut report = Self {
            version: env!("CARGO_PKG_VERSION"),
            system: format!("{OS} {ARCH}"),
            adapter,
            checks: Vec::new(),
            expected: compiled.as_ref().ok().and_then(|it| it.picture),
        };
        report.push("pipelines compile", judge(&compiled, |_| Verdict::Passed));
        report
    }

    /// `steps` stored, loaded, and loaded with a twin, unless the driver lacks `kept`.
    pub fn add(&mut self, kept: Kept, steps: Option<[Seen; 3]>) {
        let (noun, binaries) = match kept {
            Kept::Recipes => ("recipes", 0),
            Kept::Blobs => ("blobs", PIPELINES),
            Kept::Libraries => ("libraries", PIPELINES),
        };
        let layout = match self.adapter.backend {
            Api::D3d12 => "root signature",
            Api::Vulkan | Api::Wgpu => "layout",
        };
        let names = [
            format!("{noun} load"),
            format!("{noun} survive a new process"),
            format!("pipelines from {noun} draw the same pixels"),
            format!(
                "pipelines from {noun} draw them with an equal {layout} that is another object"
            ),
        ];
        let verdicts = match &steps {
            None => [(); 4].map(|()| Verdict::Skipped(format!("this driver has no {noun}"))),
            Some([stored, loaded, with_twin]) => [
                judge(stored, |it| all_loaded(it.loaded, binaries)),
                judge(loaded, |it| all_loaded(it.loaded, binaries)),
                judge(loaded, |it| self.same_pixels(it.picture, CANNOT_DRAW)),
                judge(with_twin, |it| {
                    let shared = format!("this runtime has one object for each {layout}");
                    self.same_pixels(it.picture, &shared)
                }),
            ],
        };
        for (name, verdict) in names.into_iter().zip(verdicts) {
            self.push(name, verdict);
        }
    }

    fn same_pixels(&self, picture: Option<u64>, why_there_is_none: &str) -> Verdict {
        match (picture, self.expected) {
            _ if self.adapter.kind == Kind::CompileOnly => Verdict::Skipped(CANNOT_DRAW.into()),
            (None, _) => Verdict::Skipped(why_there_is_none.into()),
            (_, None) => Verdict::Skipped("there are no pixels to compare with".into()),
            (drawn, expected) if drawn == expected => Verdict::Passed,
            _ => Verdict::Failed("they differ from those of pipelines with no cache".into()),
        }
    }

    fn push(&mut self, name: impl Into<String>, verdict: Verdict) {
        let name = name.into();
        self.checks.push(Check { name, verdict });
    }
}

fn judge(seen: &Seen, verdict: impl FnOnce(&Observed) -> Verdict) -> Verdict {
    (seen.as_ref()).map_or_else(|error| Verdict::Failed(error.clone()), verdict)
}

fn all_loaded(loaded: u64, binaries: u64) -> Verdict {
    if loaded == binaries {
        return Verdict::Passed;
    }
    Verdict::Failed(format!("the driver took {loaded} of {binaries} binaries"))
}

impl Outcome for Report {
    fn describe(&self, text: &mut Text) {
        let TestedAdapter {
            backend,
            name,
            vendor_id,
            device_id,
            driver_version,
            ..
        } = &self.adapter;
        text.line(format_args!(
            "hitchless {} on {}, {backend}",
            self.version, self.system
        ));
        text.line(format_args!(
            "{name} ({vendor_id:04x}:{device_id:04x}), driver {driver_version}"
        ));
        for Check { name, verdict } in &self.checks {
            text.line(match verdict {
                Verdict::Passed => format!("passed   {name}"),
                Verdict::Failed(reason) => format!("FAILED   {name}: {reason}"),
                Verdict::Skipped(reason) => format!("skipped  {name}: {reason}"),
            });
        }
    }

    fn succeeded(&self) -> bool {
        (self.checks.iter()).all(|check| !matches!(check.verdict, Verdict::Failed(_)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn results(steps: [Seen; 3]) -> (String, bool) {
        let adapter = TestedAdapter {
            backend: Api::D3d12,
            name: String::new(),
            kind: Kind::Hardware,
            vendor_id: 0,
            device_id: 0,
            driver_version: String::new(),
            blobs: true,
            libraries: true,
        };
        let mut report = Report::new(adapter, seen(0, Some(7)));
        report.add(Kept::Blobs, Some(steps));
        let letters = report.checks.iter().map(|check| match check.verdict {
            Verdict::Passed => 'p',
            Verdict::Failed(_) => 'F',
            Verdict::Skipped(_) => 's',
        });
        (letters.collect(), report.succeeded())
    }

    fn seen(loaded: u64, picture: Option<u64>) -> Seen {
        Ok(Observed { loaded, picture })
    }

    #[test]
    fn each_fault_of_a_driver_fails_its_own_check() {
        let good = || seen(PIPELINES, Some(7));
        let crashed = || Err("its process crashed".into());
        for (steps, letters) in [
            ([good(), good(), good()], "ppppp"),
            ([good(), good(), seen(PIPELINES, None)], "pppps"),
            ([seen(PIPELINES - 1, None), good(), good()], "pFppp"),
            ([good(), seen(0, Some(7)), good()], "ppFpp"),
            ([good(), seen(PIPELINES, Some(8)), good()], "pppFp"),
            ([good(), good(), seen(PIPELINES, Some(8))], "ppppF"),
            ([good(), crashed(), good()], "ppFFp"),
            ([good(), good(), crashed()], "ppppF"),
        ] {
            let expected = (letters.to_owned(), !letters.contains('F'));
            assert_eq!(results(steps), expected);
        }
    }
}
