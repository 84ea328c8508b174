//! Living in another program's process, on Windows and under Wine.

mod exit;

use std::ffi::{CStr, CString, OsString, c_char, c_void};
use std::fs::File;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::fs::FileExt;
use std::path::PathBuf;
use std::{env, io, mem, ptr, slice};

use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleFileNameW,
    GetModuleHandleA, GetModuleHandleExW, GetProcAddress,
};
use windows_sys::Win32::System::Memory::{GetProcessHeap, HeapFree};

pub(crate) use self::exit::at_exit;

/// Where the process environment block keeps its pointer to the loader lock.
const LOADER_LOCK_OFFSET: usize = if usize::BITS == 64 { 0x110 } else { 0xa0 };

/// # Safety
///
/// `F` is the type of that function.
unsafe fn export<F: Copy>(module: &CStr, name: &CStr) -> Option<F> {
    // SAFETY: both names end in a null, and the type is the caller's contract.
    unsafe {
        let module = ptr::NonNull::new(GetModuleHandleA(module.as_ptr().cast()))?.as_ptr();
        GetProcAddress(module, name.as_ptr().cast()).map(|it| mem::transmute_copy(&it))
    }
}

/// Under Wine, the value may have been written on the Unix side.
pub(crate) fn path(value: OsString) -> PathBuf {
    let unix = value.to_str().filter(|it| it.starts_with('/'));
    let converted = unix.and_then(|unix| from_unix(&CString::new(unix).ok()?));
    converted.unwrap_or(value).into()
}

fn from_unix(path: &CStr) -> Option<OsString> {
    type Convert = unsafe extern "C" fn(*const c_char) -> *mut u16;
    // SAFETY: that is Wine's signature. It returns null, or a terminated string on the process heap.
    unsafe {
        let convert: Convert = export(c"kernel32.dll", c"wine_get_dos_file_name")?;
        let start = ptr::NonNull::new(convert(path.as_ptr()))?.as_ptr();
        let length = (0..).take_while(|&at| *start.add(at) != 0).count();
        let converted = OsString::from_wide(slice::from_raw_parts(start, length));
        HeapFree(GetProcessHeap(), 0, start.cast());
        Some(converted)
    }
}

/// The file that stands for this program.
pub(crate) fn program() -> Option<PathBuf> {
    env::current_exe().ok()
}

/// The file of the library that has this name, if it is loaded.
pub(crate) fn loaded_files(name: &str) -> Vec<PathBuf> {
    let (name, mut path) = (CString::new(name).unwrap_or_default(), vec![0; 1 << 15]);
    // SAFETY: the name is terminated, and no more is written than the buffer holds.
    let length = unsafe {
        let module = GetModuleHandleA(name.as_ptr().cast());
        (!module.is_null()).then(|| GetModuleFileNameW(module, path.as_mut_ptr(), 1 << 15))
    };
    Vec::from_iter(length.map(|length| OsString::from_wide(&path[..length as usize]).into()))
}

pub(crate) fn may_write(_bytes: u64) -> bool {
    true
}

pub(crate) fn overwrite(file: &File, bytes: &[u8]) -> io::Result<()> {
    file.seek_write(bytes, 0).map(drop)
}

/// Keeps this library in the process, with its summary and its threads.
pub(crate) fn stay_loaded() {
    let flags = GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS;
    // SAFETY: with that flag the name is an address in the module, and the output is live.
    unsafe { GetModuleHandleExW(flags, stay_loaded as *const u16, &mut ptr::null_mut()) };
}

pub(crate) fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    spawn()
}

/// Windows ends a thread without unwinding it, and nothing can put that off.
pub struct Uninterrupted(());

impl Uninterrupted {
    /// Starts a call of the program's.
    pub fn begin() -> Self {
        Self(())
    }
}

/// No thread can start or end while this one holds the loader lock.
pub(crate) fn can_wait_for_threads() -> bool {
    !has_ended_other_threads() && holds_loader_lock() != Some(true)
}

fn holds_loader_lock() -> Option<bool> {
    type Block = unsafe extern "system" fn() -> *const u8;
    type IsHeld = unsafe extern "system" fn(*const c_void) -> u32;
    // SAFETY: those are the signatures, and the offset has been the same since Windows NT 4.
    unsafe {
        let block: Block = export(c"ntdll.dll", c"RtlGetCurrentPeb")?;
        let is_held: IsHeld = export(c"ntdll.dll", c"RtlIsCriticalSectionLockedByThread")?;
        let lock: *const c_void = ptr::read(block().add(LOADER_LOCK_OFFSET).cast::<*const _>());
        Some(!lock.is_null() && is_held(lock) != 0)
    }
}

/// They may have held any lock when they were ended.
pub(crate) fn has_ended_other_threads() -> bool {
    type IsExiting = unsafe extern "system" fn() -> u8;
    // SAFETY: that is the signature.
    unsafe {
        let is_exiting = export::<IsExiting>(c"ntdll.dll", c"RtlDllShutdownInProgress");
        is_exiting.is_some_and(|is_exiting| is_exiting() != 0)
    }
}
