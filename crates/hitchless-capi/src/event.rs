//! Events as structs, for telemetry and profilers.

use std::ffi::{c_char, c_void};

use hitchless::{Event, Key, Stall, StallCause};
use hitchless_d3d12::Error;
use hitchless_d3d12::windows::Win32::Foundation::S_OK;
use hitchless_d3d12::windows::core::{BOOL, HRESULT};

use crate::callback::Callback;
use crate::error::c_string;
use crate::key::HitchlessKey;
use crate::log::{self, HITCHLESS_LOG_DEBUG, HitchlessLogLevel};
use crate::statistics::microseconds;

/// One of `HITCHLESS_EVENT_*`. Later releases add others, so ignore those that you do not know.
pub type HitchlessEventKind = u32;
/// A pipeline is about to go to the driver. Its `CREATED` or `FAILED` comes on the same thread.
pub const HITCHLESS_EVENT_STARTED: HitchlessEventKind = 1;
/// The driver made a pipeline. Of these three, a transparent creation call sends only this.
pub const HITCHLESS_EVENT_CREATED: HitchlessEventKind = 2;
/// A pipeline was not made.
pub const HITCHLESS_EVENT_FAILED: HitchlessEventKind = 3;
/// A frame lost the hitch threshold or more to pipelines.
pub const HITCHLESS_EVENT_HITCH: HitchlessEventKind = 4;
/// A call blocked that long, on a thread that is not known to render.
pub const HITCHLESS_EVENT_BLOCKED: HitchlessEventKind = 5;
/// Something about the cache itself, which goes on working.
pub const HITCHLESS_EVENT_NOTICE: HitchlessEventKind = 6;
/// A pipeline was used that nothing had announced. It comes once the recipes have been searched.
pub const HITCHLESS_EVENT_MISSED: HitchlessEventKind = 7;
/// Draws went without a pipeline. It comes once for each, after the first frame in which no draw did.
pub const HITCHLESS_EVENT_LATE: HitchlessEventKind = 8;

/// One of `HITCHLESS_STALL_*`: why a thread had to wait for a pipeline, or a draw went without it.
pub type HitchlessStallCause = u32;
/// Nothing had announced it.
pub const HITCHLESS_STALL_MISS: HitchlessStallCause = 1;
/// It was known, but its turn had not come.
pub const HITCHLESS_STALL_TOO_LATE: HitchlessStallCause = 2;
/// It had been evicted.
pub const HITCHLESS_STALL_EVICTED: HitchlessStallCause = 3;
/// Its desc cannot be recorded, so it can never be warmed.
pub const HITCHLESS_STALL_UNRECORDED: HitchlessStallCause = 4;
/// It was no one pipeline: the time went into the cache's own calls.
pub const HITCHLESS_STALL_BOOKKEEPING: HitchlessStallCause = 5;
/// Its creation failed.
pub const HITCHLESS_STALL_FAILED: HitchlessStallCause = 6;

/// Something that happened. A member that does not apply to its kind is 0 or "", and never null.
#[repr(C)]
pub struct HitchlessEvent {
    /// How many bytes of this struct the library has.
    pub size: u32,
    /// What happened.
    pub kind: HitchlessEventKind,
    /// The pipeline. Of a stall, the one behind the longest wait.
    pub key: HitchlessKey,
    /// Its label.
    pub label: *const c_char,
    /// The line that the log gets.
    pub message: *const c_char,
    /// Which notice it is, such as "new_driver". These names never change.
    pub notice: *const c_char,
    /// How long the creation or the stall took, in microseconds.
    pub duration_us: u64,
    /// The number of the frame that stalled or missed, or of the first that went without.
    pub frame: u64,
    /// How many waits the stall had.
    pub waits: u32,
    /// Why its pipeline was not ready.
    pub cause: HitchlessStallCause,
    /// Whether a created pipeline came from a stored binary.
    pub loaded: BOOL,
    /// The code that a pipeline failed with.
    pub result: HRESULT,
    /// The level of `message`.
    pub level: HitchlessLogLevel,
    /// Zero.
    pub reserved: u32,
    /// The frames in which a draw got the late pipeline's fallback.
    pub fallback_frames: u64,
    /// The frames in which a draw got nothing.
    pub skipped_frames: u64,
}

