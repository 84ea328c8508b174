//! What the four runs measured: as JSON, a table, a page and a picture.

use std::collections::BTreeMap;

use hitchless::Binaries;
use serde::Serialize;

use super::play::Measured;
use super::{Demo, HITCH_MS, Run};
use crate::device::{Adapter, Api, Kind};
use crate::html::{Bar, Page, StallChart};
use crate::output::Align::{self, Left, Right};
use crate::output::{Text, counted};

const COLUMNS: [(&str, Align); 8] = [
    ("run", Left),
    ("hitches", Right),
    ("worst stall", Right),
    ("fallback draws", Right),
    ("compiled", Right),
    ("loaded", Right),
    ("failed", Right),
    ("loading screen", Right),
];

#[derive(Serialize)]
pub struct Results {
    adapter: String,
    backend: Api,
    pipelines: u64,
    runs: BTreeMap<Run, Measured>,
    /// What a reader should know about these figures.
    notes: Vec<String>,
}

impl Results {
    pub(super) fn new(adapter: Adapter, pipelines: usize, demo: &Demo) -> Self {
        let drawing = match (adapter.kind, demo.manifest) {
            (Kind::CompileOnly, _) => Some(
                "This adapter compiles but cannot draw: the pipelines are real, and no draw was executed.",
            ),
            (_, Some(_)) => Some(
                "A manifest does not say what to bind, so its pipelines are created but no draw was executed.",
            ),
            _ => None,
        };
        let has_binaries = match demo.binaries {
            Binaries::Blobs => adapter.blobs,
            _ => adapter.blobs || adapter.libraries,
        };
        let binaries = (!has_binaries && demo.binaries != Binaries::Off).then_some(
            "This driver gives no binaries, so the second run compiles behind the loading screen too.",
        );
        Self {
            adapter: adapter.name,
            backend: adapter.backend,
            pipelines: pipelines as u64,
            runs: BTreeMap::new(),
            notes: drawing
                .into_iter()
                .chain(binaries)
                .map(String::from)
                .collect(),
        }
    }

    pub(super) fn add(&mut self, run: Run, measured: Measured) {
        self.runs.insert(run, measured);
        if self.runs.len() < Run::ALL.len() {
            return;
        }
        let (executed, draws) = (
            self.total(|run| run.executed_draws),
            self.total(|run| run.draws),
        );
        if (1..draws).contains(&executed) {
            self.notes.push(format!(
                "The adapter had time to execute {executed} of the {draws} draws. \
                 Drawing is never counted as a stall."
            ));
        }
        if let skipped @ 1.. = self.total(|run| run.skipped_draws) {
            let draws = counted(skipped, "draw");
            self.notes
                .push(format!("{draws} had neither a pipeline nor a fallback."));
        }
    }

    pub fn failed(&self) -> u64 {
        self.total(|run| run.failed)
    }

    fn total(&self, count: fn(&Measured) -> u64) -> u64 {
        self.runs.values().map(count).sum()
    }

    pub fn describe(&self, text: &mut Text) {
        text.line(self.subject());
        text.line("");
        text.table(COLUMNS, self.rows());
        text.line("");
        text.line(hitch_definition());
        self.notes.iter().for_each(|note| text.line(note));
    }

    pub fn page(&self) -> String {
        let mut page = Page::new("Hitchless demo");
        page.paragraph(format_args!(
            "{}. A 60 Hz scene meets them in bursts, and is played four times. Each bar is the \
             time that one frame lost to pipelines, and the charts share one scale.",
            self.subject()
        ));
        self.charts().iter().for_each(|chart| page.chart(chart));
        page.table(COLUMNS, self.rows());
        page.note(hitch_definition());
        page.note(
            "Each run is a fresh process, with the driver's own disk cache defeated. The first \
             creates each pipeline at its first draw. The second compiles in the background and \
             draws with a fallback meanwhile. The last two warm up behind a loading screen: one \
             with the stored binaries, and one from recipes alone.",
        );
        self.notes.iter().for_each(|note| page.note(note));
        page.finish()
    }

    pub fn picture(&self) -> String {
        let caption = format!(
            "Time that each frame lost to pipelines. {}.",
            self.subject()
        );
        StallChart::stacked(&self.charts(), &caption)
    }

    fn subject(&self) -> String {
        let pipelines = counted(self.pipelines, "pipeline");
        format!("{pipelines} on {}, backend {}", self.adapter, self.backend)
    }

    fn rows(&self) -> impl Iterator<Item = [String; 8]> {
        self.runs.iter().map(|(run, measured)| {
            [
                run.name().to_owned(),
                measured.hitches.to_string(),
                format!("{:.2} ms", measured.worst_stall_ms),
                measured.fallback_draws.to_string(),
                measured.compiled.to_string(),
                measured.loaded.to_string(),
                measured.failed.to_string(),
                match run.warms_up() {
                    true => format!("{:.0} ms", measured.warm_up_ms),
                    false => "-".to_owned(),
                },
            ]
        })
    }

    fn charts(&self) -> Vec<StallChart> {
        let worst = self.runs.values().map(|run| run.worst_stall_ms);
        let ceiling_ms = worst.fold(0.0, f64::max);
        let chart =
            |(&run, measured): (&Run, &Measured)| StallChart {
                title: run.title().to_owned(),
                summary: summary(run, measured),
                frames: measured.stalls_ms.len() as u64,
                threshold_ms: HITCH_MS,
                ceiling_ms,
                bars: Vec::from_iter((1..).zip(&measured.stalls_ms).map(|(frame, &stall_ms)| {
                    Bar {
                        frame,
                        stall_ms,
                        cause: String::new(),
                    }
                })),
            };
        self.runs.iter().map(chart).collect()
    }
}

fn hitch_definition() -> String {
    format!("A hitch is a frame whose render thread spent {HITCH_MS} ms or more in pipeline calls.")
}

fn summary(run: Run, measured: &Measured) -> String {
    let Measured {
        hitches,
        worst_stall_ms,
        warm_up_ms,
        ..
    } = measured;
    let plural = if *hitches == 1 { "" } else { "es" };
    let price = match run {
        Run::Naive => String::new(),
        Run::First => format!(", {}", counted(measured.fallback_draws, "fallback draw")),
        Run::Second | Run::RecipesOnly => format!(", {warm_up_ms:.0} ms of loading screen"),
    };
    format!("{hitches} hitch{plural}, worst stall {worst_stall_ms:.2} ms{price}")
}
