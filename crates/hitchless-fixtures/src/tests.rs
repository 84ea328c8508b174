//! Opens the files of format 1. If one of these fails, users' caches have stopped working: change the
//! code, not the files.

use std::fs;
use std::path::Path;

use hitchless::backend::State;
use hitchless::tools::{Archive, verify};
use hitchless::{Cache, Description};
use hitchless_simulated::{Simulated, material};
use tempfile::TempDir;

use crate::descriptions;

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        match from.is_dir() {
            true => copy(&from, &to),
            false => drop(fs::copy(from, to).unwrap()),
        }
    }
}

fn format_1() -> TempDir {
    let folder = TempDir::new().unwrap();
    copy(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("v1"),
        folder.path(),
    );
    folder
}

fn assert_holds<S: State>(archive: &Archive, expected: Vec<Description<S>>) {
    for (index, expected) in expected.iter().enumerate() {
        let label = format!("{} {index}", S::API);
        let recipe = archive.recipe(expected.key()).unwrap();
        let recipe = recipe.unwrap_or_else(|| panic!("the key of {label:?} has changed"));
        assert_eq!(recipe.label(), label);
        let stored = archive.description::<S>(&recipe).unwrap();
        assert_eq!(
            (stored.key(), stored.fields()),
            (expected.key(), expected.fields())
        );
    }
}

#[test]
fn format_1_recipes_of_every_api_keep_their_keys_and_meaning() {
    let folder = format_1();
    for (name, binaries) in [("cache", 6), ("pipelines.seed", 0)] {
        let path = folder.path().join(name);
        let found = verify(&path).unwrap();
        assert_eq!(
            (found.recipes, found.binaries, found.problems.len()),
            (15, binaries, 0)
        );
        let archive = Archive::open(path).unwrap();
        assert_holds(&archive, descriptions::d3d12().unwrap());
        assert_holds(&archive, descriptions::vulkan().unwrap());
        assert_holds(&archive, descriptions::wgpu().unwrap());
        let used = archive.recipe(material(0).key()).unwrap().unwrap();
        assert_eq!(
            (used.label(), used.tags()),
            ("material 0", &["forêt".to_owned()][..])
        );
        assert_eq!((used.first_use(), used.runs()), (Some(2), 1));
        assert!(used.last_used().is_some());
    }
}

#[test]
fn a_format_1_cache_loads_its_binaries_and_takes_new_recipes() {
    let (folder, backend) = (format_1(), Simulated::default());
    let directory = folder.path().join("cache");
    let runs = Archive::open(&directory).unwrap().runs().unwrap();
    let compiled = Vec::from_iter(
        runs.iter()
            .map(|run| (&*run.driver, run.statistics.compiled)),
    );
    assert_eq!(compiled, [("Simulated 1", 3); 2]);

    let builder = Cache::builder(backend.clone()).directory(&directory);
    let cache = builder
        .seed(folder.path().join("pipelines.seed"))
        .open()
        .unwrap();
    assert_eq!(cache.warm_up().wait().done, 6);
    assert_eq!((backend.counts().loaded, backend.counts().compiled), (6, 0));
    cache.request(material(20)).wait().unwrap();
    cache.flush().unwrap();
    assert!(cache.notices().is_empty());
    assert_eq!(verify(&directory).unwrap().recipes, 16);
}
