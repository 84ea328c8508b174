//! Runs against worker processes that really abort, hang, stop and are killed.

mod builds;
mod crashes;
mod damage;
mod earlier_release;
mod hosting;
mod interruptions;
mod rig;
