//! The system's `d3d12.dll`, which is loaded at the first call and never unloaded.

use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

use windows::Win32::Foundation::{FARPROC, HMODULE};
use windows::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleExW,
    GetProcAddress, LoadLibraryW,
};
use windows::Win32::System::SystemInformation::GetSystemDirectoryW;
use windows::core::{PCSTR, PCWSTR};

/// # Safety
///
/// `name` is terminated, or is an ordinal.
pub(crate) unsafe fn export(name: PCSTR) -> FARPROC {
    // No lock: a thread that holds the loader's may come here while another is loading.
    static MODULE: AtomicPtr<std::ffi::c_void> = AtomicPtr::new(ptr::null_mut());
    if MODULE.load(SeqCst).is_null() {
        MODULE.store(load()?.0, SeqCst);
    }
    // SAFETY: the module stays loaded, and the name is the caller's promise.
    unsafe { GetProcAddress(HMODULE(MODULE.load(SeqCst)), name) }
}

fn load() -> Option<HMODULE> {
    let mut path = vec![0; 1 << 15];
    // SAFETY: the call writes no more than the buffer holds.
    let length = unsafe { GetSystemDirectoryW(Some(&mut path)) };
    path.truncate(length as usize);
    path.extend("\\d3d12.dll\0".encode_utf16());
    // Hooks outlive the program's `FreeLibrary`, so this DLL must too.
    let flags = GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS;
    let mut own = HMODULE::default();
    // SAFETY: with that flag the name is an address in the module, and the path is terminated.
    let system = unsafe {
        GetModuleHandleExW(flags, PCWSTR(load as *const u16), &mut own).ok()?;
        LoadLibraryW(PCWSTR(path.as_ptr())).ok()?
    };
    // This DLL may have been copied over the system's, in a Wine prefix.
    (system != own).then_some(system)
}
