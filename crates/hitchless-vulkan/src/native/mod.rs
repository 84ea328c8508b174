//! Descriptions from Vulkan's own create-infos, and the blocking calls that take those.

mod calls;
pub(crate) mod chain;
pub(crate) mod creating;
mod graphics;
mod info;
mod layout;
pub(crate) mod lent;
mod own_samplers;
mod pipeline;
mod registry;
pub(crate) mod render_pass;
mod stage;

use std::fmt::{Debug, Display};

use hitchless::InvalidDescription;

pub use calls::{CacheExt, CreateError};
pub(crate) use registry::Registry;

/// Why a create-info cannot become a description. It may still be valid Vulkan.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct Unrepresentable {
    reason: String,
}

/// Who filled in a create-info.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Caller {
    /// It keeps the contract of [`Vulkan::describe_graphics`](crate::Vulkan::describe_graphics).
    OptedIn,
    /// It keeps only Vulkan's.
    Unaware,
}

pub(crate) type Converted<T> = Result<T, Unrepresentable>;

impl Unrepresentable {
    pub(crate) fn new(reason: impl Display) -> Self {
        let reason = reason.to_string();
        Self { reason }
    }
}

impl From<InvalidDescription> for Unrepresentable {
    fn from(error: InvalidDescription) -> Self {
        Self::new(error)
    }
}

/// Fails on flags that a description has no field for.
fn no_flags<F: Default + PartialEq + Debug>(owner: &str, flags: F) -> Converted<()> {
    if flags == F::default() {
        return Ok(());
    }
    Err(Unrepresentable::new(format_args!(
        "{owner} has the flags {flags:?}"
    )))
}
