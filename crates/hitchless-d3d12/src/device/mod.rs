//! Everything that needs a Direct3D 12 device.

mod adapter;
mod adoption;
mod agility;
mod backend;
mod cached_pso;
mod capabilities;
mod choice;
mod creation;
mod debug_messages;
mod describe;
mod error;
mod exports;
mod holder;
#[doc(hidden)]
pub mod hooked;
mod identity;
mod library;
mod module;
mod name_locks;
mod native_desc;
mod objects;
mod pix;
mod root_signatures;
mod runtime;
mod seen;
mod segments;
mod state_objects;
mod support;
mod transparent;
mod wine;

pub use adapter::{Adapter, AdapterInfo, DriverVersion};
pub use adoption::{CacheExt, Labelled};
pub use backend::D3d12;
pub use choice::AdapterChoice;
pub use creation::{Device, DeviceOptions};
pub use error::Error;
pub use holder::as_state_object;
pub use library::PipelineLibrary;
pub use native_desc::{Desc, NativeDesc};
pub use support::CacheSupport;
pub use transparent::Transparent;
