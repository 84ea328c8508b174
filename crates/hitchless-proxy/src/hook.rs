//! Replaces one method in the tables of COM objects.
//!
//! Tables are changed in place. Objects thus keep their identity, and an implementation that checks
//! an object's table still knows its own.

use std::ffi::c_void;
use std::mem::transmute_copy;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{iter, ptr};

use parking_lot::Mutex;
use windows::Win32::System::Memory::{
    MEMORY_BASIC_INFORMATION, PAGE_EXECUTE_READ, PAGE_EXECUTE_READWRITE, PAGE_EXECUTE_WRITECOPY,
    PAGE_READWRITE, VirtualProtect, VirtualQuery,
};
use windows::core::{GUID, HRESULT, IUnknown, Interface};

/// An interface pointer that counts no reference.
pub(crate) type Raw = *mut c_void;

/// Two changes to one page would undo each other's protection.
static PATCHING: Mutex<()> = Mutex::new(());

/// Declares a [`Hook`] on a method of a table type, and its replacement.
macro_rules! hook {
    ($hook:ident on $table:ident::$method:ident($($argument:ident: $type:ty),+) -> $result:ty $body:block) => {
        static $hook: $crate::hook::Hook<unsafe extern "system" fn($($type),+) -> $result> = {
            unsafe extern "system" fn replacement($($argument: $type),+) -> $result $body
            $crate::hook::Hook::new(std::mem::offset_of!($table, $method), replacement)
        };
    };
}
pub(crate) use hook;

/// `F` is the method's function pointer.
pub(crate) struct Hook<F> {
    offset: usize,
    replacement: F,
    /// The debug layer, each runtime and each kind of object have tables of their own. It is read
    /// without a lock, as a thread that the exit has ended may hold any.
    patches: OnceLock<Box<Patch>>,
}

struct Patch {
    slot: usize,
    original: usize,
    next: OnceLock<Box<Patch>>,
}

impl<F: Copy> Hook<F> {
    pub const fn new(offset: usize, replacement: F) -> Self {
        Self {
            offset,
            replacement,
            patches: OnceLock::new(),
        }
    }

    fn patches(&self) -> impl Iterator<Item = &Patch> {
        iter::successors(self.patches.get(), |patch| patch.next.get()).map(|patch| &**patch)
    }

    /// # Safety
    ///
    /// `object` is live, and its interface has this method.
    unsafe fn slot(&self, object: Raw) -> *mut usize {
        // SAFETY: an object starts with the address of its table.
        unsafe { object.cast::<*mut usize>().read().byte_add(self.offset) }
    }

    /// Hooks the method for every object that shares the table of `object`, if the table can be
    /// written.
    ///
    /// # Safety
    ///
    /// The interface of `object` has this method.
    pub unsafe fn install(&self, object: &impl Interface) {
        // SAFETY: the caller promises the slot, and `F` is a function pointer.
        let (slot, replacement) = unsafe {
            let slot = AtomicUsize::from_ptr(self.slot(object.as_raw()));
            (slot, transmute_copy::<F, usize>(&self.replacement))
        };
        if slot.load(SeqCst) == replacement {
            return;
        }
        let _patching = PATCHING.lock();
        let (address, original) = (slot.as_ptr().addr(), slot.load(SeqCst));
        match self.patches().find(|patch| patch.slot == address) {
            // An overlay has hooked it since, and calls this hook in turn.
            Some(patch) if patch.original != original => return,
            Some(_) => {}
            None if original == replacement => return,
            None => {
                let end = self.patches().last().map_or(&self.patches, |it| &it.next);
                end.get_or_init(|| {
                    Box::new(Patch {
                        slot: address,
                        original,
                        next: OnceLock::new(),
                    })
                });
            }
        }
        overwrite(slot, replacement);
    }

    /// The method that was replaced.
    ///
    /// # Safety
    ///
    /// `object` is the one that the replacement was called on.
    pub unsafe fn original(&self, object: Raw) -> F {
        // SAFETY: the object has this method.
        let slot = unsafe { self.slot(object) }.addr();
        // Someone else may have given the object a copy of a hooked table.
        let patch = self.patches().find(|patch| patch.slot == slot);
        let patch = patch.or_else(|| self.patches().last());
        let patch = patch.expect("a patch is listed before it is written");
        // SAFETY: it was read from a slot of this type.
        unsafe { transmute_copy(&patch.original) }
    }
}

fn overwrite(slot: &AtomicUsize, value: usize) {
    let (address, size) = (slot.as_ptr().cast::<c_void>(), size_of::<usize>());
    let mut page = MEMORY_BASIC_INFORMATION::default();
    // SAFETY: the page only gains the right to be written, and then gets its protection back.
    unsafe {
        VirtualQuery(Some(address), &mut page, size_of_val(&page));
        // Other threads may be running code that shares the page.
        let writable = match page.Protect {
            PAGE_EXECUTE_READ | PAGE_EXECUTE_READWRITE | PAGE_EXECUTE_WRITECOPY => {
                PAGE_EXECUTE_READWRITE
            }
            _ => PAGE_READWRITE,
        };
        let mut before = page.Protect;
        if VirtualProtect(address, size, writable, &mut before).is_ok() {
            slot.store(value, SeqCst);
            let _ = VirtualProtect(address, size, before, &mut before);
        }
    }
}

/// What a call that returned `result` has written to `output`, if that is an `I`.
///
/// # Safety
///
/// `output` is null, or is where that call writes an interface.
pub(crate) unsafe fn created<I: Interface>(result: HRESULT, output: *mut Raw) -> Option<I> {
    if result.is_err() {
        return None;
    }
    // SAFETY: the call succeeded, so it wrote null or a live object.
    unsafe { IUnknown::from_raw_borrowed(output.as_ref()?)? }
        .cast()
        .ok()
}

/// Gives the program its interface of `object`, as a creation call does.
///
/// # Safety
///
/// The arguments are those of the program's call, and `output` is not null.
pub(crate) unsafe fn give(object: &impl Interface, iid: *const GUID, output: *mut Raw) -> HRESULT {
    // SAFETY: the caller's promise is the same.
    unsafe {
        output.write(ptr::null_mut());
        object.query(iid, output)
    }
}
