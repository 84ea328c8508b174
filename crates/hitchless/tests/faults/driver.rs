//! Drivers that crash the process or lose the device.

use std::path::Path;
use std::thread;
use std::time::Duration;

use hitchless::backend::BackendError;
use hitchless::{Cause, Notice};
use hitchless_simulated::{Simulated, material};
use rusqlite::Connection;
use tempfile::TempDir;

use crate::child::{Child, Role};
use crate::rig::{databases, make, on_disk, open, read_files, recording, warm, warnings};

pub const ROLES: &[(&str, Role)] = &[
    ("crash on binary", |directory, bad| {
        warm_until_crash(directory, bad, false)
    }),
    ("crash on recipe", |directory, bad| {
        warm_until_crash(directory, bad, true)
    }),
];

const CRASHED: i32 = 70;
const BAD: u32 = 3;

fn warm_until_crash(directory: &Path, bad: u32, even_without_binary: bool) {
    let backend = Simulated::default();
    backend.on_create(move |call| {
        if call.state.material == bad && (call.from_binary || even_without_binary) {
            crate::child::announce_exit(CRASHED);
            // Like a crash, this runs no destructor. Unlike one, it opens no dialog.
            std::process::exit(CRASHED);
        }
        Ok(())
    });
    warm(&on_disk(&backend, directory).serial(true).open().unwrap());
}

fn crashes(role: &str, directory: &TempDir) -> bool {
    let code = Child::start(role, directory, BAD).exit_code();
    assert!(matches!(code, Some(0 | CRASHED)), "{code:?}");
    code == Some(CRASHED)
}

fn quarantined() -> TempDir {
    let directory = recording(10);
    let starts = [(); 3].map(|()| crashes("crash on recipe", &directory));
    assert_eq!(starts, [true, true, false]);
    directory
}

#[test]
fn a_binary_that_crashes_the_driver_is_dropped_after_one_crash() {
    let directory = recording(10);
    assert!(crashes("crash on binary", &directory));
    let backend = Simulated::default();
    let cache = on_disk(&backend, &directory).open().unwrap();
    let [Notice::UncleanExit { suspects, .. }] = &cache.notices()[..] else {
        panic!("{:?}", cache.notices());
    };
    assert_eq!(suspects, &[material(BAD).key()]);
    assert_eq!(warm(&cache), 10);
    assert_eq!((backend.counts().compiled, backend.counts().loaded), (1, 9));
}

#[test]
fn a_recipe_that_crashes_twice_is_skipped_on_that_driver_until_a_request_compiles_it() {
    let directory = quarantined();
    let other_driver = on_disk(&Simulated::default().version(2), &directory);
    assert_eq!(warm(&other_driver.open().unwrap()), 10);
    let cache = open(&directory);
    let warm_up = cache.warm_up();
    warm_up.wait();
    let [failure] = &warm_up.failures()[..] else {
        panic!("{:?}", warm_up.failures());
    };
    assert!(matches!(failure.cause(), Cause::Quarantined(_)));
    make(&cache, [BAD]);
    drop(cache);
    assert_eq!(warm(&open(&directory)), 10);
}

#[test]
fn a_quarantine_holds_though_another_process_keeps_readers_out_at_the_start() {
    let directory = quarantined();
    let [_, binaries, _] = databases(directory.path());
    let other = Connection::open(binaries).unwrap();
    (other.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")).unwrap();
    let holder = thread::spawn(move || {
        // Longer than one read waits.
        thread::sleep(Duration::from_secs(2));
        drop(other);
    });
    let cache = open(&directory);
    holder.join().unwrap();
    assert_eq!(warm(&cache), 9);
}

#[test]
fn a_quarantine_ends_after_thirty_days() {
    let directory = quarantined();
    let [_, binaries, _] = databases(directory.path());
    for (days, warmed) in [(29, 9), (2, 10)] {
        let age = "UPDATE suspects SET since = since - ? * 86400";
        let aged = Connection::open(&binaries).unwrap().execute(age, [days]);
        assert_eq!((aged, warm(&open(&directory))), (Ok(1), warmed));
    }
}

#[test]
fn exits_with_a_good_run_between_them_do_not_add_up() {
    let directory = recording(10);
    for _ in 0..3 {
        assert!(crashes("crash on recipe", &directory));
        assert_eq!(warm(&open(&directory)), 10);
    }
}

#[test]
fn a_removed_device_blames_nothing_and_a_new_one_warms_from_the_same_files() {
    let (directory, lost) = (recording(10), Simulated::default());
    let names = || Vec::from_iter(read_files(&directory).into_keys());
    let before = names();
    lost.on_create(|call| match call.state.material {
        BAD => Err(BackendError::DeviceRemoved("it hung".into())),
        _ => Ok(()),
    });
    let cache = on_disk(&lost, &directory).open().unwrap();
    assert_eq!(warm(&cache), BAD.into());
    drop(cache);
    assert_eq!(names(), before);
    let new = Simulated::default();
    let cache = on_disk(&new, &directory).open().unwrap();
    assert_eq!((warm(&cache), new.counts().loaded), (10, 10));
    assert_eq!(warnings(&cache), [""; 0]);
}
