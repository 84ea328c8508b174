//! The child that finds out whether binaries are missing, and has workers make them.

use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{process, thread};

use anyhow::{Context, Result, anyhow, ensure};
use hitchless::Binaries;
use hitchless::backend::Driver;
use hitchless_guest::Settings;
use hitchless_warm::Warmer;

use super::stamp::Stamp;
use super::{adapter, give_up};
use crate::creation::{self, Summary};
use crate::device::recorded::RecordedDevices;
use crate::device::{Api, Device, Selection, on_device};
use crate::output::counted;
use crate::run::{self, note, say};
use crate::units;

/// For opening a device. The workers have timeouts of their own.
const PATIENCE: Duration = Duration::from_secs(30);
/// Where games keep the Agility SDK, from their own folder.
const SDK_FOLDERS: [&str; 3] = ["D3D12", "D3D12/x64", "."];

pub fn perform(api: Api) {
    run::process::ignore_file_size_limit();
    make(api, &Settings::from_environment()).unwrap_or_else(give_up);
}

fn make(api: Api, settings: &Settings) -> Result<()> {
    let cache = settings.cache.as_deref().context("there is no cache")?;
    let seeds = Vec::from_iter(
        settings
            .seeds
            .iter()
            .map(|seed| &**seed)
            .filter(|it| it.exists()),
    );
    let like = RecordedDevices::find(api, Some(cache), &seeds);
    let mut selection = Selection {
        api,
        adapter: None,
        agility_sdk: None,
    };
    if api == Api::D3d12 && like.have_agility_sdk() {
        let has_sdk = |folder: &&str| Path::new(folder).join("D3D12Core.dll").is_file();
        selection.agility_sdk = SDK_FOLDERS.into_iter().find(has_sdk).map(Into::into);
    }
    let look = || on_device!(api, driver_with_work(&mut selection, &like, cache, &seeds));
    let Some(driver) = or_exit_if_hung(look)? else {
        return Ok(());
    };
    let warmer = Warmer::new()
        .directory(cache)
        .binaries(Binaries::Blobs)
        .only_missing();
    let warmer = seeds.iter().fold(warmer, Warmer::seed);
    let made = creation::in_workers(&selection, &like, warmer)?;
    Stamp::now(cache, &seeds, api, &driver).save(cache, &driver);
    tell(&made, &driver);
    Ok(())
}

/// Chooses the program's adapter, and gives its driver if that has binaries to make.
fn driver_with_work<D: Device>(
    selection: &mut Selection,
    like: &RecordedDevices,
    cache: &Path,
    seeds: &[&Path],
) -> Result<Option<Driver>> {
    let Some(driver) = adapter::choose::<D>(selection, cache)? else {
        return Ok(None);
    };
    if !Stamp::now(cache, seeds, selection.api, &driver).shows_new_work(cache, &driver) {
        return Ok(None);
    }
    // What a Vulkan driver lacks, the program will do without too. Another runtime is no such case.
    if selection.api == Api::D3d12 {
        let (_, differences) = like.open::<D>(selection)?;
        ensure!(differences.is_empty(), "{}", differences.join("; "));
    }
    Ok(Some(driver))
}

fn or_exit_if_hung<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let (_until_done, done) = mpsc::channel::<()>();
    thread::Builder::new().spawn(move || {
        if done.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            give_up(anyhow!("the driver gave no answer in {PATIENCE:?}"));
            // An exit would wait for the driver.
            process::abort();
        }
    })?;
    work()
}

fn tell(made: &Summary, driver: &Driver) {
    if made.compiled > 0 {
        let (pipelines, driver) = (counted(made.compiled, "pipeline"), driver.name());
        let took = units::span(Duration::from_secs_f64(made.seconds));
        say(format_args!("compiled {pipelines} for {driver} in {took}"));
    }
    if let Some(first) = made.failures.first() {
        let (pipelines, name) = (counted(made.failed, "pipeline"), &first.name);
        let reason = first.error.lines().next().unwrap_or_default();
        note(format_args!(
            "{pipelines} did not compile, such as {name:?}: {reason}"
        ));
    }
}
