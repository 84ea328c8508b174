//! `hitchless report`: recent runs as a page, as a trace for Perfetto, or held to a budget.

mod analysis;
mod budget;
mod runs;
mod trace;

use std::path::{Path, PathBuf, absolute};

use anyhow::{Result, ensure};
use hitchless::{RunLog, Statistics};
use serde::Serialize;

use self::budget::{Budgets, Excess, was_played};
use crate::html::Page;
use crate::output::{Outcome, Text, WrongUsage, check_writable, counted, write_whole};
use crate::recipes::{
    Archives, Sources, analyse, readable_runs, readable_summary, refuse_to_overwrite,
};
use crate::units;

/// Explain each hitch and late pipeline of recent runs, or hold them to a budget
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("outputs").required(true).multiple(true),
    after_help = "Examples:
  hitchless report playtest -o report.html
  hitchless report playtest --seed pipelines.seed -o report.html --trace trace.json
  hitchless report playtest --max-hitches 0 --max-late 0"
)]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,

    /// The self-contained page to write
    #[arg(short, long, group = "outputs", value_name = "FILE.html")]
    output: Option<PathBuf>,

    /// The timeline to write, in the Chrome trace-event format that Perfetto opens
    #[arg(long, group = "outputs", value_name = "FILE.json")]
    trace: Option<PathBuf>,

    #[command(flatten)]
    budgets: Budgets,
}

#[derive(Serialize)]
pub struct Reported {
    page: Option<String>,
    trace: Option<String>,
    runs: u64,
    /// Over the runs that measured them.
    hitches: u64,
    /// Those whose hitches are not known.
    unmeasured_runs: u64,
    late_pipelines: u64,
    late_frames: u64,
    /// `None` without a budget.
    over_budget: Option<Vec<Excess>>,
}

pub fn run(
    Arguments {
        sources,
        output,
        trace,
        budgets,
    }: Arguments,
) -> Result<Reported> {
    let archives = sources.open()?;
    for file in output.iter().chain(&trace) {
        (archives.all()).try_for_each(|input| refuse_to_overwrite(input, file))?;
        check_writable(file)?;
    }
    if let (Some(page), Some(trace)) = (&output, &trace)
        && absolute(page)? == absolute(trace)?
    {
        return Err(WrongUsage("the page and the trace need a file each".to_owned()).into());
    }
    let logs = readable_runs(&archives.cache);
    ensure!(
        trace.is_none() || !logs.is_empty(),
        "{} has no runs to trace: only a cache directory that a game has used keeps them",
        sources.cache.display()
    );
    ensure!(
        !budgets.are_given() || logs.iter().any(was_played),
        "{} has no run that used a pipeline, so there is nothing to hold to a budget",
        sources.cache.display()
    );
    if let Some(file) = &output {
        write_whole(file, page(&sources.cache, &archives, &logs)?)?;
    }
    if let Some(file) = &trace {
        write_whole(file, trace::json(&logs))?;
    }
    let total = |count: fn(&Statistics) -> u64| {
        (logs.iter().map(|log| count(&log.statistics))).fold(0, u64::saturating_add)
    };
    Ok(Reported {
        page: output.map(|file| file.display().to_string()),
        trace: trace.map(|file| file.display().to_string()),
        runs: logs.len() as u64,
        hitches: total(|counts| counts.hitches),
        late_pipelines: total(|counts| counts.late_pipelines),
        late_frames: total(|counts| counts.late_frames),
        over_budget: budgets.are_given().then(|| budgets.excesses(&logs)),
        unmeasured_runs: logs.iter().filter(|log| !log.measured_stalls()).count() as u64,
    })
}

fn page(cache: &Path, archives: &Archives, logs: &[RunLog]) -> Result<String> {
    let (summary, analysis) = (readable_summary(&archives.cache)?, analyse(archives.all())?);
    // Reports get passed around, and the rest of the path may name a user.
    let cache = absolute(cache)?;
    let name = cache.file_name().unwrap_or_default().to_string_lossy();
    let mut page = Page::new(format_args!("Pipeline report: {name}"));
    let only_in_seeds = match (analysis.recipes().len() as u64).saturating_sub(summary.recipes) {
        0 => String::new(),
        count => format!(" The seed adds {}.", counted(count, "recipe")),
    };
    page.note(format_args!(
        "{} and {} in {}.{only_in_seeds}",
        counted(summary.recipes, "recipe"),
        counted(summary.shaders, "shader"),
        units::size(summary.bytes)
    ));
    runs::write(&mut page, logs, &analysis);
    analysis::write(&mut page, &analysis, &summary);
    Ok(page.finish())
}

impl Outcome for Reported {
    fn describe(&self, text: &mut Text) {
        let files = Vec::from_iter(self.page.iter().chain(&self.trace).map(String::as_str));
        let hitches = match self.unmeasured_runs {
            0 if self.runs > 0 => runs::hitch_count(self.hitches),
            unmeasured if unmeasured == self.runs => "hitches not measured".to_owned(),
            unmeasured => format!(
                "{} ({unmeasured} not measured)",
                runs::hitch_count(self.hitches)
            ),
        };
        let late = match self.late_pipelines {
            0 => String::new(),
            count => format!(", {}", counted(count, "late pipeline")),
        };
        let wrote = match &files[..] {
            [] => String::new(),
            files => format!("Wrote {}: ", files.join(" and ")),
        };
        let runs = counted(self.runs, "run");
        text.line(format_args!("{wrote}{runs}, {hitches}{late}."));
        let Some(excesses) = &self.over_budget else {
            return;
        };
        for Excess {
            run,
            what,
            count,
            budget,
        } in excesses
        {
            let count = count.map_or("not measured".to_owned(), |count| count.to_string());
            text.line(format_args!(
                "Run {run} fails its budget of {budget}: {what}: {count}."
            ));
        }
        text.line(if excesses.is_empty() {
            "Every run is within its budget."
        } else {
            "`hitchless inspect --why` and the page name the pipelines."
        });
    }

    fn succeeded(&self) -> bool {
        self.over_budget.as_ref().is_none_or(Vec::is_empty)
    }
}
