//! Warm-up on a production compiler, against a raw loop of driver calls.
//!
//! Each run has a new device, so that nothing is left in the driver's memory.

use std::fs;
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use hitchless::{Cache, Mode, Statistics};

use crate::materials;
use crate::measure::{Row, medians, milliseconds_since};
use crate::raw_vulkan::{Assets, Objects};
use crate::recordings::copy;

const THREADS: usize = 2;
/// A compile run varies by more than the 5% that its target allows, so three would not do.
const COLD_ROUNDS: usize = 7;

pub fn warm_up() -> Result<Vec<Row>> {
    let descriptions = materials::descriptions()?;
    let (count, assets) = (descriptions.len() as u64, Assets::new(&descriptions)?);
    let recipes = materials::recipes(&descriptions)?;
    // A shader that is alive anywhere in the process is not scanned again, which would flatter us.
    drop(descriptions);

    let mut with_binaries = None;
    let cold = medians(
        COLD_ROUNDS,
        [
            &mut || {
                let directory = with_binaries.insert(copy(recipes.path())?);
                let (time, statistics) = ours(directory.path(), true)?;
                ensure!(statistics.compiled == count, "{statistics:?}");
                Ok(time)
            },
            &mut || {
                let (device, start) = (materials::device()?, Instant::now());
                let _objects = Objects::create(device.raw(), &assets, None, THREADS)?;
                Ok(milliseconds_since(start))
            },
        ],
    )?;

    let directory = with_binaries.expect("it ran");
    let file = tempfile::NamedTempFile::new()?;
    let device = materials::device()?;
    let data = Objects::create(device.raw(), &assets, Some(&[]), THREADS)?.cache_data()?;
    fs::write(&file, &data)?;
    let warm = medians(
        21,
        [
            &mut || {
                let (time, statistics) = ours(directory.path(), false)?;
                ensure!(statistics.loaded == count, "{statistics:?}");
                Ok(time)
            },
            &mut || {
                let (device, start) = (materials::device()?, Instant::now());
                let read = fs::read(&file)?;
                let objects = Objects::create(device.raw(), &assets, Some(&read), 1)?;
                let time = milliseconds_since(start);
                let grew = objects.cache_data()?.len() > data.len();
                ensure!(!grew, "the baseline compiled something");
                Ok(time)
            },
        ],
    )?;
    Ok(vec![
        Row::new("cold", cold, "ms", 1.05),
        Row::new("warm", warm, "ms", 1.0),
        Row::new("warm_gain", [warm[0], cold[0]], "ms", 0.02),
    ])
}

/// From opening the cache to the last pipeline, or with `flush` to the last binary on disk.
fn ours(directory: &Path, flush: bool) -> Result<(f64, Statistics)> {
    let (device, start) = (materials::device()?, Instant::now());
    let builder = Cache::builder(materials::backend(&device)).directory(directory);
    let cache = builder.workers(THREADS).mode(Mode::Loading).open()?;
    cache.warm_up().wait();
    if flush {
        cache.flush()?;
    }
    Ok((milliseconds_since(start), cache.statistics()))
}
