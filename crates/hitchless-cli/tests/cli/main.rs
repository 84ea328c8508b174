//! Tests of the real `hitchless` program.

mod browser;
mod conventions;
mod program;
mod tools;
