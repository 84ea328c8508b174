//! Holds each run to the hitches and the pop-in that a CI job allows.

use hitchless::RunLog;
use serde::Serialize;

use crate::recipes::{first_uses, measured_late};

#[derive(clap::Args)]
pub struct Budgets {
    /// Fail if a run has more hitches than this
    #[arg(long, group = "outputs", value_name = "N")]
    max_hitches: Option<u64>,

    /// Fail if a run has more late pipelines than this: those that a draw went without
    #[arg(long, group = "outputs", value_name = "N")]
    max_late: Option<u64>,

    /// Fail if a run has more frames than this with a fallback or a skipped draw
    #[arg(long, group = "outputs", value_name = "N")]
    max_late_frames: Option<u64>,
}

#[derive(Serialize)]
pub struct Excess {
    /// Counted from 1, the oldest first.
    pub run: u64,
    pub what: &'static str,
    /// `None` if the run did not measure it, which must not pass for zero.
    pub count: Option<u64>,
    pub budget: u64,
}

/// A run that only warmed up has nothing to judge.
pub fn was_played(log: &RunLog) -> bool {
    first_uses(log) > 0 || log.statistics.unrecorded > 0
}

impl Budgets {
    pub fn are_given(&self) -> bool {
        (self.max_hitches.or(self.max_late).or(self.max_late_frames)).is_some()
    }

    pub fn excesses(&self, logs: &[RunLog]) -> Vec<Excess> {
        let mut excesses = Vec::new();
        for (run, log) in (1..).zip(logs).filter(|(_, log)| was_played(log)) {
            let counts = &log.statistics;
            let hitches = log.measured_stalls().then_some(counts.hitches);
            let late = |count| measured_late(log).then_some(count);
            for (what, count, budget) in [
                ("hitches", hitches, self.max_hitches),
                ("late pipelines", late(counts.late_pipelines), self.max_late),
                (
                    "late frames",
                    late(counts.late_frames),
                    self.max_late_frames,
                ),
            ] {
                if let Some(budget) = budget
                    && count.is_none_or(|count| count > budget)
                {
                    excesses.push(Excess {
                        run,
                        what,
                        count,
                        budget,
                    });
                }
            }
        }
        excesses
    }
}
