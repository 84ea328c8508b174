//! Opens a cache with each device, and closes it when the program lets the device go.
//!
//! The cache and its warmed pipelines hold references to the device. The program is shown the count
//! without them, and when that reaches zero they are released.

use std::panic::catch_unwind;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;
use windows::Win32::Graphics::Direct3D12::ID3D12Device;
use windows::core::{IUnknown_Vtbl, Interface};

use crate::devices::Device;
use crate::hook::{Raw, hook};
use crate::{creation, frames, libraries, state_objects};

const WATCH_INTERVAL: Duration = Duration::from_millis(250);
/// Whoever has [`CHANGING`] may be waiting for the loader lock, which this thread may have.
const PATIENCE: Duration = Duration::from_secs(30);

/// Held to open or close a device, as an adapter gives its one device to every caller.
static CHANGING: Mutex<Watcher> = Mutex::new(Watcher { is_running: false });

struct Watcher {
    is_running: bool,
}

windows::core::link!("ntdll.dll" "system" fn RtlDllShutdownInProgress() -> u8);

/// Takes in a device that the program has just been given, perhaps not for the first time.
pub(crate) fn adopt(device: ID3D12Device) {
    let Some(mut watcher) = CHANGING.try_lock_for(PATIENCE) else {
        return;
    };
    if Device::at(device.as_raw()).is_some() {
        return;
    }
    // SAFETY: every interface has these methods.
    unsafe {
        ADD_REF.install(&device);
        RELEASE.install(&device);
    }
    creation::hook_device(&device);
    libraries::hook_device(&device);
    state_objects::hook_device(&device);
    frames::hook_factories();
    Device::open(device);
    if !watcher.is_running {
        let thread = thread::Builder::new().name("hitchless-watch".into());
        watcher.is_running = thread.spawn(watch).is_ok();
    }
}

/// A child that holds the last reference releases it without passing any hook.
fn watch() {
    loop {
        thread::sleep(WATCH_INTERVAL);
        close_abandoned();
        let mut watcher = CHANGING.lock();
        if Device::all().is_empty() {
            watcher.is_running = false;
            return;
        }
    }
}

pub(crate) fn close_abandoned() {
    if let Some(_changing) = CHANGING.try_lock_for(PATIENCE) {
        for device in Device::all().iter().filter(|it| it.is_abandoned()) {
            device.close();
        }
    }
}

hook!(ADD_REF on IUnknown_Vtbl::AddRef(this: Raw) -> u32 {
    // SAFETY: the argument is the program's.
    let add = || unsafe { ADD_REF.original(this)(this) };
    match Device::called(this) {
        Some(device) => device.programs_references(add),
        None => add(),
    }
});

hook!(RELEASE on IUnknown_Vtbl::Release(this: Raw) -> u32 {
    // SAFETY: the argument is the program's.
    let release = || unsafe { RELEASE.original(this)(this) };
    let Some(device) = Device::called(this) else {
        return release();
    };
    match device.programs_references(release) {
        0 => close_if_possible(&device),
        left => left,
    }
});

fn close_if_possible(device: &Arc<Device>) -> u32 {
    // SAFETY: the call takes no arguments.
    let is_exiting = unsafe { RtlDllShutdownInProgress() } != 0;
    // The exit has ended the other threads, with whatever locks they had. And one of the cache's own
    // threads, which is destroying a pipeline, cannot wait for itself.
    if is_exiting || is_cache_thread() {
        return 0;
    }
    match CHANGING.try_lock_for(PATIENCE) {
        Some(_changing) if device.is_abandoned() => device.close(),
        _ => 0,
    }
}

fn is_cache_thread() -> bool {
    let ask = || (thread::current().name()).is_some_and(|name| name.starts_with("hitchless-"));
    // Asking panics on a thread that is ending, which is no place to close a cache either.
    catch_unwind(ask).unwrap_or(true)
}
