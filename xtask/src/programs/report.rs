//! The tables and the verdicts that `cargo xtask programs` prints.

use std::time::Instant;

use super::measure::{Measurements, Sample};
use crate::Result;

#[derive(Default)]
pub struct Report {
    pub measured: Vec<(&'static str, Measurements)>,
    verdicts: Vec<Vec<String>>,
    passed: u32,
    failed: u32,
    skipped: u32,
}

impl Report {
    /// `check` returns its evidence.
    pub fn check(&mut self, program: &str, what: &str, check: impl FnOnce() -> Result<String>) {
        let start = Instant::now();
        let (verdict, count, detail) = match check() {
            Ok(evidence) => ("ok", &mut self.passed, evidence),
            Err(error) => ("FAILED", &mut self.failed, error.to_string()),
        };
        *count += 1;
        let seconds = start.elapsed().as_secs();
        eprintln!("xtask: {program}, {what}: {verdict} ({seconds} s): {detail}");
        self.add([program, what, verdict, &detail]);
    }

    /// The result of a step that checks depend on. If it failed, they count as one failure.
    pub fn require<T>(&mut self, program: &str, what: &str, step: Result<T>) -> Option<T> {
        step.map_err(|error| self.check(program, what, || Err(error)))
            .ok()
    }

    pub fn skip(&mut self, program: &str, what: &str, reason: &str) {
        self.skipped += 1;
        self.add([program, what, "skipped", reason]);
    }

    fn add(&mut self, row: [&str; 4]) {
        self.verdicts.push(row.map(String::from).into());
    }

    /// Prints Markdown, and fails if a check did.
    pub fn finish(self) -> Result {
        if let Some((_, any)) = self.measured.first() {
            println!("\nTime in creation calls / frames over 16.7 ms\n");
            let mut header = vec!["Program", "Creations"];
            header.extend(any.by_name().map(|(name, _)| name));
            let rows = self.measured.iter().map(|(name, all)| overview(name, all));
            print_table(&header, rows.collect());

            println!("\nThe rest of each summary, and the time of the whole command\n");
            let header =
                "Program Run calls unrecorded hits misses warmed loaded frames hitches Time";
            let rows = self.measured.iter().flat_map(|(program, all)| {
                (all.by_name()).map(|(run, sample)| details(program, run, sample))
            });
            print_table(&Vec::from_iter(header.split(' ')), rows.collect());
        }
        println!();
        print_table(&["Program", "Check", "Result", "Evidence"], self.verdicts);
        let (passed, failed, skipped) = (self.passed, self.failed, self.skipped);
        println!("\n{passed} passed, {failed} failed, {skipped} skipped");
        match failed {
            0 => Ok(()),
            _ => Err("some checks failed".into()),
        }
    }
}

fn overview(program: &str, all: &Measurements) -> Vec<String> {
    let calls = all.observed.median(|it| it.calls);
    let usual_frames = all.observed.median(|it| it.frames);
    let mut row = vec![program.to_owned(), calls.to_string()];
    row.extend(all.by_name().map(|(_, sample)| {
        let time = sample.median(|it| it.creation_ms);
        let frames = sample.median(|it| it.frames);
        // Some programs cannot present on Mesa 26's drm-shim, and so have no slow frames either.
        if frames < usual_frames / 10. {
            format!("{time:.1} ms / stopped at frame {frames}")
        } else {
            format!("{time:.1} ms / {}", sample.median(|it| it.slow_frames))
        }
    }));
    row
}

fn details(program: &str, run: &str, sample: &Sample) -> Vec<String> {
    let counts = [
        sample.median(|it| it.calls),
        sample.most(|it| it.unrecorded),
        sample.median(|it| it.hits),
        sample.median(|it| it.misses),
        sample.median(|it| it.warmed),
        sample.median(|it| it.loaded),
        sample.median(|it| it.frames),
        sample.median(|it| it.hitches),
    ];
    let mut row = vec![program.to_owned(), run.to_owned()];
    row.extend(counts.map(|count| count.to_string()));
    row.push(format!("{:.1} s", sample.seconds()));
    row
}

/// The last column is not padded, as it may hold a long message.
fn print_table(header: &[&str], mut rows: Vec<Vec<String>>) {
    rows.insert(0, header.iter().map(ToString::to_string).collect());
    let mut widths = vec![0; header.len()];
    for row in &rows {
        for (width, cell) in widths.iter_mut().zip(&row[..row.len() - 1]) {
            *width = cell.len().max(*width);
        }
    }
    rows.insert(1, widths.iter().map(|&it| "-".repeat(it.max(3))).collect());
    for row in rows {
        let cells = row.iter().zip(&widths);
        let cells = Vec::from_iter(cells.map(|(cell, &width)| format!("{cell:width$}")));
        println!("| {} |", cells.join(" | "));
    }
}
