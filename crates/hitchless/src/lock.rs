//! The locks that a render thread shares with workers: the standard library's, without poisoning.
//!
//! `parking_lot` would cost whole time slices when every core is busy. It yields the core while it
//! spins, and it can hand a lock to a low-priority thread that is not running.

pub(crate) use std::sync::MutexGuard;
use std::sync::PoisonError;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

#[derive(Debug, Default)]
pub(crate) struct Mutex<T>(std::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Self(std::sync::Mutex::new(value))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What is awaited must change under the waiters' mutex, which also orders `waiters`.
#[derive(Debug, Default)]
pub(crate) struct Condvar {
    inner: std::sync::Condvar,
    /// Spares a system call when there are none.
    waiters: AtomicUsize,
}

impl Condvar {
    /// May return early, for no reason.
    pub fn wait<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        deadline: Option<Instant>,
    ) -> MutexGuard<'a, T> {
        self.waiters.fetch_add(1, Relaxed);
        let guard = match deadline {
            None => (self.inner.wait(guard)).unwrap_or_else(PoisonError::into_inner),
            Some(deadline) => {
                let left = deadline.saturating_duration_since(Instant::now());
                let woken = self.inner.wait_timeout(guard, left);
                woken.unwrap_or_else(PoisonError::into_inner).0
            }
        };
        self.waiters.fetch_sub(1, Relaxed);
        guard
    }

    /// Returns once `is_met` or the deadline has passed.
    pub fn wait_for<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        deadline: Option<Instant>,
        is_met: impl Fn(&T) -> bool,
    ) -> MutexGuard<'a, T> {
        while !is_met(&guard) && deadline.is_none_or(|deadline| Instant::now() < deadline) {
            guard = self.wait(guard, deadline);
        }
        guard
    }

    pub fn has_waiters(&self) -> bool {
        self.waiters.load(Relaxed) > 0
    }

    pub fn notify_one(&self) {
        if self.has_waiters() {
            self.inner.notify_one();
        }
    }

    pub fn notify_all(&self) {
        if self.has_waiters() {
            self.inner.notify_all();
        }
    }
}
