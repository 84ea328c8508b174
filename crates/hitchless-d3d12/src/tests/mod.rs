//! Seeded property tests of keys, recipes and streams. They run on every OS.

#[path = "../../tests/d3d12/dice.rs"]
mod dice;
mod keys;
mod recipes;
#[cfg(feature = "sodb")]
mod sodb;
mod states;
mod streams;
mod verbatim;
