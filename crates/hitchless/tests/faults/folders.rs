//! Directories that are missing, unusable or oddly named.

use std::fs;
use std::path::Path;

use hitchless::tools::{Merge, Prune};
use hitchless::{Cache, Notice, StoreErrorKind};
use hitchless_simulated::Simulated;

use crate::rig::{assert_sound, make, on_disk, open, recording, warm, warnings};

/// Records, shares, loads, merges, prunes and repairs in `directory`.
fn assert_usable(directory: &Path) {
    let (first, second) = (open(directory), open(directory));
    make(&first, 0..5);
    make(&second, 5..10);
    drop((first, second));
    let backend = Simulated::default();
    let cache = on_disk(&backend, directory).open().unwrap();
    assert_eq!((warm(&cache), backend.counts().loaded), (10, 10));
    assert_eq!(warnings(&cache), [""; 0]);
    drop(cache);

    let seed = directory.join("série.seed");
    Merge::new([directory]).write(&seed).unwrap();
    let builder = Cache::builder(backend).memory_only().seed(seed);
    assert_eq!(warm(&builder.open().unwrap()), 10);
    assert_eq!(Prune::new().run(directory).unwrap().kept, 10);

    let mut bytes = fs::read(directory.join("recipes.db")).unwrap();
    bytes[0] = 0;
    fs::write(directory.join("recipes.db"), bytes).unwrap();
    assert_eq!(warm(&open(directory)), 10);
    assert_sound(directory);
}

#[test]
fn a_missing_directory_with_any_name_is_made_and_works() {
    let root = tempfile::tempdir().unwrap();
    assert_usable(&root.path().join("Игры 游戏 🎮").join("100% #1 & 'a=b'"));
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::ffi::OsStrExt;
        let name = std::ffi::OsStr::from_bytes(b"latin \xe9?mode=memory");
        assert_usable(&root.path().join(name));
    }
}

#[test]
fn a_very_long_path_works() {
    let root = tempfile::tempdir().unwrap();
    // Around the limits of Windows and of SQLite, which some files of a cache then pass, and beyond.
    for length in [225, 470, 2000] {
        let mut directory = root.path().join(length.to_string());
        while let left @ 2.. = length - directory.as_os_str().len().min(length) {
            directory.push("x".repeat((left - 1).min(100)));
        }
        assert_usable(&directory);
    }
}

#[test]
fn a_directory_that_cannot_be_made_leaves_a_cache_in_memory_that_says_so_once() {
    let recorded = recording(5);
    let seed = recorded.path().join("seed");
    Merge::new([recorded.path()]).write(&seed).unwrap();
    let builder = on_disk(&Simulated::default(), seed.join("below a file"));
    let cache = builder.seed(&seed).open().unwrap();
    assert_eq!(warm(&cache), 5);
    make(&cache, 5..10);
    let error = cache.flush().unwrap_err();
    assert_eq!(error.kind(), StoreErrorKind::Unavailable);
    let notices = cache.notices();
    assert!(
        matches!(notices[..], [Notice::NotSaving { .. }]),
        "{notices:?}"
    );
}
