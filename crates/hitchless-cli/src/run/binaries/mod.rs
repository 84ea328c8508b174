//! Makes missing binaries before the program starts.
//!
//! `run` itself loads no driver. For each API it starts one child, which looks at the device and
//! hosts the workers, so that no crash or hang there keeps the program from running.

mod adapter;
mod maker;
mod stamp;

use std::collections::BTreeSet;
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use hitchless::tools::Archive;
use hitchless_guest::Settings;

pub use self::maker::perform;
use super::{Installation, Target, environment, note, process};
use crate::child::{self, Role};
use crate::device::Api;
use crate::output;

pub fn make_missing(settings: &Settings, target: &Target, installation: &Installation) {
    let Some(cache) = &settings.cache else {
        return;
    };
    // The program's own cache tells of a file that cannot be read, and repairs it.
    let summary = |path| Archive::open(path)?.summary();
    let summaries = settings.seeds.iter().chain([cache]).flat_map(summary);
    let recorded = BTreeSet::from_iter(summaries.flat_map(|summary| summary.apis.into_keys()));
    for api in [Api::Vulkan, Api::D3d12] {
        let make = || match maker_for(api, target, installation)? {
            Some(maker) => run(maker, api, settings, target),
            None => Ok(()),
        };
        if recorded.contains(&api.to_string()) {
            make().unwrap_or_else(give_up);
        }
    }
}

/// `None` where the program's device is out of reach, as it is inside Proton.
fn maker_for(api: Api, target: &Target, installation: &Installation) -> Result<Option<Command>> {
    if api == Api::Vulkan {
        return Ok(Some(Command::new(child::this_program()?)));
    }
    let mut maker = match (&target.wine, installation.windows_program()) {
        _ if cfg!(windows) => Command::new(child::this_program()?),
        (Some(wine), Some(program)) => {
            let mut wine = Command::new(wine);
            wine.arg(program);
            wine
        }
        _ => return Ok(None),
    };
    // The program's Agility SDK is looked for there.
    if let Some(folder) = target.windows_program.as_deref().and_then(Path::parent) {
        maker.current_dir(folder);
    }
    Ok(Some(maker))
}

fn run(mut maker: Command, api: Api, settings: &Settings, target: &Target) -> Result<()> {
    maker.args(Role::MakeMissingBinaries(api).arguments()?);
    maker.envs(target.variables.iter().cloned());
    settings.apply_to(&mut maker);
    environment::disable_layer(&mut maker);
    maker.stdin(Stdio::null()).stdout(io::stderr());
    process::tie_to_this_process(&mut maker);
    let status = maker.status()?;
    ensure!(
        status.success(),
        "the process that makes them ended with {status}"
    );
    Ok(())
}

fn give_up(error: anyhow::Error) {
    let cause = output::causes(&error);
    note(format_args!(
        "missing binaries are left to the background: {cause}"
    ));
}
