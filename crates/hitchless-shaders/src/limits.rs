//! The largest inputs that are taken. What goes past one is refused with an error that names it.

/// Pipelines in one manifest, counting every permutation.
pub const PERMUTATIONS: usize = 1_000_000;
/// Files that are open at once through `#include`, unless DXC or glslang opens them.
pub const INCLUDE_DEPTH: usize = 100;
/// Bytes in WGSL or in [`Job::text`](crate::Job::text), with the includes and without comments.
pub const EXPANDED_BYTES: usize = 16 << 20;
