//! The boundary: errors and panics become an `HRESULT`, and a message kept for the thread.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

use hitchless::{Cause, PipelineError, RequestError};
use hitchless_d3d12::windows::Win32::Foundation::{
    E_FAIL, E_INVALIDARG, E_UNEXPECTED, S_FALSE, S_OK,
};
use hitchless_d3d12::windows::core::HRESULT;
use hitchless_d3d12::{Error, windows};

use crate::pipeline;

pub(crate) struct Failure {
    code: HRESULT,
    message: Message,
}

/// The first two take no allocation, as a draw can fail with them in every frame.
enum Message {
    Fixed(&'static CStr),
    Pipeline(PipelineError),
    Text(CString),
}

pub(crate) type Outcome<T = HRESULT> = Result<T, Failure>;

thread_local! {
    static LAST_ERROR: RefCell<Message> = const { RefCell::new(Message::Fixed(c"")) };
}

impl Failure {
    pub fn new(code: HRESULT, message: impl Display) -> Self {
        let message = Message::Text(c_string(message));
        Self { code, message }
    }

    pub fn fixed(code: HRESULT, message: &'static CStr) -> Self {
        let message = Message::Fixed(message);
        Self { code, message }
    }

    pub fn invalid(message: impl Display) -> Self {
        Self::new(E_INVALIDARG, message)
    }

    pub fn message(&self) -> String {
        match &self.message {
            Message::Fixed(text) => text.to_string_lossy().into_owned(),
            Message::Pipeline(error) => error.to_string(),
            Message::Text(text) => text.to_string_lossy().into_owned(),
        }
    }

    /// For a call that the device answered itself.
    pub fn of_device(error: windows::core::Error) -> Self {
        let code = error.code();
        Self::new(code, format_args!("the device failed the call with {code}"))
    }

    fn panicked(payload: &(dyn Any + Send)) -> Self {
        let text = (payload.downcast_ref::<&str>().copied())
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
            .unwrap_or("no message");
        Self::new(E_UNEXPECTED, format_args!("a bug in Hitchless: {text}"))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::new(error.hresult(), error)
    }
}

impl From<RequestError> for Failure {
    fn from(error: RequestError) -> Self {
        match error {
            RequestError::UnknownId(id) => pipeline::unknown(id),
            RequestError::Unreadable { .. } => Self::new(E_FAIL, error),
            error => Self::invalid(error),
        }
    }
}

impl From<PipelineError> for Failure {
    fn from(error: PipelineError) -> Self {
        if let Cause::Refused(RequestError::UnknownId(id)) = error.cause() {
            return pipeline::unknown(*id);
        }
        let code = Error::from(error.clone()).hresult();
        let message = Message::Pipeline(error);
        Self { code, message }
    }
}

pub(crate) fn c_string(text: impl Display) -> CString {
    CString::new(text.to_string().replace('\0', "\\0")).unwrap_or_default()
}

/// `S_OK` if a call had an effect, or else `S_FALSE`.
pub(crate) fn had_effect(effect: bool) -> HRESULT {
    if effect { S_OK } else { S_FALSE }
}

/// Runs the body of an exported function.
#[inline]
pub(crate) fn guard(body: impl FnOnce() -> Outcome) -> HRESULT {
    let failure = match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(code)) => return code,
        Ok(Err(failure)) => failure,
        Err(payload) => Failure::panicked(&*payload),
    };
    // A thread that is ending has no storage left, and gets only the code.
    let _ = LAST_ERROR.try_with(|last| last.replace(failure.message));
    failure.code
}

/// Why the last call that failed on this thread did so, or "" if none has. The text is valid until
/// this thread calls another Hitchless function.
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_last_error() -> *const c_char {
    let read = |last: &mut Message| loop {
        match last {
            Message::Fixed(text) => return text.as_ptr(),
            Message::Text(text) => return text.as_ptr(),
            Message::Pipeline(error) => *last = Message::Text(c_string(error)),
        }
    };
    let text = panic::catch_unwind(|| LAST_ERROR.try_with(|last| read(&mut last.borrow_mut())));
    text.ok().and_then(Result::ok).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_error() -> String {
        // SAFETY: the text is copied before another call.
        let text = unsafe { CStr::from_ptr(hitchless_last_error()) };
        text.to_str().unwrap().to_owned()
    }

    #[test]
    fn a_panic_becomes_a_code_and_a_message_for_its_thread_alone() {
        assert_eq!(guard(|| panic!("a{}b", '\0')), E_UNEXPECTED);
        assert_eq!(guard(|| Ok(S_OK)), S_OK);
        assert_eq!(last_error(), r"a bug in Hitchless: a\0b");
        assert_eq!(std::thread::spawn(last_error).join().unwrap(), "");
    }
}
