//! Compares a program's last frame on lavapipe, with Hitchless and without.

use super::assets::{self, Assets};
use super::catalogue::{self, Program};
use super::display::Picture;
use super::rig::{Driver, Launch, Rig};
use super::run::Run;
use crate::Result;

/// An empty window, with a frame and a title, has fewer.
const FEWEST_COLORS: usize = 100;

/// What a program leaves on the screen when it runs alone.
pub struct Reference(Picture);

impl Reference {
    pub fn take(rig: &Rig, program: &Program) -> Result<Self> {
        let run = rig.run("pixels alone", Launch::alone(program, Driver::Lavapipe))?;
        let picture = last_frame(rig, &run)?;
        if picture.colors() < FEWEST_COLORS {
            return run.fail("the picture is blank");
        }
        Ok(Self(picture))
    }

    /// `run` must be the rig's latest.
    pub fn check(&self, rig: &Rig, run: &Run) -> Result {
        match self.pixels_unlike(rig, run)? {
            0 => Ok(()),
            count => run.fail(&format!("{count} pixels differ")),
        }
    }

    fn pixels_unlike(&self, rig: &Rig, run: &Run) -> Result<usize> {
        Ok(last_frame(rig, run)?.pixels_unlike(&self.0))
    }
}

fn last_frame(rig: &Rig, run: &Run) -> Result<Picture> {
    let picture = rig.display.picture()?;
    picture.save(&run.folder.join("picture.ppm"))?;
    Ok(picture)
}

/// A wrong pipeline would fail every try.
pub fn check_cold_and_warm(rig: &Rig, program: &Program) -> Result<String> {
    let retries = if program.may_lose_last_frame { 4 } else { 0 };
    let first = compare_cold_and_warm(rig, program);
    (0..retries).fold(first, |outcome, _| {
        outcome.or_else(|_| compare_cold_and_warm(rig, program))
    })
}

fn compare_cold_and_warm(rig: &Rig, program: &Program) -> Result<String> {
    let reference = Reference::take(rig, program)?;
    let cache = rig.new_path(program, "cache");
    let launch = Launch::alone(program, Driver::Lavapipe).with_cache(&cache);

    let cold = rig.run("pixels cold", launch.clone())?;
    reference.check(rig, &cold)?;
    cold.summary()?;
    let warm = rig.run("pixels warm", launch)?;
    reference.check(rig, &warm)?;
    let warmed = warm.summary()?.warmed;
    if warmed == 0. {
        return warm.fail("the warm run warmed nothing");
    }
    Ok(format!("{} colours, {warmed} warmed", reference.0.colors()))
}

/// Shows that the comparison can fail: one wrong factor in one of Dolphin's shaders must be seen.
pub fn check_a_wrong_shader_shows(rig: &Rig, assets: &Assets) -> Result<String> {
    let [right, wrong] =
        [assets::SHORT_LOG, assets::ALTERED_LOG].map(|log| catalogue::dolphin(&assets.path(log)));
    let reference = Reference::take(rig, &right)?;
    let run = rig.run("pixels altered", Launch::alone(&wrong, Driver::Lavapipe))?;
    match reference.pixels_unlike(rig, &run)? {
        0 => run.fail("the pictures are the same"),
        count => Ok(format!("{count} pixels differ")),
    }
}
