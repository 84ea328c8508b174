//! Works on caches and seeds without a device, on any OS and for any API's recipes.
//!
//! ```no_run
//! use hitchless::tools::{Archive, Merge, diff};
//!
//! # fn main() -> Result<(), hitchless::StoreError> {
//! Merge::new(["monday", "tuesday"]).write("pipelines.seed")?;
//! let new = diff(&Archive::open("pipelines.seed")?, &Archive::open("wednesday")?)?.added;
//! println!("the seed lacks {} pipelines", new.len());
//! # Ok(()) }
//! ```

mod analysis;
mod apis;
mod archive;
mod diff;
mod discovery;
mod format;
mod future_times;
mod import;
mod merge;
mod page_cache;
mod prune;
mod repair;
mod rewrite;
mod room;
mod seed;
mod summary;
mod verify;

pub use analysis::{Analysis, Difference, FieldMultiplier, Nearest, ShaderMultiplier};
pub use apis::{Apis, ReadError};
pub use archive::Archive;
pub use diff::{Diff, diff, diff_with};
pub use discovery::{find_archives, find_shaders, is_stored_file};
pub use format::set_format;
pub use import::{ImportError, import, import_with_devices};
pub use merge::{Merge, Merged};
pub use prune::{Prune, Pruned};
pub use repair::{Healed, heal, repair};
pub use rewrite::{LeftOut, Rewrite, Rewritten};
pub use summary::{DriverSummary, Summary};
pub use verify::{Verification, verify};

pub use crate::recipe::Recipe;
pub use crate::store::draft::Draft;

#[cfg(doctest)]
#[doc = include_str!("../../../../docs/shipping.md")]
struct ShippingGuide;
