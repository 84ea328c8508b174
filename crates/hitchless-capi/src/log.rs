//! Events as lines for the engine's log.

use std::ffi::{CString, c_char, c_void};

use hitchless::Event;

use crate::callback::Callback;
use crate::error::c_string;

/// One of `HITCHLESS_LOG_*`.
pub type HitchlessLogLevel = u32;
/// A pipeline was not made.
pub const HITCHLESS_LOG_ERROR: HitchlessLogLevel = 1;
/// A frame hitched, or the cache needs attention.
pub const HITCHLESS_LOG_WARNING: HitchlessLogLevel = 2;
/// Part of normal life, such as a driver update, or a slow call off the render threads.
pub const HITCHLESS_LOG_INFO: HitchlessLogLevel = 3;
/// A pipeline was made, was a miss or was late. Given only with `HITCHLESS_CACHE_VERBOSE`.
pub const HITCHLESS_LOG_DEBUG: HitchlessLogLevel = 4;

/// Gets one line, which is valid during the call. Several threads may call it at once. It must not
/// throw or call Hitchless.
pub type HitchlessLogCallback = Option<
    unsafe extern "C" fn(context: *mut c_void, level: HitchlessLogLevel, message: *const c_char),
>;

/// `None` for an event that is not logged.
pub(crate) fn line(event: &Event<'_>) -> Option<(HitchlessLogLevel, CString)> {
    Some(match *event {
        Event::Failed(error) => (HITCHLESS_LOG_ERROR, c_string(error)),
        Event::Hitch(stall) => (HITCHLESS_LOG_WARNING, c_string(stall)),
        Event::Blocked(stall) => (HITCHLESS_LOG_INFO, c_string(stall)),
        Event::Missed(miss) => (HITCHLESS_LOG_DEBUG, c_string(miss)),
        Event::Late(late) => (HITCHLESS_LOG_DEBUG, c_string(late)),
        Event::Notice(notice) if notice.is_warning() => (HITCHLESS_LOG_WARNING, c_string(notice)),
        Event::Notice(notice) => (HITCHLESS_LOG_INFO, c_string(notice)),
        Event::Created {
            key,
            label,
            loaded,
            duration,
            ..
        } => {
            let verb = if loaded { "loaded" } else { "compiled" };
            let line = format_args!("{verb} pipeline {label:?} ({key}) in {duration:.1?}");
            (HITCHLESS_LOG_DEBUG, c_string(line))
        }
        _ => return None,
    })
}

/// What passes events to `log`, if there is one.
pub(crate) fn listener(
    log: HitchlessLogCallback,
    context: *mut c_void,
    is_verbose: bool,
) -> Option<impl Fn(&Event<'_>) + Send + Sync + 'static> {
    let callback = Callback::new(log, context)?;
    Some(move |event: &Event<'_>| {
        if (is_verbose
            || !matches!(
                event,
                Event::Created { .. } | Event::Missed(_) | Event::Late(_)
            ))
            && let Some((level, message)) = line(event)
        {
            let (log, context) = callback.parts();
            // SAFETY: the engine keeps the callback and its context valid while the cache is open.
            unsafe { log(context, level, message.as_ptr()) }
        }
    })
}
