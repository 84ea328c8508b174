//! An unmodified game from end to end: on Vulkan under Linux, and on Direct3D 12 under Windows.

use std::fs;

use hitchless::Cache;
use hitchless::tools::Merge;
use hitchless_guest::Summary;
use hitchless_simulated::{Simulated, material};

use super::game::PIPELINES;
use super::{GAME, Rig};
use crate::program::Run;

#[test]
fn a_game_leaves_an_ordinary_cache_and_its_seed_is_known_elsewhere() {
    let rig = Rig::new();
    let (first, stderr) = rig.play(&mut rig.game("--cache cache --", "create"));
    assert_eq!(
        (first.calls, first.misses, first.unrecorded),
        (PIPELINES, PIPELINES, 0),
        "{stderr}"
    );
    assert!(
        stderr.contains(&format!("{PIPELINES} newly recorded")),
        "{stderr}"
    );
    let report = stderr.lines().last().unwrap();
    assert!(
        report.contains("hitchless report ") && report.contains("cache -o "),
        "{stderr}"
    );

    rig.json("report cache -o report.html", 0);
    rig.json("merge -o game.seed cache", 0);
    let (export, adapter) = match cfg!(windows) {
        true => ("--sodb game.sodb", "0"),
        false => ("--foz game.foz", "lavapipe"),
    };
    assert_eq!(
        rig.json(&format!("export cache {export}"), 0)["pipelines"],
        PIPELINES
    );
    assert_eq!(
        rig.json(&format!("warm cache --adapter {adapter}"), 0)["pipelines"],
        PIPELINES
    );

    let (seeded, stderr) = rig.play(&mut rig.game("--cache new --seed game.seed --", "create"));
    assert_eq!((seeded.calls, seeded.misses), (PIPELINES, 0), "{stderr}");
    assert!(
        stderr.contains("game.seed -o "),
        "the report needs it too: {stderr}"
    );
    assert_eq!(
        fs::read_dir(rig.path("game")).unwrap().count(),
        1,
        "nothing is left there"
    );
}

#[test]
fn observing_counts_and_writes_no_cache() {
    let rig = Rig::new();
    let (summary, stderr) = rig.play(&mut rig.game("--observe --cache cache --", "create"));
    assert!(
        summary.calls == PIPELINES && summary.creation_ms > 0.0,
        "{summary:?}"
    );
    assert!(
        !rig.path("cache").exists() && !stderr.contains("report"),
        "{stderr}"
    );
}

#[test]
fn a_killed_game_has_its_summary_and_its_ending() {
    let rig = Rig::new();
    let run = Run::of(&mut rig.game("--cache cache --", "create die"));
    assert_eq!(
        run.exit_code,
        cfg!(windows).then_some(0xc000_0005_u32.cast_signed()),
        "{run:?}"
    );
    assert_eq!(rig.summary().calls, PIPELINES);
}

#[test]
fn a_launchers_game_is_served_and_waited_for() {
    let rig = Rig::new();
    let game = GAME.replacen("game", "game/Binaries/Win64", 1);
    rig.install(&rig.path(GAME), &game);
    let steps = format!("launch={game} create write=done");
    let (summary, stderr) = rig.play(&mut rig.game("--cache cache --", &steps));
    assert!(
        summary.calls == PIPELINES && rig.path("done").exists(),
        "{stderr}"
    );
}

#[test]
fn damaged_and_unwritable_files_are_notes_and_the_game_runs() {
    let rig = Rig::new();
    fs::write(rig.path("bad.seed"), [0x55; 8192]).unwrap();
    fs::create_dir(rig.path("summary.json")).unwrap();
    let line = "--cache bad.seed/cache --seed bad.seed --seed absent.seed --";
    let stderr = Run::of(&mut rig.game(line, "create exit=7"))
        .exits(7)
        .stderr;
    assert!(
        stderr.contains("new and not kept") && !stderr.contains(" report "),
        "{stderr}"
    );
    for subject in ["summary.json", "bad.seed", "absent.seed"] {
        let is_note = |line: &str| line.starts_with("hitchless: note: ") && line.contains(subject);
        assert!(stderr.lines().any(is_note), "{subject}: {stderr}");
    }
}

#[test]
fn a_program_with_no_device_gets_zeros_and_a_hint() {
    let rig = Rig::new();
    let (summary, stderr) = rig.play(&mut rig.game("--cache cache --", ""));
    assert_eq!(summary, Summary::default());
    assert!(
        stderr.contains("saw no Vulkan or Direct3D 12 device"),
        "{stderr}"
    );
}

#[test]
fn a_program_that_cannot_start_has_a_shells_exit_code() {
    let rig = Rig::new();
    fs::write(rig.path("text.exe"), "no program").unwrap();
    for (program, code) in [("./text.exe", 126), ("no-such-program", 127)] {
        let run =
            Run::of(&mut rig.start(&format!("--json --cache cache -- {program}"))).exits(code);
        assert!(
            run.stdout.is_empty() && run.stderr.contains(program),
            "{run:?}"
        );
    }
}

#[test]
fn the_libraries_are_found_beside_the_program_or_it_says_how_to_get_them() {
    let rig = Rig::new();
    let name = format!("bin/hitchless{}", std::env::consts::EXE_SUFFIX);
    rig.install(env!("CARGO_BIN_EXE_hitchless").as_ref(), &name);
    let run = || {
        let mut command = std::process::Command::new(rig.path(&name));
        command.args(["run", "--observe", "no-such-program"]);
        Run::of(command.env_remove("HITCHLESS_LIBRARIES"))
    };
    run().exits(127);
    fs::remove_dir_all(rig.path("lib")).unwrap();
    assert!(run().exits(1).stderr.contains("cargo xtask dist"));
}

#[test]
fn a_summary_never_replaces_a_seed() {
    let rig = Rig::new();
    let cache = Cache::builder(Simulated::default())
        .directory(rig.path("cache"))
        .open()
        .unwrap();
    cache.request(material(1)).wait().unwrap();
    drop(cache);
    Merge::new([rig.path("cache")])
        .write(rig.path("summary.json"))
        .unwrap();
    let before = fs::read(rig.path("summary.json")).unwrap();
    Run::of(&mut rig.game("--cache cache --", "write=ran")).exits(2);
    assert!(fs::read(rig.path("summary.json")).unwrap() == before);
    assert!(!rig.path("ran").exists());
}
