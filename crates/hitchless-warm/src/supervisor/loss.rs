//! The end of a worker that had not finished, and whether the driver is to blame.

use std::process::ExitStatus;
use std::time::Duration;

use crate::protocol::Named;

pub struct Loss {
    /// The pipeline that the driver was creating, after those that are linked from it.
    pub during: Vec<Named>,
    pub cause: Cause,
    pub reason: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// It crashed or hung.
    Driver,
    /// The user or the OS ended the worker, or left it suspended.
    Outside,
}

impl Loss {
    pub fn hung(during: Vec<Named>, limit: Duration) -> Self {
        Self {
            during,
            cause: Cause::Driver,
            reason: format!("the driver hung for {limit:?}"),
        }
    }

    pub fn suspended(during: Vec<Named>, limit: Duration) -> Self {
        Self {
            during,
            cause: Cause::Outside,
            reason: format!("the worker did not run for {limit:?}"),
        }
    }

    pub fn ended(during: Vec<Named>, status: Option<ExitStatus>) -> Self {
        let (cause, reason) = match status {
            Some(status) if is_from_outside(status) => {
                (Cause::Outside, format!("the worker was ended ({status})"))
            }
            Some(status) => (Cause::Driver, format!("the driver crashed ({status})")),
            None => (Cause::Driver, "the driver crashed".to_owned()),
        };
        Self {
            during,
            cause,
            reason,
        }
    }
}

/// A program that handles such a signal, or a shell around it, exits with 0 or with 128 more.
#[cfg(unix)]
fn is_from_outside(status: ExitStatus) -> bool {
    use std::os::unix::process::ExitStatusExt;

    use libc::{SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM};

    let signal = status.signal().or(status.code().map(|code| code - 128));
    status.success() || matches!(signal, Some(SIGHUP | SIGINT | SIGKILL | SIGQUIT | SIGTERM))
}

#[cfg(windows)]
fn is_from_outside(status: ExitStatus) -> bool {
    use windows_sys::Win32::Foundation::{DBG_TERMINATE_PROCESS, STATUS_CONTROL_C_EXIT};

    /// What Task Manager and `taskkill` give a process.
    const TERMINATED: i32 = 1;
    /// The same from PowerShell's `Stop-Process`.
    const STOPPED: i32 = -1;
    matches!(
        status.code(),
        Some(0 | TERMINATED | STOPPED | STATUS_CONTROL_C_EXIT | DBG_TERMINATE_PROCESS)
    )
}
