//! CPU events for PIX timing captures.

use std::ffi::{CStr, CString, c_char, c_void};
use std::mem::transmute;
use std::sync::LazyLock;

use parking_lot::Mutex;
use windows::Win32::Graphics::Direct3D12::{
    D3D12_COMMAND_LIST_TYPE_DIRECT, ID3D12CommandAllocator, ID3D12Device, ID3D12GraphicsCommandList,
};
use windows::Win32::System::LibraryLoader::{
    GetProcAddress, LOAD_LIBRARY_SEARCH_APPLICATION_DIR, LoadLibraryExW,
};
use windows::core::{Interface, s, w};

const COLOR: u32 = 0xff_e0_70_20;

type Export = unsafe extern "system" fn() -> isize;
type BeginOnThread = unsafe extern "system" fn(color: u32, format: *const c_char);
type EndOnThread = unsafe extern "system" fn();
type BeginOnList = unsafe extern "system" fn(list: *mut c_void, color: u64, format: *const c_char);
type EndOnList = unsafe extern "system" fn(list: *mut c_void);

#[derive(Clone, Copy)]
enum Runtime {
    OnThread(BeginOnThread, EndOnThread),
    /// All that older runtimes export. An event on a list is also one on the calling thread.
    OnList(BeginOnList, EndOnList),
}

/// The copy that the process has loaded, or else the one beside the program. It is never unloaded.
static RUNTIME: LazyLock<Option<Runtime>> = LazyLock::new(|| {
    // SAFETY: the names are terminated literals, and the types are those of the exports.
    unsafe {
        let name = w!("WinPixEventRuntime.dll");
        let module = LoadLibraryExW(name, None, LOAD_LIBRARY_SEARCH_APPLICATION_DIR).ok()?;
        let pair = |begin, end| GetProcAddress(module, begin).zip(GetProcAddress(module, end));
        if let Some((begin, end)) = pair(s!("PIXBeginEventOnThread"), s!("PIXEndEventOnThread")) {
            return Some(Runtime::OnThread(
                transmute::<Export, BeginOnThread>(begin),
                transmute::<Export, EndOnThread>(end),
            ));
        }
        let (begin, end) = pair(
            s!("PIXBeginEventOnCommandList"),
            s!("PIXEndEventOnCommandList"),
        )?;
        Some(Runtime::OnList(
            transmute::<Export, BeginOnList>(begin),
            transmute::<Export, EndOnList>(end),
        ))
    }
});

pub(super) struct Pix {
    runtime: Option<Runtime>,
    device: ID3D12Device,
    idle_lists: Mutex<Vec<ScratchList>>,
}

impl Pix {
    pub(super) fn new(device: &ID3D12Device) -> Self {
        Self {
            runtime: *RUNTIME,
            device: device.clone(),
            idle_lists: Mutex::default(),
        }
    }

    pub(super) fn off(device: &ID3D12Device) -> Self {
        Self {
            runtime: None,
            device: device.clone(),
            idle_lists: Mutex::default(),
        }
    }

    /// Runs `work` inside an event, if the PIX runtime is there.
    pub(super) fn event<T>(&self, action: &str, label: &str, work: impl FnOnce() -> T) -> T {
        let Some(runtime) = self.runtime else {
            return work();
        };
        // PIX reads the name as a format.
        let name = format!("{action} {label}")
            .replace('%', "%%")
            .replace('\0', " ");
        self.named_event(
            runtime,
            &CString::new(name.trim_end()).unwrap_or_default(),
            work,
        )
    }

    fn named_event<T>(&self, runtime: Runtime, name: &CStr, work: impl FnOnce() -> T) -> T {
        match runtime {
            Runtime::OnThread(begin, end) => {
                // SAFETY: the name is terminated, and asks for no arguments.
                unsafe { begin(COLOR, name.as_ptr()) };
                let result = work();
                // SAFETY: this ends the event that this thread began.
                unsafe { end() };
                result
            }
            Runtime::OnList(begin, end) => {
                let idle = self.idle_lists.lock().pop();
                let Some(scratch) = idle.or_else(|| ScratchList::new(&self.device)) else {
                    return work();
                };
                // SAFETY: as above, and the list is open and this thread's alone.
                unsafe { begin(scratch.list.as_raw(), COLOR.into(), name.as_ptr()) };
                let result = work();
                // SAFETY: this ends the event that was begun on this list.
                unsafe { end(scratch.list.as_raw()) };
                let emptied = scratch.emptied();
                self.idle_lists.lock().extend(emptied);
                result
            }
        }
    }
}

/// An open command list that is never executed.
struct ScratchList {
    list: ID3D12GraphicsCommandList,
    allocator: ID3D12CommandAllocator,
}

impl ScratchList {
    fn new(device: &ID3D12Device) -> Option<Self> {
        let kind = D3D12_COMMAND_LIST_TYPE_DIRECT;
        // SAFETY: the allocator is of the list's type, and serves no other list.
        unsafe {
            let allocator: ID3D12CommandAllocator = device.CreateCommandAllocator(kind).ok()?;
            let list = device.CreateCommandList(0, kind, &allocator, None).ok()?;
            Some(Self { list, allocator })
        }
    }

    fn emptied(self) -> Option<Self> {
        // SAFETY: the list is closed before its allocator is reset, and the GPU never saw it.
        unsafe {
            self.list.Close().ok()?;
            self.allocator.Reset().ok()?;
            self.list.Reset(&self.allocator, None).ok()?;
        }
        Some(self)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::DeviceOptions;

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

    unsafe extern "system" fn begin_on_list(list: *mut c_void, _: u64, format: *const c_char) {
        // SAFETY: the caller passes an open list and a terminated string.
        unsafe {
            let list = ID3D12GraphicsCommandList::from_raw_borrowed(&list).unwrap();
            list.BeginEvent(1, Some(format.cast()), 1);
            begin(0, format);
        }
    }

    unsafe extern "system" fn end_on_list(list: *mut c_void) {
        // SAFETY: the caller passes an open list.
        unsafe {
            ID3D12GraphicsCommandList::from_raw_borrowed(&list)
                .unwrap()
                .EndEvent()
        };
        note("end");
    }

    #[test]
    fn an_event_surrounds_the_work_and_its_label_stays_text() {
        let mut pix = Pix::new(&DeviceOptions::new().create().unwrap());
        let on_list = Runtime::OnList(begin_on_list, end_on_list);
        for (runtime, lists) in [
            (Runtime::OnThread(begin, end), 0),
            (on_list, 1),
            (on_list, 1),
        ] {
            pix.runtime = Some(runtime);
            pix.event("Create", "100%s\0wet", || note("work"));
            assert_eq!(CALLS.take(), ["Create 100%%s wet", "work", "end"]);
            assert_eq!(pix.idle_lists.lock().len(), lists);
        }
    }
}
