//! A kill, a full disk and a damaged cache must leave a program running as it would alone.

use std::fs;
use std::path::{Path, PathBuf};

use super::catalogue::Program;
use super::pixels::Reference;
use super::rig::{Driver, Launch, Rig};
use super::run::Run;
use crate::{Result, folders};

const PAGE: usize = 4096;

/// How to tell that a program ran as usual, beside its exit code.
enum Usual {
    /// On lavapipe.
    Picture(Reference),
    /// On RADV, which draws nothing but has binaries to damage.
    Frames(f64),
}

pub struct Faults<'a> {
    rig: &'a Rig,
    program: &'a Program,
    driver: Driver,
    usual: Usual,
    /// What a run with no fault left.
    healthy_cache: PathBuf,
}

impl<'a> Faults<'a> {
    pub fn prepare(rig: &'a Rig, program: &'a Program, driver: Driver) -> Result<Self> {
        let launch = Launch::alone(program, driver);
        let usual = if driver == Driver::Lavapipe {
            Usual::Picture(Reference::take(rig, program)?)
        } else {
            let observed = rig.run("observed", launch.clone().observed())?;
            Usual::Frames(observed.summary()?.frames)
        };
        let faults = Self {
            rig,
            program,
            driver,
            usual,
            healthy_cache: rig.new_path(program, "cache"),
        };
        let healthy = faults.run("healthy", faults.launch(&faults.healthy_cache))?;
        healthy.summary()?;
        Ok(faults)
    }

    /// Kills the CLI and the program as the cache is made, then as it is written, then runs on it.
    pub fn check_kills(&self) -> Result<String> {
        let cache = self.rig.new_path(self.program, "cache");
        let moments: [(&str, &dyn Fn() -> bool); 2] = [
            ("killed opening", &|| cache.join("recipes.db").exists()),
            // A new database's log is shorter.
            ("killed saving", &|| {
                size(&cache.join("recipes.db-wal")) > 20 * PAGE as u64
            }),
        ];
        for (label, has_come) in moments {
            let mut running = self.rig.start(label, self.launch(&cache))?;
            if !running.wait_until(has_come)? {
                return Err(format!("{label}: the program ended first").into());
            }
        }
        let run = self.run("after kills", self.launch(&cache))?;
        self.rig.hitchless_does(&["verify".as_ref(), &cache])?;
        let warmed = run.summary()?.warmed;
        Ok(format!(
            "the next run warmed {warmed}, and its cache is sound"
        ))
    }

    /// With no room from the start, and with room for half of what a run leaves.
    pub fn check_full_disks(&self) -> Result<String> {
        let files = folders::files_in(&self.healthy_cache)?;
        let needed: u64 = files.iter().map(|file| size(file)).sum();
        for bytes in [PAGE as u64, needed / 2] {
            let disk = self.rig.new_path(self.program, "disk");
            let launch = self.launch(&disk.join("cache"));
            self.run("full disk", launch.with_small_disk(&disk, bytes))?;
        }
        let [least, half, all] = [PAGE as u64, needed / 2, needed].map(|bytes| bytes / 1024);
        Ok(format!("room for {least} and for {half} of {all} KiB"))
    }

    pub fn check_damage(&self) -> Result<String> {
        let kinds: [(&str, Damage); 3] = [
            ("flipped bits", |file| flip_bits(file)),
            ("cut short", |file| file.truncate(file.len() * 3 / 5)),
            ("overwritten", |file| file.fill(0xa5)),
        ];
        for (label, damage) in kinds {
            let cache = self.rig.new_path(self.program, "cache");
            folders::copy_all(&self.healthy_cache, &cache)?;
            for file in folders::files_in(&cache)? {
                let mut bytes = fs::read(&file)?;
                damage(&mut bytes);
                fs::write(file, bytes)?;
            }
            self.run(label, self.launch(&cache))?;
        }
        Ok(kinds.map(|(label, _)| label).join(", "))
    }

    fn launch(&self, cache: &Path) -> Launch {
        Launch::alone(self.program, self.driver).with_cache(cache)
    }

    fn run(&self, label: &str, launch: Launch) -> Result<Run> {
        let run = self.rig.run(label, launch)?;
        match &self.usual {
            Usual::Picture(reference) => reference.check(self.rig, &run)?,
            &Usual::Frames(usual) => {
                let frames = run.summary()?.frames;
                if frames != usual {
                    return run.fail(&format!("it showed {frames} frames, and not {usual}"));
                }
            }
        }
        Ok(run)
    }
}

type Damage = fn(&mut Vec<u8>);

/// Sparsely and only in the second half, so that a file opens and some of its values are wrong.
fn flip_bits(file: &mut [u8]) {
    let half = file.len() / 2;
    for byte in file.iter_mut().skip(half + PAGE / 3).step_by(3 * PAGE + 1) {
        *byte ^= 0x10;
    }
}

fn size(file: &Path) -> u64 {
    fs::metadata(file).map_or(0, |it| it.len())
}
