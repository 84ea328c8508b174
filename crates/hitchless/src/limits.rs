//! The largest inputs that Hitchless takes. Each is far above real use, and what goes past one is
//! refused with an error that names it.

/// Bytes in one shader or layout.
pub const PART_BYTES: usize = 64 << 20;
/// Distinct shaders and layouts in one description.
pub const PARTS: usize = 16_384;
/// Bytes in one encoded description with its libraries, apart from shaders and layouts.
pub const DESCRIPTION_BYTES: usize = 4 << 20;
/// Bytes in a label or a tag.
pub const LABEL_BYTES: usize = 1024;
/// Tags on one recipe.
pub const TAGS: usize = 256;
/// Bytes in one driver binary. A larger one is not kept.
pub const BINARY_BYTES: usize = 256 << 20;
/// Pipeline ids handed out by one cache.
pub const PIPELINE_IDS: usize = 1 << 21;
