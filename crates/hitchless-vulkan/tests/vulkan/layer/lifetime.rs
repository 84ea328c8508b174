//! Devices that come and go, programs that never clean up, and caches that fail.

use std::path::Path;
use std::process::{self, Command, Stdio};
use std::time::Duration;
use std::{env, fs, io, thread};

use ash::vk;
use hitchless::tools::{Archive, Merge};
use hitchless_guest::{Settings, Summary};

use super::program::Program;
use super::{Installation, LAYER, RADV, Run};
use crate::child;

/// After this, a cache saves its log with no help.
const ENGINES_SAVE_INTERVAL: Duration = Duration::from_secs(10);

/// Creates three pipelines, if this process is the program.
fn is_program() -> bool {
    child::arguments()
        .inspect(|_| Program::new().create_and_destroy(0..3))
        .is_some()
}

fn run_as(installed: &Installation, settings: Settings) -> Run {
    let run = installed.start(installed.command(&[], &[LAYER]), settings);
    run.assert_succeeded();
    run
}

#[test]
fn devices_of_several_instances_and_versions_share_one_cache_and_one_driver() {
    if child::arguments().is_some() {
        let both = [Program::new(), Program::of_version(vk::API_VERSION_1_0)];
        thread::scope(|scope| {
            scope.spawn(|| both[0].create_and_destroy(0..2));
            both[1].create_and_destroy(2..4);
        });
        drop(both);
        return Program::new().create_and_destroy([4]);
    }
    let installed = Installation::new(RADV);
    let cold = installed.run_validated(&[]).summary;
    assert_eq!((cold.calls, cold.misses, cold.unrecorded), (5, 5, 0));
    let drivers = installed.archive().summary().unwrap().drivers;
    assert_eq!(Vec::from_iter(drivers.iter().map(|it| it.binaries)), [5]);
    assert_eq!(installed.run_validated(&[]).summary.misses, 0);
}

#[test]
fn an_exit_without_cleaning_up_loses_nothing() {
    if child::arguments().is_some() {
        let program = Program::new();
        (0..3).for_each(|value| _ = program.create(value));
        process::exit(42);
    }
    let installed = Installation::new(RADV);
    let run = installed.start(installed.command(&[], &[LAYER]), Settings::default());
    assert_eq!((run.output.status.code(), run.summary.calls), (Some(42), 3));
    let archive = installed.archive();
    assert_eq!(archive.summary().unwrap().drivers[0].binaries, 3);
    assert_eq!(archive.runs().unwrap()[0].statistics.misses, 3);
}

#[test]
fn an_exit_in_the_middle_of_a_warm_up_is_clean() {
    const MANY: u32 = 1000;
    if let Some(arguments) = child::arguments() {
        let program = Program::new();
        if arguments[0] == "record" {
            return program.create_and_destroy(0..MANY);
        }
        process::exit(0);
    }
    let (recorded, installed) = (Installation::new(RADV), Installation::new(RADV));
    recorded.run(&["record"]);
    let seed = installed.file("game.seed");
    Merge::new([recorded.cache()]).write(&seed).unwrap();
    for _ in 0..2 {
        let settings = Settings {
            seeds: vec![seed.clone()],
            ..Settings::default()
        };
        let run = installed.start(installed.command(&["exit"], &[LAYER]), settings);
        run.assert_succeeded();
        assert_eq!(run.notices, [""; 0], "no creation was cut off");
        assert!(run.summary.warmed < MANY.into(), "the warm-up had ended");
    }
}

#[test]
fn a_killed_program_has_its_summary_and_has_saved_by_itself() {
    if child::arguments().is_some() {
        let program = Program::new();
        program.create_and_destroy(0..3);
        io::stdin().read_line(&mut String::new()).unwrap();
        return;
    }
    let installed = Installation::new(RADV);
    let mut command = installed.command(&[], &[LAYER]);
    let settings = Settings {
        cache: Some(installed.cache()),
        summary: Some(installed.file("summary")),
        ..Settings::default()
    };
    settings.apply_to(command.stdin(Stdio::piped()).stdout(Stdio::null()));
    command.env_remove("VK_LOADER_DEBUG");
    let mut program = command.spawn().unwrap();
    let log = loop {
        assert_eq!(program.try_wait().unwrap(), None);
        let runs = Archive::open(installed.cache()).and_then(|it| it.runs());
        match runs.unwrap_or_default().pop() {
            Some(log) if log.statistics.misses == 3 => break log,
            _ => thread::sleep(Duration::from_millis(20)),
        }
    };
    program.kill().unwrap();
    program.wait().unwrap();
    assert!(log.duration < ENGINES_SAVE_INTERVAL);
    assert_eq!(
        installed.archive().summary().unwrap().drivers[0].binaries,
        3
    );
    let summary = fs::read_to_string(installed.file("summary")).unwrap();
    assert!(summary.starts_with(r#"{"calls":3,"#), "{summary}");
}

#[test]
fn observing_counts_and_times_and_keeps_nothing() {
    if is_program() {
        return;
    }
    let installed = Installation::new(RADV);
    let settings = Settings {
        observe: true,
        ..Settings::default()
    };
    let summary = run_as(&installed, settings).summary;
    assert!(summary.creation_ms > 0.0);
    let expected = Summary {
        calls: 3,
        creation_ms: summary.creation_ms,
        ..Summary::default()
    };
    assert_eq!(summary, expected);
    assert!(!installed.cache().exists());
}

fn overwrite_all_in(folder: &Path) {
    for path in fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()) {
        if path.is_dir() {
            overwrite_all_in(&path);
        } else {
            fs::write(path, [0x5a; 9000]).unwrap();
        }
    }
}

#[test]
fn a_damaged_or_unwritable_cache_costs_only_a_notice() {
    if is_program() {
        return;
    }
    let installed = Installation::new(RADV);
    installed.run(&[]);
    overwrite_all_in(&installed.cache());
    let damaged = installed.run(&[]);
    assert_eq!((damaged.summary.calls, damaged.summary.misses), (3, 3));
    assert_ne!(damaged.notices, [""; 0]);
    assert_eq!(installed.run(&[]).summary.hits, 3, "it has mended itself");

    let settings = Settings {
        cache: Some(installed.file("layer.json").join("cache")),
        ..Settings::default()
    };
    let unwritable = run_as(&installed, settings);
    assert!(unwritable.notices[0].starts_with("running from memory"));
}

#[test]
fn under_a_limit_on_file_sizes_the_cache_stays_in_memory() {
    if is_program() {
        return;
    }
    let installed = Installation::new("lavapipe");
    let program = installed.command(&[], &[LAYER]);
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 2000000; exec \"$@\"", "sh"]);
    limited
        .arg(env::current_exe().unwrap())
        .args(program.get_args());
    limited.envs(
        program
            .get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    // drm-shim would pass the limit by itself.
    limited.env_remove("LD_PRELOAD");
    let run = installed.start(limited, Settings::default());
    run.assert_succeeded();
    assert_eq!((run.summary.calls, installed.cache().exists()), (3, false));
    assert!(run.notices[0].contains("the size of files is limited"));
}
