//! Runs the program so that, from outside, this process looks like the program itself.

mod leftovers;
#[cfg(unix)]
mod procfs;
#[cfg(unix)]
mod signals;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use self::system::{
    Runner, command, ignore_file_size_limit, own_stream_at, stop_holding_signals,
    survive_file_size_limit, tie_to_this_process,
};

/// How the program ended.
#[derive(Clone, Copy)]
pub enum Ending {
    Code(i32),
    #[cfg(unix)]
    Signal(i32),
}

impl Ending {
    /// Ends this process in the same way.
    pub fn reproduce(self) -> ! {
        match self {
            Self::Code(code) => std::process::exit(code),
            #[cfg(unix)]
            Self::Signal(signal) => signals::die_of(signal),
        }
    }
}
