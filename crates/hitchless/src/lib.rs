//! Ends pipeline-compilation stutter.

pub mod backend;
mod description;
pub mod encoding;
mod key;
pub mod limits;
mod part;
mod variant;

pub use description::{Aspect, Description, Incompatible, InvalidDescription};
pub use key::{Key, ParseKeyError};
pub use part::{Part, PartKind};
pub use variant::Variant;
