//! Living in another program's process, on Unix.

use std::ffi::{OsStr, OsString, c_int};
use std::fs::{self, File};
use std::marker::PhantomData;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;
use std::{env, io, mem, ptr, thread};

pub(crate) fn path(value: OsString) -> PathBuf {
    value.into()
}

/// The file that stands for this program.
pub(crate) fn program() -> Option<PathBuf> {
    let is_exe = |it: &OsString| it.as_bytes().to_ascii_lowercase().ends_with(b".exe");
    // Every Wine program has the same executable, and an AppImage is mounted afresh in each run.
    match env::args_os().next().filter(is_exe) {
        Some(windows_path) => Some(windows_path.to_string_lossy().replace('\\', "/").into()),
        None => (env::var_os("APPIMAGE").map(PathBuf::from)).or_else(|| env::current_exe().ok()),
    }
}

/// The mapped files that have this name, in any letter case.
pub(crate) fn loaded_files(name: &str) -> Vec<PathBuf> {
    let maps = fs::read("/proc/self/maps").unwrap_or_default();
    let paths = maps.split(|&byte| byte == b'\n').filter_map(|line| {
        let start = line.iter().position(|&byte| byte == b'/')?;
        Some(PathBuf::from(OsStr::from_bytes(&line[start..])))
    });
    let is_named = |it: &PathBuf| {
        it.file_name()
            .is_some_and(|it| it.eq_ignore_ascii_case(name))
    };
    let mut files = Vec::from_iter(paths.filter(is_named));
    files.dedup();
    files
}

/// Whether a file of this size is allowed. Writing past the limit would kill the program.
pub(crate) fn may_write(bytes: u64) -> bool {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: the output is a live `rlimit`.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) };
    limit.rlim_cur == libc::RLIM_INFINITY || u128::from(limit.rlim_cur) >= u128::from(bytes)
}

pub(crate) fn overwrite(file: &File, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, 0)
}

/// Keeps this library in the process, with its summary and its exit handler.
pub(crate) fn stay_loaded() {
    // SAFETY: zeros are a valid `Dl_info`, and the name in it is the loader's own.
    unsafe {
        let mut info: libc::Dl_info = mem::zeroed();
        if libc::dladdr(stay_loaded as *const _, &mut info) != 0 {
            let flags = libc::RTLD_LAZY | libc::RTLD_NOLOAD | libc::RTLD_NODELETE;
            libc::dlopen(info.dli_fname, flags);
        }
    }
}

/// Threads that `spawn` starts, and theirs, get none of the program's signals. A program that
/// collects signals on one thread has blocked them on all the others that it knows of.
pub(crate) fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};
    // SAFETY: zeros are a valid set, and each call gets live sets.
    unsafe {
        let (mut blocked, mut before) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut blocked);
        for fault in [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP] {
            libc::sigdelset(&mut blocked, fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        let spawned = spawn();
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
        spawned
    }
}

// These may be where the thread ends, which unwinds.
unsafe extern "C-unwind" {
    fn pthread_sigmask(how: c_int, set: *const libc::sigset_t, old: *mut libc::sigset_t) -> c_int;
    fn pthread_setcancelstate(state: c_int, old: *mut c_int) -> c_int;
}

const CANCEL_DISABLE: c_int = if cfg!(target_vendor = "apple") { 0 } else { 1 };

/// Puts off the end of this thread until it is dropped.
///
/// When a program exits, Wine ends its other threads from a handler of `SIGQUIT`. That unwinds them
/// as `pthread_cancel` does, which aborts the process if it meets our frames, and abandons our locks.
pub struct Uninterrupted {
    signals: libc::sigset_t,
    cancel_state: c_int,
    _this_thread: PhantomData<*const ()>,
}

impl Uninterrupted {
    /// Starts a call of the program's.
    pub fn begin() -> Self {
        // SAFETY: zeros are a valid set, and each call gets live outputs.
        unsafe {
            let (mut quit, mut signals, mut cancel_state) = (mem::zeroed(), mem::zeroed(), 0);
            libc::sigemptyset(&mut quit);
            libc::sigaddset(&mut quit, libc::SIGQUIT);
            pthread_sigmask(libc::SIG_BLOCK, &quit, &mut signals);
            pthread_setcancelstate(CANCEL_DISABLE, &mut cancel_state);
            Self {
                signals,
                cancel_state,
                _this_thread: PhantomData,
            }
        }
    }
}

impl Drop for Uninterrupted {
    fn drop(&mut self) {
        // SAFETY: both are what this thread had before.
        unsafe {
            pthread_setcancelstate(self.cancel_state, &mut 0);
            pthread_sigmask(libc::SIG_SETMASK, &self.signals, ptr::null_mut());
        }
    }
}

pub(crate) fn at_exit(handler: extern "C" fn()) {
    // SAFETY: the handler stays loaded. If there is no room for it, the last moment is lost.
    unsafe { libc::atexit(handler) };
}

/// glibc holds a lock while a library's constructors and destructors run, and a thread needs it for
/// its first thread-local with a destructor. Nothing says who has the lock, so a thread tries.
pub(crate) fn can_wait_for_threads() -> bool {
    const PATIENCE: Duration = Duration::from_secs(2);
    thread_local!(static WITH_DESTRUCTOR: String = const { String::new() });
    let (answer, answered) = mpsc::channel();
    let probe = move || answer.send(WITH_DESTRUCTOR.with(String::len));
    // If no thread can be started, those that there are can still be joined.
    without_signals(|| thread::Builder::new().spawn(probe)).is_err()
        || answered.recv_timeout(PATIENCE).is_ok()
}

pub(crate) fn has_ended_other_threads() -> bool {
    false
}
