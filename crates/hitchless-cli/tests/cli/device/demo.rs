//! `hitchless demo`, on a short scene. Hitches depend on the machine's load, so only the counts and
//! the arithmetic are checked.

use std::fs;

use serde_json::Value;

use super::{DEVICE, PIPELINES, on_device, project, second_time};
use crate::program::Folder;

const RUNS: [&str; 4] = ["naive", "first_run", "second_run", "recipes_only"];

fn each_run(demo: &Value, field: &str) -> [f64; 4] {
    RUNS.map(|run| demo["runs"][run][field].as_f64().unwrap())
}

#[test]
fn four_runs_are_measured_and_charted() {
    let folder = Folder::new();
    let demo = on_device(
        &folder,
        "demo --pipelines 6 --binaries blobs --svg charts.svg",
        0,
    );
    let [_, compiled, loaded, _] = second_time(6).map(|count| count as f64);
    assert_eq!(each_run(&demo, "compiled"), [6.0, 6.0, compiled, 6.0]);
    assert_eq!(each_run(&demo, "loaded"), [0.0, 0.0, loaded, 0.0]);
    assert_eq!(each_run(&demo, "failed"), [0.0; 4]);
    assert_eq!(each_run(&demo, "skipped_draws"), [0.0; 4]);
    assert_eq!(
        each_run(&demo, "warm_up_ms").map(|ms| ms > 0.0),
        [false, false, true, true]
    );
    assert_eq!(
        each_run(&demo, "fallback_draws").map(|n| n > 0.0),
        [false, true, false, false]
    );
    for run in RUNS.map(|run| &demo["runs"][run]) {
        let stalls: Vec<f64> = serde_json::from_value(run["stalls_ms"].clone()).unwrap();
        assert_eq!(
            run["hitches"],
            stalls.iter().filter(|&&ms| ms >= 5.0).count()
        );
        assert_eq!(
            run["worst_stall_ms"],
            stalls.into_iter().fold(0.0, f64::max)
        );
    }
    let can_draw = cfg!(windows);
    assert_eq!(
        each_run(&demo, "executed_draws").map(|n| n > 0.0),
        [can_draw; 4]
    );
    assert_eq!(demo["notes"].to_string().contains("cannot draw"), !can_draw);

    let read = |name| fs::read_to_string(folder.path(name)).unwrap();
    let page = read("hitchless-demo.html");
    assert_eq!(page.matches("<svg").count(), 4);
    assert!(!page.contains("http:") && !page.contains("https:"));
    assert_eq!(read("charts.svg").matches("worst stall").count(), 4);
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn a_manifest_takes_the_place_of_the_material() {
    let folder = project();
    let run = folder
        .run(&format!(
            "demo --manifest pipelines.toml -o page.html {DEVICE}"
        ))
        .exits(0);
    assert!(
        run.stdout
            .starts_with(&format!("{PIPELINES} pipelines on ")),
        "{run:?}"
    );
    for expected in RUNS.iter().chain(&["no draw was executed", "page.html"]) {
        assert!(run.stdout.contains(expected), "{run:?}");
    }
}

#[test]
fn bad_input_is_refused_before_any_run() {
    let folder = Folder::new();
    folder.json("demo --pipelines 0", 2);
    folder.json("demo --pipelines 4097", 2);
    let run = folder.run("demo -o missing/page.html").exits(1);
    assert!(run.stderr.starts_with("error: cannot write"), "{run:?}");
}

#[cfg(target_os = "linux")]
mod vulkan {
    use super::*;
    use crate::program::Run;

    #[test]
    fn it_draws_on_lavapipe_with_no_validation_error() {
        let folder = Folder::new();
        let mut command = folder.command("demo --pipelines 2 --adapter lavapipe --json");
        command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation");
        let run = Run::of(command.env("VK_LOADER_DEBUG", "layer")).exits(0);
        assert!(run.stderr.contains("Insert instance layer"), "{run:?}");
        assert!(!run.stderr.contains("Validation Error"), "{run:#?}");
        assert_eq!(
            each_run(&run.json(), "executed_draws").map(|n| n > 0.0),
            [true; 4]
        );
    }

    #[test]
    fn with_no_driver_it_says_what_to_install() {
        let folder = Folder::new();
        let mut command = folder.command("demo");
        command.envs(["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, "missing.json")));
        let run = Run::of(&mut command).exits(1);
        assert!(run.stderr.contains("mesa-vulkan-drivers"), "{run:?}");
    }
}
