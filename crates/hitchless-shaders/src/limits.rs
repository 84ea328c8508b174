//! The largest inputs that are taken. What goes past one is refused with an error that names it.

/// Pipelines in one manifest, counting every permutation.
pub const PERMUTATIONS: usize = 1_000_000;
/// Files that are open at once through `#include`.
pub const INCLUDE_DEPTH: usize = 100;
/// Bytes in a shader with all of its includes, not counting comments.
pub const EXPANDED_BYTES: usize = 16 << 20;
