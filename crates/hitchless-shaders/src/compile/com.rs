//! As much of COM as the HLSL compilers need, on any OS.

use std::ffi::c_void;
use std::path::Path;
use std::ptr::NonNull;

use libloading::Library;

pub(super) type Pointer = *mut c_void;

#[repr(C)]
pub(super) struct Guid(pub u32, pub u16, pub u16, pub [u8; 8]);

/// An owned reference to an interface.
pub(super) struct Object {
    pointer: NonNull<c_void>,
    /// Table slots between `Release` and the interface's own methods.
    extra_slots: usize,
}

impl Object {
    /// # Safety
    /// `pointer` is null or a reference that the caller owns, whose table has that many extra slots.
    pub unsafe fn new(pointer: Pointer, extra_slots: usize) -> Option<Self> {
        NonNull::new(pointer).map(|pointer| Self {
            pointer,
            extra_slots,
        })
    }

    pub fn pointer(&self) -> Pointer {
        self.pointer.as_ptr()
    }

    /// # Safety
    /// The table has this slot, and it holds an `F`.
    pub unsafe fn slot<F: Copy>(&self, index: usize) -> F {
        // SAFETY: a COM object starts with a pointer to its table; the caller vouches for the slot.
        unsafe {
            *(*self.pointer().cast::<*const usize>())
                .add(index)
                .cast::<F>()
        }
    }

    /// The method with this number, counting from the first after those of `IUnknown`.
    ///
    /// # Safety
    /// The interface has this method, and its type is `F`.
    pub unsafe fn method<F: Copy>(&self, number: usize) -> F {
        // SAFETY: the caller's promise.
        unsafe { self.slot(3 + self.extra_slots + number) }
    }

    /// # Safety
    /// This is an `ID3DBlob` or `IDxcBlob`.
    pub unsafe fn blob_bytes(&self) -> Vec<u8> {
        type GetPointer = unsafe extern "system" fn(Pointer) -> *const u8;
        type GetSize = unsafe extern "system" fn(Pointer) -> usize;
        // SAFETY: these are a blob's two methods, and its bytes live as long as it does.
        unsafe {
            let start = self.method::<GetPointer>(0)(self.pointer());
            let size = self.method::<GetSize>(1)(self.pointer());
            if start.is_null() {
                return Vec::new();
            }
            std::slice::from_raw_parts(start, size).to_vec()
        }
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        // SAFETY: `Release` is slot 2 of every interface, and this reference is owned.
        unsafe { self.slot::<unsafe extern "system" fn(Pointer) -> u32>(2)(self.pointer()) };
    }
}

/// The text of a blob of messages.
pub(super) fn messages(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes)
        .trim_end_matches('\0')
        .to_owned()
}

/// Loads a compiler for the rest of the process, since LLVM does not survive being unloaded.
pub(super) fn load(path: &Path) -> Result<&'static Library, String> {
    // SAFETY: the user or the OS installed this compiler, and loading it runs only its own set-up.
    match unsafe { Library::new(path) } {
        Ok(library) => Ok(Box::leak(Box::new(library))),
        Err(error) => {
            let cause = std::error::Error::source(&error).unwrap_or(&error);
            Err(format!("cannot load {}: {cause}", path.display()))
        }
    }
}

/// Tells builds of a compiler apart without loading it. Their version numbers often do not.
pub(super) fn fingerprint(path: &Path) -> Result<String, String> {
    match std::fs::read(path) {
        Ok(bytes) => Ok(format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&bytes))),
        Err(error) => Err(format!("cannot read {}: {error}", path.display())),
    }
}
