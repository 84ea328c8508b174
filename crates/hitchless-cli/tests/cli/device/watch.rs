//! `hitchless watch`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::Value;

use super::{DEVICE, on_device, project, save};
use crate::program::Folder;

pub struct Watch {
    process: Child,
    rounds: Receiver<Value>,
}

impl Watch {
    pub fn start(folder: &Folder, device: &str) -> Self {
        let mut command = folder.command(&format!("watch pipelines.toml --json {device}"));
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let (sender, rounds) = mpsc::channel();
        thread::spawn(move || {
            (lines.map_while(Result::ok)).try_for_each(|line| sender.send(line.parse().unwrap()))
        });
        Self { process, rounds }
    }

    /// The list `field` of the next round that has anything in it.
    pub fn next(&self, field: &str) -> Vec<Value> {
        loop {
            let round = self.rounds.recv_timeout(Duration::from_secs(300)).unwrap();
            let list = round[field].as_array().unwrap();
            if !list.is_empty() {
                return list.clone();
            }
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
fn a_saved_include_rebuilds_its_dependents_and_a_typo_is_located() {
    let folder = project();
    let watch = Watch::start(&folder, DEVICE);
    assert_eq!(watch.next("added").len(), 5);

    save(&folder, "src/tint.inc", "#define TINT 0.6\n");
    assert_eq!(watch.next("replaced").len(), 3);

    save(
        &folder,
        "src/tint.inc",
        "#define TINT 0.6\nfloat typo = ;\n",
    );
    let diagnostic = &watch.next("failures")[0]["diagnostics"][0];
    assert!(
        diagnostic["file"].as_str().unwrap().ends_with("tint.inc"),
        "{diagnostic}"
    );
    assert_eq!(diagnostic["line"], 2);

    save(&folder, "src/tint.inc", "#define TINT 0.7\n");
    assert_eq!(watch.next("replaced").len(), 3);
}

/// Adds a pipeline whose pixel shader reads what its vertex shader does not write.
#[cfg(not(windows))]
pub fn add_mismatched_stages(folder: &Folder) {
    let pixel =
        "layout(location = 3) in vec4 v;\nlayout(location = 0) out vec4 c;\nvoid main() { c = v; }";
    save(folder, "src/odd.frag", pixel);
    let manifest = std::fs::read_to_string(folder.path("pipelines.toml")).unwrap()
        + "[pipelines.odd]\nvertex = { path = 'src/vertex', language = 'glsl' }\npixel = 'src/odd.frag'";
    save(folder, "pipelines.toml", &manifest);
}

#[test]
#[cfg(not(windows))]
fn the_validation_layer_is_heard() {
    let folder = project();
    let watch = Watch::start(&folder, "--adapter lavapipe");
    watch.next("added");
    add_mismatched_stages(&folder);
    let warning = &watch.next("warnings")[0]["message"];
    assert!(warning.to_string().contains("ocation 3"), "{warning}");
}

#[test]
#[cfg(not(windows))]
fn a_validation_layer_that_fails_to_load_is_reported() {
    let folder = project();
    let layer = serde_json::json!({ "file_format_version": "1.2.0", "layer": {
        "name": "VK_LAYER_KHRONOS_validation", "type": "GLOBAL", "library_path": "./missing.so",
        "api_version": "1.3.0", "implementation_version": "1", "description": "",
    }});
    save(&folder, "src/layer.json", &layer.to_string());
    // With no manifest, it ends once the device is open.
    let mut command = folder.command("watch gone.toml --adapter lavapipe");
    let run = crate::program::Run::of(command.env("VK_LAYER_PATH", folder.path("src")));
    assert!(
        run.stderr.contains("going on without validation"),
        "{}",
        run.stderr
    );
}

#[test]
fn it_ends_when_nobody_reads() {
    let folder = project();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = folder.command(&format!("watch pipelines.toml {DEVICE}"));
    let (_, rounds) = mpsc::channel();
    let process = command.stdout(writer).spawn().unwrap();
    let mut watch = Watch { process, rounds };
    let mut status = None;
    hitchless_simulated::eventually("watch ends", || {
        status = watch.process.try_wait().unwrap();
        status.is_some()
    });
    assert!(status.unwrap().success());
}

#[test]
fn a_missing_manifest_ends_it_at_once() {
    let result = on_device(&Folder::new(), "watch missing.toml", 1);
    assert!(
        result["error"].to_string().contains("missing.toml"),
        "{result}"
    );
}
