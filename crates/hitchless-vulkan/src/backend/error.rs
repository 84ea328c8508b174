//! Why an object was not created.

use ash::vk;
use hitchless::InvalidDescription;
use hitchless::backend::BackendError;

/// Why a pipeline, layout, sampler or render pass was not created.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No device could create it.
    #[error(transparent)]
    Invalid(#[from] InvalidDescription),
    /// It needs a feature, format or limit that this device lacks. The driver never saw it.
    #[error("{0}")]
    Unsupported(String),
    /// The driver refused it.
    #[error("{call} failed with {result:?}")]
    #[non_exhaustive]
    Call {
        /// The name of the Vulkan command.
        call: &'static str,
        /// What it returned.
        result: vk::Result,
    },
}

/// Names the command behind a `VkResult`.
pub(crate) trait Failure<T> {
    fn named(self, call: &'static str) -> Result<T, Error>;
}

impl<T> Failure<T> for Result<T, vk::Result> {
    fn named(self, call: &'static str) -> Result<T, Error> {
        self.map_err(|result| Error::Call { call, result })
    }
}

impl From<Error> for BackendError {
    fn from(error: Error) -> Self {
        use vk::Result as R;
        match error {
            Error::Call { result, .. } if result == R::ERROR_DEVICE_LOST => {
                Self::DeviceRemoved(error.to_string())
            }
            Error::Call {
                result: R::ERROR_OUT_OF_HOST_MEMORY | R::ERROR_OUT_OF_DEVICE_MEMORY,
                ..
            } => Self::OutOfMemory,
            _ => Self::failed(error),
        }
    }
}
