//! Living in another program's process, on Unix.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::{env, io, mem, ptr};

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

/// Whether a file of this size is allowed. Writing past the limit would kill the program.
pub(crate) fn may_write(bytes: u64) -> bool {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: the output is a live `rlimit`.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) };
    limit.rlim_cur >= bytes.try_into().unwrap_or(libc::RLIM_INFINITY)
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

pub(crate) fn at_exit(handler: extern "C" fn()) {
    // SAFETY: the handler stays loaded. If there is no room for it, the last moment is lost.
    unsafe { libc::atexit(handler) };
}

pub(crate) fn can_wait_for_threads() -> bool {
    true
}

pub(crate) fn has_ended_other_threads() -> bool {
    false
}
