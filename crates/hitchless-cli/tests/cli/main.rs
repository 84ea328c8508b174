//! Tests of the real `hitchless` program.

mod browser;
mod conventions;
mod device;
mod program;
#[cfg(any(target_os = "linux", windows))]
mod run;
mod tools;
