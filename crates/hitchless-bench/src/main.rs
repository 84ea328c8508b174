//! Measures Hitchless against baselines. Run it with `cargo xtask bench [--json] [ROW...]`.

mod materials;
mod measure;
mod raw_vulkan;
mod recordings;
mod rows;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use serde::{Deserialize, Serialize};

use crate::measure::Row;
use crate::rows::{GROUPS, NAMES, store};

#[derive(Parser)]
struct Args {
    /// The rows to measure. The default is all.
    #[arg(value_parser = NAMES.to_vec())]
    rows: Vec<String>,
    /// Print one JSON object.
    #[arg(long)]
    json: bool,
    /// Rows that a build for another platform has measured.
    #[arg(long, hide = true)]
    include: Option<String>,
    /// Warm this cache, and print the peak memory for each pipeline.
    #[arg(long, hide = true)]
    memory_of: Option<PathBuf>,
}

#[derive(Default, Serialize, Deserialize)]
struct Results {
    rows: Vec<Row>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    if let Some(directory) = &args.memory_of {
        println!("{}", store::peak_bytes_per_pipeline(directory)?);
        return Ok(());
    }
    // SAFETY: there is no other thread yet.
    unsafe { materials::set_environment() };
    let included = args.include.as_deref().map(serde_json::from_str);
    let Results { mut rows } = included.transpose()?.unwrap_or_default();
    let wanted = |name: &str| args.rows.is_empty() || args.rows.iter().any(|row| row == name);
    for (names, measure) in GROUPS {
        if names.iter().any(|name| wanted(name)) {
            eprintln!("measuring {}", names.join(", "));
            rows.extend(measure()?.into_iter().filter(|row| wanted(&row.name)));
        }
    }
    rows.sort_by_key(|row| NAMES.iter().position(|&name| name == row.name));
    match args.json {
        true => println!("{}", serde_json::to_string(&Results { rows })?),
        false => print_table(&rows),
    }
    Ok(())
}

fn print_table(rows: &[Row]) {
    println!(
        "{:<12}{:>14}{:>14}{:>9}{:>8}",
        "row", "ours", "baseline", "ratio", "target"
    );
    for row in rows {
        let [ours, baseline] = [row.ours, row.baseline].map(|x| format!("{x:.2} {}", row.unit));
        let verdict = if row.met { "met" } else { "MISSED" };
        let (name, ratio, target) = (&row.name, row.ratio, row.target);
        println!("{name:<12}{ours:>14}{baseline:>14}{ratio:>9.3}{target:>8}  {verdict}");
    }
}
