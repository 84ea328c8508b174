//! Seeded property tests of keys, recipes and streams. They run on every OS.

#[path = "../../tests/d3d12/dice.rs"]
mod dice;
#[allow(
    dead_code,
    unused_imports,
    reason = "the integration tests use the rest"
)]
#[path = "../../tests/d3d12/fixtures.rs"]
mod fixtures;
mod keys;
mod recipes;
#[cfg(feature = "sodb")]
mod sodb;
mod state_objects;
mod states;
mod streams;
mod verbatim;
