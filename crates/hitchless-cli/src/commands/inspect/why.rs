//! Why pipelines compiled, what multiplies them, and which are never used.

use anyhow::Result;
use hitchless::tools::Nearest;
use hitchless::{Key, RunLog};
use serde::Serialize;

use crate::output::Align::{Left, Right};
use crate::output::{Text, counted};
use crate::recipes::{
    Archives, Quarantined, Row, analyse, and_more, first_uses, hexadecimal, late_worst_first,
    measured_late, name, nearest_as_json, quarantined, readable_runs, readable_summary, short, why,
};
use crate::units;

#[derive(Serialize)]
pub struct Why {
    /// Oldest first.
    runs: Vec<Run>,
    field_multipliers: Vec<FieldMultiplier>,
    shader_multipliers: Vec<ShaderMultiplier>,
    never_used: Vec<Row>,
    quarantined: Vec<Quarantined>,
    #[serde(skip)]
    limit: usize,
}

#[derive(Serialize)]
pub struct Run {
    started: String,
    driver: String,
    frames: u64,
    /// If not, `hitches` and `worst_stall_ms` say nothing.
    stalls_measured: bool,
    hitches: u64,
    worst_stall_ms: f64,
    first_uses: u64,
    hits: u64,
    too_late: u64,
    pub misses: u64,
    /// As many as the log keeps.
    missed: Vec<Missed>,
    fallback_draws: u64,
    skipped_draws: u64,
    /// `None` if the log is too old to say.
    late_pipelines: Option<u64>,
    /// As many as the log keeps, the worst first.
    late: Vec<Late>,
}

#[derive(Serialize)]
struct Late {
    #[serde(serialize_with = "hexadecimal")]
    key: Key,
    label: String,
    frame: u64,
    fallback_frames: u64,
    skipped_frames: u64,
    cause: String,
}

#[derive(Serialize)]
struct Missed {
    #[serde(serialize_with = "hexadecimal")]
    key: Key,
    label: String,
    frame: u64,
    #[serde(serialize_with = "nearest_as_json")]
    nearest: Option<Nearest>,
}

#[derive(Serialize)]
struct FieldMultiplier {
    api: String,
    path: String,
    values: u64,
    extra_pipelines: u64,
}

#[derive(Serialize)]
struct ShaderMultiplier {
    #[serde(serialize_with = "hexadecimal")]
    shader: Key,
    pipelines: u64,
    example: String,
}

impl Why {
    pub fn of(archives: &Archives, limit: usize) -> Result<Self> {
        let (logs, analysis) = (readable_runs(&archives.cache), analyse(archives.all())?);
        let explained = logs.iter().zip(analysis.explain_misses(&logs));
        let fields = analysis
            .field_multipliers()
            .into_iter()
            .map(|field| FieldMultiplier {
                api: field.api,
                path: field.path,
                values: field.values,
                extra_pipelines: field.extra_pipelines,
            });
        let shaders = analysis
            .shader_multipliers()
            .into_iter()
            .map(|shader| ShaderMultiplier {
                shader: shader.shader,
                pipelines: shader.pipelines,
                example: shader.example,
            });
        Ok(Self {
            runs: explained
                .map(|(log, nearest)| Run::new(log, nearest))
                .collect(),
            field_multipliers: fields.collect(),
            shader_multipliers: shaders.collect(),
            never_used: analysis.never_used().map(Row::from).collect(),
            quarantined: quarantined(&readable_summary(&archives.cache)?, &analysis),
            limit,
        })
    }

