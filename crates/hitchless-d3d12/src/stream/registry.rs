//! The contents behind pointers that are known not to be reused.

use foldhash::HashMap;
use hitchless::Part;

/// Whoever adds an entry keeps the memory at its address alive and unchanged until it is removed.
#[derive(Default)]
pub(crate) struct Registry {
    /// By the address and length of the bytecode.
    pub(crate) shaders: HashMap<(usize, usize), Part>,
    /// By the address of the COM object.
    pub(crate) root_signatures: HashMap<usize, Part>,
}
