//! Tests of the real `hitchless` program.

mod browser;
mod conventions;
mod device;
mod program;
mod tools;
