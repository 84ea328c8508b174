//! Checks what C passes in, and turns it into Rust values. Errors name the argument.

use std::ffi::{CStr, OsString, c_char, c_void};
use std::mem::MaybeUninit;
use std::os::windows::ffi::OsStringExt;
use std::path::PathBuf;
use std::slice;
use std::time::Duration;

use hitchless_d3d12::windows::Win32::Foundation::E_POINTER;
use hitchless_d3d12::windows::Win32::Graphics::Direct3D12::D3D12_SHADER_BYTECODE;
use hitchless_d3d12::windows::core::{GUID, Interface, PCWSTR};

use crate::error::{Failure, Outcome};

// The header has the native names for these. The `windows` crate's interfaces are pointers already.
pub(crate) type Device = c_void;
pub(crate) type Object = c_void;
pub(crate) type PipelineState = c_void;
pub(crate) type RootSignature = c_void;
pub(crate) type StateObject = c_void;
#[allow(clippy::upper_case_acronyms, reason = "the name in windows.h")]
pub(crate) type REFIID = *const GUID;
#[allow(clippy::upper_case_acronyms, reason = "the name in windows.h")]
pub(crate) type WCHAR = u16;

#[cold]
pub(crate) fn null(name: &str) -> Failure {
    Failure::new(E_POINTER, format_args!("`{name}` is null"))
}

pub(crate) fn required<T>(argument: Option<T>, name: &str) -> Outcome<T> {
    argument.ok_or_else(|| null(name))
}

/// Zeroes an output. Call it before any other check, so that every failure leaves it so.
pub(crate) fn cleared<'a, T: Default>(
    output: Option<&'a mut MaybeUninit<T>>,
    name: &str,
) -> Outcome<&'a mut T> {
    Ok(required(output, name)?.write(T::default()))
}

pub(crate) fn unknown_value(name: &str, value: u32) -> Failure {
    Failure::invalid(format_args!("`{name}` cannot be {value}"))
}

/// Refuses bits outside `known`, and returns a test for the others.
pub(crate) fn flags(bits: u32, known: u32) -> Outcome<impl Fn(u32) -> bool> {
    match bits & !known {
        0 => Ok(move |flag| bits & flag != 0),
        unknown => Err(Failure::invalid(format_args!(
            "`flags` has the unknown bits {unknown:#x}"
        ))),
    }
}

/// `None` for `INFINITE`.
pub(crate) fn timeout(milliseconds: u32) -> Option<Duration> {
    (milliseconds != u32::MAX).then(|| Duration::from_millis(milliseconds.into()))
}

/// `start` must be null or point to `count` values.
pub(crate) unsafe fn array<'a, T>(start: *const T, count: usize, name: &str) -> Outcome<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if start.is_null() => Err(null(name)),
        _ if count > isize::MAX as usize / size_of::<T>() => Err(Failure::invalid(format_args!(
            "`{name}` cannot have a length of {count}"
        ))),
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { slice::from_raw_parts(start, count) }),
    }
}

/// `start` must be null or point to `size` bytes.
pub(crate) unsafe fn blob<'a>(start: *const c_void, size: usize, name: &str) -> Outcome<&'a [u8]> {
    // SAFETY: the caller's promise.
    match unsafe { array(start.cast(), size, name) }? {
        [] => Err(Failure::invalid(format_args!("`{name}` is empty"))),
        bytes => Ok(bytes),
    }
}

/// `shader` must point to as many bytes as it says.
pub(crate) unsafe fn bytecode<'a>(
    shader: Option<&D3D12_SHADER_BYTECODE>,
    name: &str,
) -> Outcome<&'a [u8]> {
    let shader = required(shader, name)?;
    // SAFETY: the caller's promise.
    unsafe { blob(shader.pShaderBytecode, shader.BytecodeLength, name) }
}

/// `text` must be null or terminated.
pub(crate) unsafe fn text<'a>(text: *const c_char, name: &str) -> Outcome<Option<&'a str>> {
    // SAFETY: the caller's promise.
    let text = (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_str());
    (text.transpose()).map_err(|_| Failure::invalid(format_args!("`{name}` is not UTF-8")))
}

/// `start` must be null or point to `count` pointers, each null or terminated.
pub(crate) unsafe fn tags<'a>(start: *const *const c_char, count: usize) -> Outcome<Vec<&'a str>> {
    // SAFETY: the caller's promise.
    let read = |&tag| required(unsafe { text(tag, "tags[i]") }?, "tags[i]");
    // SAFETY: the caller's promise.
    let tags = unsafe { array(start, count, "tags") }?;
    tags.iter().map(read).collect()
}

/// `path` must be null or terminated.
pub(crate) unsafe fn path(path: *const WCHAR) -> Option<PathBuf> {
    let path = PCWSTR(path);
    // SAFETY: the caller's promise.
    (!path.is_null()).then(|| OsString::from_wide(unsafe { path.as_wide() }).into())
}

/// Borrows the caller's reference. `pointer` must be null or an `I`.
pub(crate) unsafe fn interface<'a, I: Interface>(
    pointer: &'a *mut c_void,
    name: &str,
) -> Outcome<&'a I> {
    // SAFETY: the caller's promise.
    required(unsafe { I::from_raw_borrowed(pointer) }, name)
}

/// The pair of arguments that `IID_PPV_ARGS` makes.
pub(crate) struct Wanted<'a> {
    iid: GUID,
    output: &'a mut *mut c_void,
}

impl<'a> Wanted<'a> {
    /// `riid` must be null or valid.
    pub unsafe fn new(
        riid: REFIID,
        output: Option<&'a mut MaybeUninit<*mut c_void>>,
        name: &str,
    ) -> Outcome<Self> {
        let output = cleared(output, name)?;
        // SAFETY: the caller's promise.
        let iid = *required(unsafe { riid.as_ref() }, "riid")?;
        Ok(Self { iid, output })
    }

    /// Gives the caller a reference of its own.
    pub fn give(self, object: &impl Interface) -> Outcome {
        // SAFETY: both pointers come from references.
        match unsafe { object.query(&self.iid, self.output) } {
            code if code.is_ok() => Ok(code),
            code => Err(Failure::new(
                code,
                format_args!("the object lacks the interface {:?}", self.iid),
            )),
        }
    }
}
