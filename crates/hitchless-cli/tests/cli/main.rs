//! Tests of the real `hitchless` program.

mod conventions;
mod program;
