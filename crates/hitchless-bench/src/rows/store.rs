//! Opening, saving, memory and the tools, on large caches.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::sync::mpsc;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use hitchless::tools::{Archive, Merge, Prune, verify};
use hitchless::{Cache, Event, Mode};
use hitchless_simulated::{Simulated, material};

use crate::measure::{Row, medians, milliseconds, milliseconds_since};
use crate::recordings::{copy, record};

const LARGE: u32 = 300_000;

/// The rows that share one cache of 300,000 recipes.
pub fn large() -> Result<Vec<Row>> {
    let large = record(Simulated::default(), LARGE)?;
    Ok(vec![
        open(large.path())?,
        memory(large.path())?,
        scale(large.path())?,
    ])
}

fn open(large: &Path) -> Result<Row> {
    let small = record(Simulated::default(), 3_000)?;
    let to_first_pipeline = |directory: &Path| {
        let (sender, created) = mpsc::channel();
        let start = Instant::now();
        let cache = (Cache::builder(Simulated::default()).directory(directory))
            .mode(Mode::Loading)
            .on_event(move |event| {
                if let Event::Created { .. } = event {
                    let _ = sender.send(milliseconds_since(start));
                }
            })
            .open()?;
        let _warm_up = cache.warm_up();
        Ok(created.recv()?)
    };
    let figures = medians(
        15,
        [&mut || to_first_pipeline(large), &mut || {
            to_first_pipeline(small.path())
        }],
    )?;
    Ok(Row::new("open", figures, "ms", 2.0))
}

/// Measured in a new process, whose peak is its own.
fn memory(large: &Path) -> Result<Row> {
    let [bytes] = medians(
        3,
        [&mut || {
            let mut child = Command::new(std::env::current_exe()?);
            let output = child.arg("--memory-of").arg(large).output()?;
            ensure!(
                output.status.success(),
                "{}",
                String::from_utf8_lossy(&output.stderr)
            );
            Ok(String::from_utf8(output.stdout)?.trim().parse()?)
        }],
    )?;
    Ok(Row::new("memory", [bytes, 1024.0], "B", 1.0))
}

pub fn peak_bytes_per_pipeline(directory: &Path) -> Result<f64> {
    let before = peak_resident_bytes()?;
    let cache = Cache::builder(Simulated::default())
        .directory(directory)
        .open()?;
    cache.warm_up().wait();
    ensure!(cache.statistics().live == u64::from(LARGE));
    Ok((peak_resident_bytes()? - before) / f64::from(LARGE))
}

fn peak_resident_bytes() -> Result<f64> {
    let status = fs::read_to_string("/proc/self/status").context("this row needs Linux")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.context("no VmHWM")?.trim_end_matches("kB").trim();
    Ok(kibibytes.parse::<f64>()? * 1024.0)
}

fn scale(large: &Path) -> Result<Row> {
    type Tool = fn(&Path) -> Result<f64>;
    let tools: [(&str, Tool); 4] = [
        ("merge", |cache| {
            let out = tempfile::tempdir()?;
            milliseconds(|| Ok(Merge::new([cache]).write(out.path().join("seed"))?))
        }),
        ("verify", |cache| {
            milliseconds(|| {
                ensure!(verify(cache)?.problems.is_empty());
                Ok(())
            })
        }),
        ("inspect", |cache| {
            milliseconds(|| Ok(Archive::open(cache)?.summary()?))
        }),
        ("prune", |cache| {
            let cache = copy(cache)?;
            milliseconds(|| Ok(Prune::new().min_runs(1).run(&cache)?))
        }),
    ];
    let small = record(Simulated::default(), LARGE / 10)?;
    let mut rows = Vec::new();
    for (name, tool) in tools {
        let figures = medians(3, [&mut || tool(large), &mut || tool(small.path())])?;
        eprintln!(
            "  {name}: {:.0} ms against {:.0} ms",
            figures[0], figures[1]
        );
        rows.push(Row::new("scale", figures, "ms", 12.0));
    }
    let worst = rows.into_iter().max_by(|a, b| a.ratio.total_cmp(&b.ratio));
    worst.context("no tools")
}

pub fn save() -> Result<Vec<Row>> {
    const STORED: u32 = 30_000;
    const BINARY_BYTES: usize = 10_000;
    let backend = Simulated::default().binary_bytes(BINARY_BYTES);
    let directory = record(backend.clone(), STORED)?;
    let cache = Cache::builder(backend).directory(directory.path()).open()?;
    cache.warm_up().wait();
    ensure!(cache.statistics().loaded == u64::from(STORED));
    let mut new = STORED..;
    let mut ours = || {
        for number in new.by_ref().take(10) {
            cache.request(material(number)).wait()?;
        }
        milliseconds(|| Ok(cache.flush()?))
    };
    // Already serialised, which a real rewrite would have to do too. Neither side syncs.
    let whole = vec![7; (STORED as usize + 10) * BINARY_BYTES];
    let (temporary, file) = (
        directory.path().join("whole.tmp"),
        directory.path().join("whole"),
    );
    let mut rewrite = || {
        let elapsed = milliseconds(|| {
            let mut out = BufWriter::new(fs::File::create(&temporary)?);
            out.write_all(&whole)?;
            drop(out.into_inner()?);
            Ok(fs::rename(&temporary, &file)?)
        });
        // Untimed, and before the kernel starts writing it out under the next contender.
        fs::remove_file(&file)?;
        elapsed
    };
    let figures = medians(11, [&mut ours, &mut rewrite])?;
    Ok(vec![Row::new("save", figures, "ms", 0.02)])
}
