//! Short ways to open caches and play frames.

use std::collections::HashMap;
use std::path::Path;
use std::sync::LazyLock;

use hitchless::tools::Merge;
use hitchless::{Cache, CacheBuilder, Frame, Key, Mode, PipelineId, Readiness};
use hitchless_simulated::{Simulated, material};

pub type Sim = Cache<Simulated>;

pub fn in_memory(backend: &Simulated) -> CacheBuilder<Simulated> {
    Cache::builder(backend.clone()).memory_only().workers(1)
}

/// Nothing is created unless the test waits for it.
pub fn paused(backend: &Simulated) -> Sim {
    in_memory(backend).mode(Mode::Paused).open().unwrap()
}

pub fn on_disk(backend: &Simulated, directory: &Path) -> CacheBuilder<Simulated> {
    Cache::builder(backend.clone())
        .directory(directory)
        .workers(1)
}

pub fn submit(cache: &Sim, number: u32) -> PipelineId {
    let request = cache.request(material(number));
    request.label(format!("m{number}")).submit().unwrap()
}

/// Requests a material and waits for it.
pub fn make(cache: &Sim, number: u32) -> PipelineId {
    let id = submit(cache, number);
    cache.wait(id).unwrap();
    id
}

/// One run that uses these materials in this order. Each is a miss unless it was recorded, which
/// [`make`] cannot promise: a worker may finish between its request and its wait.
pub fn record(builder: CacheBuilder<Simulated>, materials: impl IntoIterator<Item = u32>) {
    let cache = builder.open().unwrap();
    for number in materials {
        let request = cache.request(material(number));
        request.label(format!("m{number}")).wait().unwrap();
    }
}

/// Writes a seed of one run that uses these materials in this order.
pub fn write_seed(path: &Path, materials: impl IntoIterator<Item = u32>) {
    let recording = tempfile::tempdir().unwrap();
    record(on_disk(&Simulated::default(), recording.path()), materials);
    Merge::new([recording.path()]).write(path).unwrap();
}

/// The materials below 2,000 that a warm-up would take, in order.
pub fn listed(cache: &Sim) -> Vec<u32> {
    static NUMBERS: LazyLock<HashMap<Key, u32>> = LazyLock::new(|| {
        (0..2000)
            .map(|number| (material(number).key(), number))
            .collect()
    });
    cache
        .warm_up_with()
        .list()
        .iter()
        .map(|key| NUMBERS[key])
        .collect()
}

/// What a draw gets, as text such as `fallback 3`.
pub fn drawn(frame: &Frame<Simulated>, id: PipelineId) -> String {
    match frame.get(id) {
        Readiness::Ready(pipeline) => format!("ready {}", pipeline.material),
        Readiness::Fallback(pipeline) => format!("fallback {}", pipeline.material),
        Readiness::Compiling => "compiling".to_owned(),
        Readiness::Failed(error) => error.to_string(),
    }
}

/// Of this thread.
#[cfg(target_os = "linux")]
pub fn niceness() -> i32 {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
    let mut after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
    after_name.nth(16).unwrap().parse().unwrap()
}
