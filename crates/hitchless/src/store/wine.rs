//! Keeps a full disk from crashing the process under Wine.
//!
//! SQLite lengthens the index of its log and then maps it. Windows finds the room at once, but Wine
//! leaves a hole, and writing to a hole that the disk cannot fill is an access violation.

use std::mem::transmute;
use std::ptr;
use std::sync::{Once, OnceLock};

use rusqlite::ffi::{sqlite3_syscall_ptr, sqlite3_vfs_find};
use windows_sys::Win32::Foundation::{ERROR_DISK_FULL, GetLastError, HANDLE};
use windows_sys::Win32::Storage::FileSystem::{GetFileSizeEx, SetFileValidData};
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::{s, w};

/// `CreateFileMappingW`.
type CreateMapping =
    unsafe extern "system" fn(HANDLE, *const (), u32, u32, u32, *const u16) -> HANDLE;

const PAGE_READWRITE: u32 = 4;

static ORIGINAL: OnceLock<CreateMapping> = OnceLock::new();

/// Makes SQLite find room for a file before it maps it for writing. It does nothing on Windows.
pub(super) fn allocate_before_mapping() {
    static ONCE: Once = Once::new();
    // SAFETY: the names are terminated, the VFS is SQLite's own, and both functions have the type
    // of that call.
    ONCE.call_once(|| unsafe {
        let is_wine = GetProcAddress(GetModuleHandleW(w!("ntdll")), s!("wine_get_version"));
        let (vfs, name) = (sqlite3_vfs_find(c"win32".as_ptr()), c"CreateFileMappingW");
        if is_wine.is_some()
            && !vfs.is_null()
            && let (Some(get), Some(set)) = ((*vfs).xGetSystemCall, (*vfs).xSetSystemCall)
            && let Some(original) = get(vfs, name.as_ptr())
        {
            ORIGINAL.get_or_init(|| transmute::<unsafe extern "C" fn(), CreateMapping>(original));
            let ours = transmute::<CreateMapping, sqlite3_syscall_ptr>(create_mapping);
            set(vfs, name.as_ptr(), ours);
        }
    });
}

unsafe extern "system" fn create_mapping(
    file: HANDLE,
    security: *const (),
    protection: u32,
    size_high: u32,
    size_low: u32,
    name: *const u16,
) -> HANDLE {
    let mut size = 0;
    // SAFETY: the arguments are those of SQLite's call, and the output is live.
    unsafe {
        // Wine's `SetFileValidData` allocates, and changes no byte.
        let has_no_room = protection == PAGE_READWRITE
            && GetFileSizeEx(file, &mut size) != 0
            && SetFileValidData(file, size) == 0
            && GetLastError() == ERROR_DISK_FULL;
        match ORIGINAL.get().filter(|_| !has_no_room) {
            Some(create) => create(file, security, protection, size_high, size_low, name),
            None => ptr::null_mut(),
        }
    }
}
