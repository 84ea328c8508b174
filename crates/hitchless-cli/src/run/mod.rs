//! The parts of `hitchless run`, which starts someone else's program with Hitchless inside it.

pub mod binaries;
pub mod closing;
pub mod environment;
mod installation;
pub mod process;
mod proxy;
mod target;

use std::fmt::Display;

pub use self::installation::Installation;
pub use self::proxy::Proxy;
pub use self::target::Target;
use crate::output;

/// Prints a line under our name, as stderr is the program's too.
fn say(line: impl Display) {
    output::message(format_args!("hitchless: {line}"));
}

/// Tells of something that went wrong, and that the program runs in spite of.
pub fn note(line: impl Display) {
    say(format_args!("note: {line}"));
}
