//! The comparisons, in groups that share their set-up.

mod driver;
mod frame;
#[cfg(windows)]
mod native;
mod reload;
pub mod store;
mod table;

use anyhow::Result;

use crate::measure::Row;

type Group = (&'static [&'static str], fn() -> Result<Vec<Row>>);

/// Every row, in the order that they are printed in.
pub const NAMES: &[&str] = &[
    "get",
    "get_busy",
    "find",
    "find_native",
    "cold",
    "warm",
    "warm_gain",
    "open",
    "save",
    "frame",
    "memory",
    "scale",
    "reload",
];

/// The names of each group's rows, and what measures them.
pub const GROUPS: &[Group] = &[
    (&["get", "get_busy"], table::get),
    (&["find"], table::find),
    #[cfg(windows)]
    (&["find_native"], native::find_native),
    (&["cold", "warm", "warm_gain"], driver::warm_up),
    (&["frame"], frame::frame),
    (&["reload"], reload::reload),
    (&["save"], store::save),
    (&["open", "memory", "scale"], store::large),
];
