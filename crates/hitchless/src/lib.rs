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
mod binaries;
mod cache;
mod description;
mod device_record;
mod diagnostics;
mod driver;
pub mod encoding;
mod error;
mod format;
mod incompatible;
mod key;
pub mod limits;
mod lock;
mod outline;
mod part;
mod pipeline_id;
mod priority;
mod recipe;
mod registry;
mod runtime;
mod saver;
mod scheduler;
mod store;
mod store_error;
mod table;
mod threading;
pub mod tools;
mod variant;

pub use binaries::{Binaries, ParseBinariesError};
pub use cache::{
    Cache, CacheBuilder, Frame, Handover, Pipeline, PipelineFuture, Readiness, Replacement,
    Request, WarmUp, WarmUpBuilder, WarmUpItem,
};
pub use description::{Description, InvalidDescription};
pub use diagnostics::{Event, Late, Miss, Notice, RunLog, Stall, StallCause, Statistics, Timing};
pub use error::{Cause, OpenError, PipelineError, RequestError};
pub use format::{Format, ParseFormatError};
pub use incompatible::{Aspect, Incompatible};
pub use key::{Key, ParseKeyError};
pub use part::{Part, PartKind};
pub use pipeline_id::PipelineId;
pub use priority::Priority;
pub use registry::{PendingPipeline, PipelineStatus, ReplacementStatus};
pub use runtime::{Order, Progress};
pub use scheduler::Mode;
pub use store_error::{StoreError, StoreErrorKind};
pub use threading::{Job, ThreadInfo, ThreadRole};
pub use variant::Variant;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/budgets.md")]
struct BudgetsGuide;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/loading-screens.md")]
struct LoadingScreensGuide;
