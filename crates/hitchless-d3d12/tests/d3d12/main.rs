//! The crate as its users see it. The tests of the device side run on Windows and under Wine.

mod containers;
mod descriptions;
#[cfg(windows)]
mod device;
#[allow(
    dead_code,
    reason = "the unit tests share this file, and use all of it"
)]
mod dice;
mod explanations;
mod fixtures;
#[cfg(feature = "sodb")]
mod sodb;
mod state_objects;
