//! What a background warm-up on a production compiler costs the frames that run beside it.

use std::hint::black_box;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use hitchless::{Cache, Mode};
use hitchless_vulkan::Description;

use crate::materials;
use crate::measure::{Row, medians, milliseconds_since, percentile};
use crate::recordings::copy;

const GETS: usize = 5_000;
const PIPELINES_DRAWN: usize = 20;
const FRAMES: usize = 300;
const FRAME_INTERVAL: Duration = Duration::from_micros(16_667);
/// Half a frame's worth of work, on the machine in the manual.
const WORK_PASSES: usize = 40;

pub fn frame() -> Result<Vec<Row>> {
    let mut drawn = materials::descriptions()?;
    let recipes = materials::recipes(&drawn)?;
    drawn.truncate(PIPELINES_DRAWN);
    let run = |warming| p99(copy(recipes.path())?.path(), &drawn, warming);
    let figures = medians(7, [&mut || run(true), &mut || run(false)])?;
    Ok(vec![Row::new("frame", figures, "ms", 1.05)])
}

fn p99(directory: &Path, drawn: &[Description], warming: bool) -> Result<f64> {
    let device = materials::device()?;
    let builder = Cache::builder(materials::backend(&device)).directory(directory);
    let cache = builder.mode(Mode::Background).open()?;
    let ids = (drawn.iter().cycle().take(GETS))
        .map(|description| cache.request(description.clone()).own_id().submit())
        .collect::<Result<Vec<_>, _>>()?;
    ids.iter().try_for_each(|&id| cache.wait(id).map(drop))?;
    cache.flush()?;

    let mut world = vec![1_u64; 1 << 16];
    let warm_up = warming.then(|| cache.warm_up());
    let mut times = Vec::new();
    for finished in 0..FRAMES as u64 {
        let start = Instant::now();
        let frame = cache.begin_frame(finished);
        simulate(&mut world);
        let ready = ids.iter().filter_map(|&id| frame.get(id).pipeline());
        ensure!(ready.count() == GETS);
        drop(frame);
        times.push(milliseconds_since(start));
        thread::sleep(FRAME_INTERVAL.saturating_sub(start.elapsed()));
    }
    if let Some(progress) = warm_up.map(|warm_up| warm_up.progress()) {
        let busy_throughout = progress.done > 2 * PIPELINES_DRAWN as u64 && !progress.finished;
        ensure!(busy_throughout, "the warm-up did not last: {progress:?}");
    }
    Ok(percentile(times, 99))
}

/// Fixed work that also uses the processor's caches, as a game's does.
fn simulate(world: &mut [u64]) {
    let mut carry = 0_u64;
    for _ in 0..WORK_PASSES {
        for value in world.iter_mut() {
            carry = (carry ^ *value)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .rotate_left(23);
            *value = carry;
        }
    }
    black_box(carry);
}
