//! Fossilize's archives, and `amd-offline` through drm-shim.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use hitchless_vulkan::device::AdapterChoice;
use serde_json::json;

use super::{PIPELINES, counts, on_device, project};
use crate::program::{Folder, Run};

fn exported() -> Folder {
    let folder = project();
    on_device(&folder, "build pipelines.toml --cache built", 0);
    let result = folder.json("export built --foz game.foz", 0);
    assert_eq!(
        result,
        json!({"foz": "game.foz", "pipelines": PIPELINES, "skipped": []})
    );
    folder
}

fn assert_imported_and_warmed(folder: &Folder) {
    fs::rename(folder.path("game.foz"), folder.path("recording")).unwrap();
    let result = folder.json("import recording --cache cache", 0);
    assert_eq!([&result["pipelines"], &result["new"]], [PIPELINES; 2]);
    assert_eq!(result["skipped"], json!([]));
    assert_eq!(folder.json("import recording --cache built", 0)["new"], 0);
    let warmed = on_device(folder, "warm cache", 0);
    assert_eq!(
        (counts(&warmed), &warmed["device"]),
        ([PIPELINES, PIPELINES, 0, 0], &json!("as_recorded"))
    );
    assert_eq!(
        counts(&on_device(folder, "warm cache", 0)),
        [PIPELINES, 0, PIPELINES, 0]
    );
}

#[test]
fn an_exported_archive_imports_as_the_same_recipes_and_warms() {
    assert_imported_and_warmed(&exported());
}

#[test]
#[ignore = "needs Mesa 25"]
fn an_archive_warms_through_drm_shim_on_newer_mesa() {
    let offline = AdapterChoice::AmdOffline("vangogh".into()).environment();
    let names = Vec::from_iter(offline.iter().map(|(name, _)| *name));
    assert_eq!(names, ["AMDGPU_GPU_ID", "LD_PRELOAD"]);
    let folder = exported();
    assert_imported_and_warmed(&folder);
    // Only the shim gives the adapter the PCI id of a real GPU.
    let listed = folder.json("adapters --backend vulkan --adapter amd-offline:vangogh", 0);
    let adapter = &listed["adapters"][0];
    assert_eq!(
        (&adapter["name"], &adapter["kind"]),
        (&json!("amd-offline:vangogh"), &json!("compile_only"))
    );
    let forced = Run::of(
        folder
            .command("adapters --backend vulkan --json")
            .env("RADV_FORCE_FAMILY", "vangogh"),
    )
    .json();
    assert_ne!(forced["adapters"][0]["device_id"], adapter["device_id"]);
}

#[test]
fn a_radv_that_offers_no_adapter_asks_for_drm_shim_and_not_for_itself() {
    // To the loader, Mesa 26 with no GPU is as good as a manifest whose library offers nothing.
    let folder = Folder::new();
    let manifest = r#"{"file_format_version": "1.0.0", "ICD": {"library_path": "none.so", "api_version": "1.4.0"}}"#;
    fs::write(folder.path("radeon_icd.json"), manifest).unwrap();
    let installed = fs::read_dir("/usr/share/vulkan/icd.d")
        .unwrap()
        .map(|it| it.unwrap().path());
    let lavapipe = installed.filter(|it| it.to_string_lossy().contains("lvp"));
    let drivers = env::join_paths(lavapipe.chain([folder.path("radeon_icd.json")])).unwrap();
    let mut command = folder.command("adapters --backend vulkan --adapter amd-offline:tahiti");
    let run = Run::of(
        command
            .env("VK_ICD_FILENAMES", drivers)
            .env_remove("VK_DRIVER_FILES"),
    );
    let said = run.stdout + &run.stderr;
    assert!(
        said.contains("RADV is installed, but") && said.contains("drm-shim"),
        "{said}"
    );
}

#[test]
fn a_cut_off_archive_gives_its_whole_entries_and_names_the_rest() {
    let folder = exported();
    let whole = fs::read(folder.path("game.foz")).unwrap();
    fs::write(folder.path("cut.foz"), &whole[..whole.len() - 9]).unwrap();
    let result = folder.json("import cut.foz --cache cache", 0);
    assert_eq!(result["pipelines"], PIPELINES - 1);
    let [skipped] = &result["skipped"].as_array().unwrap()[..] else {
        panic!("{result}");
    };
    assert!(skipped["label"].as_str().unwrap().contains(" pipeline "));
    assert_eq!(skipped["reason"], "the file is cut off inside it");

    fs::write(folder.path("text.foz"), "text").unwrap();
    let refused = folder.run("import text.foz --cache other").exits(1);
    assert!(
        refused.stderr.contains("not a Fossilize archive"),
        "{refused:?}"
    );
    assert!(!folder.path("other").exists());
    folder
        .run("export built --foz a.foz --sodb a.sodb")
        .exits(2);
    folder.run("export built --foz a.foz --name Game").exits(2);
    let usage = folder.run("export built").exits(2).stderr;
    assert!(usage.contains("--sodb <FILE>|--foz <FILE>"), "{usage}");
}

#[test]
fn an_archive_can_come_from_a_pipe() {
    let folder = exported();
    let mut cat = Command::new("cat");
    cat.arg(folder.path("game.foz")).stdout(Stdio::piped());
    let mut cat = cat.spawn().unwrap();
    let mut import = folder.command("import /dev/stdin --cache cache --json");
    let result = Run::of(import.stdin(cat.stdout.take().unwrap())).exits(0);
    assert_eq!(result.json()["pipelines"], PIPELINES);
    cat.wait().unwrap();
}

#[test]
#[ignore = "needs HITCHLESS_FOSSILIZE, and Mesa 25"]
fn real_fossilize_creates_all_that_is_exported() {
    let folder = exported();
    let tools = env::var_os("HITCHLESS_FOSSILIZE").unwrap();
    let mut replay = Command::new(Path::new(&tools).join("fossilize-replay"));
    replay
        .arg(folder.path("game.foz"))
        .envs(AdapterChoice::Default.environment());
    let log = Run::of(replay.env("MESA_SHADER_CACHE_DISABLE", "true"))
        .exits(0)
        .stderr;
    assert!(!log.contains("Did not replay"), "{log}");
    for played in [
        "Playing back 3 graphics pipelines",
        "Playing back 1 compute pipelines",
    ] {
        assert!(log.contains(played), "{log}");
    }
}
