//! Programs that do not clean up, and caches that cannot be used.

use std::path::Path;
use std::{fs, process};

use hitchless_guest::Settings;

use crate::rig::{Rig, say};
use crate::scene::{self, Scene};

fn keeps_its_pipelines_after(exit: fn()) {
    let rig = Rig::new(|| {
        let scene = Scene::new();
        let _pipelines = scene.pipelines();
        say!("created");
        exit();
    });
    assert_eq!(rig.run(0).counts(), [0, 3, 0]);
    assert_eq!(rig.recipes().len(), 3);
    assert_eq!(rig.run(3).counts(), [3, 0, 0]);
}

#[test]
fn a_program_that_calls_exit_process_at_once_keeps_its_pipelines() {
    keeps_its_pipelines_after(|| process::exit(0));
}

#[test]
fn a_program_that_leaves_through_its_c_runtime_at_once_keeps_its_pipelines() {
    unsafe extern "C" {
        safe fn exit(code: i32) -> !;
    }
    keeps_its_pipelines_after(|| exit(0));
}

fn damage(path: &Path) {
    match fs::read(path) {
        Ok(bytes) => fs::write(path, Vec::from_iter(bytes.iter().map(|it| it ^ 0x5a))).unwrap(),
        Err(_) => (fs::read_dir(path).unwrap()).for_each(|entry| damage(&entry.unwrap().path())),
    }
}

#[test]
fn a_damaged_cache_or_none_leaves_the_program_as_it_is_alone() {
    let rig = Rig::new(scene::play);
    let first = rig.run(0);
    damage(&rig.path("cache"));
    let damaged = rig.run(0);
    assert_eq!((&damaged.said, damaged.counts()), (&first.said, [0, 3, 0]));

    let under_a_file = Settings {
        cache: Some(rig.path("d3d12.dll").join("cache")),
        ..Settings::default()
    };
    let homeless = rig.run_with(0, under_a_file);
    assert_eq!((homeless.said, homeless.summary.calls), (first.said, 3));
}
