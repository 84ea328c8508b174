//! Delivers events and notices, whatever the receiver does.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::lock::Mutex;
use crate::{Event, Notice};

const NOTICES_KEPT: usize = 256;

pub(super) type Callback = Box<dyn Fn(&Event<'_>) + Send + Sync>;

/// Passes events to `tracing` and the application.
pub(super) struct Events {
    pub callback: Option<Callback>,
    pub notices: Mutex<Vec<Notice>>,
}

impl Events {
    pub fn emit(&self, event: &Event<'_>) {
        contain_panic(|| {
            event.trace();
            self.callback.iter().for_each(|callback| callback(event));
        });
    }

    pub fn notify(&self, notice: Notice) {
        self.notify_unless(notice, |_| false);
    }

    /// Says nothing if an earlier notice was a `repeat` of this one.
    pub fn notify_unless(&self, notice: Notice, repeat: impl Fn(&Notice) -> bool) {
        let mut notices = self.notices.lock();
        if notices.iter().any(repeat) {
            return;
        }
        if notices.len() < NOTICES_KEPT {
            notices.push(notice.clone());
        }
        drop(notices);
        self.emit(&Event::Notice(&notice));
    }
}

/// The panic hook has reported it already, and the cache has to go on.
pub(super) fn contain_panic(foreign_code: impl FnOnce()) {
    let _ = catch_unwind(AssertUnwindSafe(foreign_code));
}
