//! Hears of the exit while the other threads still run.
//!
//! Windows ends them before it tells a library, and nothing can be saved then. So `ExitProcess` is
//! replaced among the imports of the program and of the C runtimes, whose `exit` calls it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{ptr, slice};

use windows_sys::Win32::System::LibraryLoader::GetModuleHandleA;
use windows_sys::Win32::System::Memory::{PAGE_EXECUTE_READWRITE, VirtualProtect};

use super::export;

type ExitProcess = unsafe extern "system" fn(u32) -> !;

/// In the file's first header, where the second one starts.
const NT_HEADERS: usize = 0x3c;
/// In that, the place and size of the import address table.
const ADDRESS_TABLE: usize = if usize::BITS == 64 { 0xe8 } else { 0xd8 };

static HOOK: OnceLock<(extern "C" fn(), ExitProcess)> = OnceLock::new();

/// Only the first handler is kept.
pub(crate) fn at_exit(handler: extern "C" fn()) {
    // SAFETY: that is the signature.
    let [original, alias] = [c"kernel32.dll", c"kernelbase.dll"]
        .map(|module| unsafe { export::<ExitProcess>(module, c"ExitProcess") });
    if original.is_none_or(|original| HOOK.set((handler, original)).is_err()) {
        return;
    }
    let exits = [original, alias].map(|exit| exit.map(|exit| exit as usize));
    let program = ptr::null();
    for name in [program, c"ucrtbase.dll".as_ptr(), c"msvcrt.dll".as_ptr()] {
        // SAFETY: the name is null or terminated, and none of these modules is ever unloaded.
        let imports = unsafe { imports_of(GetModuleHandleA(name.cast()).cast()) };
        let slots = imports.iter();
        (slots.filter(|slot| exits.contains(&Some(slot.load(SeqCst))))).for_each(replace);
    }
}

unsafe extern "system" fn exit_process(code: u32) -> ! {
    let (handler, original) = HOOK.get().expect("it is set before any import is replaced");
    handler();
    // SAFETY: the argument is the program's.
    unsafe { original(code) }
}

/// # Safety
///
/// `module` is null, or stays loaded.
unsafe fn imports_of(module: *const u8) -> &'static [AtomicUsize] {
    if module.is_null() {
        return &[];
    }
    // SAFETY: the loader has checked these headers, and has written to that table.
    unsafe {
        let word = |at: usize| module.add(at).cast::<u32>().read_unaligned() as usize;
        let entry = word(NT_HEADERS) + ADDRESS_TABLE;
        let (table, bytes) = (
            module.add(word(entry)).cast::<AtomicUsize>(),
            word(entry + 4),
        );
        if !table.is_aligned() {
            return &[];
        }
        slice::from_raw_parts(table, bytes / size_of::<usize>())
    }
}

fn replace(slot: &AtomicUsize) {
    let (address, size, mut before) = (slot.as_ptr().cast(), size_of::<usize>(), 0);
    // SAFETY: the page, which code may share, only gains rights, and then gets its own back.
    unsafe {
        if VirtualProtect(address, size, PAGE_EXECUTE_READWRITE, &mut before) != 0 {
            slot.store(exit_process as *const () as usize, SeqCst);
            VirtualProtect(address, size, before, &mut before);
        }
    }
}
