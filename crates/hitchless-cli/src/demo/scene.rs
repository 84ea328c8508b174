//! What each frame shows: a walk that meets new materials in bursts, the same in every run.

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use hitchless::Description;
use hitchless_shaders::{Api, Build, Error};

pub const FRAME_TIME: Duration = Duration::from_nanos(1_000_000_000 / 60);

/// The relative size of each burst.
const BURSTS: [usize; 12] = [3, 1, 4, 2, 6, 1, 3, 8, 2, 5, 1, 4];
const FRAMES_BETWEEN_BURSTS: usize = 18;
/// A burst comes into view over this many frames.
const FRAMES_IN_A_BURST: usize = 4;
const QUIET_OPENING: usize = 12;

pub struct Material<S> {
    pub name: String,
    pub description: Description<S>,
    /// A place in the scene's materials.
    pub fallback: Option<usize>,
}

/// The first `limit` distinct pipelines of a build, and their fallbacks.
pub fn materials<S: Api>(build: &Build<S>, limit: usize) -> Result<Vec<Material<S>>, Error> {
    let by_name: HashMap<_, _> = build.pipelines().iter().map(|it| (it.name(), it)).collect();
    let (mut materials, mut places) = (Vec::<Material<S>>::new(), HashMap::new());
    for pipeline in build.pipelines() {
        if materials.len() >= limit {
            break;
        }
        let fallback = pipeline
            .fallback()
            .and_then(|name| by_name.get(name).copied());
        let mut fallback_place = None;
        for pipeline in fallback.into_iter().chain([pipeline]) {
            let description = pipeline.description().map_err(Clone::clone)?;
            fallback_place = Some(*places.entry(description.key()).or_insert_with(|| {
                materials.push(Material {
                    name: pipeline.name().to_owned(),
                    description: description.clone(),
                    fallback: fallback_place,
                });
                materials.len() - 1
            }));
        }
    }
    Ok(materials)
}

/// The materials that each frame draws: those of the last two bursts. Few make a short scene.
pub fn frames(materials: usize) -> Vec<Range<usize>> {
    let bursts = &BURSTS[..materials.div_ceil(8).clamp(1, BURSTS.len())];
    let met_after = |count: usize| {
        materials * bursts[..count].iter().sum::<usize>() / bursts.iter().sum::<usize>()
    };
    let mut frames = vec![0..0; QUIET_OPENING];
    for count in 1..=bursts.len() {
        let (oldest, burst) = (
            met_after(count.saturating_sub(2)),
            met_after(count - 1)..met_after(count),
        );
        frames.extend((1..=FRAMES_BETWEEN_BURSTS).map(|frame| {
            let met = (burst.len() * frame).div_ceil(FRAMES_IN_A_BURST);
            oldest..burst.end.min(burst.start + met)
        }));
    }
    frames
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_material_is_drawn() {
        for materials in [1, 7, 9, 300, 4096] {
            let drawn = BTreeSet::from_iter(frames(materials).into_iter().flatten());
            assert!(drawn.into_iter().eq(0..materials), "{materials}");
        }
    }
}