/// Gets one event, which is valid during the call. Several threads may call it at once. It must not
/// throw or call Hitchless.
pub type HitchlessEventCallback =
    Option<unsafe extern "C" fn(context: *mut c_void, event: *const HitchlessEvent)>;

/// What passes events to `on_event`, if there is one.
pub(crate) fn listener(
    on_event: HitchlessEventCallback,
    context: *mut c_void,
) -> Option<impl Fn(&Event<'_>) + Send + Sync + 'static> {
    let callback = Callback::new(on_event, context)?;
    Some(move |event: &Event<'_>| {
        let Some((mut converted, label)) = convert(event) else {
            return;
        };
        let (level, message) = log::line(event).unwrap_or((HITCHLESS_LOG_DEBUG, c"".into()));
        let notice = match event {
            Event::Notice(notice) => notice.kind(),
            _ => "",
        };
        let (label, notice) = (c_string(label), c_string(notice));
        converted.level = level;
        converted.label = label.as_ptr();
        converted.message = message.as_ptr();
        converted.notice = notice.as_ptr();
        let (on_event, context) = callback.parts();
        // SAFETY: the engine keeps the callback and its context valid while the cache is open.
        unsafe { on_event(context, &converted) }
    })
}

/// Without its texts, and with the label.
fn convert<'a>(event: &Event<'a>) -> Option<(HitchlessEvent, &'a str)> {
    Some(match *event {
        Event::Started { key, label, .. } => (about(HITCHLESS_EVENT_STARTED, key), label),
        Event::Created {
            key,
            label,
            loaded,
            duration,
            ..
        } => {
            let created = HitchlessEvent {
                loaded: loaded.into(),
                duration_us: microseconds(duration),
                ..about(HITCHLESS_EVENT_CREATED, key)
            };
            (created, label)
        }
        Event::Failed(error) => {
            let failed = HitchlessEvent {
                result: Error::from(error.clone()).hresult(),
                ..about(HITCHLESS_EVENT_FAILED, error.key())
            };
            (failed, error.label())
        }
        Event::Hitch(stall) => (stalled(HITCHLESS_EVENT_HITCH, stall), &stall.label),
        Event::Blocked(stall) => (stalled(HITCHLESS_EVENT_BLOCKED, stall), &stall.label),
        Event::Missed(miss) => {
            let missed = HitchlessEvent {
                frame: miss.frame,
                ..about(HITCHLESS_EVENT_MISSED, miss.key)
            };
            (missed, &miss.label)
        }
        Event::Late(late) => {
            let event = HitchlessEvent {
                frame: late.frame,
                cause: cause(late.cause),
                fallback_frames: late.fallback_frames,
                skipped_frames: late.skipped_frames,
                ..about(HITCHLESS_EVENT_LATE, late.key)
            };
            (event, &late.label)
        }
        Event::Notice(_) => (about(HITCHLESS_EVENT_NOTICE, Key::default()), ""),
        _ => return None,
    })
}

fn stalled(kind: HitchlessEventKind, stall: &Stall) -> HitchlessEvent {
    HitchlessEvent {
        duration_us: microseconds(stall.duration),
        frame: stall.frame,
        waits: stall.waits,
        cause: cause(stall.cause),
        ..about(kind, stall.key)
    }
}

fn cause(cause: StallCause) -> HitchlessStallCause {
    match cause {
        StallCause::Miss => HITCHLESS_STALL_MISS,
        StallCause::TooLate => HITCHLESS_STALL_TOO_LATE,
        StallCause::Evicted => HITCHLESS_STALL_EVICTED,
        StallCause::Unrecorded => HITCHLESS_STALL_UNRECORDED,
        StallCause::Bookkeeping => HITCHLESS_STALL_BOOKKEEPING,
        StallCause::Failed => HITCHLESS_STALL_FAILED,
        _ => 0,
    }
}

fn about(kind: HitchlessEventKind, key: Key) -> HitchlessEvent {
    HitchlessEvent {
        size: size_of::<HitchlessEvent>() as u32,
        kind,
        key: key.into(),
        label: c"".as_ptr(),
        message: c"".as_ptr(),
        notice: c"".as_ptr(),
        duration_us: 0,
        frame: 0,
        waits: 0,
        cause: 0,
        loaded: false.into(),
        result: S_OK,
        level: 0,
        reserved: 0,
        fallback_frames: 0,
        skipped_frames: 0,
    }
}
