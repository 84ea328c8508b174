//! Workers beside a game that has builds, formats and seeds without shaders.

use std::convert::Infallible;
use std::ops::{ControlFlow, Range};
use std::path::PathBuf;

use hitchless::backend::DeviceRecord;
use hitchless::tools::{Archive, Merge, set_format};
use hitchless::{Binaries, Cache, CacheBuilder, Format, Key, limits};
use hitchless_simulated::{Simulated, material};
use hitchless_warm::Warmer;

use crate::rig::{Rig, counts, items, run, run_with_notices};

fn game(rig: &Rig) -> CacheBuilder<Simulated> {
    Cache::builder(Simulated::default()).directory(rig.path("cache"))
}

fn play(game: CacheBuilder<Simulated>, materials: Range<u32>) {
    let cache = game.open().unwrap();
    for number in materials {
        cache.request(material(number)).wait().unwrap();
    }
}

fn seed(rig: &Rig, name: &str, materials: Range<u32>, has_shaders: bool) -> PathBuf {
    let recording = tempfile::tempdir().unwrap();
    play(game(rig).directory(recording.path()), materials);
    let merge = Merge::new([recording.path()]).without_shaders(!has_shaders);
    merge.write(rig.path(name)).unwrap();
    rig.path(name)
}

fn shader(key: Key) -> Option<Vec<u8>> {
    let mut shaders = (0..40).map(|number| material(number).state().shader.clone());
    Some(shaders.find(|shader| shader.key() == key)?.bytes().to_vec())
}

fn warmed(warmer: Warmer) -> u64 {
    let summary = run(warmer).unwrap();
    summary.compiled + summary.loaded
}

fn archive(rig: &Rig) -> Archive {
    Archive::open(rig.path("cache")).unwrap()
}

#[test]
fn the_device_of_a_worker_is_not_taken_for_that_of_the_game() {
    let device = |name| Simulated::default().device(DeviceRecord::new().with("of", name));
    let rig = Rig::serving(|worker, _| worker.serve(device("tool")));
    play(
        Cache::builder(device("game")).directory(rig.path("cache")),
        0..1,
    );
    rig.build();
    let devices = archive(&rig).devices("simulated").unwrap();
    assert_eq!(devices, [DeviceRecord::new().with("of", "game")]);
}

#[test]
fn a_run_with_other_seeds_than_those_of_the_game_begins_no_build() {
    let rig = Rig::sound();
    let main = seed(&rig, "main", 0..5, true);
    play(game(&rig).seed(&main), 0..8);
    run(rig.warmer().seed(seed(&rig, "dlc", 20..22, true))).unwrap();
    assert_eq!(archive(&rig).dormant().unwrap(), []);
    let cache = game(&rig).seed(&main).open().unwrap();
    assert_eq!(
        cache.warm_up().wait().total,
        8,
        "the player's own are still in the loading bar"
    );
}

#[test]
fn recording_is_not_playing_a_build() {
    let rig = Rig::sound();
    play(game(&rig).build_id("1"), 100..103);
    run(rig.warmer().build_id("2").items(items())).unwrap();
    let cache = game(&rig).build_id("2").open().unwrap();
    assert_eq!(cache.warm_up().wait().total, 40, "the items are of build 2");
    drop(cache);
    drop(game(&rig).build_id("3").open().unwrap());
    assert_eq!(
        archive(&rig).dormant().unwrap(),
        [],
        "build 2 was never played"
    );
}

#[test]
fn a_build_id_leaves_out_what_the_game_will_and_changes_nothing() {
    let rig = Rig::sound();
    play(game(&rig).build_id("1"), 0..3);
    play(game(&rig).build_id("2"), 3..5);
    assert_eq!(warmed(rig.warmer().build_id("3")), 2);
    assert_eq!(warmed(rig.warmer().build_id("2")), 5);
    assert_eq!(archive(&rig).dormant().unwrap(), []);
}

#[test]
fn a_directory_is_upgraded_unless_it_is_to_keep_its_format() {
    let rig = Rig::sound();
    set_format(rig.path("cache"), Format::V1).unwrap();
    run(rig.warmer().keep_format().items(items())).unwrap();
    assert_eq!(archive(&rig).format().unwrap(), Format::V1);
    rig.warm();
    assert_eq!(archive(&rig).format().unwrap(), Format::V2);
}

#[test]
fn the_host_supplies_the_shaders_that_a_seed_lacks() {
    let rig = Rig::sound();
    let seed = seed(&rig, "seed", 0..40, false);
    let warmer = || rig.warmer().memory_only().seed(&seed);
    let failures = run(warmer()).unwrap().failures;
    assert!(
        failures[39].reason.contains("no shader source"),
        "{failures:?}"
    );
    assert_eq!(
        counts(&run(warmer().shader_source(shader)).unwrap()),
        [40, 0, 0, 0]
    );

    let backend = || Ok::<_, Infallible>(Simulated::default());
    let summary =
        (warmer().shader_source(shader)).run_in_process(backend, |_| ControlFlow::Continue(()));
    assert_eq!(counts(&summary.unwrap()), [40, 0, 0, 0]);
}

#[test]
fn a_bad_answer_costs_only_the_pipelines_of_that_shader() {
    let rig = Rig::sound();
    let seed = seed(&rig, "seed", 0..40, false);
    let bad = material(0).state().shader.key();
    type Answer = fn() -> Option<Vec<u8>>;
    let answers: [(Answer, _); 4] = [
        (|| None, "lacks it"),
        (|| Some(vec![1]), "gave other bytes"),
        (|| Some(vec![0; limits::PART_BYTES + 1]), "gave more than"),
        (|| panic!("on purpose"), "panicked"),
    ];
    for (answer, expected) in answers {
        let source = move |key| if key == bad { answer() } else { shader(key) };
        let warmer = rig.warmer().memory_only().seed(&seed).shader_source(source);
        let (summary, notices) = run_with_notices(warmer);
        assert_eq!(counts(&summary), [30, 0, 10, 0]);
        let said = notices + &summary.failures[0].reason;
        assert!(said.contains(expected), "{said}");
    }
}

#[test]
fn a_worker_can_supply_the_shaders_itself() {
    let rig = Rig::serving(|worker, _| worker.shader_source(shader).serve(Simulated::default()));
    let warmer = rig.warmer().seed(seed(&rig, "seed", 0..40, false));
    assert_eq!(counts(&run(warmer).unwrap()), [40, 0, 0, 0]);
}

#[test]
fn only_the_pipelines_without_a_binary_can_be_taken() {
    let rig = Rig::sound();
    play(game(&rig).binaries(Binaries::Blobs), 0..7);
    let seed = seed(&rig, "game.seed", 0..10, true);
    let made = || {
        let summary = run(rig.warmer().seed(&seed).only_missing()).unwrap();
        (summary.compiled, summary.loaded)
    };
    assert_eq!([made(), made()], [(3, 0), (0, 0)]);
}