    pub fn describe(&self, text: &mut Text) {
        for (number, run) in (1..).zip(&self.runs).filter(|(_, run)| run.first_uses > 0) {
            run.describe(text, &format!("Run {number}"), self.limit);
            text.line("");
        }
        if !self.field_multipliers.is_empty() {
            text.line("Fields that multiply pipelines:");
            text.table(
                [
                    ("extra pipelines", Right),
                    ("values", Right),
                    ("api", Left),
                    ("field", Left),
                ],
                self.field_multipliers.iter().take(self.limit).map(|field| {
                    let (extra, values) = (field.extra_pipelines, field.values);
                    [
                        extra.to_string(),
                        values.to_string(),
                        field.api.clone(),
                        field.path.clone(),
                    ]
                }),
            );
            and_more(text, self.field_multipliers.len(), self.limit);
            text.line("");
        }
        if !self.shader_multipliers.is_empty() {
            text.line("Shaders in several pipelines:");
            text.table(
                [("pipelines", Right), ("shader", Left), ("first in", Left)],
                self.shader_multipliers
                    .iter()
                    .take(self.limit)
                    .map(|shader| {
                        [
                            shader.pipelines.to_string(),
                            short(shader.shader),
                            shader.example.clone(),
                        ]
                    }),
            );
            and_more(text, self.shader_multipliers.len(), self.limit);
            text.line("");
        }
        let never_used = counted(self.never_used.len() as u64, "pipeline");
        text.line(format_args!("Warmed but never used: {never_used}"));
        Row::table(text, &self.never_used, self.limit);
        for Quarantined {
            key,
            label,
            driver,
            reason,
        } in &self.quarantined
        {
            let pipeline = name(*key, label);
            text.line(format_args!(
                "{pipeline} is quarantined on {driver}: {reason}"
            ));
        }
    }
}

impl Run {
    pub fn new(log: &RunLog, nearest: Vec<Option<Nearest>>) -> Self {
        let counts = &log.statistics;
        let missed = log
            .misses
            .iter()
            .zip(nearest)
            .map(|(miss, nearest)| Missed {
                key: miss.key,
                label: miss.label.clone(),
                frame: miss.frame,
                nearest,
            });
        let late = late_worst_first(log).into_iter().map(|late| Late {
            key: late.key,
            label: late.label.clone(),
            frame: late.frame,
            fallback_frames: late.fallback_frames,
            skipped_frames: late.skipped_frames,
            cause: late.cause.to_string(),
        });
        Self {
            started: units::timestamp(log.started),
            driver: log.driver.clone(),
            frames: counts.frames,
            stalls_measured: log.measured_stalls(),
            hitches: counts.hitches,
            worst_stall_ms: units::milliseconds(counts.worst_stall),
            first_uses: first_uses(log),
            hits: counts.hits,
            too_late: counts.too_late,
            misses: counts.misses,
            missed: missed.collect(),
            fallback_draws: counts.fallback_draws,
            skipped_draws: counts.skipped_draws,
            late_pipelines: measured_late(log).then_some(counts.late_pipelines),
            late: late.collect(),
        }
    }

    pub fn describe(&self, text: &mut Text, title: &str, limit: usize) {
        let (started, driver) = (units::to_the_minute(&self.started), &self.driver);
        text.line(format_args!("{title}, {started} UTC, on {driver}"));
        let frames = match self.frames {
            0 => "not counted".to_owned(),
            count => count.to_string(),
        };
        if self.stalls_measured {
            text.line(format_args!(
                "  frames: {frames}, hitches: {}, worst stall: {:.1} ms",
                self.hitches, self.worst_stall_ms
            ));
        } else {
            text.line(format_args!("  frames: {frames}, hitches: not measured"));
        }
        text.line(format_args!(
            "  first uses: {} hit, {} too late, {} missed",
            self.hits, self.too_late, self.misses
        ));
        for miss in self.missed.iter().take(limit) {
            let (key, label, why) = (short(miss.key), &miss.label, why(miss.nearest.as_ref()));
            text.line(format_args!("  {key}  {label}: {why}"));
        }
        and_more(text, self.missed.len(), limit);
        if self.late_pipelines == Some(0) {
            return;
        }
        text.line(format_args!(
            "  late pipelines: {}, fallback draws: {}, skipped draws: {}",
            (self.late_pipelines).map_or("not measured".to_owned(), |count| count.to_string()),
            self.fallback_draws,
            self.skipped_draws
        ));
        for late in self.late.iter().take(limit) {
            text.line(format_args!(
                "  {}  {}: from frame {}, {} with its fallback and {} skipped ({})",
                short(late.key),
                late.label,
                late.frame,
                counted(late.fallback_frames, "frame"),
                late.skipped_frames,
                late.cause
            ));
        }
        and_more(text, self.late.len(), limit);
    }
}
