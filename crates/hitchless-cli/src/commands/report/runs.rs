//! The part of the page about recent runs: their rates, stalls, hitches, misses, and late and slow
//! pipelines.

use std::cmp::Reverse;
use std::collections::HashMap;

use hitchless::tools::{Analysis, Nearest};
use hitchless::{Key, RunLog, Stall, StallCause};

use crate::html::{Bar, Page, StallChart, Tile, Tone};
use crate::output::Align::{Left, Right};
use crate::output::counted;
use crate::recipes::{first_uses, last_played, late_worst_first, measured_late, name, short, why};
use crate::units::{milliseconds, percent, span, timestamp, to_the_minute};

const SLOWEST: usize = 100;

pub fn write(page: &mut Page, logs: &[RunLog], analysis: &Analysis) {
    let Some(last) = last_played(logs) else {
        page.paragraph("There are no runs to show: only a cache that a game has used keeps them.");
        return;
    };
    let explained = analysis.explain_misses(logs);
    page.heading(format_args!("Last run: {}", heading(last, &logs[last])));
    run(page, &logs[last], &explained[last]);
    if logs.len() > 1 {
        page.heading("Recent runs");
        comparison(page, logs);
        for index in (0..logs.len()).rev().filter(|&index| index != last) {
            let title = format!("Run {}", heading(index, &logs[index]));
            page.folded(title, |page| run(page, &logs[index], &explained[index]));
        }
    }
}

pub fn hitch_count(count: u64) -> String {
    format!("{count} hitch{}", if count == 1 { "" } else { "es" })
}

fn if_measured(log: &RunLog, figure: String) -> String {
    if log.measured_stalls() {
        figure
    } else {
        "not measured".to_owned()
    }
}

fn late_count(log: &RunLog) -> String {
    if measured_late(log) {
        log.statistics.late_pipelines.to_string()
    } else {
        "not measured".to_owned()
    }
}

/// Frames are counted from 1, so 0 stands for a program that has told the cache of none.
fn frame_number(frame: u64) -> String {
    if frame > 0 {
        frame.to_string()
    } else {
        "none".to_owned()
    }
}

fn started(log: &RunLog) -> String {
    to_the_minute(&timestamp(log.started))
}

fn heading(index: usize, log: &RunLog) -> String {
    format!("#{}, {} UTC", index + 1, started(log))
}

fn comparison(page: &mut Page, logs: &[RunLog]) {
    let row = |(index, log): (usize, &RunLog)| {
        let (counts, uses) = (&log.statistics, first_uses(log));
        [
            format!("#{}", index + 1),
            started(log),
            frame_number(counts.frames),
            if_measured(log, counts.hitches.to_string()),
            if_measured(log, span(counts.worst_stall)),
            late_count(log),
            percent(counts.hits, uses),
            percent(counts.too_late, uses),
            percent(counts.misses, uses),
            counts.compiled.to_string(),
            counts.loaded.to_string(),
        ]
    };
    let columns = [
        ("Run", Left),
        ("Started (UTC)", Left),
        ("Frames", Right),
        ("Hitches", Right),
        ("Worst stall", Right),
        ("Late", Right),
        ("Hit", Right),
        ("Too late", Right),
        ("Miss", Right),
        ("Compiled", Right),
        ("Loaded", Right),
    ];
    page.table(columns, logs.iter().enumerate().rev().map(row));
}

fn run(page: &mut Page, log: &RunLog, nearest: &[Option<Nearest>]) {
    let counts = &log.statistics;
    page.note(format_args!(
        "{} on {}, for {}. Compiled {} in {} and loaded {} in {}, over all threads; {} failed.",
        log.api,
        log.driver,
        span(log.duration),
        counted(counts.compiled, "pipeline"),
        span(counts.compile_time),
        counts.loaded,
        span(counts.load_time),
        counts.failed
    ));
    if counts.frames > 0 || first_uses(log) > 0 {
        page.tiles(&tiles(log));
    }
    if counts.frames > 0 {
        page.chart(&timeline(log));
    }
    let remedies = Remedies::new(log, nearest);
    hitches(page, log, &remedies);
    late(page, log, &remedies);
    misses(page, log, nearest);
    slowest(page, log);
}

fn tiles(log: &RunLog) -> [Tile; 6] {
    let (counts, uses) = (&log.statistics, first_uses(log));
    let alarming = |count, tone| if count > 0 { tone } else { Tone::Good };
    let is_measured = log.measured_stalls();
    let stall_tone = if is_measured {
        alarming(counts.hitches, Tone::Bad)
    } else {
        Tone::Plain
    };
    let rate = |name, count, meaning, tone| Tile {
        name,
        value: percent(count, uses),
        detail: format!("{count} {meaning}"),
        tone,
    };
    [
        Tile {
            name: "Hitches",
            value: if_measured(log, counts.hitches.to_string()),
            detail: match counts.frames {
                0 => "among blocking calls, as the run had no frames".to_owned(),
                frames => format!("in {}", counted(frames, "frame")),
            },
            tone: stall_tone,
        },
        Tile {
            name: "Worst stall",
            value: if_measured(log, span(counts.worst_stall)),
            detail: if is_measured {
                format!("{} lost in all", span(counts.total_stall))
            } else {
                "no wait was timed".to_owned()
            },
            tone: stall_tone,
        },
        Tile {
            name: "Late pipelines",
            value: late_count(log),
            detail: format!(
                "{}, {} skipped",
                counted(counts.fallback_draws, "fallback draw"),
                counts.skipped_draws
            ),
            tone: alarming(counts.fallback_draws.max(counts.skipped_draws), Tone::Poor),
        },
        rate("Hit", counts.hits, "ready at first use", Tone::Plain),
        rate(
            "Too late",
            counts.too_late,
            "known, not ready",
            alarming(counts.too_late, Tone::Poor),
        ),
        rate(
            "Miss",
            counts.misses,
            "never recorded",
            alarming(counts.misses, Tone::Bad),
        ),
    ]
}

