//! CPU events for PIX timing captures.

use std::ffi::{CString, c_char};
use std::mem::transmute;
use std::sync::LazyLock;

use windows::Win32::System::LibraryLoader::{
    GetProcAddress, LOAD_LIBRARY_SEARCH_APPLICATION_DIR, LoadLibraryExW,
};
use windows::core::{s, w};

const COLOR: u32 = 0xff_e0_70_20;

type Export = unsafe extern "system" fn() -> isize;
type Begin = unsafe extern "system" fn(color: u32, format: *const c_char);
type End = unsafe extern "system" fn();

struct Runtime {
    begin: Begin,
    end: End,
}

/// The copy that the process has loaded, or else the one beside the program. It is never unloaded.
static RUNTIME: LazyLock<Option<Runtime>> = LazyLock::new(|| {
    // SAFETY: the names are terminated literals, and the types are those of the exports.
    unsafe {
        let name = w!("WinPixEventRuntime.dll");
        let module = LoadLibraryExW(name, None, LOAD_LIBRARY_SEARCH_APPLICATION_DIR).ok()?;
        Some(Runtime {
            begin: transmute::<Export, Begin>(GetProcAddress(module, s!("PIXBeginEventOnThread"))?),
            end: transmute::<Export, End>(GetProcAddress(module, s!("PIXEndEventOnThread"))?),
        })
    }
});

/// Runs `work` inside an event, if the PIX runtime is there.
pub(super) fn event<T>(action: &str, label: &str, work: impl FnOnce() -> T) -> T {
    match &*RUNTIME {
        Some(runtime) => runtime.event(action, label, work),
        None => work(),
    }
}

impl Runtime {
    fn event<T>(&self, action: &str, label: &str, work: impl FnOnce() -> T) -> T {
        // PIX reads the name as a format.
        let name = format!("{action} {label}")
            .replace('%', "%%")
            .replace('\0', " ");
        let name = CString::new(name.trim_end()).unwrap_or_default();
        // SAFETY: the name is terminated, and asks for no arguments.
        unsafe { (self.begin)(COLOR, name.as_ptr()) };
        let result = work();
        // SAFETY: this ends the event that this thread began.
        unsafe { (self.end)() };
        result
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::ffi::CStr;

    use super::*;

    thread_local!(static CALLS: RefCell<Vec<String>> = RefCell::default());

    fn note(call: &str) {
        CALLS.with_borrow_mut(|calls| calls.push(call.to_owned()));
    }

    unsafe extern "system" fn begin(_: u32, format: *const c_char) {
        // SAFETY: the caller passes a terminated string.
        note(&unsafe { CStr::from_ptr(format) }.to_string_lossy());
    }

    unsafe extern "system" fn end() {
        note("end");
    }

    #[test]
    fn an_event_surrounds_the_work_and_its_label_stays_text() {
        Runtime { begin, end }.event("Create", "100%s\0wet", || note("work"));
        assert_eq!(CALLS.take(), ["Create 100%%s wet", "work", "end"]);
    }
}
