//! Warms a pipeline cache in child processes, so that a driver's crash or hang costs one pipeline
//! and not the game.
//!
//! A [`Warmer`] shares the recorded pipelines out to worker processes, which store the driver's
//! binaries. The game's own warm-up then only loads them. By default the workers are copies of this
//! program, which asks [`Worker::of_this_process`] before it does anything else.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use hitchless::backend::Backend;
//! use hitchless_warm::{Error, Event, Warmer, Worker};
//!
//! fn start<B: Backend>(open_device: fn() -> B, draw_bar: fn(f32), play: fn()) -> Result<(), Error> {
//!     if let Some(worker) = Worker::of_this_process() {
//!         worker.serve(open_device());
//!         return Ok(());
//!     }
//!     Warmer::new().seed("pipelines.seed").run(|event| {
//!         if let Event::Progress(progress) = event {
//!             draw_bar(progress.fraction());
//!         }
//!         ControlFlow::Continue(())
//!     })?;
//!     play();
//!     Ok(())
//! }
//! ```

mod error;
mod event;
mod item;
mod protocol;
mod shaders;
mod summary;
mod supervisor;
mod tally;
mod warmer;
mod worker;

pub use error::Error;
pub use event::{Event, Progress};
pub use item::Item;
pub use summary::{Failure, Summary};
pub use warmer::Warmer;
pub use worker::Worker;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/warm.md")]
struct Guide;
