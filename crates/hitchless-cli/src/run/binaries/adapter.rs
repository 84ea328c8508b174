//! Finds the adapter that the program will use, among those of its own environment.

use std::path::Path;

use anyhow::{Result, bail};
use hitchless::RunLog;
use hitchless::backend::{Backend, Driver};
use hitchless::tools::Archive;

use crate::device::{Device, Kind, Selection};
use crate::recipes::{first_uses, last_played};

/// Takes the GPU of the program's last run, or else the first one, and gives its driver. `None` if
/// binaries made there would be of no use.
pub fn choose<D: Device>(selection: &mut Selection, cache: &Path) -> Result<Option<Driver>> {
    let mut runs = Archive::open(cache)
        .and_then(|it| it.runs())
        .unwrap_or_default();
    runs.retain(|run| run.api == selection.api.to_string());
    let last = last_played(&runs).map(|place| gpu_of(&runs[place].driver));
    let (mut chosen, mut refusal) = (None, None);
    // Always by index, as the default may be a GPU that is not there.
    for index in 0..D::count()? {
        selection.adapter = Some(index.to_string());
        let device = match selection.open::<D>() {
            Ok(device) => device,
            Err(error) => {
                refusal.get_or_insert(error);
                continue;
            }
        };
        let driver = device.backend()?.driver();
        let is_gpu = device.kind() != Kind::Software;
        let is_wanted = last.map_or(is_gpu, |gpu| gpu == gpu_of(driver.name()));
        if is_wanted
            || chosen
                .as_ref()
                .is_none_or(|&(_, _, kind)| is_gpu && kind == Kind::Software)
        {
            let driver = device.describe(index)?.blobs.then_some(driver);
            chosen = Some((index, driver, device.kind()));
        }
        if is_wanted {
            break;
        }
    }
    let Some((index, driver, _)) = chosen else {
        return refusal.map_or_else(|| bail!("there is no adapter"), Err);
    };
    selection.adapter = Some(index.to_string());
    Ok(driver.filter(|driver| !was_passed_over(driver.name(), &runs)))
}

/// A driver's name is that of its GPU, a comma, and its version.
fn gpu_of(driver: &str) -> &str {
    driver.split_once(", ").map_or(driver, |(gpu, _)| gpu)
}

/// Whether binaries were made for this driver and the program then ran on another, as it does
/// behind a script that chooses its own.
fn was_passed_over(driver: &str, runs: &[RunLog]) -> bool {
    let newest = runs.iter().rposition(|run| run.driver == driver);
    newest.is_some_and(|newest| {
        let is_played = |run: &RunLog| first_uses(run) > 0;
        !is_played(&runs[newest]) && runs[newest..].iter().any(is_played)
    })
}
