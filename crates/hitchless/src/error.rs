//! Why a request was refused, a pipeline failed, or a cache did not open.

use std::any::Any;
use std::error::Error;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::backend::BackendError;
use crate::{Incompatible, InvalidDescription, Key, PipelineId, limits};

/// What a creation ends in, and what draws read.
pub(crate) type Outcome<P> = Result<P, PipelineError>;

/// A pipeline is not available. Clones are cheap.
#[derive(Debug, Clone)]
pub struct PipelineError(Arc<Details>);

#[derive(Debug)]
struct Details {
    key: Key,
    label: String,
    cause: Cause,
}

impl PipelineError {
    pub(crate) fn new(key: Key, label: &str, cause: Cause) -> Self {
        let label = label.to_owned();
        Self(Arc::new(Details { key, label, cause }))
    }

    pub(crate) fn unknown(id: PipelineId) -> Self {
        let cause = Cause::Refused(RequestError::UnknownId(id));
        Self::new(Key::default(), "", cause)
    }

    /// The key of its description, or the default key if the id was unknown.
    pub fn key(&self) -> Key {
        self.0.key
    }

    /// Its label, which may be empty.
    pub fn label(&self) -> &str {
        &self.0.label
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.0.cause
    }
}

/// A pipeline's label in quotes, with control characters escaped, or else its key.
pub(crate) fn name(key: Key, label: &str) -> String {
    match label {
        "" => key.to_string(),
        label => format!("{label:?}"),
    }
}

impl fmt::Display for PipelineError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { key, label, cause } = &*self.0;
        write!(f, "pipeline {}: {cause}", name(*key, label))
    }
}

impl Error for PipelineError {
    /// The backend's own error, where there is one, ready for a downcast.
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self.cause() {
            Cause::Backend(source) | Cause::Unreadable(source) => Some(&**source),
            Cause::Refused(source) => Some(source),
            Cause::Dependency(source) => Some(source),
            _ => None,
        }
    }
}

/// The cause of a [`PipelineError`].
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// This device cannot create it. Holds the backend's error.
    #[error("{0}")]
    Backend(Arc<dyn Error + Send + Sync>),
    /// The device is gone, for this reason. Open a new cache on a new device.
    #[error("the device was removed: {0}")]
    DeviceRemoved(String),
    /// The driver ran out of memory. A retry may work.
    #[error("the driver is out of memory")]
    OutOfMemory,
    /// The backend panicked with this message.
    #[error("the backend panicked: {0}")]
    Panicked(String),
    /// Its recipe is damaged, invalid, or from a newer release.
    #[error("its recipe cannot be read: {0}")]
    Unreadable(Arc<dyn Error + Send + Sync>),
    /// Warm-up skips it on this driver, for this reason. A request still compiles it.
    #[error("quarantined on this driver: {0}")]
    Quarantined(String),
    /// The request never got an id.
    #[error("{0}")]
    Refused(RequestError),
    /// It was cancelled, or the cache was closed, before it started.
    #[error("cancelled")]
    Cancelled,
    /// The wait ended first. The pipeline is still on its way.
    #[error("not ready in time")]
    TimedOut,
    /// A pipeline that it is linked from has failed.
    #[error("it is linked from {0}")]
    Dependency(PipelineError),
}

impl Cause {
    pub(crate) fn of(error: BackendError) -> Self {
        match error {
            BackendError::DeviceRemoved(reason) => Self::DeviceRemoved(reason),
            BackendError::OutOfMemory => Self::OutOfMemory,
            BackendError::Failed(error) => Self::Backend(error.into()),
            rejected => Self::Backend(Arc::new(rejected)),
        }
    }

    pub(crate) fn panicked(payload: &(dyn Any + Send)) -> Self {
        let message = (payload.downcast_ref::<&str>().copied())
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        Self::Panicked(message.unwrap_or("no message").to_owned())
    }

    /// Whether the same description could work at another time.
    pub(crate) fn is_circumstantial(&self) -> bool {
        matches!(self, Self::DeviceRemoved(_) | Self::OutOfMemory)
    }
}

/// A request, variant or replacement was refused, and changed nothing.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum RequestError {
    /// The fallback cannot be drawn with in place of the pipeline.
    #[error("{fallback} cannot be the fallback of {pipeline}, as it has {source}")]
    #[non_exhaustive]
    Fallback {
        /// The pipeline's quoted label, or its key.
        pipeline: String,
        /// The fallback's quoted label, or its key.
        fallback: String,
        /// What differs.
        source: Incompatible,
    },
    /// The new description needs other resources bound than the one it would replace.
    #[error("{pipeline} cannot be replaced by a pipeline that has {source}")]
    #[non_exhaustive]
    Replacement {
        /// The pipeline's quoted label, or its key.
        pipeline: String,
        /// What differs.
        source: Incompatible,
    },
    /// A variant or a new shader makes the description invalid.
    #[error("the change to {pipeline} is invalid: {source}")]
    #[non_exhaustive]
    Invalid {
        /// The pipeline's quoted label, or its key.
        pipeline: String,
        /// What is wrong.
        source: InvalidDescription,
    },
    /// The shaders of a pipeline that the call depends on could not be read back from the cache
    /// directory. Requesting that pipeline again restores them.
    #[error("the shaders of {pipeline} cannot be read back: {source}")]
    #[non_exhaustive]
    Unreadable {
        /// The pipeline's quoted label, or its key.
        pipeline: String,
        /// What is wrong.
        source: Arc<dyn Error + Send + Sync>,
    },
    /// This cache never gave out the id.
    #[error("{0:?} does not belong to this cache")]
    UnknownId(PipelineId),
    /// A label or tag has this many bytes, more than [`limits::LABEL_BYTES`].
    #[error("a label or tag has {0} bytes, and the limit is {limit}", limit = limits::LABEL_BYTES)]
    LabelTooLong(usize),
    /// There are this many tags, more than [`limits::TAGS`].
    #[error("there are {0} tags, and the limit is {limit}", limit = limits::TAGS)]
    TooManyTags(usize),
    /// The cache has given out [`limits::PIPELINE_IDS`] ids.
    #[error(
        "the cache has reached its limit of {} pipeline ids",
        limits::PIPELINE_IDS
    )]
    TooManyPipelines,
}

// A source is only ever read, so a panic cannot leave it half changed.
impl UnwindSafe for RequestError {}
impl RefUnwindSafe for RequestError {}

/// A cache did not open. Trouble with its files is never the reason: that is a
/// [`Notice`](crate::Notice), and the cache runs from memory.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// The OS would not start a thread.
    #[error("cannot start a worker thread: {0}")]
    Thread(#[source] std::io::Error),
    /// The name given to [`CacheBuilder::application`](crate::CacheBuilder::application) is not
    /// one folder name.
    #[error("the application name {0:?} is not a plain folder name")]
    ApplicationName(String),
}
