//! The engine's function pointers, each with its context.

use std::ffi::c_void;

#[derive(Clone, Copy)]
pub(crate) struct Callback<F> {
    function: F,
    context: *mut c_void,
}

// SAFETY: the header says that any thread calls a callback, with its context.
unsafe impl<F: Send> Send for Callback<F> {}
// SAFETY: the header says that threads do so at once.
unsafe impl<F: Sync> Sync for Callback<F> {}

impl<F: Copy> Callback<F> {
    pub fn new(function: Option<F>, context: *mut c_void) -> Option<Self> {
        function.map(|function| Self { function, context })
    }

    /// The engine keeps both valid for as long as the header says that they are used.
    pub fn parts(&self) -> (F, *mut c_void) {
        (self.function, self.context)
    }
}
