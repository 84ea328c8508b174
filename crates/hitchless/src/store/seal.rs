//! Checksums on stored values.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Fault;
use crate::Key;

/// Puts a checksum in front of a value that belongs to `owner`.
pub(super) fn seal(owner: u64, value: &[u8]) -> Vec<u8> {
    [&xxh3_64_with_seed(value, owner).to_le_bytes(), value].concat()
}

pub(super) fn unseal(owner: u64, sealed: &[u8]) -> Option<&[u8]> {
    let (checksum, value) = sealed.split_first_chunk()?;
    (u64::from_le_bytes(*checksum) == xxh3_64_with_seed(value, owner)).then_some(value)
}

pub(super) fn key_from(bytes: &[u8]) -> Result<Key, Fault> {
    Key::from_slice(bytes).ok_or_else(|| Fault::damaged("a key has the wrong length"))
}
