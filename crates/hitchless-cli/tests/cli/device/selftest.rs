//! `hitchless selftest`, on each real driver that the tests have.

use serde_json::Value;

use crate::program::Folder;

/// The first letter of each result: for compiling, and then four each for recipes, blobs and libraries.
fn results(report: &Value) -> String {
    let checks = report["checks"].as_array().unwrap().iter();
    checks
        .map(|it| &it["result"].as_str().unwrap()[..1])
        .collect()
}

fn selftest(device: &str) -> Value {
    Folder::new().json(&format!("selftest {device}"), 0)
}

#[cfg(target_os = "linux")]
#[test]
fn a_driver_that_only_compiles_loads_blobs_and_skips_the_pixels() {
    let report = selftest("--adapter amd-offline");
    assert_eq!(results(&report), ["p", "ppss", "ppss", "ssss"].concat());
    assert_eq!(report["checks"][3]["reason"], "this adapter only compiles");
}

#[cfg(target_os = "linux")]
#[test]
fn a_driver_with_no_binaries_draws_from_recipes_and_says_what_it_lacks() {
    let run = Folder::new().run("selftest --adapter lavapipe").exits(0);
    for line in [
        "passed   pipelines from recipes draw them with an equal layout that is another object",
        "skipped  blobs load: this driver has no blobs",
    ] {
        assert!(run.stdout.lines().any(|it| it == line), "{}", run.stdout);
    }
}

#[cfg(all(feature = "wgpu", target_os = "linux"))]
#[test]
fn wgpu_draws_the_same_pixels_from_recipes() {
    let report = selftest("--backend wgpu");
    assert!(results(&report).starts_with("pppps"), "{report}");
}

#[cfg(windows)]
#[test]
fn direct3d_passes_all_that_it_has() {
    let report = selftest("--backend d3d12");
    let mut results = results(&report).into_bytes();
    results.remove(0);
    let has = |kind: &str| report["adapter"][kind] == true;
    for (results, has) in results
        .chunks(4)
        .zip([true, has("blobs"), has("libraries")])
    {
        // Microsoft's runtime has one object for equal root signatures, which skips the last.
        let is_wine = report["adapter"]["kind"] == "translated";
        let checked = if is_wine { 4 } else { 3 };
        let expected = if has { b"pppp" } else { b"ssss" };
        assert_eq!(results[..checked], expected[..checked], "{report}");
    }
}
