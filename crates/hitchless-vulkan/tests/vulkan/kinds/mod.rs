//! What only recent drivers have, under a current validation layer: `cargo xtask test` runs these on
//! Mesa 25. Each program is recorded in one process and warmed in another, through the blocking calls
//! and through the layer.

mod application;
mod extensions;
mod libraries;
mod ray_tracing;
mod shader_objects;
#[cfg(target_os = "linux")]
mod unchanged;

use std::collections::BTreeSet;
use std::path::Path;

use hitchless::tools::Archive;
use hitchless::{Binaries, Cache};
use hitchless_vulkan::Description;
use hitchless_vulkan::device::{AdapterChoice, Device};

use self::application::Application;
use crate::child;
use crate::fixtures::backend;

/// Creates its objects, and returns its pixels if it draws and the adapter can.
type Program = fn(&mut Application<'_>) -> Option<Vec<u8>>;

const LAVAPIPE: &str = "lavapipe";
const RADV: &str = "amd-offline:navi21";

/// `recipes` is how many descriptions the program makes on each of `adapters`.
fn assert_recorded_and_warmed(program: Program, adapters: &[&str], recipes: u64) {
    if let Some(arguments) = child::arguments() {
        return match &*Vec::from_iter(arguments.iter().map(String::as_str)) {
            [adapter, "warm", directory] => warm(adapter, directory.as_ref()),
            [adapter, directory] => play(program, adapter, directory.as_ref()),
            arguments => play_unchanged(program, arguments[0]),
        };
    }
    for adapter in adapters {
        let folder = tempfile::tempdir().unwrap();
        let environment = adapter.parse::<AdapterChoice>().unwrap().environment();
        let run = || child::run(&[adapter, folder.path().to_str().unwrap()], &environment);
        assert_eq!(run(), format!("warmed 0, made {recipes}"), "{adapter}");
        assert_eq!(run(), format!("warmed {recipes}, made 0"), "{adapter}");
        assert_survives_fossilize(folder.path());
        #[cfg(target_os = "linux")]
        assert_served_by_the_layer(adapter, recipes);
    }
}

#[cfg(target_os = "linux")]
fn assert_served_by_the_layer(adapter: &str, recipes: u64) {
    let installed = crate::layer::Installation::new(adapter);
    let alone = installed.run_without_layer(&[adapter]).report();
    for misses in [recipes, 0] {
        let run = installed.run(&[adapter]);
        assert_eq!(run.report(), alone, "the pixels differ on {adapter}");
        let counts = (run.summary.misses, run.summary.unrecorded);
        assert_eq!(counts, (misses, 0), "{adapter}: {:?}", run.notices);
        if adapter == RADV {
            assert_eq!(run.summary.hits, recipes - misses);
            assert_eq!(run.summary.loaded, run.summary.warmed);
        }
        // As `hitchless run` does, since a deferred creation leaves no binary.
        installed.run_without_layer(&[adapter, "warm", installed.cache().to_str().unwrap()]);
    }
}

fn warm(adapter: &str, directory: &Path) {
    let device = Device::open(&adapter.parse().unwrap()).unwrap();
    let cache = Cache::builder(backend(&device)).binaries(Binaries::Blobs);
    let cache = cache.directory(directory).open().unwrap();
    assert_eq!(cache.warm_up().wait().failed, 0);
}

/// With the driver's own calls, which a layer may be serving.
fn play_unchanged(program: Program, adapter: &str) {
    let device = Device::open_validated(&adapter.parse().unwrap()).unwrap();
    let log = device.validation_log();
    let pixels = program(&mut Application::new(&device, None));
    drop(device);
    assert_eq!(log.take(), [""; 0]);
    child::report(hitchless::Part::shader(pixels.unwrap_or_default()).key());
}

fn play(program: Program, adapter: &str, directory: &Path) {
    let device = Device::open_validated(&adapter.parse().unwrap()).unwrap();
    let log = device.validation_log();
    let direct = program(&mut Application::new(&device, None));
    assert_eq!(log.take(), [""; 0], "the program itself is invalid");

    let cache = Cache::builder(backend(&device)).binaries(Binaries::Blobs);
    let cache = cache.directory(directory).open().unwrap();
    let warm_up = cache.warm_up();
    let warmed = warm_up.wait();
    assert_eq!(warmed.failed, 0, "{:?}", warm_up.failures());
    let before = cache.statistics();
    if !device.adapter().can_draw() {
        assert_eq!((before.loaded, before.compiled), (warmed.total, 0));
    }
    let cached = program(&mut Application::new(&device, Some(&cache)));
    let after = cache.statistics();
    assert_eq!(
        (after.unrecorded, after.failed),
        (0, 0),
        "{:?}",
        cache.notices()
    );
    assert!(cached == direct, "the pixels differ");
    if let Some(pixels) = direct {
        assert!(
            BTreeSet::from_iter(pixels.chunks(4)).len() > 20,
            "nothing was drawn"
        );
    }
    drop((warm_up, cache, device));
    assert_eq!(log.take(), [""; 0]);
    let made = after.compiled + after.loaded - before.compiled - before.loaded;
    child::report(format_args!("warmed {}, made {made}", warmed.total));
}

fn assert_survives_fossilize(directory: &Path) {
    let archive = Archive::open(directory).unwrap();
    let recipes = archive.recipes().unwrap().into_iter();
    let all: Vec<Description> = recipes
        .map(|it| archive.description(&it).unwrap())
        .collect();
    #[cfg(feature = "foz")]
    crate::foz::assert_round_trip(&all);
    assert!(!all.is_empty());
}
