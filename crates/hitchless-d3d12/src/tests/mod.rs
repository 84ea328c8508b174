//! Seeded property tests of keys and streams. They run on every OS.

#[path = "../../tests/d3d12/dice.rs"]
mod dice;
mod keys;
#[cfg(feature = "sodb")]
mod sodb;
mod states;
mod streams;
