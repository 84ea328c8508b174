//! Why an object was not created, caught before the application's handler sees it.

use hitchless::backend::BackendError;
use wgpu::ErrorFilter;

use super::{release, wgpu};

/// Why a pipeline or layout was not created.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// wgpu refused it, with this message.
    #[error("{0}")]
    Refused(String),
    /// It needs a Cargo feature of this crate that is off.
    #[error("{0}")]
    Unsupported(String),
    /// The device ran out of memory.
    #[error("the device is out of memory")]
    OutOfMemory,
    /// The device was lost or destroyed.
    #[error("wgpu's device is lost")]
    DeviceLost,
}

/// Runs `create` inside error scopes, which wgpu keeps for each thread.
pub(super) fn catching<T>(device: &wgpu::Device, create: impl FnOnce() -> T) -> Result<T, Error> {
    // As separate variables, so that a panic too drops them in reverse.
    let memory = device.push_error_scope(ErrorFilter::OutOfMemory);
    let internal = device.push_error_scope(ErrorFilter::Internal);
    let validation = device.push_error_scope(ErrorFilter::Validation);
    let object = create();
    let errors = [validation, internal, memory].map(|scope| pollster::block_on(scope.pop()));
    // A lost device returns invalid objects and reports nothing, and its one callback is the
    // application's.
    if release::is_lost(device) {
        return Err(Error::DeviceLost);
    }
    match errors.into_iter().flatten().next() {
        None => Ok(object),
        Some(wgpu::Error::OutOfMemory { .. }) => Err(Error::OutOfMemory),
        Some(error) => {
            let text = error.to_string();
            // Every message has the same heading, and a report may show only the first line.
            let cause = text
                .split_once("Caused by:")
                .map_or(&*text, |(_, cause)| cause);
            Err(Error::Refused(cause.trim().to_owned()))
        }
    }
}

impl From<Error> for BackendError {
    fn from(error: Error) -> Self {
        match error {
            Error::OutOfMemory => Self::OutOfMemory,
            Error::DeviceLost => Self::DeviceRemoved(error.to_string()),
            _ => Self::failed(error),
        }
    }
}
