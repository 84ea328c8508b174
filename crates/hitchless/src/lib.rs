//! Ends pipeline-compilation stutter.
