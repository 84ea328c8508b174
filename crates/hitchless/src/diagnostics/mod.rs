//! What a cache says about itself: statistics, the run log, events and notices.

mod event;
mod events;
mod late;
mod run_log;
mod run_statistics;
mod stalls;
mod statistics;

pub use self::event::{Event, Notice};
pub(crate) use self::events::{Callback, Events, contain_panic};
pub(crate) use self::late::LateDraw;
pub use self::run_log::{Late, Miss, RunLog, Stall, StallCause, Timing};
pub(crate) use self::run_statistics::RunStatistics;
pub(crate) use self::stalls::Wait;
pub use self::statistics::Statistics;