fn timeline(log: &RunLog) -> StallChart {
    let bar = |stall: &Stall| Bar {
        frame: stall.frame,
        stall_ms: milliseconds(stall.duration),
        cause: format!("{} ({})", name(stall.key, &stall.label), stall.cause),
    };
    StallChart {
        title: "Time lost to pipelines, by frame".to_owned(),
        summary: hitch_count(log.statistics.hitches),
        frames: log.statistics.frames,
        threshold_ms: milliseconds(log.hitch_threshold),
        ceiling_ms: 0.0,
        bars: log.stalls.iter().map(bar).collect(),
    }
}

/// The nearest known recipe of each miss.
struct Remedies<'a>(HashMap<Key, &'a Option<Nearest>>);

impl<'a> Remedies<'a> {
    fn new(log: &RunLog, nearest: &'a [Option<Nearest>]) -> Self {
        Self(
            log.misses
                .iter()
                .map(|miss| miss.key)
                .zip(nearest)
                .collect(),
        )
    }

    fn explain(&self, key: Key, cause: StallCause) -> String {
        match (cause, self.0.get(&key)) {
            (StallCause::Miss, Some(Some(nearest))) => format!("{cause}: {nearest}"),
            (StallCause::TooLate, _) => format!("{cause}: warm it sooner"),
            (StallCause::Evicted, _) => format!("{cause}: raise the live budget"),
            _ => cause.to_string(),
        }
    }
}

fn late(page: &mut Page, log: &RunLog, remedies: &Remedies) {
    if log.late.is_empty() {
        return;
    }
    page.subheading("Late pipelines, worst first");
    page.long_table(
        [
            ("From frame", Right),
            ("Frames with fallback", Right),
            ("Frames skipped", Right),
            ("Pipeline", Left),
            ("Cause", Left),
        ],
        late_worst_first(log).into_iter().map(|late| {
            [
                frame_number(late.frame),
                late.fallback_frames.to_string(),
                late.skipped_frames.to_string(),
                name(late.key, &late.label),
                remedies.explain(late.key, late.cause),
            ]
        }),
    );
    left_out(page, "worst", log.late.len(), log.statistics.late_pipelines);
}

fn hitches(page: &mut Page, log: &RunLog, remedies: &Remedies) {
    let mut hitches = Vec::from_iter(&log.stalls);
    hitches.retain(|stall| stall.duration >= log.hitch_threshold);
    if hitches.is_empty() {
        return;
    }
    hitches.sort_by_key(|stall| Reverse(stall.duration));
    let row = |stall: &&Stall| {
        let cause = remedies.explain(stall.key, stall.cause);
        let mut pipeline = name(stall.key, &stall.label);
        if stall.waits > 1 {
            pipeline += &format!(" (longest of {} waits)", stall.waits);
        }
        [
            frame_number(stall.frame),
            span(stall.duration),
            pipeline,
            cause,
        ]
    };
    page.subheading("Hitches, worst first");
    page.long_table(
        [
            ("Frame", Right),
            ("Lost", Right),
            ("Pipeline", Left),
            ("Cause", Left),
        ],
        hitches.iter().map(row),
    );
    left_out(page, "longest", hitches.len(), log.statistics.hitches);
}

fn misses(page: &mut Page, log: &RunLog, nearest: &[Option<Nearest>]) {
    if log.misses.is_empty() {
        return;
    }
    page.subheading("Misses: why each compiled");
    page.long_table(
        [
            ("Frame", Right),
            ("Key", Right),
            ("Pipeline", Left),
            ("Nearest known recipe", Left),
        ],
        log.misses.iter().zip(nearest).map(|(miss, nearest)| {
            [
                frame_number(miss.frame),
                short(miss.key),
                miss.label.clone(),
                why(nearest.as_ref()),
            ]
        }),
    );
    left_out(page, "first", log.misses.len(), log.statistics.misses);
}

fn slowest(page: &mut Page, log: &RunLog) {
    if log.creations.is_empty() {
        return;
    }
    let mut creations = Vec::from_iter(&log.creations);
    creations.sort_by_key(|creation| Reverse(creation.duration));
    page.subheading("Slowest pipelines");
    page.long_table(
        [
            ("Time", Right),
            ("Key", Right),
            ("Pipeline", Left),
            ("Made by", Left),
            ("At", Right),
        ],
        creations.iter().take(SLOWEST).map(|made| {
            let how = if made.loaded { "loading" } else { "compiling" };
            [
                span(made.duration),
                short(made.key),
                made.label.clone(),
                how.into(),
                span(made.start),
            ]
        }),
    );
}

fn left_out(page: &mut Page, which: &str, kept: usize, count: u64) {
    if (kept as u64) < count {
        page.note(format_args!("The log keeps the {which} {kept} of {count}."));
    }
}
