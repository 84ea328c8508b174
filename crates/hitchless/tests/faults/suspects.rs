//! Telling a pipeline that crashes the driver from one that was in flight when the player quit.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use hitchless::Mode;
use hitchless_simulated::{Simulated, material};

use crate::child::{Child, Role, await_release, report};
use crate::rig::{on_disk, open, recording, warm};

pub const ROLES: &[(&str, Role)] = &[("quit while loading", quit_while_loading), ("crash", crash)];

const RECIPES: u32 = 10;
const WORKERS: usize = 3;

/// Reports once a slow pipeline is in flight, and exits when it is released.
fn quit_while_loading(directory: &Path, _: u32) {
    let backend = Simulated::default();
    let (gate, _) = backend.hold(|number| number % 2 == 1);
    let builder = on_disk(&backend, directory).workers(WORKERS);
    let cache = builder.mode(Mode::Loading).open().unwrap();
    cache.warm_up();
    gate.await_arrivals(1);
    report(0);
    await_release();
    crate::child::announce_exit(0);
    // As a return from `main` does.
    exit(0);
}

unsafe extern "C" {
    safe fn exit(code: std::ffi::c_int) -> !;
}

fn loading(directory: &Path) -> Child {
    let mut child = Child::start("quit while loading", directory, 0);
    child.next_report().expect("a slow pipeline is in flight");
    child
}

#[test]
fn exits_and_kills_during_loading_quarantine_nothing() {
    // With 2 recipes, the same one is in flight every time.
    for recipes in [2, RECIPES] {
        let directory = recording(recipes);
        (0..12).for_each(|_| loading(directory.path()).finish());
        (0..5).for_each(|_| _ = loading(directory.path()).kill());
        assert_eq!(warm(&open(&directory)), recipes.into());
    }
}

#[test]
fn ten_unexplained_deaths_in_a_row_during_one_pipeline_are_taken_for_a_crash() {
    let directory = recording(2);
    // The first makes it a suspect.
    (0..=10).for_each(|_| _ = loading(directory.path()).kill());
    assert_eq!(warm(&open(&directory)), 1);
}

/// Material 1 crashes, the first time with material 0 in flight beside it.
fn crash(directory: &Path, how: u32) {
    let backend = Simulated::default();
    let (in_flight, neighbour) = (AtomicU32::new(0), hitchless_simulated::Gate::default());
    backend.on_create(move |call| {
        in_flight.fetch_add(1, SeqCst);
        match (call.state.material, call.from_binary) {
            (0, true) => neighbour.pass(),
            (1, true) => {
                neighbour.await_arrivals(1);
                die(how);
            }
            // Only gives a warm-up that does not keep them apart the time to show it.
            (0, false) => std::thread::sleep(Duration::from_millis(500)),
            (1, false) => {
                std::thread::sleep(Duration::from_millis(100));
                report(in_flight.load(SeqCst) - 1);
                die(how);
            }
            _ => {}
        }
        in_flight.fetch_sub(1, SeqCst);
        Ok(())
    });
    let cache = on_disk(&backend, directory)
        .workers(WORKERS)
        .open()
        .unwrap();
    warm(&cache);
}

fn die(how: u32) {
    #[cfg(windows)]
    // SAFETY: the call takes no pointer. It keeps a crash from opening a dialog.
    unsafe {
        windows_sys::Win32::System::Diagnostics::Debug::SetErrorMode(2);
    }
    let fault = || {
        // SAFETY: it is not. The process is meant to end here.
        unsafe { std::ptr::without_provenance_mut::<u8>(8).write_volatile(1) };
    };
    // A crash ends the other threads as an exit does. Any code but 0 will do.
    crate::child::announce_exit(1);
    match how {
        0 => fault(),
        // As on one of the driver's own threads.
        1 => std::thread::spawn(fault).join().unwrap(),
        _ => std::process::abort(),
    }
}

#[test]
fn a_suspect_is_tried_alone_and_only_the_one_that_crashes_is_quarantined() {
    // On Windows, `abort` is a fail-fast, which the process cannot see.
    for how in 0..if cfg!(windows) { 2 } else { 3 } {
        let directory = recording(RECIPES);
        assert_ne!(Child::start("crash", &directory, how).exit_code(), Some(0));
        let mut retry = Child::start("crash", &directory, how);
        assert_eq!(retry.next_report(), Some(0), "others were in flight");
        assert_ne!(retry.exit_code(), Some(0));
        let cache = open(&directory);
        let warm_up = cache.warm_up();
        assert_eq!(warm_up.wait().skipped, 1, "crash {how}");
        assert_eq!(warm_up.failures()[0].key(), material(1).key());
    }
}
