//! Opens the files of every format. If one of these fails, users' caches have stopped working: change the
//! code, not the files.

use std::fs;
use std::path::Path;

use hitchless::backend::State;
use hitchless::tools::{Archive, Merge, verify};
use hitchless::{Cache, Description, Format, Priority};
use hitchless_shaders::{Api, Build};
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

fn files_of(format: Format) -> TempDir {
    let folder = TempDir::new().unwrap();
    copy(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("v{format}")),
        folder.path(),
    );
    folder
}

fn assert_holds<S: State>(archive: &Archive, expected: Vec<Description<S>>) {
    for (index, expected) in expected.iter().enumerate() {
        let label = format!("{} {index}", S::API);
        let recipe = if S::API == "wgpu" {
            // Its WGSL was stored as it was given, and gets one spelling when it is read.
            (archive.recipes().unwrap().into_iter()).find(|recipe| recipe.label() == label)
        } else {
            archive.recipe(expected.key()).unwrap()
        };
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
fn recipes_of_every_api_keep_their_keys_and_meaning() {
    let [first, second, upgraded] = [Format::V1, Format::V2, Format::V1].map(files_of);
    let game = Cache::builder(Simulated::default()).directory(upgraded.path().join("cache"));
    drop(game.open().unwrap());
    for (folder, name, format, binaries) in [
        (&first, "cache", Format::V1, 6),
        (&first, "pipelines.seed", Format::V1, 0),
        (&second, "cache", Format::V2, 6),
        (&second, "pipelines.seed", Format::V2, 0),
        (&upgraded, "cache", Format::NEWEST, 6),
    ] {
        let path = folder.path().join(name);
        let found = verify(&path).unwrap();
        assert_eq!(
            (found.recipes, found.binaries, found.problems.len()),
            (15, binaries, 0)
        );
        let archive = Archive::open(path).unwrap();
        assert_eq!(archive.format().unwrap(), format);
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
fn a_cache_loads_its_binaries_and_takes_new_recipes() {
    [Format::V1, Format::V2].into_iter().for_each(play_on);
}

fn play_on(format: Format) {
    let (folder, backend) = (files_of(format), Simulated::default());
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

#[test]
fn format_1_is_still_written_to_the_byte() {
    let folder = files_of(Format::V1);
    let [cache, released, merged] =
        ["cache", "pipelines.seed", "merged"].map(|name| folder.path().join(name));
    Merge::new([cache]).write(&merged).unwrap();
    // The header ends in the version of SQLite that wrote the file.
    assert!(fs::read(merged).unwrap()[100..] == fs::read(released).unwrap()[100..]);
}

#[test]
fn format_2_keeps_its_builds_devices_and_compressed_shaders() {
    let folder = files_of(Format::V2);
    let keys = |numbers: std::ops::Range<u32>| {
        Vec::from_iter(numbers.map(|number| descriptions::long_material(number).key()))
    };
    let game = Cache::builder(Simulated::default()).directory(folder.path().join("patched"));
    let cache = game.build_id("3").open().unwrap();
    assert_eq!(
        cache.warm_up_with().list(),
        [keys(5..6), keys(3..5)].concat()
    );
    assert_eq!(
        cache.warm_up_with().keys(keys(0..6)).start().wait().failed,
        0
    );

    let seed = folder.path().join("packed.seed");
    assert!(verify(&seed).unwrap().problems.is_empty());
    let devices = Archive::open(&seed).unwrap().devices("simulated").unwrap();
    assert_eq!(devices[0].get("features"), Some("robust"));
    let cache = Cache::builder(Simulated::default())
        .memory_only()
        .seed(seed)
        .open()
        .unwrap();
    assert_eq!(cache.warm_up_with().list()[6..], keys(6..400));
    assert_eq!(cache.warm_up_with().tag("played").list().len(), 6);
    let progress = cache.warm_up().wait();
    assert_eq!((progress.done, progress.failed), (400, 0));

    let bare = Archive::open(folder.path().join("without-shaders.seed")).unwrap();
    let mut shaders = Archive::open(folder.path().join("pipelines.seed"))
        .unwrap()
        .shaders()
        .unwrap();
    shaders.sort_unstable();
    assert!(bare.lacks_shaders().unwrap() && bare.shaders().unwrap() == shaders);
}

#[test]
fn bundles_of_every_api_open_whole() {
    assert_bundle_opens::<hitchless_d3d12::PipelineState>();
    assert_bundle_opens::<hitchless_vulkan::PipelineState>();
    assert_bundle_opens::<hitchless_wgpu::PipelineState>();
}

fn assert_bundle_opens<S: Api>() {
    let bytes = fs::read(
        files_of(Format::V1)
            .path()
            .join(format!("{}.bundle", S::API)),
    )
    .unwrap();
    let build = Build::<S>::from_bytes(&bytes).unwrap();
    let [generic, rock] = build.pipelines() else {
        panic!("{build:?}");
    };
    assert_eq!(
        (generic.name(), generic.priority()),
        ("generic", Priority::Critical)
    );
    assert_eq!((rock.name(), rock.fallback()), ("rock", Some("generic")));
    assert_eq!(rock.tags(), ["cave", "forêt"]);
    // Keys are hashes of the descriptions, which are encoded anew here.
    assert!(build.to_bytes().unwrap() == bytes);
}
