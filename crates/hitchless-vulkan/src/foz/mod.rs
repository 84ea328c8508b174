//! Reads and writes the `.foz` archives of Fossilize, which Steam uses. Nothing here needs a device.
//!
//! ```no_run
//! use hitchless_vulkan::foz;
//!
//! let imported = foz::import(&std::fs::read("game.foz")?)?;
//! let mut exporter = foz::Exporter::new(Vec::new(), imported.devices.first())?;
//! for (_label, description) in &imported.pipelines {
//!     exporter.add(description)?;
//! }
//! std::fs::write("again.foz", exporter.into_inner())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod device;
mod export;
mod import;
mod json;
mod kinds;
mod shaders;

pub use self::archive::{ArchiveError, MAGIC};
pub use self::export::{ExportError, Exporter};
pub use self::import::{Imported, Skipped, import};

/// The version of Fossilize's format that is written. The one before it is read too.
const VERSION: u8 = 6;
