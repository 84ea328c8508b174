//! Waits for another process to let go of a file.

use std::time::{Duration, Instant};

use super::{StoreError, StoreErrorKind};

/// Repeats `attempt` while another process holds the file, for up to two minutes.
pub(crate) fn patiently<T>(
    attempt: impl FnMut() -> Result<T, StoreError>,
) -> Result<T, StoreError> {
    retry_while_busy(Duration::from_secs(120), attempt)
}

pub(crate) fn retry_while_busy<T>(
    patience: Duration,
    mut attempt: impl FnMut() -> Result<T, StoreError>,
) -> Result<T, StoreError> {
    let start = Instant::now();
    loop {
        match attempt() {
            // SQLite reports some conflicts at once, without waiting itself.
            Err(error) if error.kind() == StoreErrorKind::Busy && start.elapsed() < patience => {
                std::thread::sleep(Duration::from_millis(10));
            }
            result => return result,
        }
    }
}
