//! Hitchless inside a program that has never heard of it: what the Vulkan layer, the drop-in
//! `d3d12.dll` and `hitchless run` share.
//!
//! [`Settings`] travel in the environment, each device gets a [`Guest`], and each process keeps a
//! [`Summary`]. The variables and the summary's JSON are stable. This crate's API is only for those
//! three, and may change with any release.

mod guest;
mod keeper;
#[cfg_attr(unix, path = "os/unix.rs")]
#[cfg_attr(windows, path = "os/windows/mod.rs")]
mod os;
mod proxy;
mod settings;
mod summary;
mod tally;

pub use guest::Guest;
pub use os::Uninterrupted;
pub use proxy::is_proxy_loaded;
pub use settings::{Settings, default_cache};
pub use summary::{Summary, notices_in};
