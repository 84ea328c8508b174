//! Off Windows, DXC converts text through the C locale.

use parking_lot::{Mutex, MutexGuard};

/// While this lives, the thread may call DXC.
pub(super) struct Turn {
    _alone: Option<MutexGuard<'static, ()>>,
    #[cfg(unix)]
    _utf8: Option<Utf8>,
}

impl Turn {
    pub fn take() -> Self {
        // DXC switches the locale of the process, which is not safe on two threads at once.
        static LOCALE: Mutex<()> = Mutex::new(());
        Self {
            _alone: (!cfg!(windows)).then(|| LOCALE.lock()),
            #[cfg(unix)]
            _utf8: Utf8::for_this_thread(),
        }
    }
}

/// DXC asks for `en_US.UTF-8`, which many machines lack, and then loses names that are not ASCII.
#[cfg(unix)]
struct Utf8 {
    own: libc::locale_t,
    previous: libc::locale_t,
}

#[cfg(unix)]
impl Utf8 {
    fn for_this_thread() -> Option<Self> {
        let none = std::ptr::null_mut();
        // SAFETY: the name ends with a zero, and no locale is given to change.
        let own = unsafe { libc::newlocale(libc::LC_CTYPE_MASK, c"C.UTF-8".as_ptr(), none) };
        (!own.is_null()).then(|| Self {
            own,
            // SAFETY: `own` is a locale, and is freed only once the previous one is back.
            previous: unsafe { libc::uselocale(own) },
        })
    }
}

#[cfg(unix)]
impl Drop for Utf8 {
    fn drop(&mut self) {
        // SAFETY: this is the thread that took `own`, as a pointer is not `Send`.
        unsafe {
            libc::uselocale(self.previous);
            libc::freelocale(self.own);
        }
    }
}
