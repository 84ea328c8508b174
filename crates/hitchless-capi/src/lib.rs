//! The C API of Hitchless, for Direct3D 12 engines. It is empty on other systems than Windows.
//!
//! `include/hitchless.h` is generated from these sources, so their comments are written for C.
//! Rust programs use `hitchless-d3d12` instead.

#![cfg(windows)]
#![allow(
    clippy::missing_safety_doc,
    reason = "there is one contract, at the top of the header: pointers are null or valid"
)]

mod arguments;
mod bundle;
mod cache;
mod callback;
mod creation;
mod error;
mod event;
mod frame;
mod isolated_warm_up;
mod key;
mod log;
mod options;
mod pipeline;
mod registration;
mod replacement;
mod request;
mod seeds;
mod sized;
mod statistics;
mod status;
mod threading;
mod variant;
mod warm_up;
mod warm_up_change;

use std::ffi::c_char;

/// The library's version, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn hitchless_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
