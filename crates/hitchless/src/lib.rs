//! Ends pipeline-compilation stutter.
//!
//! A [`Cache`] deduplicates pipelines, compiles them in the background by priority, records them,
//! and on the next run creates them before they are needed. This crate knows no graphics API: pair
//! it with `hitchless-d3d12`, `hitchless-vulkan` or `hitchless-wgpu`.
//!
//! ```
//! use hitchless::{Cache, Description, Priority, Readiness, backend::Backend};
//!
//! fn play<B: Backend>(
//!     backend: B,
//!     [generic, terrain]: [Description<B::State>; 2],
//!     draw: impl Fn(&B::Pipeline),
//!     last_frame_the_gpu_finished: impl Fn() -> u64,
//! ) -> Result<(), Box<dyn std::error::Error>> {
//!     let cache = Cache::builder(backend).seed("pipelines.seed").open()?;
//!     cache.warm_up().wait();
//!     let generic = cache.request(generic).submit()?;
//!     let terrain = cache.request(terrain).priority(Priority::High).fallback(generic).submit()?;
//!     loop {
//!         let frame = cache.begin_frame(last_frame_the_gpu_finished());
//!         match frame.get(terrain) {
//!             Readiness::Ready(pipeline) | Readiness::Fallback(pipeline) => draw(pipeline),
//!             Readiness::Compiling | Readiness::Failed(_) => {}
//!         }
//!     }
//! }
//! ```

pub mod backend;
mod cache;
mod description;
pub mod encoding;
mod error;
mod event;
mod incompatible;
mod key;
pub mod limits;
mod lock;
mod part;
mod recipe;
mod run_log;
mod scheduler;
mod statistics;
mod store;
mod table;
pub mod tools;
mod variant;

pub use cache::{
    Binaries, Cache, CacheBuilder, Frame, Order, ParseBinariesError, Pipeline, PipelineFuture,
    Progress, Readiness, Replacement, ReplacementStatus, Request, WarmUp, WarmUpBuilder,
    WarmUpItem,
};
pub use description::{Description, InvalidDescription};
pub use error::{Cause, OpenError, PipelineError, RequestError};
pub use event::{Event, Notice};
pub use incompatible::{Aspect, Incompatible};
pub use key::{Key, ParseKeyError};
pub use part::{Part, PartKind};
pub use run_log::{Miss, RunLog, Stall, StallCause, Timing};
pub use scheduler::{Mode, Priority};
pub use statistics::Statistics;
pub use store::{StoreError, StoreErrorKind};
pub use table::PipelineId;
pub use variant::Variant;
