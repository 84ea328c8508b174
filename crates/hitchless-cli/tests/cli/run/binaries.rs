//! Making missing binaries before the game starts, on RADV.

use std::fs::{self, File};
use std::process::Command;

use hitchless::tools::Archive;
use hitchless_vulkan::device::AdapterChoice;

use super::Rig;
use super::passing::script;
use crate::program::Run;

fn on(family: &str, mut command: Command) -> Command {
    command.envs(AdapterChoice::AmdOffline(family.into()).environment());
    command
}

/// How many `run` says that it compiled before the start.
fn compiled(stderr: &str) -> u64 {
    let count = stderr.split_once("hitchless: compiled ");
    count.map_or(0, |(_, rest)| {
        rest.split(' ').next().unwrap().parse().unwrap()
    })
}

/// Warm-ups by `run` are logged as well as the game's runs.
fn runs(rig: &Rig) -> usize {
    Archive::open(rig.path("cache"))
        .unwrap()
        .runs()
        .unwrap()
        .len()
}

#[test]
fn another_driver_gets_its_binaries_first_and_only_those_that_it_lacks() {
    let rig = Rig::new();
    let play = |family, steps| rig.play(&mut on(family, rig.game("--cache cache --", steps)));
    play("navi21", "create=3");
    assert_eq!(
        (compiled(&play("navi21", "create=3").1), runs(&rig)),
        (0, 2)
    );

    let (summary, stderr) = play("polaris10", "create=5");
    assert_eq!(
        (compiled(&stderr), summary.hits, summary.misses),
        (3, 3, 2),
        "{stderr}"
    );
    assert_eq!(
        (summary.calls, summary.loaded),
        (5, summary.warmed),
        "the workers have no layer"
    );

    let (summary, stderr) = play("navi21", "create=5");
    assert_eq!((compiled(&stderr), summary.hits), (2, 5), "{stderr}");
    let logs = Archive::open(rig.path("cache")).unwrap().runs().unwrap();
    let mut warm_ups = logs
        .iter()
        .filter(|run| run.statistics.hits + run.statistics.misses == 0);
    assert!(
        warm_ups.all(|run| run.statistics.loaded == 0),
        "what was there is not loaded"
    );
}

#[test]
fn a_seed_is_compiled_once_before_the_first_run_and_leaves_the_input_alone() {
    let rig = Rig::new();
    rig.play(&mut on("navi21", rig.game("--cache tester --", "create")));
    rig.json("merge -o game.seed tester", 0);
    let options = "--cache cache --seed game.seed";
    let echo = |options: &str| {
        fs::write(rig.path("input"), "in\n").unwrap();
        let mut command = on("navi21", script(&rig, options, "cat"));
        let run = Run::of(command.stdin(File::open(rig.path("input")).unwrap())).exits(0);
        assert_eq!(run.stdout, "in\n");
        compiled(&run.stderr)
    };
    assert_eq!(echo(&format!("{options} --no-wait")), 0);
    assert_eq!(echo(options), 3);
    let logged = runs(&rig);
    let (summary, stderr) = rig.play(&mut on(
        "navi21",
        rig.game(&format!("{options} --"), "create"),
    ));
    assert_eq!(
        (summary.hits, summary.loaded),
        (3, summary.warmed),
        "{stderr}"
    );
    assert_eq!(
        (echo(options), runs(&rig)),
        (0, logged + 1),
        "no worker is started"
    );

    fs::remove_dir_all(rig.path("cache/binaries")).unwrap();
    assert_eq!(echo(options), 3);
}

#[test]
fn the_games_own_adapter_counts_and_one_with_no_binaries_starts_no_worker() {
    let rig = Rig::new();
    rig.play(&mut rig.game("--cache cache --", "create"));
    // RADV is now the best adapter, but the game has shown that it takes lavapipe.
    let (_, stderr) = rig.play(&mut on("navi21", script(&rig, "--cache cache", "true")));
    assert_eq!((compiled(&stderr), runs(&rig)), (0, 1), "{stderr}");
    assert!(!stderr.contains("note:"), "{stderr}");
}

#[test]
fn with_no_driver_there_is_a_note_and_the_program_runs() {
    let rig = Rig::new();
    rig.play(&mut rig.game("--cache cache --", "create"));
    let mut command = script(&rig, "--cache cache", "exit 9");
    command.envs(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, "none.json")));
    let stderr = Run::of(&mut command).exits(9).stderr;
    assert!(
        stderr.contains("note: missing binaries are left to the background"),
        "{stderr}"
    );
}
