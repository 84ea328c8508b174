//! `hitchless selftest`: whether the user's own driver does what Hitchless counts on.

use anyhow::Result;

use crate::demo;
use crate::device::{DeviceOptions, on_device};
use crate::selftest::{Report, run as run_on};

/// Check that this device keeps binaries and draws right with them, for a bug report
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless selftest
  hitchless selftest --backend vulkan --adapter radeon")]
pub struct Arguments {
    #[command(flatten)]
    device: DeviceOptions,
}

pub fn run(arguments: Arguments) -> Result<Report> {
    // SAFETY: no thread has been started yet.
    let device = unsafe {
        demo::disable_driver_caches();
        arguments.device.select()?
    };
    on_device!(device.api, run_on(&device))
}
