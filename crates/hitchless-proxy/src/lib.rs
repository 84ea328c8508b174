//! Hitchless's drop-in `d3d12.dll`. Beside a 64-bit program and under that name, it records, keeps
//! and warms the program's pipelines. `hitchless run` puts it there.
//!
//! It forwards its exports to the system's DLL, and the program gets the system's own objects. A
//! few of their methods are hooked, and go through `hitchless_d3d12::Transparent`.
//!
//! It has no Rust API, and is empty on other platforms.

#![cfg(all(windows, target_arch = "x86_64"))]

mod creation;
mod devices;
mod exports;
mod factories;
mod frames;
mod hook;
mod labels;
mod libraries;
mod lifetime;
mod state_objects;
