//! What goes wrong in the field, with real files and real processes. `docs/reliability.md` says
//! which guarantee each test shows.

mod budgets;
mod child;
mod company;
mod damage;
mod disk_budget;
mod driver;
mod folders;
#[cfg(target_os = "linux")]
mod full_disk;
mod guarantees;
mod interruptions;
mod kills;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(target_os = "linux")]
mod no_locks;
#[cfg(target_os = "linux")]
mod restricted;
mod rig;
mod saving;
mod sizes;
#[cfg(target_os = "linux")]
mod slow_disk;
mod suspects;
mod upgrades;
mod versions;
